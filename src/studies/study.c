#include "studies/study.h"

/* An improvement below this share of a cost is none. */
#define SMALLEST_IMPROVEMENT 1e-12

gridlasso_code gl_goal_import(gridlasso_goal *goal, const gridlasso_goal *given,
                              gridlasso_error *error) {
    GL_TRY(gl_import(goal, sizeof *goal, given, "goal", error));
    if (goal->hold_feeders && goal->keep != 0)
        return GL_BAD_INPUT(error, "keep is %g, and the feeders are to be held; choose one goal",
                            goal->keep);
    if (goal->hold_feeders || (goal->keep > 0 && goal->keep < 1))
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "keep is %g; it must lie between 0 and 1, such as 0.95", goal->keep);
}

void gl_hand_over(gridlasso_solver *solver, gridlasso_solver **place) {
    if (place)
        *place = solver;
    else
        gridlasso_free(solver);
}

gl_baseline *gl_baseline_create(size_t horizon) {
    return gl_allocate_zeroed(1, sizeof(gl_baseline) + horizon * sizeof(double));
}

void gl_baseline_set(gl_baseline *baseline, const gridlasso_result *result,
                     const gl_outcome *outcome, const gl_window *window) {
    baseline->status = result->status;
    baseline->tracking = result->tracking_after;
    baseline->overload = outcome->overload;
    for (size_t n = 0; n < window->horizon; n++)
        baseline->demand_kw[n] = gl_demand_kw(outcome, window, n);
}

/* Requirements, or the other term of the objective, can leave even the best worse than before. Then
 * there is no improvement to share, and the measure is the ratio of the costs. */
double gl_share_kept(double before, double best, double after) {
    if (before - best > SMALLEST_IMPROVEMENT * before)
        return (before - after) / (before - best);
    return after > fmax(best, before) ? best / after : 1;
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
    compared.kept_tracking =
        gl_share_kept(result->tracking_before, baseline->tracking, result->tracking_after);
    compared.kept_overload =
        gl_violations_after(result) > 0
            ? gl_share_kept(outcome->idle_overload, baseline->overload, outcome->overload)
            : 1;
    compared.kept = gl_violations_after(result) > 0
                        ? fmin(compared.kept_tracking, compared.kept_overload)
                        : compared.kept_tracking;
    if (!gl_finished(baseline->status))
        result->status = gl_worse_status(result->status, baseline->status);
    return compared;
}
