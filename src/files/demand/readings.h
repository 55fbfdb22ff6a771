/* Any layout as one stream of readings, each of a series: one channel or column of one meter. */
#ifndef GL_READINGS_H
#define GL_READINGS_H

#include "files/demand/layout.h"

enum { GL_SPACINGS = 4 };

typedef struct {
    size_t source; /* its meter and channel */
    size_t meter;
    int sign;                          /* 0 if the series is left out */
    bool meter_chosen, channel_chosen; /* named in the scenario */
    const gl_unit *unit;
    size_t row;       /* of a split */
    int64_t interval; /* seconds; 0 until it is known */

    /* What a survey of the file finds. */
    size_t numbers, others; /* cells */
    int64_t trend;          /* rows that go forward in time less rows that go back */
    size_t last_line;
    bool newest_first;
    struct {
        int64_t seconds;
        size_t votes;
    } spacings[GL_SPACINGS];

    /* The reading before the current one. */
    bool started;
    int64_t last, last_end;
    double last_kw;
} gl_series;

typedef struct {
    int64_t wall; /* seconds since 1970 on the file's clock */
    int offset;   /* of that clock from UTC, if zoned */
    bool zoned;
    size_t column; /* in the table's current row */
} gl_reading;

/* NEM12: intervals, counted from 1, that the day on `line` has no data for. */
typedef struct {
    size_t line, first, last;
} gl_null_run;

typedef struct gl_readings gl_readings;
/* Called for every cell that is not a gap, whether or not it holds a number. */
typedef gridlasso_code (*gl_reading_visitor)(gl_readings *file, gl_series *series,
                                             const gl_reading *reading, gridlasso_error *error);

struct gl_readings {
    const gl_demand_options *options;
    gl_table table;
    gl_layout layout;
    gl_names meters, sources; /* a source is named "<meter> <channel>" */
    gl_series *series;        /* for each source, one per value column, or one for a row per day */
    size_t series_count, series_capacity;
    gl_names chosen;                     /* the scenario's names that have been met */
    bool choose_meters, choose_channels; /* demand.columns lists some */
    gl_null_run *nulls;
    size_t null_count, null_capacity;
    bool scanned;
    gl_reading_visitor visit;
    void *context;
};

/* Reads the file from its first row of data. */
gridlasso_code gl_readings_scan(gl_readings *file, gl_reading_visitor visit,
                                gridlasso_error *error);

/* The value column of a series; NULL where a row holds a day. */
const gl_value_column *gl_series_column(const gl_readings *file, const gl_series *series);

#endif
