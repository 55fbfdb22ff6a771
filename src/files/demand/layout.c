#include "files/demand/layout.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_TITLE_ROWS = 1000, SAMPLE_ROWS = 1000, FEWEST_TIME_COLUMNS = 4 };

#define TIME_WORDS                                                                                 \
    "time date datetime timestamp stamp datum zeit zeitstempel day start end from to epoch unix "  \
    "utc ts"
#define END_WORDS "end ending to until bis ende endtime enddate"
#define METER_NAMES                                                                                \
    "meter meterid meternumber metername id nmi mpan lclid customer customerid household "         \
    "feeder feederid transformer householdid home homeid house site siteid user userid dataid "    \
    "z\u00e4hler z\u00e4hlpunkt"
#define OTHER_WORDS                                                                                \
    "cost price tariff temperature temp voltage frequency quality status flag note notes comment " \
    "postcode capacity kvarh kvar kva index row unnamed offset"

static bool listed(const gl_names *names, const char *name) {
    for (size_t i = 0; i < names->count; i++)
        if (gl_same_name(gl_name(names, i), name))
            return true;
    return false;
}

int gl_chosen_sign(const gl_demand_options *options, const char *name) {
    return listed(&options->generation, name) ? -1 : listed(&options->columns, name);
}

bool gl_means_generation(const char *name) {
    return (name[0] == 'B' && gl_is_digit(name[1]) && !name[2]) ||
           gl_has_word(name, "gg generation generated export exported solar pv production feedin "
                             "einspeisung erzeugung");
}

bool gl_is_total_row(const gl_row *row) {
    for (size_t at = 0; at < row->count; at++)
        if (gl_name_among(gl_cell(row, at), "total totals sum summe"))
            return true;
    return false;
}

/* A bare number is a date only under a header that says so. */
static bool holds_date(const gl_table *table, size_t at, gl_stamp *stamp) {
    return gl_read_stamp(gl_cell(&table->row, at), stamp) &&
           (!stamp->bare || gl_has_word(gl_cell(&table->header, at), TIME_WORDS));
}

static bool holds_time(const gl_table *table, size_t at, gl_stamp *stamp) {
    return gl_read_time_of_day(gl_cell(&table->row, at), stamp);
}

/* The first column that passes the test, preferring one that is not named as an interval's end. */
static size_t find_column(const gl_table *table, bool (*test)(const gl_table *, size_t, gl_stamp *),
                          gl_stamp *stamp) {
    for (int ends_too = 0; ends_too < 2; ends_too++)
        for (size_t at = 0; at < table->row.count; at++)
            if ((ends_too || !gl_has_word(gl_cell(&table->header, at), END_WORDS)) &&
                test(table, at, stamp))
                return at;
    return GL_NO_COLUMN;
}

static bool has_number(const gl_row *row, size_t but) {
    gl_numeral numeral;
    for (size_t at = 0; at < row->count; at++)
        if (at != but && gl_read_numeral(gl_cell(row, at), &numeral) &&
            (!*numeral.suffix || gl_unit_named(numeral.suffix)))
            return true;
    return false;
}

/* The data is the first run of dated rows in which a row after the first holds a number. The header
 * is the row before it. Stops on that row. */
