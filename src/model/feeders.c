#include "model/feeders.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/battery.h"
#include "model/window.h"

#define DEFAULT_WEIGHT 1000.0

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
    gridlasso_constraints weighted;
    GL_TRY(gl_import(&weighted, sizeof weighted, given.constraints, "constraints", error));
    if (weighted.count > GRIDLASSO_MAX_CONSTRAINTS)
        return GL_BAD_INPUT(error, "there are %zu constraints; the limit is %d, so drop some",
                            weighted.count, GRIDLASSO_MAX_CONSTRAINTS);
    return given.demand_kw ? check_demand(&given, start, end, error) : GRIDLASSO_OK;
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

static gridlasso_code copy_network(gl_feeders *feeders, const gridlasso_feeders *given,
                                   gridlasso_error *error) {
    gridlasso_constraints weighted;
    GL_TRY(gl_import(&weighted, sizeof weighted, given->constraints, "constraints", error));
    if (feeders->apart && weighted.count > 0)
        return GL_BAD_INPUT(error, "under a group, constraints need all ranks to have the same "
                                   "feeders; give them so, and set feeders.shared");
    double *households = feeders->before; /* not yet in use */
    for (size_t f = 0; f < feeders->count; f++)
        households[f] = (double)gl_feeder_size(feeders, f);
    GL_TRY(gl_group_sum(feeders->sharing, households, feeders->count, error));
    GL_TRY(gl_topology_create(&feeders->topology, given, households, error));
    const gridlasso_changes limits = {.max_import_kw = given->max_import_kw,
                                      .max_export_kw = given->max_export_kw,
                                      .network_limits = given->limits,
                                      .constraint_min = weighted.min,
                                      .constraint_max = weighted.max};
    gl_network_limits none;
    gridlasso_code code =
        gl_network_limits_create(&none, feeders->count, feeders->topology.constraints, error);
    if (!code)
        code = gl_network_limits_change(&feeders->limits, &none, &limits, error);
    gl_network_limits_free(&none);
    return code;
}

gridlasso_code gl_feeders_copy(gl_feeders *feeders, const gridlasso_problem *problem,
                               size_t households, size_t fleet_size, const gridlasso_group *group,
                               gridlasso_error *error) {
    gridlasso_feeders given;
    *feeders = (gl_feeders){0};
    if (!problem->feeders)
        return GRIDLASSO_OK;
    GL_TRY(gl_import(&given, sizeof given, problem->feeders, "feeders", error));
    GL_TRY(check_members(&given, fleet_size, error));
    const bool own_use = problem->baseline == GRIDLASSO_BASELINE_OWN_USE;
    const size_t own = given.count * problem->horizon,
                 all = own + (given.constraints ? given.constraints->count * problem->horizon : 0);
    double **const series[] = {&feeders->before, &feeders->min, &feeders->max, &feeders->min_flow,
                               &feeders->max_flow};
    *feeders =
        (gl_feeders){.present = true,
                     .sharing = given.shared ? group : NULL,
                     .apart = given.shared ? NULL : group,
                     .count = given.count,
                     .horizon = problem->horizon,
                     .first = gl_allocate_zeroed(given.count + 2, sizeof *feeders->first),
                     .members = gl_allocate(households, sizeof *feeders->members),
                     .demand_kw = gl_allocate_zeroed((1 + own_use) * own + GL_LENGTH(series) * all,
                                                     sizeof(double)),
                     .weight = given.overload_weight > 0 ? given.overload_weight : DEFAULT_WEIGHT,
                     .own_demand = given.demand_kw != NULL};
    if (!feeders->first || !feeders->members || !feeders->demand_kw)
        return GL_NO_MEMORY(error, "the feeders");
    for (size_t k = 0; k < GL_LENGTH(series); k++)
        *series[k] = feeders->demand_kw + own + k * all;
    feeders->baseline_kw = own_use ? feeders->max_flow + all : NULL;
    group_members(feeders, given.feeder, households);
    if (given.demand_kw)
        copy_demand(feeders, &given, problem->start, households, fleet_size);
    return copy_network(feeders, &given, error);
}

void gl_feeders_free(gl_feeders *feeders) {
    free(feeders->first);
    free(feeders->members);
    free(feeders->demand_kw);
    gl_topology_free(&feeders->topology);
    gl_network_limits_free(&feeders->limits);
    *feeders = (gl_feeders){0};
}

