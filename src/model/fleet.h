/* The library's validated copy of a fleet, and the order in which backends hold it. */
#ifndef GL_FLEET_H
#define GL_FLEET_H

#include "model/battery.h"

typedef struct {
    size_t households;
    int threads;           /* for copying and sorting it */
    gl_battery *batteries; /* in the caller's order */
    uint32_t *order;       /* the household at each position of a backend */
    uint32_t *position;    /* its inverse */
    /* Over all ranks that share the fleet. */
    size_t total;
    size_t first;      /* this rank's first household */
    double typical_kw; /* mean of the batteries' larger power limit */
} gl_fleet;

/* Copies the first `households` of `source`, or all for SIZE_MAX. Free it also after a failure. */
gridlasso_code gl_fleet_copy(gl_fleet *fleet, const gridlasso_fleet *source, size_t households,
                             const gridlasso_group *group, int threads, gridlasso_error *error);
gridlasso_code gl_fleet_generate(gl_fleet *fleet, uint64_t seed, size_t households,
                                 gridlasso_error *error);
void gl_fleet_free(gl_fleet *fleet);

/* Changes states and weights, either of which may be NULL: all of them or, on failure, none. */
gridlasso_code gl_fleet_update(gl_fleet *fleet, const double *soc_kwh, const double *weight,
                               gridlasso_error *error);

/* Orders the households by weight, within blocks that fit the cache. Neighbours then sleep or
 * wake together, and every k-th household is a stratified sample. */
void gl_fleet_sort(gl_fleet *fleet);

/* A fleet whose arrays are consecutive runs of `stride` values in `columns`. */
gridlasso_fleet gl_fleet_of_columns(const double *columns, size_t households, size_t stride);

#endif
