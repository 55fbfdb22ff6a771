#include "files/meters/layout/times.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/layout/days.h"

#define TIME_WORDS                                                                                 \
    "time date datetime timestamp stamp datum zeit zeitstempel zeitpunkt day start end from to "   \
    "von bis epoch unix utc ts"
#define END_WORDS "end ending ends to until bis ende endtime enddate fin einde tot"
#define START_WORDS "start from von begin"
#define HOUR_WORDS "hour hr he stunde uur heure hora ora"
#define PERIOD_WORDS "period interval slot hh sp periode"

/* A bare number is a date only under a header that says so, or where the scenario does. */
static bool holds_date(const gl_table *table, size_t at, bool named, gl_stamp *stamp) {
    return gl_read_stamp(gl_cell(&table->row, at), stamp) &&
           (!stamp->bare || named || gl_has_word(gl_cell(&table->header, at), TIME_WORDS));
}

static bool is_named_end(const gl_table *table, size_t at) {
    const char *name = gl_cell(&table->header, at);
    return gl_has_word(name, END_WORDS) && !gl_has_word(name, START_WORDS);
}

/* The first column with a date, or with a time of day, preferring one that is not an interval's
 * end. */
static size_t find_column(const gl_table *table, bool dated) {
    for (int ends_too = 0; ends_too < 2; ends_too++) {
        for (size_t at = 0; at < table->row.count; at++) {
            gl_stamp stamp = {0};
            if ((ends_too || !is_named_end(table, at)) &&
                (dated ? holds_date(table, at, false, &stamp)
                       : gl_read_time_of_day(gl_cell(&table->row, at), &stamp)))
                return at;
        }
    }
    return GL_NO_COLUMN;
}

static size_t headed(const gl_table *table, const char *names) {
    for (size_t at = 0; at < table->header.count; at++)
        if (gl_name_among(gl_cell(&table->header, at), names))
            return at;
    return GL_NO_COLUMN;
}

static bool has_number(const gl_row *row, const gl_layout *layout) {
    gl_numeral numeral;
    for (size_t at = 0; at < row->count; at++)
        if (!gl_is_time_column(layout, at) && gl_read_numeral(gl_cell(row, at), &numeral) &&
            (!*numeral.suffix || gl_unit_named(numeral.suffix)))
            return true;
    return false;
}

/* Sets the columns of the row's date, if it has one. */
static void find_date(gl_layout *layout, const gl_table *table, const gl_names *named) {
    static const char *const parts[GL_MOST_TIME_COLUMNS] = {
        "year jahr yr", "month monat mo", "day tag dy", "hour stunde hr", "minute min"};
    gl_stamp stamp;
    size_t *count = &layout->time_count;
    for (*count = 0; *count < gl_min_size(named->count, GL_MOST_TIME_COLUMNS); ++*count)
        if (gl_find_named_column(table, "demand.time", gl_name(named, *count),
                                 &layout->time[*count], NULL))
            break;
    if (named->count > 0) {
        const bool found = *count == named->count &&
                           (*count > 2 ? gl_whole_in(&table->row, layout->time[0]) > 0
                                       : holds_date(table, layout->time[0], true, &stamp));
        *count = found ? *count : 0;
        return;
    }
    layout->time[0] = find_column(table, true);
    if (layout->time[0] != GL_NO_COLUMN) {
        *count = 1;
        return;
    }
    for (; *count < GL_MOST_TIME_COLUMNS; ++*count) {
        layout->time[*count] = headed(table, parts[*count]);
        if (gl_whole_in(&table->row, layout->time[*count]) < 0)
            break;
    }
    *count = *count > 2 ? *count : 0;
}

static bool is_nem12(const gl_row *row) {
    return gl_same_name(gl_cell(row, 1), "NEM12") ||
           (strcmp(gl_cell(row, 0), "200") == 0 && gl_unit_named(gl_cell(row, 7)));
}

