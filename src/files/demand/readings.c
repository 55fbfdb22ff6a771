#include "files/demand/readings.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 500, MOST_SERIES = 50000000 };
/* The fields of NEM12's records. */
enum {
    NMI = 1,
    SUFFIX = 4,
    UNIT = 7,
    MINUTES = 8,
    DAY = 1,
    FIRST_VALUE = 2,
    FIRST_INTERVAL = 1,
    LAST_INTERVAL = 2,
    QUALITY = 3
};

static size_t series_per_source(const gl_readings *file) {
    return file->layout.kind == GL_ROW_PER_TIME ? file->layout.value_count : 1;
}

const gl_value_column *gl_series_column(const gl_readings *file, const gl_series *series) {
    return file->layout.kind == GL_ROW_PER_TIME
               ? &file->layout.values[(size_t)(series - file->series) % file->layout.value_count]
               : NULL;
}

/* What the scenario says of a meter or channel. Notes that the name has been met. */
static gridlasso_code look_up(gl_readings *file, const char *name, bool *among_columns, int *sign,
                              gridlasso_error *error) {
    size_t number = 0;
    *sign = *name ? gl_chosen_sign(file->options, name) : 0;
    *among_columns |= *sign > 0;
    return *sign == 0 || gl_names_intern(&file->chosen, name, &number)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the meters");
}

static gridlasso_code add_source(gl_readings *file, const char *meter, const char *channel,
                                 const gl_unit *unit, gridlasso_error *error) {
    const size_t count = series_per_source(file);
    gl_series series = {
        .source = file->sources.count - 1, .unit = unit, .interval = file->layout.interval};
    int meter_sign = 0, channel_sign = 0;
    if (file->series_count + count > MOST_SERIES)
        return GL_BAD_INPUT(
            error, "%s, line %zu: the file has more than the limit of %d series of readings",
            file->options->path, file->table.row.line, MOST_SERIES);
    if (!gl_reserve(&file->series, &file->series_capacity, file->series_count + count,
                    sizeof series) ||
        !gl_names_intern(&file->meters, meter, &series.meter))
        return GL_NO_MEMORY(error, "the meters");
    GL_TRY(look_up(file, meter, &file->choose_meters, &meter_sign, error));
    GL_TRY(look_up(file, channel, &file->choose_channels, &channel_sign, error));
    series.meter_chosen = meter_sign != 0;
    series.channel_chosen = channel_sign != 0;
    const bool generates =
        meter_sign < 0 || channel_sign < 0 || (channel_sign == 0 && gl_means_generation(channel));
    for (size_t k = 0; k < count; k++) {
        gl_series *added = &file->series[file->series_count++];
        *added = series;
        const gl_value_column *column = gl_series_column(file, added);
        added->sign = generates || (column && column->sign < 0) ? -1 : 1;
        if (column && column->unit)
            added->unit = column->unit;
    }
    return GRIDLASSO_OK;
}

/* The first series of the current row's meter and channel. */
static gridlasso_code find_source(gl_readings *file, size_t meter_at, size_t channel_at,
                                  size_t unit_at, gl_series **series, gridlasso_error *error) {
    const gl_table *table = &file->table;
    const char *meter = gl_cell(&table->row, meter_at), *channel = gl_cell(&table->row, channel_at);
    const gl_unit *unit =
        unit_at == GL_NO_COLUMN ? NULL : gl_unit_named(gl_cell(&table->row, unit_at));
    if (meter_at != GL_NO_COLUMN && (!*meter || strlen(meter) > LONGEST_NAME))
        return GL_BAD_CELL(table, meter_at, error,
                           "is not a meter's name of 1 to %d bytes; fill it in", LONGEST_NAME);
    if (strlen(channel) > LONGEST_NAME)
        return GL_BAD_CELL(table, channel_at, error,
                           "is too long for a channel's name; shorten it");
    char name[2 * LONGEST_NAME + 2];
    char *end = stpcpy(stpcpy(name, meter), *meter && *channel ? " " : "");
    for (const char *c = channel; *c; c++)
        *end++ = (char)(gl_is_letter(*c) ? gl_lower(*c) - 'a' + 'A' : *c);
    *end = '\0';
    size_t source = 0;
    if (!gl_names_intern(&file->sources, name, &source))
        return GL_NO_MEMORY(error, "the meters");
    if (source * series_per_source(file) == file->series_count)
        GL_TRY(add_source(file, meter, channel, unit, error));
    *series = &file->series[source * series_per_source(file)];
    if (unit_at != GL_NO_COLUMN && *gl_cell(&table->row, unit_at) &&
        (!unit || unit != (*series)->unit))
        return GL_BAD_CELL(table, unit_at, error,
                           "is not the one unit of this meter, such as kW, W, kWh or Wh; convert "
                           "or remove these rows");
    return GRIDLASSO_OK;
}

