#include "files/meters/common/sources.h"

#include <string.h>

enum { LONGEST_KEY = 300, MOST_SERIES = 50000000 };

static size_t series_per_source(const gl_meter_file *file) {
    return file->layout.kind == GL_ROW_PER_TIME ? file->layout.value_count : 1;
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
