/* A household's response by iteration: Dykstra's or an ADMM projection, inside the paper's local
 * ADMM with soft-thresholding for p = 2. */
#ifndef GL_PROJECT_ITERATIVE_H
#define GL_PROJECT_ITERATIVE_H

#include "triangle.h"

enum { GL_PROJECTION_SWEEPS = 20000, GL_THRESHOLD_ROUNDS = 2000, GL_SWEEPS_PER_ROUND = 10 };

/* Further scratch for one step. The duals carry over from one projection to the next. */
typedef struct {
    GL_CELL(point_c); /* what is projected */
    GL_CELL(point_d);
    GL_CELL(xi_c); /* the local ADMM's multiplier over rho */
    GL_CELL(xi_d);
    GL_CELL(dual_c); /* ADMM projection: the powers' multipliers */
    GL_CELL(dual_d);
    GL_CELL(dual_x); /* the state bound's multiplier */
    GL_CELL(x);
    GL_CELL(pivot); /* what the projection factorises once */
    GL_CELL(carry);
} gl_iterate;

/* The ADMM projection's penalty on the powers, and that on the states relative to it. */
#define GL_SPLIT_PENALTY 3.0
#define GL_STATE_WEIGHT 0.1
/* The change, as a share of the battery's power, at which an iteration ends; and how many times
 * that its powers may still be off. */
#define GL_ITERATION_TOLERANCE 1e-10
#define GL_ITERATION_NOISE 100.0

GL_KERNEL lanes gl_change(lanes so_far, lanes first, lanes second) {
    return greater(so_far, greater(magnitude(first), magnitude(second)));
}

GL_KERNEL void gl_start_iteration(const gl_household *h, gl_iterate *it,
                                  gridlasso_projection projection) {
    const lanes gain = h->beta * h->beta + 1.0, decay = h->alpha * h->alpha;
    lanes length = ZERO, pivot = ZERO, x = h->soc;
    for (int n = 0; n < h->steps; n++) {
        length = decay * length + gain; /* squared, of the normal of step n's state bounds */
        const lanes coupling =
            n > 0 ? decay / GL_STATE_WEIGHT * (1.0 - pivot / GL_STATE_WEIGHT) : ZERO;
        pivot = 1.0 / (gain + 1.0 / GL_STATE_WEIGHT + coupling);
        it[n].pivot = projection == GRIDLASSO_PROJECTION_DYKSTRA ? 1.0 / length : pivot;
        it[n].x = x = gl_next_state(h, x, h->at[n].c, h->at[n].d);
        it[n].xi_c = it[n].xi_d = it[n].dual_c = it[n].dual_d = it[n].dual_x = ZERO;
    }
}

/* One cycle of Dykstra's method over the triangles and each step's slab 0 <= x <= C. A slab's
 * correction is a multiple of its normal, and the normals are nested, so a cycle costs O(N). */
GL_KERNEL lanes gl_dykstra_sweep(const gl_household *h, gl_iterate *it) {
    lanes costate = ZERO, change = ZERO, x = h->soc;
    for (int n = h->steps - 1; n >= 0; n--) {
        costate = h->alpha * costate + it[n].dual_x;
        const gl_triangle_point point =
            gl_project_triangle(h, n, it[n].point_c + h->beta * costate, it[n].point_d - costate);
        h->at[n].c = point.c;
        h->at[n].d = point.d;
    }
    lanes length = ZERO;
    for (int n = 0; n < h->bounded_steps; n++) {
        length = h->alpha * h->alpha * length + (h->beta * h->beta + 1.0);
        const lanes reached = gl_next_state(h, x, h->at[n].c, h->at[n].d);
        const lanes released = reached - it[n].dual_x * length;
        x = clip(released, ZERO, h->capacity);
        it[n].dual_x = (x - released) * it[n].pivot;
        change = gl_change(change, x - reached, ZERO);
    }
    return change;
}

/* One ADMM iteration that splits powers and states between the dynamics, a tridiagonal system,
 * and their own bounds. */
