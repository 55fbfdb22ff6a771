/* What the studies share. */
#ifndef GL_STUDY_H
#define GL_STUDY_H

#include "solver/setup.h"

/* The answer at kappa = 0, which cases are measured against. */
typedef struct {
    gridlasso_status status;
    double tracking;
    double demand_kw[]; /* z-bar */
} gl_baseline;

/* Release with free. NULL without memory. */
gl_baseline *gl_baseline_create(size_t horizon);
void gl_baseline_set(gl_baseline *baseline, const gridlasso_result *result,
                     const gl_outcome *outcome, const gl_window *window);

/* Compares a case with its baseline. The comparison is only as good as both solves, so the result
 * takes the worse of their statuses. `deviation` receives a value per step. */
gridlasso_case gl_study_case(gridlasso_result *result, const gl_outcome *outcome,
                             const gl_baseline *baseline, const gl_window *window,
                             double *deviation);

static inline gridlasso_status gl_worse_status(gridlasso_status a, gridlasso_status b) {
    return a > b ? a : b;
}

/* Whether a cancel or the clock ended a solve. */
static inline bool gl_cut_short(gridlasso_status status) {
    return status == GRIDLASSO_TIME_LIMIT || status == GRIDLASSO_INTERRUPTED;
}

#endif
