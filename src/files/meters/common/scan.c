/* Any layout as one stream of cells, each of a series and with its moment. */
#include <string.h>

#include "files/meters/common/meter_file.h"

enum { LONGEST_KEY = 300, MOST_SERIES = 50000000 };

static size_t series_per_source(const gl_meter_file *file) {
    return file->layout.kind == GL_ROW_PER_TIME ? file->layout.value_count : 1;
}

const char *gl_candidate_name(const gl_meter_file *file, const gl_candidate *candidate) {
    const char *channel = gl_channel_name(file, candidate);
    return *channel && (file->channels.count > 1 || candidate->column == GL_NO_COLUMN)
               ? channel
               : gl_column_name(file, candidate);
}

static bool add_channel(gl_meter_file *file, size_t channel, bool foreign) {
    const size_t count = series_per_source(file);
    if (!gl_reserve(&file->candidates, &file->candidate_capacity, file->candidate_count + count,
                    sizeof *file->candidates))
        return false;
    for (size_t k = 0; k < count; k++) {
        gl_candidate *added = &file->candidates[file->candidate_count++];
        const size_t at = file->layout.kind == GL_NEM12 ? GL_NO_COLUMN : file->layout.values[k].at;
        *added = (gl_candidate){.column = file->layout.kind == GL_ROW_PER_TIME ? at : GL_NO_COLUMN,
                                .channel = channel,
                                .unit = gl_unit_in(gl_cell(&file->table.header, at)),
                                .foreign = foreign};
        if (!added->unit)
            added->unit = gl_unit_in(gl_name(&file->channels, channel));
    }
    return true;
}

static gridlasso_code add_source(gl_meter_file *file, const char *meter_name,
                                 const char *channel_name, const gl_unit *unit, bool foreign,
                                 gridlasso_error *error) {
    const size_t count = series_per_source(file);
    size_t meter = 0, channel = 0;
    if (file->series_count + count > MOST_SERIES)
        return GL_BAD_INPUT(
            error, "%s, line %zu: the file has more than the limit of %d series of readings",
            file->options->path, file->table.row.line, MOST_SERIES);
    if (!gl_reserve(&file->series, &file->series_capacity, file->series_count + count,
                    sizeof *file->series) ||
        !gl_names_intern(&file->meters, meter_name, &meter) ||
        !gl_names_intern(&file->channels, channel_name, &channel) ||
        (channel * count == file->candidate_count && !add_channel(file, channel, foreign)))
        return GL_NO_MEMORY(error, "the meters");
    for (size_t k = channel * count; k < (channel + 1) * count; k++) {
        const gl_unit *own = file->candidates[k].unit;
        file->series[file->series_count++] = (gl_series){.meter = (uint32_t)meter,
                                                         .candidate = (uint32_t)k,
                                                         .unit = own && count > 1 ? own
                                                                 : unit           ? unit
                                                                                  : own,
                                                         .sign = 1,
                                                         .interval = file->layout.interval};
    }
    return GRIDLASSO_OK;
}

/* A unit that is not one of power or energy makes a channel of its own, as gas in m3 does. */
gridlasso_code gl_find_source(gl_meter_file *file, size_t meter_at, const size_t *channels,
                              size_t channel_count, size_t unit_at, gl_series **series,
                              gridlasso_error *error) {
    const gl_row *row = &file->table.row;
    const char *meter = gl_cell(row, meter_at), *unit_name = gl_cell(row, unit_at);
    const gl_unit *unit = *unit_name ? gl_unit_named(unit_name) : NULL;
    char name[(GL_MOST_CHANNEL_COLUMNS + 3) * (LONGEST_KEY + 2)];
    if (strlen(meter) > LONGEST_KEY)
        return GL_BAD_CELL(&file->table, meter_at, error,
                           "is too long for a meter's name; shorten it");
    char *const channel = stpcpy(stpcpy(name, meter), "\t"), *end = channel;
    for (size_t k = 0; k <= channel_count; k++) {
        const char *part = k < channel_count ? gl_cell(row, channels[k]) : unit ? "" : unit_name;
        if (*part)
            end = mempcpy(stpcpy(end, end > channel ? " " : ""), part, strnlen(part, LONGEST_KEY));
    }
    stpcpy(stpcpy(end, "\t"), unit ? unit->name : "");
    size_t source = 0;
    if (!gl_names_intern(&file->sources, name, &source))
        return GL_NO_MEMORY(error, "the meters");
    *end = '\0';
    const bool is_new = source * series_per_source(file) == file->series_count;
    if (is_new && file->scanned)
        return GL_BAD_INPUT(error, "%s: the file changed while it was read; try again",
                            file->options->path);
    if (is_new)
        GL_TRY(add_source(file, meter, channel, unit, *unit_name && !unit, error));
    *series = &file->series[source * series_per_source(file)];
    return GRIDLASSO_OK;
}

gridlasso_code gl_emit(gl_meter_file *file, gl_series *series, gl_moment moment, size_t column,
                       gridlasso_error *error) {
    return series->sign == 0 || !*gl_cell(&file->table.row, column)
               ? GRIDLASSO_OK
               : file->visit(file, series, &moment, column, error);
}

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