/* Takes the row as the header, or as its units. */
static gridlasso_code take_heading(gl_table *table, gridlasso_error *error) {
    bool units = false;
    GL_TRY(gl_table_take_units(table, &units, error));
    return units ? GRIDLASSO_OK : gl_table_take_header(table, error);
}

static gridlasso_code go_to_data(const gl_layout *layout, gl_table *table, gridlasso_error *error) {
    GL_TRY(gl_table_seek(table, layout->data_line, error));
    return gl_table_next(table, error);
}

/* The data is the first run of dated rows in which a row after the first holds a number. The header
 * is the row before it. A row of numbers with a broken date is data too. */
static gridlasso_code find_dated_rows(gl_layout *layout, gl_table *table, const gl_names *named,
                                      gridlasso_error *error) {
    size_t earlier = GL_NO_COLUMN;
    for (size_t undated = 0; undated < GL_MOST_TITLE_ROWS;) {
        GL_TRY(gl_table_next(table, error));
        const gl_row *row = &table->row;
        if (row->count == 0)
            break;
        find_date(layout, table, named);
        const size_t date = layout->time_count > 0 ? layout->time[0] : GL_NO_COLUMN;
        if (date != earlier || is_nem12(row))
            layout->data_line = row->line;
        layout->kind = is_nem12(row) ? GL_NEM12 : GL_ROW_PER_TIME;
        if (is_nem12(row) || (date != GL_NO_COLUMN && date == earlier && has_number(row, layout)))
            return GRIDLASSO_OK;
        earlier = date;
        undated += date == GL_NO_COLUMN;
        const bool broken = table->header.count > 1 && has_number(row, layout) &&
                            gl_is_digit(*gl_cell(row, 0)) &&
                            gl_has_word(gl_cell(&table->header, 0), TIME_WORDS);
        if (date == GL_NO_COLUMN && !broken)
            GL_TRY(take_heading(table, error));
    }
    layout->time_count = 0;
    if (earlier == GL_NO_COLUMN)
        return GRIDLASSO_OK;
    GL_TRY(go_to_data(layout, table,
                      error)); /* a single row, which is enough if it holds a whole day */
    find_date(layout, table, named);
    return GRIDLASSO_OK;
}

/* The data is the first two rows on end that hold numbers. */
static gridlasso_code find_undated_rows(gl_layout *layout, gl_table *table,
                                        const gl_demand_options *options, gridlasso_error *error) {
    size_t run = 0;
    table->header.count = 0;
    GL_TRY(gl_table_seek(table, 1, error));
    for (size_t rows = 0; rows < GL_MOST_TITLE_ROWS && run < 2; rows++) {
        GL_TRY(gl_table_next(table, error));
        if (table->row.count == 0)
            break;
        run = has_number(&table->row, layout) ? run + 1 : 0;
        layout->data_line = run == 1 ? table->row.line : layout->data_line;
        if (run == 0)
            GL_TRY(take_heading(table, error));
    }
    if (run < 2)
        return GL_BAD_INPUT(
            error,
            "%s, line 1: found no rows with a date and a reading; the table needs a "
            "column of times such as 2024-01-31 13:30, and one of numbers",
            table->text.path);
    GL_TRY(go_to_data(layout, table, error));
    for (size_t k = 0; k < options->time.count && *gl_name(&options->time, k); k++) {
        size_t at = 0;
        GL_TRY(gl_find_named_column(table, "demand.time", gl_name(&options->time, k), &at, error));
        if (k + 1 == options->time.count)
            return GL_BAD_CELL(table, at, error, "is not a date; write it as 2024-01-31 13:30");
    }
    if (layout->interval > 0)
        return GRIDLASSO_OK;
    return GL_BAD_CELL(table, 0, error,
                       "is not a date such as 2024-01-31 13:30, nor is any other cell of the row. "
                       "Name the column of times in demand.time or, if the rows simply follow each "
                       "other, give their spacing in demand.interval_minutes");
}

