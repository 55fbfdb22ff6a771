#include "files/meters/layout/days.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/common/meaning.h"

enum { FEWEST_TIME_COLUMNS = 4 };

static int by_time(const void *a, const void *b) {
    return ((const gl_value_column *)a)->seconds - ((const gl_value_column *)b)->seconds;
}

/* Midnight ends the row's day if its column stands next to the day's last other one. */
static gridlasso_code order_times(gl_layout *layout, const gl_table *table,
                                  gridlasso_error *error) {
    gl_value_column *values = layout->values;
    const size_t count = layout->value_count;
    qsort(values, count, sizeof *values, by_time);
    const bool closes =
        values[0].at == values[count - 1].at + 1 || values[0].at + 1 == values[count - 1].at;
    const bool ends =
        layout->stamps ? layout->stamps == GL_STAMPS_END : values[0].seconds > 0 || closes;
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

static long number_in(const char *name) {
    const char *digits = strpbrk(name, "0123456789");
    return digits ? strtol(digits, NULL, 10) % INT16_MAX : -1;
}

/* The longest run of columns whose names count up from 0 or 1. Returns its length. */
static size_t find_numbered(const gl_row *header, size_t *first) {
    size_t longest = 0;
    for (size_t at = 0, length = 0; at < header->count; at++) {
        const long number = number_in(gl_cell(header, at));
        const bool follows =
            length > 0 && number == number_in(gl_cell(header, at - 1)) + 1 &&
            gl_name_pattern(gl_cell(header, at)) == gl_name_pattern(gl_cell(header, at - 1));
        length = follows ? length + 1 : number == 0 || number == 1;
        *first = length > longest ? at + 1 - length : *first;
        longest = gl_max_size(longest, length);
    }
    return longest;
}

/* Numbered columns under daily dates could as well be homes. */
static gridlasso_code take_numbered(gl_layout *layout, const gl_table *table, gl_row_holds row,
                                    gridlasso_error *error) {
    size_t first = 0;
    const size_t count = find_numbered(&table->header, &first);
    const char *name = gl_cell(&table->header, first);
    const bool usual = count == 24 || count == 48 || count == 96 || count == 288;
    const bool nearly = count == 25 || count == 50 || count == 100;
    const bool certain = usual && gl_has_part(name, "hh hour period interval stunde");
    if (row != GL_ROW_DAY && !certain && !usual && !nearly)
        return GRIDLASSO_OK;
    if (row != GL_ROW_DAY && !certain)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: the %zu columns from \"%.60s\" on could be a day's periods "
            "or homes; set demand.row to \"day\" for periods, or to \"time\" for homes",
            table->text.path, table->header.line, count, name);
    const size_t periods =
        nearly ? count / 25 * 24 : count; /* the spare ones are for a clock change */
    if (periods < 2 || GL_DAY % periods != 0)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: demand.row is \"day\", but the header has neither times of "
            "day nor numbered periods that divide a day; correct one",
            table->text.path, table->header.line);
    layout->interval = GL_DAY / (int)periods;
    for (size_t k = 0; k < count; k++)
        GL_TRY(gl_layout_add_value(layout, (gl_value_column){first + k, (int)k * layout->interval},
                                   error));
    return GRIDLASSO_OK;
}

gridlasso_code gl_find_day_columns(gl_layout *layout, const gl_table *table,
                                   const gl_demand_options *options, gridlasso_error *error) {
    if (options->row == GL_ROW_TIME)
        return GRIDLASSO_OK;
    for (size_t at = 0; at < table->header.count; at++) {
        char stem[GL_LONGEST_NAME];
        gl_stamp stamp = {0};
        if (gl_read_time_of_day(gl_without_unit(gl_cell(&table->header, at), stem), &stamp))
            GL_TRY(gl_layout_add_value(layout, (gl_value_column){at, stamp.seconds}, error));
    }
    bool timed = layout->timed || layout->time_count > 3 || layout->time_count == 2;
    for (size_t at = 0; at < table->row.count; at++)
        timed |= gl_read_time_of_day(gl_cell(&table->row, at), &(gl_stamp){0}) ||
                 gl_name_among(gl_cell(&table->header, at), "hour period interval");
    if (layout->value_count >= FEWEST_TIME_COLUMNS) {
        GL_TRY(order_times(layout, table, error));
    } else {
        layout->value_count = 0;
        if (options->row == GL_ROW_DAY || (!timed && options->homes == 0))
            GL_TRY(take_numbered(layout, table, options->row, error));
    }
    if (layout->value_count == 0)
        return GRIDLASSO_OK;
    layout->kind = GL_ROW_PER_DAY;
    layout->stamps = GL_STAMPS_START;
    layout->time_count = layout->time_count > 2 ? 3 : 1;
    return GRIDLASSO_OK;
}
