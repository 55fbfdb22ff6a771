#include "model/feeders.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/battery.h"
#include "model/window.h"

#define DEFAULT_WEIGHT 1000.0

static gridlasso_code check_limits(const double *limits, size_t count, const char *name,
                                   gridlasso_error *error) {
    for (size_t f = 0; limits && f < count; f++)
        if (limits[f] < 0 || (limits[f] > GL_LARGEST_VALUE && isfinite(limits[f])))
            return GL_BAD_INPUT(error,
                                "%s[%zu] is %g; it must be from 0 to 1e12, or NaN for no limit",
                                name, f, limits[f]);
    return GRIDLASSO_OK;
}

static gridlasso_code check_demand(const gridlasso_feeders *given, size_t start, size_t end,
                                   gridlasso_error *error) {
    if (given->first_step > start || given->steps > GRIDLASSO_MAX_STEPS ||
        given->first_step + given->steps < end)
        return GL_BAD_INPUT(error,
                            "the feeders' demand has %zu steps from step %zu, but steps %zu to %zu "
                            "are needed; give more of it or run fewer steps",
                            given->steps, given->first_step, start, end - 1);
    for (size_t f = 0; f < given->count; f++) {
        for (size_t n = start - given->first_step; n < end - given->first_step; n++)
            if (!(fabs(given->demand_kw[f * given->steps + n]) <= GL_LARGEST_VALUE))
                return GL_BAD_INPUT(error,
                                    "the feeders' demand_kw[%zu][%zu] is %g; it must be a number "
                                    "from -1e12 to 1e12",
                                    f, n, given->demand_kw[f * given->steps + n]);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_feeders_check(const gridlasso_feeders *theirs, size_t start, size_t end,
                                gridlasso_error *error) {
    gridlasso_feeders given;
    GL_TRY(gl_import(&given, sizeof given, theirs, "feeders", error));
    if (given.count > GRIDLASSO_MAX_FEEDERS)
        return GL_BAD_INPUT(error, "there are %zu feeders; the limit is %d, so merge some",
                            given.count, GRIDLASSO_MAX_FEEDERS);
    if (given.overload_weight != 0 && !(given.overload_weight >= GL_LEAST_OVERLOAD_WEIGHT &&
                                        given.overload_weight <= GL_MOST_OVERLOAD_WEIGHT))
        return GL_BAD_INPUT(error, "overload_weight is %g; it must be from 1e-6 to 1e9",
                            given.overload_weight);
    GL_TRY(check_limits(given.max_import_kw, given.count, "max_import_kw", error));
    GL_TRY(check_limits(given.max_export_kw, given.count, "max_export_kw", error));
    return given.demand_kw ? check_demand(&given, start, end, error) : GRIDLASSO_OK;
}

static void set_limits(double *limits, const double *given, size_t count) {
    for (size_t f = 0; f < count; f++)
        limits[f] = given && !isnan(given[f]) ? given[f] : INFINITY;
}

static gridlasso_code check_members(const gridlasso_feeders *given, size_t fleet_size,
                                    gridlasso_error *error) {
    if (!given->feeder && fleet_size > 0)
        return GL_BAD_INPUT(error, "feeders.feeder is NULL; give the number of each household's");
    for (size_t i = 0; i < fleet_size; i++)
        if (given->feeder[i] >= given->count)
            return GL_BAD_INPUT(error, "feeder[%zu] is %zu, but there are %zu feeders, from 0 on",
                                i, given->feeder[i], given->count);
    return GRIDLASSO_OK;
}

/* A counting sort. Filling in moves each feeder's start to its end, which is the next one's start.
 */
static void group_members(gl_feeders *feeders, const size_t *feeder, size_t households) {
    for (size_t i = 0; i < households; i++)
        feeders->first[feeder[i] + 2]++;
    for (size_t f = 0; f < feeders->count; f++)
        feeders->first[f + 2] += feeders->first[f + 1];
    for (size_t i = 0; i < households; i++)
        feeders->members[feeders->first[feeder[i] + 1]++] = (uint32_t)i;
}

static void copy_demand(gl_feeders *feeders, const gridlasso_feeders *given, size_t start,
                        size_t households, size_t fleet_size) {
    double *left_out = feeders->min_flow; /* not yet in use */
    for (size_t i = households; i < fleet_size; i++)
        left_out[given->feeder[i]]++;
    for (size_t f = 0; f < feeders->count; f++) {
        const double *row = given->demand_kw + f * given->steps + (start - given->first_step);
        const double kept = (double)gl_feeder_size(feeders, f);
        const double share = left_out[f] > 0 ? kept / (kept + left_out[f]) : 1;
        for (size_t n = 0; n < feeders->horizon; n++)
            feeders->demand_kw[f * feeders->horizon + n] = share * row[n];
    }
}

gridlasso_code gl_feeders_copy(gl_feeders *feeders, const gridlasso_problem *problem,
                               size_t households, size_t fleet_size, gridlasso_error *error) {
    gridlasso_feeders given;
    *feeders = (gl_feeders){0};
    if (!problem->feeders)
        return GRIDLASSO_OK;
    GL_TRY(gl_import(&given, sizeof given, problem->feeders, "feeders", error));
    GL_TRY(check_members(&given, fleet_size, error));
    const size_t count = given.count, values = count * problem->horizon;
    const bool own_use = problem->baseline == GRIDLASSO_BASELINE_OWN_USE;
    *feeders = (gl_feeders){
        .present = true,
        .count = count,
        .horizon = problem->horizon,
        .first = gl_allocate_zeroed(count + 2, sizeof *feeders->first),
        .members = gl_allocate(households, sizeof *feeders->members),
        .max_import_kw = gl_allocate_zeroed(2 * count + (3 + own_use) * values, sizeof(double)),
        .weight = given.overload_weight > 0 ? given.overload_weight : DEFAULT_WEIGHT,
        .own_demand = given.demand_kw != NULL};
    if (!feeders->first || !feeders->members || !feeders->max_import_kw)
        return GL_NO_MEMORY(error, "the feeders");
    feeders->max_export_kw = feeders->max_import_kw + count;
    feeders->demand_kw = feeders->max_export_kw + count;
    feeders->min_flow = feeders->demand_kw + values;
    feeders->max_flow = feeders->min_flow + values;
    feeders->baseline_kw = own_use ? feeders->max_flow + values : NULL;
    group_members(feeders, given.feeder, households);
    set_limits(feeders->max_import_kw, given.max_import_kw, count);
    set_limits(feeders->max_export_kw, given.max_export_kw, count);
    if (given.demand_kw)
        copy_demand(feeders, &given, problem->start, households, fleet_size);
    return GRIDLASSO_OK;
}

void gl_feeders_free(gl_feeders *feeders) {
    free(feeders->first);
    free(feeders->members);
    free(feeders->max_import_kw);
    *feeders = (gl_feeders){0};
}

gridlasso_code gl_feeders_check_changes(const gl_feeders *feeders, const gridlasso_changes *changes,
                                        gridlasso_error *error) {
    if (!feeders->present &&
        (changes->feeder_kw || changes->max_import_kw || changes->max_export_kw))
        return GL_BAD_INPUT(error, "a feeder's demand or limit is given, but the problem has no "
                                   "feeders; set it up with them");
    GL_TRY(check_limits(changes->max_import_kw, feeders->count, "max_import_kw", error));
    GL_TRY(check_limits(changes->max_export_kw, feeders->count, "max_export_kw", error));
    return gl_check_series(changes->feeder_kw, feeders->count * feeders->horizon, "feeder_kw",
                           error);
}

void gl_feeders_update(gl_feeders *feeders, const gridlasso_changes *changes) {
    if (changes->max_import_kw)
        set_limits(feeders->max_import_kw, changes->max_import_kw, feeders->count);
    if (changes->max_export_kw)
        set_limits(feeders->max_export_kw, changes->max_export_kw, feeders->count);
    if (!changes->feeder_kw)
        return;
    memcpy(feeders->demand_kw, changes->feeder_kw,
           feeders->count * feeders->horizon * sizeof(double));
    feeders->own_demand = true;
}

gridlasso_code gl_feeders_mean_demand(const gl_feeders *feeders, size_t households,
                                      const gridlasso_group *group, double *mean_kw,
                                      gridlasso_error *error) {
    memset(mean_kw, 0, feeders->horizon * sizeof *mean_kw);
    for (size_t f = 0; f < feeders->count; f++)
        gl_add_multiple(mean_kw, 1 / (double)households, feeders->demand_kw + f * feeders->horizon,
                        feeders->horizon);
    return gl_group_sum(group, mean_kw, feeders->horizon, error);
}

gridlasso_code gl_feeders_assess(gl_feeders *feeders, const double *net_kw,
                                 const gridlasso_group *group, gridlasso_error *error) {
    feeders->idle_squares = 0;
    for (size_t f = 0, at = 0; f < feeders->count; f++) {
        const double homes = (double)gl_feeder_size(feeders, f);
        for (size_t n = 0; n < feeders->horizon; n++, at++) {
            if (!feeders->own_demand)
                feeders->demand_kw[at] = homes * net_kw[n];
            const double demand = gl_feeder_before_kw(feeders, at);
            feeders->min_flow[at] =
                homes > 0 ? (-feeders->max_export_kw[f] - demand) / homes : -INFINITY;
            feeders->max_flow[at] =
                homes > 0 ? (feeders->max_import_kw[f] - demand) / homes : INFINITY;
            const double excess =
                gl_nearest_within(0, feeders->min_flow[at], feeders->max_flow[at]);
            feeders->idle_squares += homes * excess * excess;
        }
    }
    return feeders->present ? gl_group_sum(group, &feeders->idle_squares, 1, error) : GRIDLASSO_OK;
}

void gl_overload_include(gl_overload *overload, double load_kw, gl_rating rating) {
    const double limit = load_kw > 0 ? rating.max_import_kw : rating.max_export_kw,
                 excess = fabs(load_kw) - limit;
    if (excess > overload->excess_kw)
        overload->excess_kw = excess;
    overload->overloaded |=
        excess > GL_OVERLOAD_MARGIN * gl_limit_scale_kw(limit, rating.households);
}

double gl_load_share(double load_kw, gl_rating rating) {
    const double limit = load_kw > 0 ? rating.max_import_kw : rating.max_export_kw;
    if (isnan(limit) || load_kw == 0)
        return 0;
    return (limit == 0) + fabs(load_kw) / gl_limit_scale_kw(limit, rating.households);
}

double gridlasso_overload_kw(const double *load_kw, size_t steps, double max_import_kw,
                             double max_export_kw, size_t households, double *loading) {
    const gl_rating rating = {max_import_kw, max_export_kw, households};
    gl_overload overload = {0, false};
    double highest = 0;
    for (size_t n = 0; load_kw && n < steps; n++) {
        gl_overload_include(&overload, load_kw[n], rating);
        highest = fmax(highest, gl_load_share(load_kw[n], rating));
    }
    if (loading)
        *loading = highest;
    return overload.overloaded ? overload.excess_kw : 0;
}

gl_overload gl_feeder_overload(const gl_feeders *feeders, size_t f, const double *flow) {
    gl_overload overload = {0, false};
    for (size_t at = f * feeders->horizon; at < (f + 1) * feeders->horizon; at++)
        gl_overload_include(&overload, gl_feeder_before_kw(feeders, at) + (flow ? flow[at] : 0),
                            gl_rating_of(feeders, f));
    return overload;
}

void gl_result_add_feeder(gridlasso_result *result, gl_overload before, gl_overload after) {
    result->feeders++;
    result->feeders_overloaded_before += before.overloaded;
    result->feeders_overloaded_after += after.overloaded;
    result->overload_before_kw = fmax(result->overload_before_kw, before.excess_kw);
    result->overload_after_kw = fmax(result->overload_after_kw, after.excess_kw);
}

gridlasso_code gl_result_gather_feeders(gridlasso_result *result, const gridlasso_group *group,
                                        gridlasso_error *error) {
    char *all = NULL;
    size_t bytes = 0;
    if (!group)
        return GRIDLASSO_OK;
    GL_TRY(gl_group_gather(group, result, sizeof *result, &all, &bytes, error));
    for (size_t rank = 0; rank < (size_t)group->ranks; rank++) {
        const gridlasso_result *other = (const gridlasso_result *)all + rank;
        if (rank == (size_t)group->rank)
            continue;
        result->feeders += other->feeders;
        result->feeders_overloaded_before += other->feeders_overloaded_before;
        result->feeders_overloaded_after += other->feeders_overloaded_after;
        result->overload_before_kw = fmax(result->overload_before_kw, other->overload_before_kw);
        result->overload_after_kw = fmax(result->overload_after_kw, other->overload_after_kw);
    }
    free(all);
    return GRIDLASSO_OK;
}
