#include "studies/feeder_loads.h"

#include <stdlib.h>

#include "base/group.h"

gridlasso_code gl_feeder_loads_create(gl_feeder_loads *loads, const gl_feeders *feeders,
                                      gridlasso_error *error) {
    const size_t count = feeders->topology.constraints;
    if (!feeders->present)
        return GRIDLASSO_OK;
    void *memory = gl_allocate_zeroed(gl_network_series_bytes(count, 1), 1);
    if (!memory)
        return GL_NO_MEMORY(error, "the feeders");
    loads->series = gl_network_series_in(memory, count, 1);
    loads->own_demand = feeders->own_demand;
    return GRIDLASSO_OK;
}

void gl_feeder_loads_free(gl_feeder_loads *loads) {
    free(loads->series.before);
    gl_network_limits_free(&loads->former);
}

/* The constraints' values in the first step, with these flows of the households if they are given.
 */
static gridlasso_code add_up(const gl_feeders *feeders, const double *flow_kw, double *values,
                             gridlasso_error *error) {
    for (size_t f = 0; f < feeders->count; f++) {
        values[f] = 0;
        for (size_t k = feeders->first[f]; flow_kw && k < feeders->first[f + 1]; k++)
            values[f] += flow_kw[feeders->members[k]];
    }
    GL_TRY(gl_group_sum(feeders->sharing, values, feeders->count, error));
    for (size_t f = 0; f < feeders->count; f++)
        values[f] += feeders->demand_kw[f * feeders->horizon];
    gl_topology_add_up(&feeders->topology, 1, values);
    return GRIDLASSO_OK;
}

gridlasso_code gl_feeder_loads_find(gl_feeder_loads *loads, const gridlasso_solver *solver,
                                    const double *baseline_kw, gridlasso_control *control,
                                    gridlasso_error *error) {
    const gl_feeders *feeders = &solver->fleet.feeders;
    const gridlasso_network_series *series = &loads->series;
    if (!feeders->present)
        return GRIDLASSO_OK;
    GL_TRY(add_up(feeders, baseline_kw, series->before, error));
    GL_TRY(add_up(feeders, control->battery_kw, series->after, error));
    gl_feeders_rate(feeders, 1, series->before, series->after, series);
    for (size_t k = 0; k < feeders->topology.constraints; k++) {
        gl_overload overload = {0, false};
        series->price[k] = gl_batch_outcome(solver->batch, 0)->price[(k + 1) * feeders->horizon];
        gl_overload_include(&overload, series->after[k], gl_rating_at(feeders, k, 0));
        series->unholdable[k] = overload.overloaded;
    }
    control->feeder_before_kw = series->before;
    control->feeder_after_kw = series->after;
    control->feeder_price = series->price;
    control->unholdable = series->unholdable;
    control->network = series;
    return gl_batch_find_unholdable(solver->batch, 0, series->unholdable, error);
}

gridlasso_code gl_feeder_loads_keep_limits(gl_feeder_loads *loads, const gl_feeders *feeders,
                                           const gridlasso_changes *changes,
                                           gridlasso_error *error) {
    gl_network_limits_free(&loads->former);
    if (!feeders->present || !gl_changes_network_limits(changes))
        return GRIDLASSO_OK;
    const gridlasso_code code = gl_network_limits_copy(&loads->former, &feeders->limits, error);
    if (code)
        gl_network_limits_free(&loads->former);
    return code;
}

void gl_feeder_loads_restore_limits(gl_feeder_loads *loads, gl_feeders *feeders) {
    gl_feeders_update(feeders, &(gridlasso_changes){0}, &loads->former);
    gl_network_limits_free(&loads->former);
}