GL_KERNEL lanes gl_admm_sweep(const gl_household *h, gl_iterate *it) {
    const lanes link = h->alpha / GL_STATE_WEIGHT;
    lanes x = h->soc, carry = ZERO, later = ZERO, change = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const lanes next = it[n].x - it[n].dual_x;
        const lanes defect =
            next - gl_next_state(h, x, h->at[n].c - it[n].dual_c, h->at[n].d - it[n].dual_d);
        it[n].carry = carry = (defect + link * carry) * it[n].pivot;
        x = next;
    }
    for (int n = h->steps - 1; n >= 0; n--) {
        gl_scratch *s = &h->at[n];
        const lanes multiplier = it[n].carry + link * it[n].pivot * later;
        /* The projection on the dynamics, plus the duals. */
        const lanes c = s->c + h->beta * multiplier, d = s->d - multiplier;
        const lanes state = it[n].x - (multiplier - h->alpha * later) / GL_STATE_WEIGHT;
        const double share = 1.0 / (1.0 + GL_SPLIT_PENALTY);
        const gl_triangle_point point = gl_project_triangle(h, n, c + share * (it[n].point_c - c),
                                                            d + share * (it[n].point_d - d));
        x = n < h->bounded_steps ? clip(state, ZERO, h->capacity) : state;
        change = gl_change(change, point.c - s->c, point.d - s->d);
        change = gl_change(change, c - point.c - it[n].dual_c, d - point.d - it[n].dual_d);
        change = gl_change(change, x - it[n].x, state - x - it[n].dual_x);
        it[n].dual_c = c - point.c;
        it[n].dual_d = d - point.d;
        it[n].dual_x = state - x;
        it[n].x = x;
        s->c = point.c;
        s->d = point.d;
        later = multiplier;
    }
    return change;
}

/* Returns the last sweep's change. */
GL_KERNEL lanes gl_project_iteratively(const gl_household *h, gl_iterate *it,
                                       gridlasso_projection projection, lanes tolerance,
                                       int sweeps) {
    lanes change = FAR;
    for (int sweep = 0; sweep < sweeps && any_lane(below(tolerance, change)); sweep++)
        change = projection == GRIDLASSO_PROJECTION_DYKSTRA ? gl_dykstra_sweep(h, it)
                                                            : gl_admm_sweep(h, it);
    return change;
}

/* Sets the point to s + xi, where s is the soft-threshold of (a + u - xi) / 2. */
GL_KERNEL void gl_soft_threshold(const gl_household *h, gl_iterate *it, lanes threshold) {
    lanes squares = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const gl_scratch *s = &h->at[n];
        it[n].point_c = 0.5 * (h->scale * s->pull_c + s->c - it[n].xi_c);
        it[n].point_d = 0.5 * (h->scale * s->pull_d + s->d - it[n].xi_d);
        squares += it[n].point_c * it[n].point_c + it[n].point_d * it[n].point_d;
    }
    const lanes shrink = positive_part(1.0 - 0.5 * threshold * inverse(root(squares)));
    for (int n = 0; n < h->steps; n++) {
        it[n].point_c = shrink * it[n].point_c + it[n].xi_c;
        it[n].point_d = shrink * it[n].point_d + it[n].xi_d;
        h->at[n].previous_c = h->at[n].c;
        h->at[n].previous_d = h->at[n].d;
    }
}

/* Minimises threshold * |u|_2 + |u - scale * pull|^2 / 2, starting from c and d. */
GL_KERNEL void gl_respond_iteratively(gl_household *h, gl_iterate *it,
                                      gridlasso_projection projection, lanes threshold) {
    const lanes tolerance = GL_ITERATION_TOLERANCE * h->width;
    const bool thresholded = any_lane(positive(threshold));
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        s->pull_c = only(h->awake, s->pull_c);
        s->pull_d = only(h->awake, s->pull_d);
        s->c = only(h->awake, s->c);
        s->d = only(h->awake, s->d);
        it[n].point_c = h->scale * s->pull_c;
        it[n].point_d = h->scale * s->pull_d;
    }
    gl_start_iteration(h, it, projection);
    for (int round = 0; round < GL_THRESHOLD_ROUNDS; round++) {
        if (thresholded)
            gl_soft_threshold(h, it, threshold);
        lanes change = gl_project_iteratively(
            h, it, projection, tolerance, thresholded ? GL_SWEEPS_PER_ROUND : GL_PROJECTION_SWEEPS);
        if (!thresholded)
            break;
        for (int n = 0; n < h->steps; n++) {
            const gl_scratch *s = &h->at[n];
            const lanes xi_c = it[n].point_c - s->c, xi_d = it[n].point_d - s->d;
            change = gl_change(change, xi_c - it[n].xi_c, xi_d - it[n].xi_d);
            change = gl_change(change, s->c - s->previous_c, s->d - s->previous_d);
            it[n].xi_c = xi_c;
            it[n].xi_d = xi_d;
        }
        if (!any_lane(below(tolerance, change)))
            break;
    }
    h->noise = GL_ITERATION_NOISE * tolerance;
}

#endif
