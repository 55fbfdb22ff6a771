#include "files/meters/common/layout.h"

#include <stdlib.h>
#include <string.h>

bool gl_is_time_column(const gl_layout *layout, size_t at) {
    for (size_t k = 0; k < layout->time_count; k++)
        if (layout->time[k] == at)
            return true;
    return at == layout->end;
}

gridlasso_code gl_layout_add_value(gl_layout *layout, gl_value_column value,
                                   gridlasso_error *error) {
    if (!gl_reserve(&layout->values, &layout->value_capacity, layout->value_count + 1,
                    sizeof value))
        return GL_NO_MEMORY(error, "the columns");
    layout->values[layout->value_count++] = value;
    return GRIDLASSO_OK;
}

int gl_whole_in(const gl_row *row, size_t at) {
    const char *cell = gl_cell(row, at);
    const size_t digits = strspn(cell, "0123456789");
    return digits > 0 && digits <= 4 && !cell[digits] ? (int)strtol(cell, NULL, 10) : -1;
}

/* An end such as 00:59 or 00:59:59 is the last moment of its interval. */
static int length_until(const char *text, const gl_stamp *start, int64_t wall,
                        gl_date_order order) {
    gl_stamp end = *start;
    int64_t until = 0;
    const bool dated = !gl_read_time_of_day(text, &end);
    if ((dated && !gl_read_stamp(text, &end)) || !gl_stamp_seconds(&end, order, &until))
        return 0;
    int64_t length = until - wall - (end.zoned && start->zoned ? end.offset - start->offset : 0);
    length += !dated && length < -GL_HOUR ? GL_DAY : 0;
    length += length % 60 == 59 ? 1 : length % 300 == 240 ? 60 : 0;
    return length > 0 && length < INT32_MAX ? (int)length : 0;
}

static bool read_date(const gl_layout *layout, const gl_row *row, gl_stamp *stamp) {
    if (layout->form != GL_DATE_IN_PARTS)
        return gl_read_stamp(gl_cell(row, layout->time[0]), stamp);
    *stamp = (gl_stamp){.year = gl_whole_in(row, layout->time[0]),
                        .month = gl_whole_in(row, layout->time[1]),
                        .day = gl_whole_in(row, layout->time[2])};
    return true;
}

static bool read_time(const gl_layout *layout, const gl_row *row, gl_stamp *stamp) {
    const size_t count = layout->time_count, last = layout->time[count - 1];
    if (count == 1 || count == 3 || layout->form == GL_DATE_AND_TIME)
        return count != 2 || gl_read_time_of_day(gl_cell(row, last), stamp);
    const int number = gl_whole_in(row, last),
              hour = count == 5 ? gl_whole_in(row, layout->time[3]) : 0;
    const int64_t seconds = count == 5
                                ? hour * GL_HOUR + number * 60
                                : (int64_t)(number - layout->first_number) * layout->interval;
    stamp->seconds = (int)(seconds % (2L * GL_DAY));
    return number >= 0 && hour >= 0 && seconds <= GL_DAY + GL_HOUR;
}

gridlasso_code gl_read_moment(const gl_layout *layout, const gl_table *table, gl_moment *moment,
                              gridlasso_error *error) {
    gl_stamp stamp;
    *moment = (gl_moment){0};
    if (layout->form == GL_NO_DATES) {
        moment->wall = (int64_t)(table->row.line - layout->data_line) * layout->interval;
        return GRIDLASSO_OK;
    }
    if (!read_date(layout, &table->row, &stamp))
        return GL_BAD_CELL(table, layout->time[0], error,
                           "is not a date; write it as 2024-01-31 13:30");
    if (!read_time(layout, &table->row, &stamp))
        return GL_BAD_CELL(table, layout->time[layout->time_count - 1], error,
                           "is not a time of day; write it as 13:30");
    if (!gl_stamp_seconds(&stamp, layout->dates, &moment->wall))
        return GL_BAD_CELL(table, layout->time[0], error,
                           "is not a date from 1900 to 2199 in this file's order of day and month; "
                           "correct it or set demand.dates");
    moment->zoned = stamp.zoned;
    moment->offset = stamp.offset;
    moment->closes_day = stamp.seconds == GL_DAY && layout->form != GL_DATE_AND_NUMBER;
    if (stamp.end || layout->end != GL_NO_COLUMN)
        moment->length = length_until(stamp.end ? stamp.end : gl_cell(&table->row, layout->end),
                                      &stamp, moment->wall, layout->dates);
    return GRIDLASSO_OK;
}
