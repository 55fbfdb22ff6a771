#include "harness.h"
#include "report/pictures.h"

/* The rows that a sweep resumes from go on into its statistics and its report. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static FILE *sink;
    if (!sink)
        sink = fopen("/dev/null", "w");
    gl_record cases[8] = {0};
    gl_case_table table = {cases, GL_LENGTH(cases), 2, 2};
    gridlasso_error error = {0};
    if (!accepted(gl_case_table_read(&table, as_file(data, size), &error), &error))
        return 0;
    gl_case_statistics *groups = gl_case_statistics_of(&table);
    const gl_curves curves = {groups, table.count / table.repeats, table.kappas, 1, 0.95, INFINITY};
    gl_case_table_write(&table, sink);
    gl_case_statistics_write(groups, curves.count, sink);
    gl_picture_trade_off(sink, &curves);
    gl_picture_table(sink, &curves, "");
    free(groups);
    return 0;
}
