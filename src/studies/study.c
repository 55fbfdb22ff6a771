#include "studies/study.h"

/* An improvement below this share of the tracking error is none. */
#define SMALLEST_IMPROVEMENT 1e-12

gl_baseline *gl_baseline_create(size_t horizon) {
    return gl_allocate_zeroed(1, sizeof(gl_baseline) + horizon * sizeof(double));
}

void gl_baseline_set(gl_baseline *baseline, const gridlasso_result *result,
                     const gl_outcome *outcome, const gl_window *window) {
    baseline->status = result->status;
    baseline->tracking = result->tracking_after;
    for (size_t n = 0; n < window->horizon; n++)
        baseline->demand_kw[n] = gl_demand_kw(outcome, window, n);
}

gridlasso_case gl_study_case(gridlasso_result *result, const gl_outcome *outcome,
                             const gl_baseline *baseline, const gl_window *window,
                             double *deviation) {
    gridlasso_case compared = {.size = sizeof compared, .result = result, .deviation = deviation};
    double largest = 0;
    for (size_t n = 0; n < window->horizon; n++)
        largest = fmax(largest, fabs(baseline->demand_kw[n]));
    for (size_t n = 0; n < window->horizon; n++) {
        deviation[n] = fabs(gl_demand_kw(outcome, window, n) - baseline->demand_kw[n]) /
                       (largest > 0 ? largest : 1);
        compared.deviation_max = fmax(compared.deviation_max, deviation[n]);
        compared.deviation_mean += deviation[n] / (double)window->horizon;
    }
    const double possible = result->tracking_before - baseline->tracking;
    compared.kept = possible > SMALLEST_IMPROVEMENT * result->tracking_before
                        ? (result->tracking_before - result->tracking_after) / possible
                        : 1;
    result->status = gl_worse_status(result->status, baseline->status);
    return compared;
}
