/* A meter file while it is read. A candidate is a column, or one channel of a column, that may hold
 * readings. A series is one meter's share of a candidate. */
#ifndef GL_METER_FILE_H
#define GL_METER_FILE_H

#include "files/meters/common/clock_changes.h"
#include "files/meters/common/layout.h"
#include "files/meters/common/meaning.h"

enum { GL_SPACINGS = 4, GL_SAMPLES = 3 };

/* What a survey finds of some numbers, in kW or kWh where their unit is known. */
typedef struct {
    size_t numbers, others, zeros; /* cells */
    size_t rises, falls, ones; /* from one reading of a meter to its next; `ones` rise by just 1 */
    size_t at_night;           /* numbers from midnight to 4, and their magnitudes */
    double night_magnitude;
    double sum, magnitude, least, most;
    double checksum; /* a sum with weights that depend on the time */
    double risen;
    double samples[GL_SAMPLES]; /* the first, as they were written */
} gl_numbers;

typedef struct {
    size_t column; /* in the table; GL_NO_COLUMN where a row holds a day */
    size_t channel;
    const gl_unit *unit;
    bool foreign; /* its rows have a unit that is not one of power or energy */
    int64_t interval;
    gl_numbers numbers;
    gl_sense sense;
    int named; /* 1 in demand.columns, -1 in demand.generation, otherwise 0 */
    /* Its role. */
    int sign;
    bool counter;
    const char *ignored; /* why, if so */
} gl_candidate;

/* One reading on its way to the steps. */
typedef struct {
    uint32_t track, series;
    int64_t start;  /* in elapsed seconds */
    int32_t length; /* if its row tells; otherwise 0 */
    uint32_t line;
    double value; /* in kW or kWh */
} gl_reading;

typedef struct {
    uint32_t meter, candidate;
    const gl_unit *unit;
    int sign;         /* 0 if it is left out */
    int64_t interval; /* seconds; 0 until it is known */

    /* What the survey finds. Its moments are on the file's clock, less any offset. */
    size_t count;
    int64_t first, last, until; /* the last is where the latest interval ends, if rows tell */
    int64_t previous, marked;   /* the last moment with a number, and with any mark */
    double previous_value;
    int64_t trend; /* rows that go forward in time less rows that go back */
    size_t previous_line;
    struct {
        int64_t seconds;
        size_t votes;
    } spacings[GL_SPACINGS];

    /* Series that take turns make one track, which the first of them stands for. */
    uint32_t track;
    size_t row;            /* of a split */
    const gl_night *night; /* in whose doubled hour it last was, and the minutes seen there */
    uint64_t minutes;
    /* Of a track: the reading that waits for the next, and what came before that. */
    gl_reading waiting;
    bool has_waiting;
    int64_t spacing;
} gl_series;

/* Called for every cell that is not empty, whether or not it holds a number. */
typedef gridlasso_code (*gl_reading_visitor)(gl_meter_file *file, gl_series *series,
                                             const gl_moment *moment, size_t column,
                                             gridlasso_error *error);

/* NEM12: intervals, counted from 1, that the day on `line` has no data for. */
typedef struct {
    size_t line, first, last;
} gl_null_run;

struct gl_meter_file {
    const gl_demand_options *options;
    gl_demand *demand;
    gl_table table;
    gl_layout layout;
    /* A source is one meter's channel, and has a series for each value column. */
    gl_names meters, channels, sources;
    gl_candidate *candidates; /* by channel, then by value column */
    gl_series *series;
    size_t candidate_count, candidate_capacity, series_count, series_capacity;
    gl_null_run *nulls;
    size_t null_count, null_capacity;
    size_t rows, undated_rows; /* those of data, and of them those whose time cannot be read */
    bool scanned;              /* once, so all its sources are known */
    gl_reading_visitor visit;
    void *context;

    gl_nights nights;
    bool zoned, closes_days; /* of its stamps */
    size_t homes;            /* what the sum of the series is divided by */
    bool separate;           /* its columns are homes, and not the parts of one */
    int64_t interval;        /* the shortest of a series that is read */
    int64_t begin, end;      /* of those series, in elapsed seconds */
    bool disordered;         /* some track is not in order of time */
    size_t filled;           /* gaps that were interpolated */
};

/* readings.c: reads the file from its first row of data. */
gridlasso_code gl_scan(gl_meter_file *file, gl_reading_visitor visit, void *context,
                       gridlasso_error *error);
/* The first series of the current row's meter and channel. */
gridlasso_code gl_find_source(gl_meter_file *file, size_t meter_at, const size_t *channels,
                              size_t channel_count, size_t unit_at, gl_series **series,
                              gridlasso_error *error);
/* Hands the visitor a cell of the current row. */
gridlasso_code gl_emit(gl_meter_file *file, gl_series *series, gl_moment moment, size_t column,
                       gridlasso_error *error);

static inline const char *gl_column_name(const gl_meter_file *file, const gl_candidate *candidate) {
    return gl_cell(&file->table.header, candidate->column);
}
static inline const char *gl_channel_name(const gl_meter_file *file,
                                          const gl_candidate *candidate) {
    return gl_name(&file->channels, candidate->channel);
}
/* Its channel's name where it has one that tells it from the others, or else its column's. */
const char *gl_candidate_name(const gl_meter_file *file, const gl_candidate *candidate);

/* nem12.c */
gridlasso_code gl_scan_nem12(gl_meter_file *file, gridlasso_error *error);

/* survey.c */
gridlasso_code gl_survey(gl_meter_file *file, gridlasso_error *error);

/* roles.c */
gridlasso_code gl_assign_roles(gl_meter_file *file, gridlasso_error *error);
/* Next to nothing at night, under a name that does not say whether it is drawn or fed in. */
bool gl_is_sunlit(const gl_candidate *candidate);

/* tracks.c: the units, clock and tracks of the series that are read. */
gridlasso_code gl_lay_tracks(gl_meter_file *file, gridlasso_error *error);

/* resample.c: adds the series up on the demand's steps, or on a split's rows. */
gridlasso_code gl_resample(gl_meter_file *file, const gl_split *split, gridlasso_error *error);

/* advice.c */
void gl_describe_demand(const gl_meter_file *file);
/* Refuses the file for that reason, with the candidates that are still open and the scenario's
 * lines that would settle it. */
gridlasso_code gl_refuse_roles(const gl_meter_file *file, const char *reason,
                               gridlasso_error *error);
/* The same where the candidate may or may not be a register. */
gridlasso_code gl_refuse_counter(const gl_meter_file *file, const gl_candidate *candidate,
                                 gridlasso_error *error);

#endif