static gridlasso_code find_data(gl_layout *layout, gl_table *table, gl_stamp *stamp,
                                gridlasso_error *error) {
    for (size_t undated = 0; undated < MOST_TITLE_ROWS;) {
        GL_TRY(gl_table_next(table, error));
        const gl_row *row = &table->row;
        if (row->count == 0)
            break;
        if (gl_same_name(gl_cell(row, 1), "NEM12") ||
            (strcmp(gl_cell(row, 0), "200") == 0 && gl_unit_named(gl_cell(row, 7)))) {
            layout->kind = GL_NEM12;
            layout->data_line = row->line;
            return GRIDLASSO_OK;
        }
        const size_t date = find_column(table, holds_date, stamp);
        if (date != GL_NO_COLUMN && date == layout->date && has_number(row, date))
            return GRIDLASSO_OK;
        if (date != layout->date)
            layout->data_line = row->line;
        layout->date = date;
        if (date != GL_NO_COLUMN)
            continue;
        bool units = false;
        GL_TRY(gl_table_take_units(table, &units, error));
        /* A row of numbers with a broken date is data: reading it will say what is wrong. */
        if (!units && table->header.count > 1 && has_number(row, GL_NO_COLUMN) &&
            gl_is_digit(*gl_cell(row, 0)) && gl_has_word(gl_cell(&table->header, 0), TIME_WORDS))
            return GL_BAD_CELL(table, 0, error, "is not a date; write it as 2024-01-31 13:30");
        if (!units)
            GL_TRY(gl_table_take_header(table, error));
        undated++;
    }
    if (layout->date != GL_NO_COLUMN) { /* a single row, which is enough if it holds a whole day */
        GL_TRY(gl_table_seek(table, layout->data_line, error));
        GL_TRY(gl_table_next(table, error));
        if (holds_date(table, layout->date, stamp))
            return GRIDLASSO_OK;
    }
    return GL_BAD_INPUT(error,
                        "%s, line %zu: found no rows with a date and a reading; the table needs a "
                        "column of times such as 2024-01-31 13:30",
                        table->text.path, gl_max_size(table->header.line, 1));
}

static gridlasso_code add_value(gl_layout *layout, gl_value_column value, gridlasso_error *error) {
    if (!gl_reserve(&layout->values, &layout->value_capacity, layout->value_count + 1,
                    sizeof value))
        return GL_NO_MEMORY(error, "the columns");
    layout->values[layout->value_count++] = value;
    return GRIDLASSO_OK;
}

static int by_time(const void *a, const void *b) {
    return ((const gl_value_column *)a)->seconds - ((const gl_value_column *)b)->seconds;
}

/* Midnight ends the row's day if its column stands next to the day's last other one. */
static gridlasso_code order_times(gl_layout *layout, const gl_table *table, gl_stamps stamps,
                                  gridlasso_error *error) {
    gl_value_column *values = layout->values;
    const size_t count = layout->value_count;
    qsort(values, count, sizeof *values, by_time);
    const bool closes =
        values[0].at == values[count - 1].at + 1 || values[0].at + 1 == values[count - 1].at;
    const bool ends = stamps ? stamps == GL_STAMPS_END : values[0].seconds > 0 || closes;
    if (ends && values[0].seconds == 0)
        values[0].seconds = GL_DAY;
    qsort(values, count, sizeof *values, by_time);
    layout->interval = values[1].seconds - values[0].seconds;
    for (size_t k = count; k-- > 0;) {
        if (k > 0 && (layout->interval == 0 ||
                      values[k].seconds - values[k - 1].seconds != layout->interval))
            return GL_BAD_INPUT(error,
                                "%s, line %zu, column %zu: \"%.60s\" breaks the even spacing of "
                                "the times; correct the header",
                                table->text.path, table->header.line, values[k].at + 1,
                                gl_cell(&table->header, values[k].at));
        values[k].seconds -= ends ? layout->interval : 0;
    }
    return GRIDLASSO_OK;
}

static size_t named_column(const gl_table *table, const gl_demand_options *options,
                           const char *names) {
    for (size_t at = 0; at < table->header.count; at++)
        if (gl_name_among(gl_cell(&table->header, at), names) &&
            !gl_chosen_sign(options, gl_cell(&table->header, at)))
            return at;
    return GL_NO_COLUMN;
}

/* In long form either the meter or the time repeats from one row to the next. Otherwise the column
 * is a row number, or the readings of a meter called "meter" or "home". */
