/* One household as the maths sees it: its battery and its scratch memory. Energy is measured in kW
 * times steps, so the step length drops out. alpha is the retention, and beta and gamma are the
 * efficiencies of charging and discharging. c and d are the powers of a step. */
#ifndef GL_HOUSEHOLD_H
#define GL_HOUSEHOLD_H

#include <assert.h>

#include "battery_data.h"
#include "lanes.h"
#include "schedule.h"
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
static_assert(sizeof(gl_stored_battery) == GL_TILE * sizeof(gl_battery), "a field is not stored");

/* Scratch for one step of the horizon. A pass goes through it again and again, so its size sets the
 * speed. It has three pairs of cells, and each phase of a response calls a pair by the names of
 * what it keeps there. The first names of each pair are those of the projection. */
typedef struct {
    union {
        struct { /* minus the cost's gradient at u = 0. The point to project is scale * pull */
            GL_CELL(pull_c);
            GL_CELL(pull_d);
        };
        struct {               /* at the end of a pass */
            GL_CELL(flow);     /* g(u) */
            GL_CELL(diagonal); /* see curvature.h, as for left, radial, right and stretch */
        };
    };
    union {
        struct {
            GL_CELL(c);
            GL_CELL(d);
        };
        struct { /* during the search: the bracket on the costate */
            GL_CELL(low);
            GL_CELL(high);
        };
        struct {
            GL_CELL(left);
            GL_CELL(radial);
        };
    };
    union {
        struct {
            GL_CELL(costate); /* the value of stored energy: see costate_search.h */
            GL_CELL(trial);   /* the next to try, if a stretch ends here */
        };
        struct { /* while the curvature's factors are found, at the end of a stretch */
            GL_CELL(end_weight);
            GL_CELL(end_multiplier);
        };
        struct {
            GL_CELL(right);
            GL_CELL(stretch);
        };
        struct { /* during an iterative projection: c and d a round earlier */
            GL_CELL(previous_c);
            GL_CELL(previous_d);
        };
        struct { /* at the end of an ADMM pass: g(v) and g(lambda + G' price) */
            GL_CELL(copy_flow);
            GL_CELL(drift_flow);
        };
    };
} gl_scratch;

/* What the exact projection knows of a step and the state after it. */
typedef struct {
    GL_FLAG(pinned);     /* the state is held at a bound */
    GL_FLAG(at_ceiling); /* rather than at its floor */
    GL_FLAG(open);       /* the costate has yet to be found */
    GL_FLAG(lacks);      /* at the trial costate, the state is too low */
    GL_FLAG(spills);     /* or too high */
} gl_flags;

/* The powers allowed in one step: c, d >= 0 and c / max_c + d / max_d <= 1. */
typedef struct {
    lanes max_c, max_d;
    lanes inverse_max_c, inverse_max_d; /* 0 for a limit of 0 */
    lanes edge_c, edge_d;               /* (max_c, max_d) over its squared length */
    lanes edge_costate;                 /* the change of costate that runs through the long edge */
} gl_triangle;

GL_KERNEL gl_triangle gl_triangle_of(lanes max_c, lanes max_d, lanes beta) {
    const lanes squared_length = max_c * max_c + max_d * max_d, edge = inverse(squared_length);
    const gl_triangle triangle = {max_c,
                                  max_d,
                                  inverse(max_c),
                                  inverse(max_d),
                                  max_c * edge,
                                  max_d * edge,
                                  squared_length * inverse(beta * max_c + max_d)};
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
            GL_CELL(edge_costate);
        };
        struct { /* while the floors are found */
            GL_CELL(required_kwh);
            GL_CELL(most); /* the highest state that can be reached */
        };
    };
} gl_step_limits;

/* Further scratch for one step of a billed household. Its prices are in the scale of the pass. */
typedef struct {
    GL_CELL(demand);   /* w, the home's own */
    GL_CELL(baseline); /* c - d of the schedule that it keeps unless it is called */
    GL_CELL(export_price);
    GL_CELL(kink);    /* the import price less the export price */
    GL_CELL(burning); /* see kink.h */
} gl_step_meter;

/* A household is limited if its constraints differ from step to step. It then measures its state
 * from that of an idle battery, so its `soc` is 0 and its `capacity` only says how far apart its
 * bounds can be. */
typedef struct {
    lanes capacity, alpha, beta, gamma, soc;
    lanes inverse_alpha, inverse_beta;
    lanes idle_error; /* the idle states are rounded relative to this */
    gl_triangle triangle;
    lanes width, inverse_width; /* the larger power limit */
    lanes scale; /* what turns the pull into the point to project: 1 / rho under norm 1 */
    lanes noise; /* powers below this are rounding errors */

    lanes largest_pull; /* in magnitude */
    lanes usual_radius; /* see norm2_response.h: the last household's, or 0 */
    /* Of a billed household, which is a limited one with a meter. */
    lanes wear, inverse_gamma;
    lanes inverse_gain;       /* 1 / (1 + gamma^2) */
    lanes loss, inverse_loss; /* 1 - beta gamma, that of a round trip */

    lane_mask awake;        /* the others get no powers */
    gl_scratch *at;         /* by step */
    gl_flags *flags;        /* see gl_flags_at */
    gl_step_limits *limits; /* by step, if `limited` */
    gl_step_meter *meter;   /* by step, if `billed` */
    double step_hours;
    int steps;
    int bounded_steps; /* those whose resulting state is bounded: N, or N - 1 for a free end */
    /* Constants where a household is set up, so that the plain one pays nothing for the others. */
    bool limited, billed;
} gl_household;

GL_KERNEL gl_flags *gl_flags_at(const gl_household *h, int n) {
    return &h->flags[(size_t)n * GL_FLAG_STRIDE];
}

/* The constraints of step n and of the state after it. The maths reads them through these alone. */
GL_KERNEL gl_triangle gl_triangle_at(const gl_household *h, int n) {
    if (!h->limited)
        return h->triangle;
    const gl_step_limits *l = &h->limits[n];
    const gl_triangle triangle = {l->max_c,  l->max_d,  l->inverse_max_c, l->inverse_max_d,
                                  l->edge_c, l->edge_d, l->edge_costate};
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
    h->alpha = battery->retention;
    h->beta = battery->charge_efficiency;
    h->gamma = battery->discharge_efficiency;
    h->triangle = gl_triangle_of(pick(gl_absent(battery), ONE, battery->max_charge_kw),
                                 pick(gl_absent(battery), ONE, battery->max_discharge_kw), h->beta);
    h->inverse_alpha = inverse(h->alpha);
    h->inverse_beta = inverse(h->beta);
    h->width = greater(h->triangle.max_c, h->triangle.max_d);
    h->inverse_width = inverse(h->width);
    h->noise = gl_state_rounding(h);
    if (!h->billed)
        return;
    h->inverse_gamma = 1.0 / greater(h->gamma, TINY);
    h->inverse_gain = 1.0 / (1.0 + h->gamma * h->gamma);
    h->loss = 1.0 - h->beta * h->gamma;
    h->inverse_loss = inverse(h->loss);
}

GL_KERNEL lanes gl_next_state(const gl_household *h, lanes x, lanes c, lanes d) {
    return h->alpha * x + (h->beta * c - d);
}

/* g(u): what the powers add to the household's demand. */
GL_KERNEL lanes gl_flow(const gl_household *h, lanes c, lanes d) { return c - h->gamma * d; }

#endif
