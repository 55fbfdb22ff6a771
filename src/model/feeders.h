/* The library's checked copy of the feeders and the constraints on them, over one horizon. */
#ifndef GL_FEEDERS_H
#define GL_FEEDERS_H

#include "model/network_limits.h"
#include "model/overload.h"
#include "model/topology.h"

#define GL_LEAST_OVERLOAD_WEIGHT 1e-6
#define GL_MOST_OVERLOAD_WEIGHT 1e9

/* This rank's. A series has a row of `horizon` values for each feeder or constraint. */
typedef struct {
    bool present; /* also on a rank that has none */
    /* Under a group, one of these is that group: ranks have the same feeders, or different ones. */
    const gridlasso_group *sharing, *apart;
    size_t count, horizon;
    size_t *first;     /* where each one's households begin in `members`; then their total */
    uint32_t *members; /* this rank's households, by feeder */
    gl_topology topology;
    gl_network_limits limits;
    double weight;   /* lambda */
    bool own_demand; /* or else each draws the mean for each household */
    /* By feeder, of its own households. */
    double *demand_kw;
    double *baseline_kw; /* what the batteries add to it under own use; otherwise NULL */
    /* By constraint, as of the last gl_feeders_assess: its value under the baseline, its limits,
     * and the flows over its size that put it on those. */
    double *before, *min, *max, *min_flow, *max_flow;
    double idle_squares; /* over all ranks, the sum of size |x - clip(x)|^2 under the baseline */
} gl_feeders;

/* Checks the counts, the weight, and the demand of the steps from `start` up to `end`. */
gridlasso_code gl_feeders_check(const gridlasso_feeders *given, size_t start, size_t end,
                                gridlasso_error *error);

/* Copies a checked problem's feeders for the first `households` of its `fleet_size`. A feeder's own
 * demand shrinks with the share of its households that is left. Free them also after a failure. */
gridlasso_code gl_feeders_copy(gl_feeders *feeders, const gridlasso_problem *problem,
                               size_t households, size_t fleet_size, const gridlasso_group *group,
                               gridlasso_error *error);
void gl_feeders_free(gl_feeders *feeders);

/* Checks some changes, and sets `limits` to those that they lead to. Then the update cannot fail,
 * and takes those over. Free them in any case. */
gridlasso_code gl_feeders_check_changes(const gl_feeders *feeders, const gridlasso_changes *changes,
                                        gl_network_limits *limits, gridlasso_error *error);
void gl_feeders_update(gl_feeders *feeders, const gridlasso_changes *changes,
                       gl_network_limits *limits);

/* The feeders' demand, added up over all ranks and divided by the fleet's size: a value by step. */
gridlasso_code gl_feeders_mean_demand(const gl_feeders *feeders, size_t households, double *mean_kw,
                                      gridlasso_error *error);

/* Derives what follows from the demand and the limits from step `now` on. All ranks call this
 * together. */
gridlasso_code gl_feeders_assess(gl_feeders *feeders, const double *net_kw, size_t now,
                                 gridlasso_error *error);

/* The households of this rank that hang on it directly. */
static inline size_t gl_feeder_size(const gl_feeders *feeders, size_t f) {
    return feeders->first[f + 1] - feeders->first[f];
}

static inline gl_rating gl_rating_at(const gl_feeders *feeders, size_t k, size_t n) {
    const gl_rating rating = {feeders->min[k * feeders->horizon + n],
                              feeders->max[k * feeders->horizon + n], feeders->topology.reach[k],
                              k >= feeders->count};
    return rating;
}

/* Of constraint k over the horizon. `flow` is the constraint's own, or NULL for the baseline. */
gl_overload gl_constraint_overload(const gl_feeders *feeders, size_t k, const double *flow);

/* Fills in all but the prices and the flags, in rows of the horizon's first `steps`. `before` and
 * `after` must be there already. */
void gl_feeders_rate(const gl_feeders *feeders, size_t steps, const double *before,
                     const double *after, const gridlasso_network_series *series);

#endif
