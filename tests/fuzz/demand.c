#include <math.h>

#include "files/meters/demand.h"
#include "harness.h"

/* The input's length chooses the scenario's keys. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gl_demand_options options = {.path = as_file(data, size),
                                 .step_hours = size % 3 ? 24 : 7.25,
                                 .sum_of = size % 17 ? 1 : 0,
                                 .interval_minutes = size % 19 ? 0 : 30,
                                 .timezone = size % 23 ? NULL : "Europe/Vienna",
                                 .combine = (gl_combine)(size / 4 % 3),
                                 .counter = size % 29 ? GL_UNSAID : GL_YES,
                                 .unit = size % 5 ? gl_unit_named("kWh") : NULL,
                                 .interpolate = size % 2,
                                 .stamps = size % 7 ? GL_STAMPS_DEFAULT : GL_STAMPS_END};
    if (size % 11 == 0)
        gl_names_append(&options.columns, "a");
    if (size % 13 == 0)
        gl_names_append(&options.generation, "b");
    gl_demand demand;
    gridlasso_error error = {0};
    if (accepted(gl_demand_read(&demand, &options, &error), &error)) {
        for (size_t step = 0; step < demand.steps; step++)
            require(isfinite(demand.net_kw[step]));
        accepted(gl_demand_check_span(&demand, options.path, 0, demand.steps, &error), &error);
    }
    gl_demand_free(&demand);
    gl_names_free(&options.columns);
    gl_names_free(&options.generation);
    return 0;
}
