/* The public solver: one problem, which it checks, copies and gives to the methods as a batch of
 * one. This is its inside, for the studies that are built on it. setup.h has what a sweep shares
 * with it, which builds larger batches of its own. */
#ifndef GL_SOLVER_H
#define GL_SOLVER_H

#include "solver/setup.h"

struct gridlasso_solver {
    gl_setup setup;
    gl_fleet fleet;
    gl_window window;
    gl_batch *batch;
    size_t now; /* the horizon's first step, as limits count it */
    gl_aim aim;
    bool wants_marginal;  /* see gl_outcome */
    double setup_seconds; /* charged to the next solve */
    bool solved;          /* the batch holds the answer to the current data */
    bool advanced;        /* the backend has the states that the next update brings */
    bool unsorted;        /* the weights have changed since the households were ordered */
};

/* What a solver is for. */
typedef struct {
    double solves;   /* about so many */
    bool rewindable; /* one that the settings' callback cancels can be taken back */
} gl_purpose;

/* gridlasso_create, for that purpose. */
gridlasso_code gl_solver_create(const gridlasso_problem *problem,
                                const gridlasso_settings *settings, gl_purpose purpose,
                                gridlasso_solver **solver, gridlasso_error *error);

/* gridlasso_solve under a watch that outlasts one solve. */
gridlasso_code gl_solver_run(gridlasso_solver *solver, gl_watch *watch, gridlasso_result *result,
                             gridlasso_error *error);

/* Fails if the solver is NULL or, if it has to be `solved`, holds no answer. */
gridlasso_code gl_solver_require(const gridlasso_solver *solver, bool solved,
                                 gridlasso_error *error);

/* The first `steps` steps of some households' best schedule, as it is stored: all 0 for a household
 * that is not called. gl_fleet_settle gives the powers. */
gridlasso_code gl_solver_fetch(const gridlasso_solver *solver, size_t first, size_t count,
                               size_t steps, double *charge_kw, double *discharge_kw,
                               gridlasso_error *error);

/* Puts the households in order again, and leaves the stored schedules where they are. */
gridlasso_code gl_solver_sort(gridlasso_solver *solver, gridlasso_error *error);

#endif
