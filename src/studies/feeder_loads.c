#include "studies/feeder_loads.h"

#include <stdlib.h>

gridlasso_code gl_feeder_loads_create(gl_feeder_loads *loads, const gl_feeders *feeders,
                                      gridlasso_error *error) {
    double **arrays[] = {&loads->before_kw, &loads->after_kw, &loads->price, &loads->max_import_kw,
                         &loads->max_export_kw};
    if (!feeders->present)
        return GRIDLASSO_OK;
    double *memory = gl_allocate(feeders->count, GL_LENGTH(arrays) * sizeof *memory + 1);
    if (!memory)
        return GL_NO_MEMORY(error, "the feeders");
    for (size_t k = 0; k < GL_LENGTH(arrays); k++, memory += feeders->count)
        *arrays[k] = memory;
    loads->unholdable = (unsigned char *)memory;
    loads->own_demand = feeders->own_demand;
    gl_feeder_loads_keep_limits(loads, feeders);
    return GRIDLASSO_OK;
}

void gl_feeder_loads_free(gl_feeder_loads *loads) { free(loads->before_kw); }

gridlasso_code gl_feeder_loads_find(gl_feeder_loads *loads, const gridlasso_solver *solver,
                                    const double *baseline_kw, gridlasso_control *control,
                                    gridlasso_error *error) {
    const gl_feeders *feeders = &solver->fleet.feeders;
    if (!feeders->present)
        return GRIDLASSO_OK;
    for (size_t f = 0; f < feeders->count; f++) {
        gl_overload overload = {0, false};
        double flow = 0, own_use = 0;
        for (size_t k = feeders->first[f]; k < feeders->first[f + 1]; k++) {
            flow += control->battery_kw[feeders->members[k]];
            own_use += baseline_kw ? baseline_kw[feeders->members[k]] : 0;
        }
        loads->before_kw[f] = feeders->demand_kw[f * feeders->horizon] + own_use;
        loads->after_kw[f] = feeders->demand_kw[f * feeders->horizon] + flow;
        loads->price[f] = gl_batch_outcome(solver->batch, 0)->price[(f + 1) * feeders->horizon];
        gl_overload_include(&overload, loads->after_kw[f], gl_rating_of(feeders, f));
        loads->unholdable[f] = overload.overloaded;
    }
    control->feeder_before_kw = loads->before_kw;
    control->feeder_after_kw = loads->after_kw;
    control->feeder_price = loads->price;
    control->unholdable = loads->unholdable;
    return gl_batch_find_unholdable(solver->batch, 0, loads->unholdable, error);
}

void gl_feeder_loads_keep_limits(gl_feeder_loads *loads, const gl_feeders *feeders) {
    for (size_t f = 0; f < feeders->count; f++) {
        loads->max_import_kw[f] = feeders->max_import_kw[f];
        loads->max_export_kw[f] = feeders->max_export_kw[f];
    }
}
