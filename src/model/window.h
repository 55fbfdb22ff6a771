/* The demand and its target over one horizon. */
#ifndef GL_WINDOW_H
#define GL_WINDOW_H

#include "base/base.h"

typedef struct {
    size_t horizon;
    double *history_kw; /* the horizon - 1 values before net_kw */
    size_t history;     /* how many of them are known: the last ones */
    double *net_kw;
    double *baseline_kw; /* what the batteries add to it under their baseline, per household */
    size_t passed;       /* steps of it that have become history since it was set */
    /* The target, of which a reference is both sides. */
    double *min_kw, *max_kw;
    bool banded;
    size_t given;                /* the first steps, whose target was given */
    gridlasso_reference rule;    /* for the others */
    double *min_flow, *max_flow; /* the sides less both: for a reference, b = zeta - w-bar */
} gl_window;

gridlasso_code gl_window_create(gl_window *window, const gridlasso_problem *problem,
                                gridlasso_error *error);
void gl_window_free(gl_window *window);

void gl_window_set_demand(gl_window *window, const double *net_kw);
void gl_window_set_baseline(gl_window *window, const double *flow_kw, size_t households);
/* Gives the reference of the first `count` steps. That of the others follows the demand. */
void gl_window_set_reference(gl_window *window, const double *reference_kw, size_t count);
void gl_window_set_band(gl_window *window, const gridlasso_band *band);
/* Moves on: the demand of those steps becomes history. Set both series afterwards. */
void gl_window_shift(gl_window *window, size_t steps);

/* The demand at step n under the baseline. */
static inline double gl_window_before(const gl_window *window, size_t n) {
    return window->net_kw[n] + window->baseline_kw[n];
}

static inline double gl_nearest_within(double kw, double min_kw, double max_kw) {
    return kw < min_kw ? min_kw : kw > max_kw ? max_kw : kw;
}

/* The target's point at step n that is nearest to a demand. */
static inline double gl_window_nearest(const gl_window *window, size_t n, double demand_kw) {
    return gl_nearest_within(demand_kw, window->min_kw[n], window->max_kw[n]);
}

#endif
