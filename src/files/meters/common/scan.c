#include "files/meters/common/scan.h"

#include <string.h>

#include "files/meters/common/nem12.h"
#include "files/meters/common/sources.h"

/* A totals row or the header again has no digit where the date should be. Any other row without a
 * date leaves a gap, which it may help to explain. */
static void note_undated(gl_meter_file *file, const gridlasso_error *fault) {
    if (file->scanned || !strpbrk(gl_cell(&file->table.row, file->layout.time[0]), "0123456789"))
        return;
    if (file->undated_rows++ == 0)
        gl_sentence_add(&file->demand->undated, "%s", fault->message);
}

static gridlasso_code scan_row(gl_meter_file *file, gridlasso_error *error) {
    const gl_layout *layout = &file->layout;
    gridlasso_error fault;
    gl_moment moment;
    gl_series *series = NULL;
    file->rows += !file->scanned;
    if (gl_read_moment(layout, &file->table, &moment, &fault) != GRIDLASSO_OK) {
        note_undated(file, &fault);
        return GRIDLASSO_OK;
    }
    GL_TRY(gl_find_source(file, layout->meter, layout->channels, layout->channel_count,
                          layout->unit, &series, error));
    const int64_t day = moment.wall;
    for (size_t k = 0; k < layout->value_count; k++) {
        moment.wall = day + layout->values[k].seconds;
        GL_TRY(gl_emit(file, series + (layout->kind == GL_ROW_PER_TIME ? k : 0), moment,
                       layout->values[k].at, error));
    }
    return GRIDLASSO_OK;
}

static gridlasso_code scan_rows(gl_meter_file *file, gridlasso_error *error) {
    for (;;) {
        GL_TRY(gl_table_next(&file->table, error));
        if (file->table.row.count == 0)
            return GRIDLASSO_OK;
        GL_TRY(scan_row(file, error));
    }
}

gridlasso_code gl_scan(gl_meter_file *file, gl_reading_visitor visit, void *context,
                       gridlasso_error *error) {
    file->visit = visit;
    file->context = context;
    GL_TRY(gl_table_seek(&file->table, file->layout.data_line, error));
    GL_TRY(file->layout.kind == GL_NEM12 ? gl_scan_nem12(file, error) : scan_rows(file, error));
    file->scanned = true;
    return GRIDLASSO_OK;
}