static bool is_gap(const char *cell) {
    return !gl_is_digit(*cell) &&
           (!*cell || strcmp(cell, "-") == 0 ||
            (!gl_same_name(cell, "") && gl_name_among(cell, "na null none")));
}

static gridlasso_code emit(gl_readings *file, gl_series *series, gl_reading reading, size_t column,
                           gridlasso_error *error) {
    reading.column = column;
    return series->sign == 0 || is_gap(gl_cell(&file->table.row, column))
               ? GRIDLASSO_OK
               : file->visit(file, series, &reading, error);
}

static gridlasso_code read_moment(const gl_readings *file, size_t date_at, size_t time_at,
                                  gl_reading *reading, gridlasso_error *error) {
    const gl_table *table = &file->table;
    gl_stamp stamp;
    if (!gl_read_stamp(gl_cell(&table->row, date_at), &stamp))
        return GL_BAD_CELL(table, date_at, error, "is not a date; write it as 2024-01-31 13:30");
    if (time_at != GL_NO_COLUMN && !gl_read_time_of_day(gl_cell(&table->row, time_at), &stamp))
        return GL_BAD_CELL(table, time_at, error, "is not a time of day; write it as 13:30");
    if (!gl_stamp_seconds(&stamp, file->layout.dates, &reading->wall))
        return GL_BAD_CELL(table, date_at, error,
                           "is not a date from 1900 to 2199 in this file's order of day and month; "
                           "correct it or set demand.dates");
    reading->zoned = stamp.zoned;
    reading->offset = stamp.offset;
    return GRIDLASSO_OK;
}

/* Within a day's row, time runs the way it does from row to row. */
static size_t in_order(const gl_series *series, size_t k, size_t count) {
    return series->newest_first ? count - 1 - k : k;
}

/* An unquoted decimal comma shows as a number beyond the header's last column. */
static gridlasso_code check_width(const gl_table *table, gridlasso_error *error) {
    const size_t last = table->row.count - 1;
    if (table->header.count < 2 || last < table->header.count ||
        !gl_is_digit(*gl_cell(&table->row, last)))
        return GRIDLASSO_OK;
    return GL_BAD_CELL(table, last, error,
                       "lies beyond the header's %zu columns; look for a stray '%c' in this row, "
                       "or name the column",
                       table->header.count, table->separator);
}

static gridlasso_code scan_row(gl_readings *file, gridlasso_error *error) {
    const gl_layout *layout = &file->layout;
    gl_reading reading = {0};
    gl_series *series = NULL;
    if (read_moment(file, layout->date, layout->time, &reading, error) != GRIDLASSO_OK) {
        const bool header_again = strcmp(gl_cell(&file->table.row, layout->date),
                                         gl_cell(&file->table.header, layout->date)) == 0 &&
                                  strcmp(gl_cell(&file->table.row, layout->values[0].at),
                                         gl_cell(&file->table.header, layout->values[0].at)) == 0;
        return header_again || gl_is_total_row(&file->table.row) ? GRIDLASSO_OK
                                                                 : GRIDLASSO_BAD_INPUT;
    }
    GL_TRY(check_width(&file->table, error));
    GL_TRY(find_source(file, layout->meter, layout->channel, layout->unit, &series, error));
    const int64_t day = reading.wall;
    for (size_t k = 0; k < layout->value_count; k++) {
        if (layout->kind == GL_ROW_PER_TIME) {
            GL_TRY(emit(file, series + k, reading, layout->values[k].at, error));
            continue;
        }
        const gl_value_column *value = &layout->values[in_order(series, k, layout->value_count)];
        reading.wall = day + value->seconds;
        GL_TRY(emit(file, series, reading, value->at, error));
    }
    return GRIDLASSO_OK;
}

/* ---- NEM12: a 200 record names a channel, and each 300 record after it holds a day ---- */

typedef struct {
    bool begun;
    size_t series; /* SIZE_MAX for a channel of something other than real energy */
    int64_t interval;
    size_t day_line;  /* of the last 300 record */
    size_t next_null; /* the first of the file's null runs that is not behind us */
} nem12_channel;

