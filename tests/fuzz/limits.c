#include "model/limits.h"
#include "files/fleet/limits_file.h"
#include "harness.h"

enum { HOUSEHOLDS = 3 };

/* Whatever the reader accepts, the library accepts too, and can look at. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gl_fleet_table fleet = {.households = HOUSEHOLDS, .total = HOUSEHOLDS};
    const gl_clock clock = {.dated = size % 4 != 0, .step_seconds = 1800};
    const gl_limits_options options = {.path = as_file(data, size),
                                       .fleet = &fleet,
                                       .share = {0, 1},
                                       .timeline = {.clock = &clock},
                                       .end = 48};
    gl_limits_table table;
    gridlasso_error error = {0};
    if (accepted(gl_limits_table_read(&table, &options, &error), &error)) {
        gl_limits limits = {.households = HOUSEHOLDS, .horizon = 24};
        require(gl_limits_check(&table.view, HOUSEHOLDS, NULL) == GRIDLASSO_OK);
        require(gl_limit_rows_copy(&limits.rows, &table.view, HOUSEHOLDS, NULL) == GRIDLASSO_OK);
        require(gl_limits_reserve(&limits, NULL) == GRIDLASSO_OK);
        gl_limits_look(&limits, size % 50);
        gl_limits_free(&limits);
    }
    gl_limits_table_free(&table);
    gl_fleet_table_free(&fleet);
    return 0;
}
