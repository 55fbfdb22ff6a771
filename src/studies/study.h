/* Studies: whatever takes more than one solve. controller.c is the closed loop, and simulate.c runs
 * it over a series. sweep.c solves a grid of cases in waves, tune.c searches for kappa, and
 * fewest.c and holders.c for the fewest batteries. They reach the methods only through solver/.
 * This header is what they share. */
#ifndef GL_STUDY_H
#define GL_STUDY_H

#include "solver/setup.h"

/* The answer at kappa = 0, which cases are measured against. */
typedef struct {
    gridlasso_status status;
    double tracking, overload;
    double demand_kw[]; /* z-bar */
} gl_baseline;

gridlasso_code gl_goal_import(gridlasso_goal *goal, const gridlasso_goal *given,
                              gridlasso_error *error);

/* Gives the caller the solver, or frees it if `place` is NULL. */
void gl_hand_over(gridlasso_solver *solver, gridlasso_solver **place);

/* Release with free. NULL without memory. */
gl_baseline *gl_baseline_create(size_t horizon);
void gl_baseline_set(gl_baseline *baseline, const gridlasso_result *result,
                     const gl_outcome *outcome, const gl_window *window);

/* The share of the way from `before` down to `best` that `after` has come. */
double gl_share_kept(double before, double best, double after);

/* Compares a case with its baseline. The comparison is only as good as both solves, so a baseline
 * that did not finish passes its status on. `deviation` receives a value per step. */
gridlasso_case gl_study_case(gridlasso_result *result, const gl_outcome *outcome,
                             const gl_baseline *baseline, const gl_window *window,
                             double *deviation);

#endif