/* Periods are numbered from 0 or from 1. Their highest number in a day, give or take a clock
 * change, tells their length. */
static gridlasso_code count_periods(gl_layout *layout, gl_table *table, gl_stamps stamps,
                                    gridlasso_error *error) {
    static const int counts[] = {24, 48, 96, 144, 288};
    const size_t at = layout->time[layout->time_count == 2 ? 1 : 3];
    int lowest = INT32_MAX, highest = 0;
    while (table->row.count > 0) {
        const int number = gl_whole_in(&table->row, at);
        lowest = number >= 0 && number < lowest ? number : lowest;
        highest = number > highest ? number : highest;
        GL_TRY(gl_table_next(table, error));
    }
    GL_TRY(go_to_data(layout, table, error));
    layout->first_number = lowest > 0;
    const int periods = highest + 1 - layout->first_number;
    for (size_t k = 0; k < GL_LENGTH(counts) && layout->interval == 0 && lowest <= 1; k++)
        if (periods == counts[k] || periods == counts[k] + counts[k] / 24)
            layout->interval = GL_DAY / counts[k];
    if (layout->interval == 0 && lowest == 0 &&
        gl_has_word(gl_cell(&table->header, at), HOUR_WORDS))
        layout->interval = GL_HOUR;
    layout->stamps = lowest == 0 && stamps == GL_STAMPS_END ? stamps : GL_STAMPS_START;
    if (layout->interval > 0)
        return GRIDLASSO_OK;
    return GL_BAD_CELL(
        table, at, error,
        "numbers a period of the day, but the numbers run from %d to %d, which leaves "
        "its length open; give that in demand.interval_minutes",
        lowest, highest);
}

/* Beside a date, a time of day or the number of a period. */
static size_t find_time_of_day(const gl_table *table, size_t date) {
    size_t at = find_column(table, false);
    for (size_t k = 0; at == GL_NO_COLUMN && k < table->row.count; k++)
        if (k != date && gl_whole_in(&table->row, k) >= 0 &&
            !gl_unit_in(gl_cell(&table->header, k)) &&
            gl_has_word(gl_cell(&table->header, k), HOUR_WORDS " " PERIOD_WORDS) &&
            !gl_has_word(gl_cell(&table->header, k),
                         "length duration minutes energy usage value") &&
            !strpbrk(gl_cell(&table->header, k), "0123456789"))
            at = k;
    return at;
}

static gridlasso_code find_form(gl_layout *layout, gl_table *table,
                                const gl_demand_options *options, gridlasso_error *error) {
    gl_stamp stamp = {0};
    if (layout->time_count == 1 && options->time.count == 0 &&
        gl_read_stamp(gl_cell(&table->row, layout->time[0]), &stamp) &&
        (!stamp.has_time || stamp.seconds == 0)) {
        layout->time[1] = find_time_of_day(table, layout->time[0]);
        const bool numbered = gl_whole_in(&table->row, layout->time[1]) >= 0;
        layout->time_count += layout->time[1] != GL_NO_COLUMN && !(numbered && layout->timed);
    }
    const size_t last = layout->time[layout->time_count - 1];
    layout->form = layout->time_count == 1               ? GL_WHOLE_STAMP
                   : layout->time_count > 2              ? GL_DATE_IN_PARTS
                   : gl_whole_in(&table->row, last) >= 0 ? GL_DATE_AND_NUMBER
                                                         : GL_DATE_AND_TIME;
    if (layout->form == GL_DATE_AND_NUMBER || layout->time_count == 4)
        return count_periods(layout, table, options->stamps, error);
    for (size_t at = 0; at < table->row.count && !is_named_end(table, last); at++) {
        gl_stamp end = {0};
        if (layout->end == GL_NO_COLUMN && !gl_is_time_column(layout, at) &&
            is_named_end(table, at) &&
            (gl_read_time_of_day(gl_cell(&table->row, at), &end) ||
             (holds_date(table, at, false, &end) && end.has_time &&
              layout->form == GL_WHOLE_STAMP)))
            layout->end = at;
    }
    if (layout->stamps == GL_STAMPS_DEFAULT && is_named_end(table, last))
        layout->stamps = GL_STAMPS_END;
    else if (layout->stamps == GL_STAMPS_DEFAULT &&
             (layout->end != GL_NO_COLUMN ||
              gl_has_word(gl_cell(&table->header, last), START_WORDS)))
        layout->stamps = GL_STAMPS_START;
    return GRIDLASSO_OK;
}

