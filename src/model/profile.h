/* The figures of a demand per household, gathered step by step. */
#ifndef GL_PROFILE_H
#define GL_PROFILE_H

#include "base/base.h"

typedef struct {
    size_t steps;
    double highest_kw, lowest_kw, last_kw;
    double sum_kw, ramps_kw;
    double tracking; /* the sum of each squared distance from the target, over `span` */
    double span;     /* the steps that it will have, or 1 if that is not known */
} gl_profile;

/* The target's sides are the same for a reference. */
void gl_profile_extend(gl_profile *profile, double kw, double min_kw, double max_kw);

/* From 0 to 1, which a flat demand has, whether it is drawn or fed in. */
double gl_load_factor(const gl_profile *profile);

/* Sets a result's four peaks. */
void gl_result_set_peaks(gridlasso_result *result, const gl_profile *before,
                         const gl_profile *after);

/* Of a fleet's total powers in each direction: what cancels out, summed over the steps. */
static inline double gl_opposed_kw(const double *charge_kw, const double *discharge_kw,
                                   size_t steps) {
    double sum = 0;
    for (size_t n = 0; n < steps; n++)
        sum += 2 * fmin(charge_kw[n], discharge_kw[n]);
    return sum;
}

/* Whether, with idle batteries, more is fed in at some time than is ever drawn. */
static inline bool gl_export_leads(const gridlasso_result *result) {
    return result->export_peak_before_kw > fmax(result->peak_before_kw, 0);
}

static inline bool gl_ever_exports(const gridlasso_result *result) {
    return result->export_peak_before_kw > 0 || result->export_peak_after_kw > 0;
}

#endif
