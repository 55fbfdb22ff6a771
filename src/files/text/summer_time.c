#include "files/text/summer_time.h"

#include <time.h>

static int64_t wall_of(gl_yearly_time time, int year) {
    struct tm earliest = {.tm_year = year, .tm_mon = time.month - 1, .tm_mday = time.day};
    struct tm next_month = {.tm_year = year, .tm_mon = time.month, .tm_mday = 1};
    int64_t day = timegm(&earliest); /* which also sets its weekday */
    if (time.weekday == GL_ANY_WEEKDAY)
        return day + time.seconds;
    day += (int64_t)GL_DAY * ((time.weekday - earliest.tm_wday + GL_DAYS_A_WEEK) % GL_DAYS_A_WEEK);
    return day - (day >= timegm(&next_month) ? GL_DAYS_A_WEEK * GL_DAY : 0) + time.seconds;
}

int gl_year_of(int64_t moment) {
    struct tm parts = {0};
    gmtime_r(&(time_t){moment}, &parts);
    return parts.tm_year;
}

void gl_summer_changes(const gl_summer_time *rule, int year, gl_clock_change changes[2]) {
    const gl_clock_change begins = {wall_of(rule->begins, year) - rule->standard, rule->summer},
                          ends = {wall_of(rule->ends, year) - rule->summer, rule->standard};
    const bool southern = ends.from < begins.from;
    changes[southern] = begins;
    changes[!southern] = ends;
}

int gl_summer_offset(const gl_summer_time *rule, int64_t moment) {
    gl_clock_change changes[2];
    if (rule->summer == rule->standard)
        return rule->standard;
    gl_summer_changes(rule, gl_year_of(moment), changes);
    return changes[moment < changes[0].from || moment >= changes[1].from].offset;
}