gridlasso_code gl_feeders_check_changes(const gl_feeders *feeders, const gridlasso_changes *changes,
                                        gl_network_limits *limits, gridlasso_error *error) {
    *limits = (gl_network_limits){0};
    if (!feeders->present && (changes->feeder_kw || gl_changes_network_limits(changes)))
        return GL_BAD_INPUT(error, "a feeder's demand or limit is given, but the problem has no "
                                   "feeders; set it up with them");
    if (gl_changes_network_limits(changes))
        GL_TRY(gl_network_limits_change(limits, &feeders->limits, changes, error));
    return gl_check_series(changes->feeder_kw, feeders->count * feeders->horizon, "feeder_kw",
                           error);
}

void gl_feeders_update(gl_feeders *feeders, const gridlasso_changes *changes,
                       gl_network_limits *limits) {
    if (limits->min) {
        const gl_network_limits former = feeders->limits;
        feeders->limits = *limits;
        *limits = former;
    }
    if (!changes->feeder_kw)
        return;
    memcpy(feeders->demand_kw, changes->feeder_kw,
           feeders->count * feeders->horizon * sizeof(double));
    feeders->own_demand = true;
}

gridlasso_code gl_feeders_mean_demand(const gl_feeders *feeders, size_t households, double *mean_kw,
                                      gridlasso_error *error) {
    memset(mean_kw, 0, feeders->horizon * sizeof *mean_kw);
    for (size_t f = 0; f < feeders->count; f++)
        gl_add_multiple(mean_kw, 1 / (double)households, feeders->demand_kw + f * feeders->horizon,
                        feeders->horizon);
    return gl_group_sum(feeders->apart, mean_kw, feeders->horizon, error);
}

gridlasso_code gl_feeders_assess(gl_feeders *feeders, const double *net_kw, size_t now,
                                 gridlasso_error *error) {
    const gl_topology *topology = &feeders->topology;
    if (!feeders->present)
        return GRIDLASSO_OK;
    for (size_t f = 0, at = 0; f < feeders->count; f++)
        for (size_t n = 0; n < feeders->horizon; n++, at++) {
            if (!feeders->own_demand)
                feeders->demand_kw[at] = topology->households[f] * net_kw[n];
            feeders->before[at] =
                feeders->demand_kw[at] + (feeders->baseline_kw ? feeders->baseline_kw[at] : 0);
        }
    gl_topology_add_up(topology, feeders->horizon, feeders->before);
    gl_network_limits_at(&feeders->limits, now, feeders->horizon, feeders->min, feeders->max);
    feeders->idle_squares = 0;
    for (size_t k = 0, at = 0; k < topology->constraints; k++) {
        const double size = topology->size[k];
        for (size_t n = 0; n < feeders->horizon; n++, at++) {
            const double before = feeders->before[at];
            feeders->min_flow[at] = size > 0 ? (feeders->min[at] - before) / size : -INFINITY;
            feeders->max_flow[at] = size > 0 ? (feeders->max[at] - before) / size : INFINITY;
            const double excess =
                gl_nearest_within(0, feeders->min_flow[at], feeders->max_flow[at]);
            feeders->idle_squares += size * excess * excess;
        }
    }
    return gl_group_sum(feeders->apart, &feeders->idle_squares, 1, error);
}

gl_overload gl_constraint_overload(const gl_feeders *feeders, size_t k, const double *flow) {
    gl_overload overload = {0, false};
    for (size_t n = 0; n < feeders->horizon; n++)
        gl_overload_include(&overload,
                            feeders->before[k * feeders->horizon + n] + (flow ? flow[n] : 0),
                            gl_rating_at(feeders, k, n));
    return overload;
}

void gl_feeders_rate(const gl_feeders *feeders, size_t steps, const double *before,
                     const double *after, const gridlasso_network_series *series) {
    for (size_t k = 0, at = 0; k < feeders->topology.constraints; k++)
        for (size_t n = 0; n < steps; n++, at++) {
            const gl_rating rating = gl_rating_at(feeders, k, n);
            if (series->min)
                series->min[at] = rating.min;
            if (series->max)
                series->max[at] = rating.max;
            if (series->loading_before)
                series->loading_before[at] = gl_load_share(before[at], rating);
            if (series->loading_after)
                series->loading_after[at] = gl_load_share(after[at], rating);
        }
}
