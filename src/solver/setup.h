/* What the solver and the studies share: settings, building a batch and describing its answer. */
#ifndef GL_SETUP_H
#define GL_SETUP_H

#include "methods/batch.h"
#include "model/fleet.h"
#include "model/problem.h"
#include "model/window.h"

/* The caller's settings, checked, with defaults filled in. It points into itself: do not copy. */
typedef struct {
    gridlasso_settings settings;
    gridlasso_group group;
    char backend[24];
    const gl_backend *chosen; /* for every batch; NULL leaves the choice to each */
    bool rewindable;          /* its batches can take a solve back */
} gl_setup;

gridlasso_code gl_setup_import(gl_setup *setup, const gridlasso_settings *settings,
                               gridlasso_error *error);

/* Fails if the method is the paper's and `part`, which is not of the paper's model, is used. */
gridlasso_code gl_setup_allow(const gl_setup *setup, bool used, const char *part,
                              gridlasso_error *error);

/* A watch whose time limit runs from `started`. */
gl_watch gl_setup_watch(const gl_setup *setup, double started);

/* A loaded batch of the fleets. With `group`, each is this rank's share. If several do not fit in
 * memory together, that is an error even under "auto", so that the caller can split them. */
gridlasso_code gl_setup_batch(const gl_setup *setup, const gridlasso_problem *problem,
                              const gridlasso_group *group, const gl_fleet *const *fleets,
                              size_t count, gl_batch **batch, gridlasso_error *error);

static inline gl_objective gl_objective_of(const gl_window *window, int norm, double kappa,
                                           size_t households) {
    const gl_objective objective = {
        norm,
        kappa * (double)households,
        {window->horizon, window->min_flow, window->max_flow, window->banded}};
    return objective;
}

/* z-bar at step n. */
static inline double gl_demand_kw(const gl_outcome *outcome, const gl_window *window, size_t n) {
    return window->net_kw[n] + outcome->flow[n] / outcome->households;
}

/* Everything but the time. */
gridlasso_result gl_describe(const gl_batch *batch, size_t problem, const gl_window *window,
                             int norm, double kappa);

#endif
