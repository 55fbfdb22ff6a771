/* What the studies share. */
#ifndef GL_STUDY_H
#define GL_STUDY_H

#include "solver/setup.h"

/* Compares a case's z-bar with that of kappa = 0. `deviation` receives `horizon` values. */
gridlasso_case gl_study_case(const gridlasso_result *result, const double *demand_kw,
                             const double *baseline_kw, double baseline_tracking, size_t horizon,
                             double *deviation);

static inline gridlasso_status gl_worse_status(gridlasso_status a, gridlasso_status b) {
    return a > b ? a : b;
}

#endif