static gridlasso_code begin_channel(gl_readings *file, nem12_channel *channel,
                                    gridlasso_error *error) {
    const gl_table *table = &file->table;
    const char *suffix = gl_cell(&table->row, SUFFIX);
    const long minutes = strtol(gl_cell(&table->row, MINUTES), NULL, 10);
    if (minutes < 1 || minutes > GL_DAY / 60 || GL_DAY / 60 % minutes != 0)
        return GL_BAD_CELL(table, MINUTES, error,
                           "is not an interval in minutes that divides a day; correct it");
    *channel = (nem12_channel){true, SIZE_MAX, 60 * minutes, 0, channel->next_null};
    if (*suffix != 'E' && *suffix != 'B' && !gl_chosen_sign(file->options, suffix))
        return GRIDLASSO_OK;
    gl_series *series = NULL;
    GL_TRY(find_source(file, NMI, SUFFIX, UNIT, &series, error));
    if (*suffix == 'B' && series->sign > 0 && !series->channel_chosen)
        series->sign = -1;
    channel->series = (size_t)(series - file->series);
    return GRIDLASSO_OK;
}

static bool is_null(const gl_readings *file, nem12_channel *channel, size_t interval) {
    while (channel->next_null < file->null_count &&
           file->nulls[channel->next_null].line < channel->day_line)
        channel->next_null++;
    for (size_t k = channel->next_null;
         k < file->null_count && file->nulls[k].line == channel->day_line; k++)
        if (interval >= file->nulls[k].first && interval <= file->nulls[k].last)
            return true;
    return false;
}

static gridlasso_code scan_day(gl_readings *file, nem12_channel *channel, gridlasso_error *error) {
    const gl_table *table = &file->table;
    gl_series *series = &file->series[channel->series];
    const size_t count = (size_t)(GL_DAY / channel->interval);
    const char *quality = gl_cell(&table->row, FIRST_VALUE + count);
    gl_reading reading = {0};
    GL_TRY(read_moment(file, DAY, GL_NO_COLUMN, &reading, error));
    if (!gl_is_letter(*quality))
        return GL_BAD_CELL(
            table, FIRST_VALUE + count, error,
            "should be the quality flag after %zu readings; check the record's length", count);
    const int64_t day = reading.wall;
    series->interval = channel->interval;
    channel->day_line = table->row.line;
    for (size_t k = 0; k < count && *quality != 'N'; k++) {
        reading.wall = day + (int64_t)in_order(series, k, count) * channel->interval;
        if (!is_null(file, channel, in_order(series, k, count) + 1))
            GL_TRY(emit(file, series, reading, FIRST_VALUE + in_order(series, k, count), error));
    }
    return GRIDLASSO_OK;
}

/* A 400 record can mark some of the previous day's intervals as null, and their values are then
 * zeros. The first scan notes these runs for the later ones. */
static gridlasso_code scan_event(gl_readings *file, const nem12_channel *channel,
                                 gridlasso_error *error) {
    const gl_row *row = &file->table.row;
    if (file->scanned || *gl_cell(row, QUALITY) != 'N')
        return GRIDLASSO_OK;
    if (!gl_reserve(&file->nulls, &file->null_capacity, file->null_count + 1, sizeof *file->nulls))
        return GL_NO_MEMORY(error, "the gaps");
    file->nulls[file->null_count++] =
        (gl_null_run){channel->day_line, strtoul(gl_cell(row, FIRST_INTERVAL), NULL, 10),
                      strtoul(gl_cell(row, LAST_INTERVAL), NULL, 10)};
    return GRIDLASSO_OK;
}

static gridlasso_code scan_record(gl_readings *file, nem12_channel *channel,
                                  gridlasso_error *error) {
    const char *type = gl_cell(&file->table.row, 0);
    if (strcmp(type, "200") == 0)
        return begin_channel(file, channel, error);
    if (gl_name_among(type, "100 500 900"))
        return GRIDLASSO_OK;
    if (!gl_name_among(type, "300 400") || !channel->begun)
        return GL_BAD_CELL(
            &file->table, 0, error,
            "is not a NEM12 record that can stand here; a 200 record comes before its 300 records");
    if (channel->series == SIZE_MAX)
        return GRIDLASSO_OK;
    return strcmp(type, "300") == 0 ? scan_day(file, channel, error)
                                    : scan_event(file, channel, error);
}

gridlasso_code gl_readings_scan(gl_readings *file, gl_reading_visitor visit,
                                gridlasso_error *error) {
    nem12_channel channel = {0};
    file->visit = visit;
    for (size_t k = 0; k < file->series_count; k++)
        file->series[k].started = false;
    GL_TRY(gl_table_seek(&file->table, file->layout.data_line, error));
    for (;;) {
        GL_TRY(gl_table_next(&file->table, error));
        if (file->table.row.count == 0)
            break;
        GL_TRY(file->layout.kind == GL_NEM12 ? scan_record(file, &channel, error)
                                             : scan_row(file, error));
    }
    file->scanned = true;
    return GRIDLASSO_OK;
}
