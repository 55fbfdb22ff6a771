/* The library's checked copy of the feeders, with their demand over one horizon. */
#ifndef GL_FEEDERS_H
#define GL_FEEDERS_H

#include "base/base.h"

/* A feeder is overloaded if it exceeds a limit by more than this share of gl_limit_scale_kw. */
#define GL_OVERLOAD_MARGIN 0.005
#define GL_ZERO_LIMIT_SCALE_KW 1.0 /* per household */
#define GL_LEAST_OVERLOAD_WEIGHT 1e-6
#define GL_MOST_OVERLOAD_WEIGHT 1e9

/* This rank's. The series have a row of `horizon` values for each feeder. */
typedef struct {
    bool present; /* also on a rank that has none */
    size_t count, horizon;
    size_t *first;     /* where each one's households begin in `members`; then their total */
    uint32_t *members; /* the households, by feeder */
    double *max_import_kw, *max_export_kw; /* infinite for no limit */
    double weight;                         /* lambda */
    bool own_demand;                       /* or else each draws the mean for each household */
    double *demand_kw;
    double *baseline_kw; /* what the batteries add to it under own use; otherwise NULL */
    /* As of the last gl_feeders_assess: the mean flows that put a load on its limits, and over all
     * ranks the sum of I_f |x - clip(x)|^2 for idle batteries. */
    double *min_flow, *max_flow;
    double idle_squares;
} gl_feeders;

/* Checks all but the households' feeders, for the steps from `start` up to `end`. */
gridlasso_code gl_feeders_check(const gridlasso_feeders *given, size_t start, size_t end,
                                gridlasso_error *error);

/* Copies a checked problem's feeders for the first `households` of its `fleet_size`. A feeder's own
 * demand shrinks with the share of its households that is left. Free them also after a failure. */
gridlasso_code gl_feeders_copy(gl_feeders *feeders, const gridlasso_problem *problem,
                               size_t households, size_t fleet_size, gridlasso_error *error);
void gl_feeders_free(gl_feeders *feeders);

gridlasso_code gl_feeders_check_changes(const gl_feeders *feeders, const gridlasso_changes *changes,
                                        gridlasso_error *error);
void gl_feeders_update(gl_feeders *feeders, const gridlasso_changes *changes);

/* The feeders' demand, added up over all ranks and divided by the fleet's size: a value by step. */
gridlasso_code gl_feeders_mean_demand(const gl_feeders *feeders, size_t households,
                                      const gridlasso_group *group, double *mean_kw,
                                      gridlasso_error *error);

/* Derives what follows from the demand and the limits. All ranks call this together. */
gridlasso_code gl_feeders_assess(gl_feeders *feeders, const double *net_kw,
                                 const gridlasso_group *group, gridlasso_error *error);

/* The load under the baseline, at a place in the series. */
static inline double gl_feeder_before_kw(const gl_feeders *feeders, size_t at) {
    return feeders->baseline_kw ? feeders->demand_kw[at] + feeders->baseline_kw[at]
                                : feeders->demand_kw[at];
}

static inline size_t gl_feeder_size(const gl_feeders *feeders, size_t f) {
    return feeders->first[f + 1] - feeders->first[f];
}

/* One feeder's limits, which are NaN or infinite where it has none. */
typedef struct {
    double max_import_kw, max_export_kw;
    size_t households;
} gl_rating;

static inline gl_rating gl_rating_of(const gl_feeders *feeders, size_t f) {
    const gl_rating rating = {feeders->max_import_kw[f], feeders->max_export_kw[f],
                              gl_feeder_size(feeders, f)};
    return rating;
}

/* What an excess is measured against: the limit itself, unless that is 0. A limit is a cost, so it
 * is always exceeded a little, and no share of 0 would allow for that. */
static inline double gl_limit_scale_kw(double limit_kw, size_t households) {
    return limit_kw == 0 ? GL_ZERO_LIMIT_SCALE_KW * (double)gl_max_size(households, 1) : limit_kw;
}

/* A load as a share of its limit. It is above 1 for any load against a limit of 0. */
double gl_load_share(double load_kw, gl_rating rating);

/* What some loads of one feeder come to. */
typedef struct {
    double excess_kw; /* the most by which one exceeds a limit, or 0 */
    bool overloaded;
} gl_overload;

void gl_overload_include(gl_overload *overload, double load_kw, gl_rating rating);
/* Of feeder f over the horizon. `flow` has a row for each feeder, or is NULL for the baseline. */
gl_overload gl_feeder_overload(const gl_feeders *feeders, size_t f, const double *flow);

/* Counts a feeder of this rank into a result. Then all ranks add theirs up together. */
void gl_result_add_feeder(gridlasso_result *result, gl_overload before, gl_overload after);
gridlasso_code gl_result_gather_feeders(gridlasso_result *result, const gridlasso_group *group,
                                        gridlasso_error *error);

#endif
