/* One household as the maths sees it: its battery and its scratch memory.
 * Energy is measured in kW times steps, so the step length drops out. */
#ifndef GL_HOUSEHOLD_H
#define GL_HOUSEHOLD_H

#include "lanes.h"
#include "terms.h"

/* A battery as a backend stores it: the fields of gl_battery, in the same order. */
typedef struct {
    GL_CELL(capacity);
    GL_CELL(max_charge);
    GL_CELL(max_discharge);
    GL_CELL(retention);
    GL_CELL(charge_efficiency);
    GL_CELL(discharge_efficiency);
    GL_CELL(soc);
    GL_CELL(weight);
} gl_stored_battery;

/* One step of a stored schedule. */
typedef struct {
    GL_CELL(charge);
    GL_CELL(discharge);
} gl_power;

/* Scratch for one step of the horizon. */
typedef struct {
    /* Minus the cost's gradient at u = 0. The point to project is scale * pull. */
    GL_CELL(pull_c);
    GL_CELL(pull_d);
    GL_CELL(c);
    GL_CELL(d);
    GL_CELL(costate); /* theta */
    GL_CELL(pin);     /* the bound at which the state after this step is held, or UNPINNED */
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
            GL_CELL(diagonal); /* this and the next four: see gl_curvature_entry */
            GL_CELL(left);
            GL_CELL(right);
            GL_CELL(stretch);
            GL_CELL(radial);
            GL_CELL(flow); /* g(u) */
        };
        struct { /* at the end of an ADMM pass */
            GL_CELL(copy_flow);
            GL_CELL(drift_flow);
        };
    };
} gl_step;

#define UNPINNED splat(-1.0)

typedef struct {
    lanes capacity, max_c, max_d, alpha, beta, gamma, soc;
    lanes inverse_alpha, inverse_beta, inverse_max_c, inverse_max_d;
    lanes width;          /* the larger power limit */
    lanes edge_c, edge_d; /* (max_c, max_d) over its squared length */
    lanes scale;          /* t */
    lanes noise;          /* powers below this are rounding errors */
    gl_step *step;
    int steps;
    int bounded_steps; /* those whose resulting state is bounded: N, or N - 1 for a free end */
} gl_household;

GL_KERNEL lane_mask gl_absent(const gl_stored_battery *battery) {
    return at_most(battery->max_charge + battery->max_discharge, ZERO);
}

/* An absent battery never wakes. It gets unit limits, so that its lane divides by no zero. */
GL_KERNEL void gl_unpack(gl_household *h, const gl_stored_battery *battery) {
    h->capacity = battery->capacity;
    h->max_c = pick(gl_absent(battery), ONE, battery->max_charge);
    h->max_d = pick(gl_absent(battery), ONE, battery->max_discharge);
    h->alpha = battery->retention;
    h->beta = battery->charge_efficiency;
    h->gamma = battery->discharge_efficiency;
    h->soc = battery->soc;
    h->inverse_alpha = inverse(h->alpha);
    h->inverse_beta = inverse(h->beta);
    h->inverse_max_c = inverse(h->max_c);
    h->inverse_max_d = inverse(h->max_d);
    h->width = greater(h->max_c, h->max_d);
    const lanes edge = inverse(h->max_c * h->max_c + h->max_d * h->max_d);
    h->edge_c = h->max_c * edge;
    h->edge_d = h->max_d * edge;
    h->noise = 2e-14 * (h->capacity + h->width);
}

GL_KERNEL lanes gl_next_state(const gl_household *h, lanes x, lanes c, lanes d) {
    return h->alpha * x + (h->beta * c - d);
}

/* g(u): what the powers add to the household's demand. */
GL_KERNEL lanes gl_flow(const gl_household *h, lanes c, lanes d) { return c - h->gamma * d; }

#endif
