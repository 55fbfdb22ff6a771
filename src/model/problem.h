/* Checks on everything in a problem but its fleet, and the reference trajectory. */
#ifndef GL_PROBLEM_H
#define GL_PROBLEM_H

#include "base/base.h"

/* Copies the struct and checks it for a run of `loop_steps` horizons, 1 for a single solve. */
gridlasso_code gl_problem_import(gridlasso_problem *problem, const gridlasso_problem *given,
                                 size_t loop_steps, gridlasso_error *error);

gridlasso_code gl_check_series(const double *values, size_t count, const char *name,
                               gridlasso_error *error);
gridlasso_code gl_check_kappa(double kappa, gridlasso_error *error);
gridlasso_code gl_check_norm(int norm, gridlasso_error *error);

/* zeta over the horizon that begins at net_kw[0]. Reads horizon - 1 values before that. */
void gl_moving_average(const double *net_kw, size_t horizon, double *reference_kw);

/* The demand and the reference over one horizon. */
typedef struct {
    size_t horizon;
    double *history_kw; /* the horizon - 1 values before net_kw, if the reference is their mean */
    double *net_kw, *reference_kw;
    double *wanted_flow; /* b = zeta - w-bar */
    bool averaged;
} gl_window;

gridlasso_code gl_window_create(gl_window *window, const gridlasso_problem *problem,
                                gridlasso_error *error);
void gl_window_free(gl_window *window);
/* Either may be NULL. Without a new reference, a moving average follows the new demand. */
void gl_window_set(gl_window *window, const double *net_kw, const double *reference_kw);
/* Moves on by a step: the first value of the demand becomes history, the last is repeated. */
void gl_window_shift(gl_window *window);

/* Drops the first value and repeats the last. */
void gl_shift_series(double *values, size_t count);

#endif
