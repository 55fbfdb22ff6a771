#include "studies/study.h"

gridlasso_code gl_study_poll(gl_watch *watch, const gridlasso_group *group,
                             gridlasso_error *error) {
    const gridlasso_progress progress = {
        .size = sizeof progress, .done = watch->done, .total = watch->total};
    if (watch->progress && watch->progress(&progress, watch->context))
        watch->cancel = true;
    double votes[GL_VOTES];
    gl_watch_vote(watch, votes);
    GL_TRY(gl_group_sum(group, votes, GL_VOTES, error));
    gl_watch_count(watch, votes);
    return GRIDLASSO_OK;
}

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
