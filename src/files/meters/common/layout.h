/* Where a meter file keeps its times, meters and channels. Every other column is a candidate for
 * holding readings. */
#ifndef GL_LAYOUT_H
#define GL_LAYOUT_H

#include "files/meters/common/demand_options.h"
#include "files/tables/table.h"

typedef enum {
    GL_ROW_PER_TIME, /* a column per meter, or long form if there is a meter column */
    GL_ROW_PER_DAY,  /* a column per time of day */
    GL_NEM12
} gl_layout_kind;

typedef enum {
    GL_NO_DATES,    /* a row's time is its place */
    GL_WHOLE_STAMP, /* in one column */
    GL_DATE_AND_TIME,
    GL_DATE_AND_NUMBER, /* of the hour or the period within the day */
    GL_DATE_IN_PARTS    /* year, month, day, and perhaps hour and minute */
} gl_time_form;

typedef struct {
    size_t at;
    int seconds; /* GL_ROW_PER_DAY: when in the day its interval starts */
} gl_value_column;

typedef struct {
    gl_layout_kind kind;
    size_t data_line;
    gl_time_form form;
    bool timed; /* the first dates come with times of day */
    size_t time[GL_MOST_TIME_COLUMNS], time_count;
    size_t end, meter, unit; /* columns, or GL_NO_COLUMN; the first tells where an interval ends */
    size_t channels[GL_MOST_CHANNEL_COLUMNS], channel_count;
    size_t first, last; /* the columns of this table, if another stands beside it */
    gl_value_column *values;
    size_t value_count, value_capacity;
    gl_stamps stamps; /* GL_STAMPS_DEFAULT leaves it to the stamps themselves */
    int interval;     /* seconds, if the layout or the scenario tells */
    int first_number; /* GL_DATE_AND_NUMBER: that of the day's first period */
    gl_date_order dates;
} gl_layout;

bool gl_is_time_column(const gl_layout *layout, size_t at);
gridlasso_code gl_layout_add_value(gl_layout *layout, gl_value_column value,
                                   gridlasso_error *error);

/* The cell as a year, a day, an hour or the number of a period; -1 unless it is a small whole
 * number. */
int gl_whole_in(const gl_row *row, size_t at);

/* When a row's reading is stamped. */
typedef struct {
    int64_t wall; /* seconds since 1970 on the file's clock */
    int offset;   /* of that clock from UTC, if zoned */
    int length;   /* of its interval in seconds, if the row tells; otherwise 0 */
    bool zoned;
    bool closes_day; /* it was written as 24:00 */
} gl_moment;

/* Of the table's current row. */
gridlasso_code gl_read_moment(const gl_layout *layout, const gl_table *table, gl_moment *moment,
                              gridlasso_error *error);

#endif
