#include "model/profile.h"

#include "model/window.h"

void gl_profile_extend(gl_profile *profile, double kw, double min_kw, double max_kw) {
    const bool first = profile->steps++ == 0;
    const double miss = kw - gl_nearest_within(kw, min_kw, max_kw);
    profile->highest_kw = first ? kw : fmax(profile->highest_kw, kw);
    profile->lowest_kw = first ? kw : fmin(profile->lowest_kw, kw);
    profile->ramps_kw += first ? 0 : fabs(kw - profile->last_kw);
    profile->tracking += miss * miss / profile->span;
    profile->sum_kw += kw;
    profile->last_kw = kw;
}

double gl_load_factor(const gl_profile *profile) {
    const double peak_kw = fmax(profile->highest_kw, -profile->lowest_kw);
    return peak_kw > 0 ? fmin(1, fabs(profile->sum_kw) / (double)profile->steps / peak_kw) : 0;
}

static double export_peak_kw(const gl_profile *profile) {
    return profile->lowest_kw < 0 ? -profile->lowest_kw : 0;
}

void gl_result_set_peaks(gridlasso_result *result, const gl_profile *before,
                         const gl_profile *after) {
    result->peak_before_kw = before->highest_kw;
    result->peak_after_kw = after->highest_kw;
    result->export_peak_before_kw = export_peak_kw(before);
    result->export_peak_after_kw = export_peak_kw(after);
}
