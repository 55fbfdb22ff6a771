/* Dates and times as meters and spreadsheets write them. Nothing here reads the machine's zone. */
#ifndef GL_STAMP_H
#define GL_STAMP_H

#include "base/base.h"

enum { GL_HOUR = 3600, GL_DAY = 24 * GL_HOUR, GL_STAMP_BYTES = 64 };
/* Days as a spreadsheet counts them: that of 1970-01-01, and one too far ahead to be a date. */
enum { GL_SPREADSHEET_EPOCH = 25569, GL_LAST_SPREADSHEET_DAY = 100000 };

typedef enum { GL_ORDER_UNKNOWN, GL_DAY_FIRST, GL_MONTH_FIRST } gl_date_order;

typedef struct {
    int year, day, month;
    bool swappable; /* as in 01/02/2024; `day` then holds the first number */
    bool has_time, zoned;
    bool bare;       /* just a number: seconds since 1970, or a spreadsheet's days */
    int seconds;     /* into the day; 24:00 is allowed */
    int offset;      /* seconds ahead of UTC, if zoned */
    const char *end; /* where the text is a range: its second half; otherwise NULL */
} gl_stamp;

/* A date, with or without a time of day. Of a range, the start counts. */
bool gl_read_stamp(const char *text, gl_stamp *stamp);
/* A time of day alone, or a range of them. Leaves the date as it is. */
bool gl_read_time_of_day(const char *text, gl_stamp *stamp);

/* Seconds since 1970 on the stamp's own clock. False if no such date exists in that order, or if
 * the order matters and is unknown. */
bool gl_stamp_seconds(const gl_stamp *stamp, gl_date_order order, int64_t *seconds);

/* From the moment `from` on, the wall clock is `offset` seconds ahead of elapsed time. */
typedef struct {
    int64_t from;
    int offset;
} gl_clock_change;

/* Puts times on steps. Without dates, a step's time is the hours elapsed. */
typedef struct {
    bool dated, zoned;
    int64_t origin; /* of step 0 */
    double step_seconds;
    gl_clock_change *changes; /* in order; the first one's offset also holds before it */
    size_t change_count, change_capacity;
} gl_clock;

/* A step such as 0.0833333 hours is meant to be a whole number of seconds. */
double gl_step_seconds(double step_hours);

/* A step's start on the wall clock, in seconds since 1970 or since step 0. */
int64_t gl_clock_wall(const gl_clock *clock, double step);
/* The seconds by which that is ahead of elapsed time. */
int gl_clock_offset(const gl_clock *clock, double step);
void gl_clock_format(const gl_clock *clock, double step, char *text);

typedef enum { GL_ON_STEP, GL_NOT_A_TIME, GL_UNDATED, GL_UNZONED, GL_BETWEEN_STEPS } gl_time_match;

/* Finds the step, which may be negative, that begins at the time in `text`. A time with an offset
 * names a moment. One without is read off the wall clock, and in a doubled hour it is the first. */
gl_time_match gl_clock_find(const gl_clock *clock, const char *text, gl_date_order order,
                            int64_t *step);

#endif