static gridlasso_code confirm_meter(gl_layout *layout, gl_table *table, gridlasso_error *error) {
    const char *meter = gl_cell(&table->row, layout->meter);
    const bool readings = !gl_name_among(gl_cell(&table->header, layout->meter), "id");
    gl_numeral numeral;
    if (!gl_read_numeral(meter, &numeral) || *numeral.suffix)
        return GRIDLASSO_OK;
    bool repeats = false, whole = true;
    uint64_t last_meter = 0, last_time = 0;
    GL_TRY(gl_table_seek(table, layout->data_line, error));
    for (size_t rows = 0; rows < SAMPLE_ROWS; rows++) {
        GL_TRY(gl_table_next(table, error));
        if (table->row.count == 0)
            break;
        const char *date = gl_cell(&table->row, layout->date),
                   *time = gl_cell(&table->row, layout->time);
        meter = gl_cell(&table->row, layout->meter);
        const uint64_t this_meter = gl_hash(GL_HASH_START, meter, strlen(meter));
        const uint64_t this_time =
            gl_hash(gl_hash(GL_HASH_START, date, strlen(date)), time, strlen(time));
        repeats |= this_meter == last_meter || this_time == last_time;
        whole &= !strpbrk(meter, ".,");
        last_meter = this_meter;
        last_time = this_time;
    }
    const size_t others = table->header.count - 2 - (layout->time != GL_NO_COLUMN);
    if (!repeats || (readings && (!whole || others == 0)))
        layout->meter = GL_NO_COLUMN;
    return GRIDLASSO_OK;
}

static bool is_spare(const gl_layout *layout, size_t at) {
    return at != layout->date && at != layout->time && at != layout->meter &&
           at != layout->channel && at != layout->unit;
}

/* Unless the scenario names them: the columns with a unit in the header, or else all that could be
 * readings. Those that turn out to hold no numbers are dropped later. */
static gridlasso_code choose_values(gl_layout *layout, const gl_table *table, size_t width,
                                    const gl_demand_options *options, gridlasso_error *error) {
    bool any_unit = false, any_named = false;
    for (size_t at = 0; at < width; at++) {
        const char *name = gl_cell(&table->header, at);
        any_unit |= is_spare(layout, at) && gl_unit_in(name) && !gl_has_word(name, OTHER_WORDS);
        any_named |= gl_chosen_sign(options, name) > 0;
    }
    for (size_t at = 0; at < width; at++) {
        const char *name = gl_cell(&table->header, at);
        gl_value_column value = {
            .at = at, .sign = gl_chosen_sign(options, name), .unit = gl_unit_in(name)};
        value.named = value.sign != 0;
        const bool other = gl_has_word(name, OTHER_WORDS) || gl_name_among(name, "id n no nr") ||
                           (!value.unit && gl_has_word(name, TIME_WORDS)) ||
                           (!*name && at < layout->date && table->header.count > 0);
        if (!value.named && !any_named && !other && (value.unit || !any_unit))
            value.sign = gl_same_name(name, "GG") ? -1 : 1;
        if (options->homes > 0 && !any_named && layout->meter == GL_NO_COLUMN && *name)
            value = (gl_value_column){.at = at, .sign = 1, .named = true, .unit = value.unit};
        if (value.sign != 0 && is_spare(layout, at))
            GL_TRY(add_value(layout, value, error));
    }
    if (layout->value_count > 0)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "%s, line %zu: found no column of readings; name it in demand.columns",
                        table->text.path, table->header.line);
}

/* A number above 12 decides the order. Failing that, so does a calendar that runs on day by day in
 * one order and jumps in the other. */
