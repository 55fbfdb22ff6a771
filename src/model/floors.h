/* What a fleet's floors come to, by the same maths as the passes use. */
#ifndef GL_FLOORS_H
#define GL_FLOORS_H

#include "model/fleet.h"

/* Where to put what is found of some households. Any array may be NULL. */
typedef struct {
    size_t first, count;
    size_t steps;      /* of the floors that are wanted */
    double *floor_kwh; /* a row for each household */
    double *shortfall_kwh;
    bool *must_charge; /* in the first step */
} gl_floor_request;

/* For the horizon of the last gl_fleet_assess. */
gridlasso_code gl_fleet_floors(const gl_fleet *fleet, const gl_floor_request *request,
                               gridlasso_error *error);

/* Turns to the horizon that begins at step `now`, marks the households that are obliged there, and
 * sets the fleet's `needs`. All ranks of the group call this together. */
gridlasso_code gl_fleet_assess(gl_fleet *fleet, size_t now, const gridlasso_group *group,
                               gridlasso_error *error);

#endif