/* A number above 12 decides the order. Failing that, so does a calendar that runs on day by day in
 * one order and jumps in the other. */
static gridlasso_code settle_dates(gl_layout *layout, gl_table *table, gridlasso_error *error) {
    bool jumps[2] = {false, false}, matters = false;
    int64_t first[2] = {0, 0}, last[2] = {0, 0};
    for (size_t rows = 0; table->row.count > 0; rows++) {
        gl_stamp stamp;
        const bool dated = gl_read_stamp(gl_cell(&table->row, layout->time[0]), &stamp);
        if (dated && stamp.swappable && (stamp.day > 12 || stamp.month > 12)) {
            layout->dates = stamp.day > 12 ? GL_DAY_FIRST : GL_MONTH_FIRST;
            return go_to_data(layout, table, error);
        }
        matters |= dated && stamp.swappable && stamp.day != stamp.month;
        stamp.seconds = 0;
        for (int k = 0; dated && k < 2; k++) {
            int64_t day = 0;
            gl_stamp_seconds(&stamp, k == 0 ? GL_DAY_FIRST : GL_MONTH_FIRST, &day);
            /* Going back to the first day is no jump: the next meter starts there. */
            jumps[k] |= rows > 0 && llabs(day - last[k]) > GL_DAY && day != first[k];
            first[k] = rows == 0 ? day : first[k];
            last[k] = day;
        }
        GL_TRY(gl_table_next(table, error));
    }
    GL_TRY(go_to_data(layout, table, error));
    layout->dates = jumps[0] ? GL_MONTH_FIRST : GL_DAY_FIRST;
    if (!matters || jumps[0] != jumps[1])
        return GRIDLASSO_OK;
    return GL_BAD_CELL(table, layout->time[0], error,
                       "is ambiguous: nothing in the file shows whether the day or the month comes "
                       "first; set demand.dates to \"day_first\" or \"month_first\"");
}

gridlasso_code gl_find_times(gl_layout *layout, gl_table *table, const gl_demand_options *options,
                             gridlasso_error *error) {
    gl_stamp stamp = {0};
    if (options->time.count == 0 || *gl_name(&options->time, 0))
        GL_TRY(find_dated_rows(layout, table, &options->time, error));
    if (layout->kind == GL_NEM12)
        return GRIDLASSO_OK;
    if (layout->time_count == 0)
        return find_undated_rows(layout, table, options, error);
    layout->timed =
        gl_read_stamp(gl_cell(&table->row, layout->time[0]), &stamp) && stamp.seconds > 0;
    GL_TRY(go_to_data(layout, table, error));
    layout->timed |=
        gl_read_stamp(gl_cell(&table->row, layout->time[0]), &stamp) && stamp.seconds > 0;
    if (stamp.swappable && layout->dates == GL_ORDER_UNKNOWN)
        GL_TRY(settle_dates(layout, table, error));
    GL_TRY(gl_find_day_columns(layout, table, options, error));
    layout->form = layout->time_count > 2 ? GL_DATE_IN_PARTS : GL_WHOLE_STAMP;
    return layout->kind == GL_ROW_PER_DAY ? GRIDLASSO_OK : find_form(layout, table, options, error);
}
