/* One household as the maths sees it: its battery and its scratch memory.
 * Energy is measured in kW times steps, so the step length drops out. */
#ifndef GL_HOUSEHOLD_H
#define GL_HOUSEHOLD_H

#include <assert.h>

#include "lanes.h"
#include "model/battery.h"
#include "terms.h"

/* The rounding error that a state gathers over a horizon, relative to the battery's size. */
#define GL_STATE_ROUNDING 2e-14
#define GL_FLOOR_TOLERANCE_KWH 2e-10

/* A gl_battery as a backend stores it. */
typedef struct {
    GL_CELL(capacity_kwh);
    GL_CELL(max_charge_kw);
    GL_CELL(max_discharge_kw);
    GL_CELL(retention);
    GL_CELL(charge_efficiency);
    GL_CELL(discharge_efficiency);
    GL_CELL(soc_kwh);
    GL_CELL(weight);
} gl_stored_battery;

/* One step of a stored schedule. */
typedef struct {
    GL_CELL(charge);
    GL_CELL(discharge);
} gl_power;

/* Backends fill these by the number of a field. */
#define GL_STORED_AT(type, cell, number)                                                           \
    static_assert(offsetof(type, cell) == (number) * sizeof(double) * GL_TILE, #cell " has moved")
GL_STORED_AT(gl_stored_battery, capacity_kwh, GL_CAPACITY);
GL_STORED_AT(gl_stored_battery, max_charge_kw, GL_MAX_CHARGE);
GL_STORED_AT(gl_stored_battery, max_discharge_kw, GL_MAX_DISCHARGE);
GL_STORED_AT(gl_stored_battery, retention, GL_RETENTION);
GL_STORED_AT(gl_stored_battery, charge_efficiency, GL_CHARGE_EFFICIENCY);
GL_STORED_AT(gl_stored_battery, discharge_efficiency, GL_DISCHARGE_EFFICIENCY);
GL_STORED_AT(gl_stored_battery, soc_kwh, GL_SOC);
GL_STORED_AT(gl_stored_battery, weight, GL_WEIGHT);
GL_STORED_AT(gl_power, discharge, 1);
static_assert(sizeof(gl_stored_battery) == GL_TILE * sizeof(gl_battery), "a field is not stored");
static_assert(sizeof(gl_power) == 2 * sizeof(double) * GL_TILE, "a step has two cells");

/* Scratch for one step of the horizon. The phases of a pass share the cells of the unions. */
typedef struct {
    /* Minus the cost's gradient at u = 0. The point to project is scale * pull. */
    GL_CELL(pull_c);
    GL_CELL(pull_d);
    GL_CELL(c);
    GL_CELL(d);
    GL_CELL(costate); /* theta */
    GL_CELL(pin); /* where the state after this step is held: AT_FLOOR, AT_CEILING or UNPINNED */
    union {
        struct {                 /* during the exact projection */
            GL_CELL(first_knot); /* the costates at which full discharge ends */
            GL_CELL(last_knot);  /* and full charge begins */
            GL_CELL(low);        /* bracket on the costate */
            GL_CELL(high);
            GL_CELL(state);  /* after this step, clipped */
            GL_CELL(excess); /* what the state lacks to be within bounds, or on its pin */
            GL_CELL(slope);  /* of the state in the costate */
            GL_CELL(knot);   /* the next costate at which a resting step starts to respond */
        };
        struct {                /* after it */
            GL_CELL(tangent_c); /* the pull, projected on the face that holds u */
            GL_CELL(tangent_d);
            union {
                struct { /* while the tangent is found: see gl_split_on_face */
                    GL_CELL(lever_c);
                    GL_CELL(lever_d);
                    GL_CELL(pin_multiplier);
                };
                struct { /* the curvature's factors, which curvature.h defines */
                    GL_CELL(diagonal);
                    GL_CELL(left);
                    GL_CELL(right);
                    GL_CELL(stretch);
                    GL_CELL(radial);
                    union {
                        struct { /* while they are found */
                            GL_CELL(end_weight);
                        };
                        struct {           /* at the end of a pass */
                            GL_CELL(flow); /* g(u) */
                        };
                    };
                };
            };
        };
        struct { /* during an iterative projection: c and d a round earlier */
            GL_CELL(previous_c);
            GL_CELL(previous_d);
        };
        struct { /* at the end of an ADMM pass, beside the flow: g(v) and g(lambda + G' price) */
            GL_CELL(copy_flow);
            GL_CELL(drift_flow);
        };
    };
} gl_scratch;

static_assert(offsetof(gl_scratch, flow) > offsetof(gl_scratch, drift_flow), "ADMM needs both");

#define UNPINNED splat(-1.0)
#define AT_FLOOR ZERO
#define AT_CEILING ONE

/* The powers allowed in one step: c, d >= 0 and c / max_c + d / max_d <= 1. */
typedef struct {
    lanes max_c, max_d;
    lanes inverse_max_c, inverse_max_d; /* 0 for a limit of 0 */
    lanes edge_c, edge_d;               /* (max_c, max_d) over its squared length */
} gl_triangle;

GL_KERNEL gl_triangle gl_triangle_of(lanes max_c, lanes max_d) {
    const lanes edge = inverse(max_c * max_c + max_d * max_d);
    const gl_triangle triangle = {max_c,          max_d,        inverse(max_c),
                                  inverse(max_d), max_c * edge, max_d * edge};
    return triangle;
}

/* Further scratch for one step of a limited household: its gl_triangle, and the bounds of the state
 * after it. */
typedef struct {
    GL_CELL(max_c);
    GL_CELL(max_d);
    GL_CELL(floor);
    GL_CELL(ceiling);
    union {
        struct {
            GL_CELL(inverse_max_c);
            GL_CELL(inverse_max_d);
            GL_CELL(edge_c);
            GL_CELL(edge_d);
        };
        struct { /* while the floors are found */
            GL_CELL(required_kwh);
            GL_CELL(most); /* the highest state that can be reached */
        };
    };
} gl_step_limits;

/* A limited household measures its state from that of an idle battery, so its `soc` is 0 and its
 * `capacity` only says how far apart its bounds can be. */
typedef struct {
    lanes capacity, alpha, beta, gamma, soc;
    lanes inverse_alpha, inverse_beta;
    lanes idle_error; /* the idle states are rounded relative to this */
    gl_triangle triangle;
    lanes width;            /* the larger power limit */
    lanes scale;            /* t */
    lanes noise;            /* powers below this are rounding errors */
    gl_scratch *at;         /* by step */
    gl_step_limits *limits; /* by step, if `limited` */
    bool limited; /* a constant where a household is set up, so that the plain one pays nothing */
    double step_hours;
    int steps;
    int bounded_steps; /* those whose resulting state is bounded: N, or N - 1 for a free end */
} gl_household;

/* The constraints of step n and of the state after it. The maths reads them through these alone. */
GL_KERNEL gl_triangle gl_triangle_at(const gl_household *h, int n) {
    if (!h->limited)
        return h->triangle;
    const gl_step_limits *l = &h->limits[n];
    const gl_triangle triangle = {l->max_c,         l->max_d,  l->inverse_max_c,
                                  l->inverse_max_d, l->edge_c, l->edge_d};
    return triangle;
}
GL_KERNEL lanes gl_floor(const gl_household *h, int n) {
    return h->limited ? h->limits[n].floor : ZERO;
}
GL_KERNEL lanes gl_ceiling(const gl_household *h, int n) {
    return h->limited ? h->limits[n].ceiling : h->capacity;
}

GL_KERNEL lanes gl_state_rounding(const gl_household *h) {
    return GL_STATE_ROUNDING * (h->capacity + h->width);
}

/* A state this little below its floor is not worth charging for. */
GL_KERNEL lanes gl_floor_tolerance(const gl_household *h) {
    return lesser(gl_state_rounding(h), splat(GL_FLOOR_TOLERANCE_KWH / h->step_hours));
}

GL_KERNEL lane_mask gl_absent(const gl_stored_battery *battery) {
    return at_most(battery->max_charge_kw + battery->max_discharge_kw, ZERO);
}

/* An absent battery never wakes. It gets unit limits, so that its lane divides by no zero. */
GL_KERNEL void gl_unpack(gl_household *h, const gl_stored_battery *battery) {
    h->capacity = h->idle_error = battery->capacity_kwh / h->step_hours;
    h->soc = battery->soc_kwh / h->step_hours;
    h->triangle = gl_triangle_of(pick(gl_absent(battery), ONE, battery->max_charge_kw),
                                 pick(gl_absent(battery), ONE, battery->max_discharge_kw));
    h->alpha = battery->retention;
    h->beta = battery->charge_efficiency;
    h->gamma = battery->discharge_efficiency;
    h->inverse_alpha = inverse(h->alpha);
    h->inverse_beta = inverse(h->beta);
    h->width = greater(h->triangle.max_c, h->triangle.max_d);
    h->noise = gl_state_rounding(h);
}

GL_KERNEL lanes gl_next_state(const gl_household *h, lanes x, lanes c, lanes d) {
    return h->alpha * x + (h->beta * c - d);
}

/* g(u): what the powers add to the household's demand. */
GL_KERNEL lanes gl_flow(const gl_household *h, lanes c, lanes d) { return c - h->gamma * d; }

#endif