static gridlasso_code settle_dates(gl_layout *layout, gl_table *table, gridlasso_error *error) {
    bool jumps[2] = {false, false}, matters = false;
    int64_t first[2] = {0, 0}, last[2] = {0, 0};
    GL_TRY(gl_table_seek(table, layout->data_line, error));
    for (size_t rows = 0;; rows++) {
        gl_stamp stamp;
        GL_TRY(gl_table_next(table, error));
        if (table->row.count == 0)
            break;
        if (!gl_read_stamp(gl_cell(&table->row, layout->date), &stamp))
            continue;
        if (stamp.swappable && (stamp.day > 12 || stamp.month > 12)) {
            layout->dates = stamp.day > 12 ? GL_DAY_FIRST : GL_MONTH_FIRST;
            return GRIDLASSO_OK;
        }
        matters |= stamp.swappable && stamp.day != stamp.month;
        stamp.seconds = 0;
        for (int k = 0; k < 2; k++) {
            int64_t day = 0;
            gl_stamp_seconds(&stamp, k == 0 ? GL_DAY_FIRST : GL_MONTH_FIRST, &day);
            /* Going back to the first day is no jump: the next meter starts there. */
            jumps[k] |= rows > 0 && llabs(day - last[k]) > GL_DAY && day != first[k];
            if (rows == 0)
                first[k] = day;
            last[k] = day;
        }
    }
    if (!matters || jumps[0] != jumps[1]) {
        layout->dates = jumps[0] ? GL_MONTH_FIRST : GL_DAY_FIRST;
        return GRIDLASSO_OK;
    }
    GL_TRY(gl_table_seek(table, layout->data_line, error));
    GL_TRY(gl_table_next(table, error));
    return GL_BAD_CELL(
        table, layout->date, error,
        "is ambiguous: nothing in the file shows whether the day or the month comes first; "
        "set demand.dates to \"day_first\" or \"month_first\"");
}

static gridlasso_code find_time_columns(gl_layout *layout, const gl_table *table,
                                        gridlasso_error *error) {
    for (size_t at = 0; at < table->header.count; at++) {
        gl_stamp stamp = {0};
        if (gl_read_time_of_day(gl_cell(&table->header, at), &stamp))
            GL_TRY(add_value(
                layout, (gl_value_column){.at = at, .sign = 1, .seconds = stamp.seconds}, error));
    }
    if (layout->value_count >= FEWEST_TIME_COLUMNS)
        layout->kind = GL_ROW_PER_DAY;
    else
        layout->value_count = 0;
    return GRIDLASSO_OK;
}

gridlasso_code gl_layout_find(gl_layout *layout, gl_table *table, const gl_demand_options *options,
                              gridlasso_error *error) {
    gl_stamp stamp = {0}, time = {0};
    *layout = (gl_layout){.date = GL_NO_COLUMN, .time = GL_NO_COLUMN, .dates = options->dates};
    GL_TRY(find_data(layout, table, &stamp, error));
    if (layout->kind == GL_NEM12)
        return GRIDLASSO_OK;
    const size_t width = gl_max_size(table->header.count, table->row.count);
    layout->meter = named_column(table, options, METER_NAMES);
    layout->channel = named_column(
        table, options, "consumptioncategory category channel register suffix direction");
    layout->unit = named_column(table, options, "unit units uom einheit");
    GL_TRY(find_time_columns(layout, table, error));
    if (layout->kind == GL_ROW_PER_DAY) {
        GL_TRY(order_times(layout, table, options->stamps, error));
    } else {
        if (!stamp.has_time || stamp.seconds == 0)
            layout->time = find_column(table, holds_time, &time);
        const char *name =
            gl_cell(&table->header, layout->time == GL_NO_COLUMN ? layout->date : layout->time);
        layout->end_stamps =
            options->stamps ? options->stamps == GL_STAMPS_END
                            : gl_has_word(name, END_WORDS) && !gl_has_word(name, "start from von");
        if (layout->meter != GL_NO_COLUMN)
            GL_TRY(confirm_meter(layout, table, error));
        GL_TRY(choose_values(layout, table, width, options, error));
    }
    return stamp.swappable && layout->dates == GL_ORDER_UNKNOWN ? settle_dates(layout, table, error)
                                                                : GRIDLASSO_OK;
}
