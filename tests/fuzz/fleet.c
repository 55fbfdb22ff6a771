#include "model/fleet.h"
#include "files/fleet/fleet_file.h"
#include "harness.h"
#include "results/block.h"

/* Whatever the reader accepts, the library accepts too, and its ids can be written. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static FILE *sink;
    if (!sink)
        sink = fopen("/dev/null", "w");
    gl_fleet_table table;
    gridlasso_error error = {0};
    if (accepted(
            gl_fleet_table_read(
                &table, &(gl_fleet_options){.path = as_file(data, size), .share = {0, 1}}, &error),
            &error)) {
        const gridlasso_fleet columns =
            gl_fleet_of_columns(table.columns, table.households, table.stride);
        gl_fleet fleet;
        const gridlasso_problem problem = {.fleet = &columns, .horizon = 2, .step_hours = 1};
        require(gl_fleet_copy(&fleet, &problem, SIZE_MAX, NULL, 1, NULL) == GRIDLASSO_OK);
        gl_fleet_free(&fleet);
        gl_block *block = gl_block_create(&table, 0, table.households, 0, 1);
        for (size_t k = 0; k < (GL_BLOCK_FIGURES + 1) * table.households; k++)
            block->values[k] = table.columns[k % table.households];
        require(gl_block_write_schedule(block, true, 1, sink, NULL) == GRIDLASSO_OK);
        free(block);
    }
    gl_fleet_table_free(&table);
    return 0;
}
