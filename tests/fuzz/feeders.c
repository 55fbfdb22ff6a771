#include "model/feeders.h"
#include "files/fleet/feeders_file.h"
#include "harness.h"

/* Whatever the reader accepts, the library accepts too. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gl_feeder_table table;
    gridlasso_error error = {0};
    if (accepted(gl_feeder_table_read(&table, as_file(data, size), (gl_format){0}, &error), &error))
        require(gl_feeders_check(&table.view, 0, 1, NULL) == GRIDLASSO_OK);
    gl_feeder_table_free(&table);
    return 0;
}
