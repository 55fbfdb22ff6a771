#include "studies/study.h"

gridlasso_case gl_study_case(const gridlasso_result *result, const double *demand_kw,
                             const double *baseline_kw, double baseline_tracking, size_t horizon,
                             double *deviation) {
    gridlasso_case outcome = {.size = sizeof outcome, .result = result, .deviation = deviation};
    double largest = 0;
    for (size_t n = 0; n < horizon; n++)
        largest = fmax(largest, fabs(baseline_kw[n]));
    for (size_t n = 0; n < horizon; n++) {
        deviation[n] = fabs(demand_kw[n] - baseline_kw[n]) / (largest > 0 ? largest : 1);
        outcome.deviation_max = fmax(outcome.deviation_max, deviation[n]);
        outcome.deviation_mean += deviation[n] / (double)horizon;
    }
    const double possible = result->tracking_before - baseline_tracking;
    outcome.kept = possible > 1e-12 * result->tracking_before
                       ? (result->tracking_before - result->tracking_after) / possible
                       : 1;
    return outcome;
}
