/* What kinds of battery a schedule uses, beside the whole fleet's. */
#ifndef GL_KINDS_H
#define GL_KINDS_H

#include "model/battery.h"

enum { GL_MOST_KINDS = 12 };

/* Sums over some batteries. */
typedef struct {
    double batteries, capacity_kwh, max_charge_kw, max_discharge_kw, soc_kwh, round_trip, weight;
} gl_traits;

/* Batteries of one capacity and power. */
typedef struct {
    double capacity_kwh, max_charge_kw, max_discharge_kw;
    double batteries, used;
} gl_kind;

typedef struct {
    gl_traits all, used;
    size_t count;                 /* above GL_MOST_KINDS if there are too many to list */
    gl_kind kinds[GL_MOST_KINDS]; /* by falling capacity */
} gl_kinds;

void gl_kinds_add(gl_kinds *kinds, const gl_battery *b, bool used);

/* Of the solver's last schedule. All ranks call this together. */
gridlasso_code gl_kinds_find(gl_kinds *kinds, gridlasso_solver *solver, gridlasso_error *error);

#endif
