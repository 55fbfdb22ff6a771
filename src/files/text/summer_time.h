/* Daylight saving by a yearly rule, as zone files and Green Button both give one. */
#ifndef GL_SUMMER_TIME_H
#define GL_SUMMER_TIME_H

#include "files/text/stamp.h"

enum { GL_ANY_WEEKDAY = -1, GL_DAYS_A_WEEK = 7 };

/* The first such weekday from that day of the month on, or the last one if the month ends first. */
typedef struct {
    int month, day; /* from 1 */
    int weekday;    /* Sunday is 0 */
    int seconds;    /* into the day, on the clock that is about to change */
} gl_yearly_time;

/* The earliest day of a weekday's first, second and further occurrence in a month. */
static inline int gl_day_of_week_number(int week) { return 1 + GL_DAYS_A_WEEK * (week - 1); }

typedef struct {
    int standard, summer; /* seconds ahead of UTC */
    gl_yearly_time begins, ends;
} gl_summer_time;

/* The year that a moment lies in, from 1900. */
int gl_year_of(int64_t moment);
/* The two changes of such a year, in their order. */
void gl_summer_changes(const gl_summer_time *rule, int year, gl_clock_change changes[2]);
int gl_summer_offset(const gl_summer_time *rule, int64_t moment);

#endif
