/* What the solver and the studies share: settings, building a batch and describing its answer. */
#ifndef GL_SETUP_H
#define GL_SETUP_H

#include "backends/automatic.h"
#include "methods/batch.h"
#include "model/fleet.h"
#include "model/problem.h"
#include "model/window.h"

/* The caller's settings, checked, with defaults filled in. It points into itself, so a copy must
 * not outlive it. */
typedef struct {
    gridlasso_settings settings;
    gridlasso_group group;
    char backend[24];
    const gl_backend *chosen; /* for every batch, by gl_setup_choose */
    bool rewindable;          /* its batches can take a solve back */
    bool warned_of_demands;
} gl_setup;

gridlasso_code gl_setup_import(gl_setup *setup, const gridlasso_settings *settings,
                               gridlasso_error *error);

/* Finds the backend, once for all that the call will solve. */
gridlasso_code gl_setup_choose(gl_setup *setup, gl_workload work, gridlasso_error *error);

/* A watch whose time limit runs from `started`. */
gl_watch gl_setup_watch(const gl_setup *setup, double started);

/* A loaded batch of the fleets. With `group`, each is this rank's share. If several do not fit in
 * memory together, that is an error even under "auto", so that the caller can split them. */
gridlasso_code gl_setup_batch(const gl_setup *setup, const gridlasso_problem *problem,
                              const gridlasso_group *group, gl_fleet *const *fleets, size_t count,
                              gl_batch **batch, gridlasso_error *error);

/* Fails if the changes go beyond what the method solves. */
gridlasso_code gl_setup_allow_changes(const gl_setup *setup, const gridlasso_changes *changes,
                                      size_t households, gridlasso_error *error);

/* Each warns, once, if net_kw is far from the feeders' or the homes' demand over the fleet's
 * `households`. */
gridlasso_code gl_setup_compare_demands(gl_setup *setup, const gl_feeders *feeders,
                                        size_t households, const double *net_kw,
                                        gridlasso_error *error);
gridlasso_code gl_setup_compare_homes(gl_setup *setup, const gl_homes *homes, size_t households,
                                      const double *net_kw, const gridlasso_group *group,
                                      gridlasso_error *error);

/* Assesses a fleet for the horizon that begins at step `now`, gives the window its baseline, and
 * has the batch take its limits. */
gridlasso_code gl_prepare_fleet(gl_batch *batch, size_t problem, gl_fleet *fleet, gl_window *window,
                                size_t now, gridlasso_error *error);

/* The parts of a problem that a study varies from solve to solve. */
typedef struct {
    int norm;
    double kappa;
    gridlasso_ties ties;
    size_t max_active; /* SIZE_MAX for any number */
    double friction_kw;
} gl_aim;

static inline gl_aim gl_aim_of(const gridlasso_problem *problem) {
    const gl_aim aim = {problem->norm, problem->kappa, problem->ties,
                        problem->max_active ? *problem->max_active : SIZE_MAX,
                        problem->friction_kw};
    return aim;
}

/* These two are for a fleet that has been prepared. */
gridlasso_code gl_check_aim(const gl_fleet *fleet, gl_aim aim, size_t now, gridlasso_error *error);
gl_objective gl_objective_of(const gl_batch *batch, const gl_fleet *fleet, const gl_window *window,
                             gl_aim aim);

/* With tariffs: the kappa at which a typical owner's price is as large as the grid's under the
 * baseline. */
double gl_even_kappa(const gl_fleet *fleet, const gl_window *window);

/* gridlasso_idle_kappa for the first problem of a batch. */
gridlasso_code gl_idle_kappa(gl_batch *batch, const gl_fleet *fleet, const gl_window *window,
                             gl_aim aim, double *kappa, gridlasso_error *error);

static inline gl_shared_cost gl_cost_of(const gl_window *window) {
    const gl_shared_cost cost = {window->horizon, window->min_flow, window->max_flow,
                                 window->banded, 1};
    return cost;
}

/* z-bar at step n. */
static inline double gl_demand_kw(const gl_outcome *outcome, const gl_window *window, size_t n) {
    return gl_window_before(window, n) + outcome->flow[n] / outcome->households;
}

/* Everything but the time and what gl_describe_owners adds, and of the feeders only this rank's. */
gridlasso_result gl_describe(const gl_batch *batch, size_t problem, const gl_fleet *fleet,
                             const gl_window *window, int norm, double kappa);

#endif
