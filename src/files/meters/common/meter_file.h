/* A meter file while it is read: the record that each stage adds to. A candidate is a column, or
 * one channel of a column, that may hold readings. A series is one meter's share of a candidate.
 *
 * The rest of this folder serves more than one stage. scan.h goes through the cells of any layout,
 * with nem12.c for that format and sources.c to tell whose a cell is. meaning.h reads names, and
 * clock_changes.h finds the nights of daylight saving. */
#ifndef GL_METER_FILE_H
#define GL_METER_FILE_H

#include "files/meters/common/clock_changes.h"
#include "files/meters/common/demand_steps.h"
#include "files/meters/common/layout.h"
#include "files/meters/common/meaning.h"

enum { GL_SPACINGS = 4, GL_SAMPLES = 3, GL_MOST_CANDIDATES_NAMED = 8 };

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

static inline const char *gl_column_name(const gl_meter_file *file, const gl_candidate *candidate) {
    return gl_cell(&file->table.header, candidate->column);
}
static inline const char *gl_channel_name(const gl_meter_file *file,
                                          const gl_candidate *candidate) {
    return gl_name(&file->channels, candidate->channel);
}
/* Its channel's name where it has one that tells it from the others, or else its column's. */
const char *gl_candidate_name(const gl_meter_file *file, const gl_candidate *candidate);

/* What a scenario would call it: that name or, where a header is empty or not its own, its place.
 */
const char *gl_candidate_key(const gl_meter_file *file, const gl_candidate *candidate,
                             char place[GL_NUMBER_BYTES]);
/* Adds that to a sentence's list. False once the list has so many that the rest are only counted.
 */
bool gl_list_candidate(gl_sentence *s, const gl_meter_file *file, const gl_candidate *candidate);

static inline const gl_candidate *gl_candidates_end(const gl_meter_file *file) {
    return file->candidates + file->candidate_count;
}

#endif
