#include "files/text/stamp.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "files/text/number.h"
#include "files/text/words.h"

/* Returns the number of digits taken, at most `most`. */
static int take_number(const char **text, int most, int *value) {
    int digits = 0;
    for (*value = 0; digits < most && gl_is_digit(**text); digits++)
        *value = 10 * *value + (*(*text)++ - '0');
    return digits;
}

static bool take(const char **text, const char *choices) {
    if (!**text || !strchr(choices, **text))
        return false;
    ++*text;
    return true;
}

static bool take_word(const char **text, const char *word) {
    const char *c = *text;
    for (; *word; word++, c++)
        if (gl_lower(*c) != *word)
            return false;
    *text = c;
    return true;
}

static bool take_month_name(const char **text, int *month) {
    static const char *const names[] = {"jan", "feb", "mar", "apr", "may", "jun",
                                        "jul", "aug", "sep", "oct", "nov", "dec"};
    for (*month = 1; *month <= 12; ++*month) {
        if (!take_word(text, names[*month - 1]))
            continue;
        while (gl_is_letter(**text))
            ++*text;
        return true;
    }
    return false;
}

static void skip_spaces(const char **text) {
    while (take(text, " ") || take_word(text, "\u202f") || take_word(text, "\u00a0")) {
    }
}

static bool take_date(const char **text, gl_stamp *stamp) {
    int part[3], digits[3];
    for (int k = 0; k < 3; k++) {
        digits[k] = k < 2 && take_month_name(text, &part[k]) ? -1 : take_number(text, 4, &part[k]);
        if (digits[k] == 0 || digits[k] == 3 || (k < 2 && !take(text, "-/., ")))
            return false;
        if (k < 2)
            take(text, " ");
    }
    const bool year_first = digits[0] == 4, month_first = digits[0] < 0;
    if (digits[1] == 4 || (year_first ? digits[2] == 4 : digits[2] < 2))
        return false;
    stamp->year = part[year_first ? 0 : 2];
    if (!year_first && digits[2] == 2)
        stamp->year += stamp->year < 70 ? 2000 : 1900;
    stamp->day = part[year_first ? 2 : month_first ? 1 : 0];
    stamp->month = part[month_first ? 0 : 1];
    stamp->swappable = !year_first && !month_first && digits[1] > 0;
    return stamp->day >= 1 && stamp->day <= 31 && stamp->month >= 1 && stamp->month <= 31;
}

/* Those that mean one offset the world over. */
static bool take_zone_name(const char **text, gl_stamp *stamp) {
    static const struct {
        const char *name;
        int minutes;
    } zones[] = {{"cet", 60},   {"cest", 120}, {"mez", 60},   {"mesz", 120}, {"eet", 120},
                 {"eest", 180}, {"bst", 60},   {"aest", 600}, {"aedt", 660}, {"acst", 570},
                 {"acdt", 630}, {"awst", 480}, {"nzst", 720}, {"nzdt", 780}, {"est", -300},
                 {"edt", -240}, {"cdt", -300}, {"mst", -420}, {"mdt", -360}, {"pst", -480},
                 {"pdt", -420}};
    for (size_t k = 0; k < GL_LENGTH(zones); k++) {
        if (take_word(text, zones[k].name)) {
            stamp->offset = 60 * zones[k].minutes;
            return stamp->zoned = true;
        }
    }
    return false;
}

static bool take_zone(const char **text, gl_stamp *stamp) {
    skip_spaces(text);
    if (**text && take_zone_name(text, stamp))
        return true;
    stamp->zoned = take_word(text, "z") || take_word(text, "utc") || take_word(text, "gmt");
    const int sign = take(text, "+") ? 1 : take(text, "-") ? -1 : 0;
    int hours = 0, minutes = 0;
    if (sign == 0)
        return true;
    if (take_number(text, 2, &hours) == 0 || hours > 14)
        return false;
    take(text, ":");
    take_number(text, 2, &minutes);
    stamp->zoned = true;
    stamp->offset = sign * (hours * GL_HOUR + minutes * 60);
    return minutes < 60;
}

/* `marks` may stand between the hours and the minutes. */
static bool take_time(const char **text, const char *marks, gl_stamp *stamp) {
    int hours = 0, minutes = 0, seconds = 0;
    if (take_number(text, 2, &hours) == 0 || !take(text, marks) ||
        take_number(text, 2, &minutes) != 2)
        return false;
    if (take(text, (*text)[-3] == '.' ? "." : ":") && take_number(text, 2, &seconds) != 2)
        return false;
    if (minutes > 59 || seconds > 59)
        return false;
    if (take(text, ".,")) {
        seconds += **text >= '5' && **text <= '9';
        while (gl_is_digit(**text))
            ++*text;
    }
    skip_spaces(text);
    const bool afternoon = take_word(text, "pm");
    if (afternoon || take_word(text, "am")) {
        if (hours > 12)
            return false;
        hours = hours % 12 + (afternoon ? 12 : 0);
    }
    stamp->has_time = true;
    stamp->seconds = hours * GL_HOUR + minutes * 60 + seconds;
    return stamp->seconds <= GL_DAY;
}

/* Whether all of the text is a dash or a word such as "to", and then a time or a whole stamp. */
static bool take_end(const char *text, gl_stamp *stamp) {
    gl_stamp end = {0};
    skip_spaces(&text);
    if (!take(&text, "-/") && !take_word(&text, "\u2013") && !take_word(&text, "to ") &&
        !take_word(&text, "bis "))
        return false;
    skip_spaces(&text);
    const char *rest = text;
    if (take_date(&rest, &end) && take(&rest, "Tt ,_"))
        skip_spaces(&rest);
    else
        rest = text;
    if (!take_time(&rest, ":", &end) || !take_zone(&rest, &end) || *rest)
        return false;
    stamp->end = text;
    return true;
}

/* What may follow a time. After a date, "-05:00" is an offset and not the end of a range. */
static bool take_rest(const char *text, bool dated, gl_stamp *stamp) {
    gl_stamp zoned = *stamp;
    const char *rest = text;
    if (!*text || ((!dated || (text[0] == '-' && text[1] == ' ')) && take_end(text, stamp)))
        return true;
    if (!take_zone(&rest, &zoned) || (*rest && !take_end(rest, &zoned)))
        return take_end(text, stamp);
    *stamp = zoned;
    return true;
}

bool gl_read_time_of_day(const char *text, gl_stamp *stamp) {
    return take_time(&text, ":", stamp) && take_rest(text, false, stamp);
}

static void from_seconds(int64_t seconds, gl_stamp *stamp) {
    const time_t time = (time_t)seconds;
    struct tm parts = {0};
    gmtime_r(&time, &parts);
    stamp->year = parts.tm_year + 1900;
    stamp->month = parts.tm_mon + 1;
    stamp->day = parts.tm_mday;
    stamp->seconds = parts.tm_hour * GL_HOUR + parts.tm_min * 60 + parts.tm_sec;
}

/* 20240131, with hours, minutes and perhaps seconds; Unix seconds or milliseconds; serial days. */
static bool read_bare(const char *text, gl_stamp *stamp) {
    const size_t digits = strspn(text, "0123456789");
    gl_numeral numeral;
    if (!gl_read_numeral(text, &numeral) || *numeral.suffix || numeral.negative)
        return false;
    const double value = gl_numeral_value(&numeral, 0);
    stamp->bare = true;
    stamp->has_time = digits != 8 && (digits != 5 || numeral.mark);
    if (!text[digits] && (digits == 8 || digits == 12 || digits == 14)) {
        int hours = 0, minutes = 0;
        take_number(&text, 4, &stamp->year);
        take_number(&text, 2, &stamp->month);
        take_number(&text, 2, &stamp->day);
        take_number(&text, 2, &hours);
        take_number(&text, 2, &minutes);
        take_number(&text, 2, &stamp->seconds);
        stamp->seconds += hours * GL_HOUR + minutes * 60;
        return stamp->seconds <= GL_DAY;
    }
    if (digits == 5 && value > GL_SPREADSHEET_EPOCH && value < GL_LAST_SPREADSHEET_DAY) {
        from_seconds(llround((value - GL_SPREADSHEET_EPOCH) * GL_DAY), stamp);
        return true;
    }
    stamp->zoned = (digits == 10 && value < 1e10) || (digits == 13 && value < 1e13);
    if (stamp->zoned)
        from_seconds(llround(digits == 13 ? value / 1000 : value), stamp);
    return stamp->zoned;
}

static void skip_weekday(const char **text) {
    static const char *const names[] = {"mon", "tue", "wed", "thu", "fri", "sat", "sun"};
    for (size_t k = 0; gl_is_letter(**text) && k < GL_LENGTH(names); k++) {
        if (!take_word(text, names[k]))
            continue;
        while (gl_is_letter(**text))
            ++*text;
        *text += strspn(*text, ",. ");
        return;
    }
}

bool gl_read_stamp(const char *text, gl_stamp *stamp) {
    const char *rest = text;
    *stamp = (gl_stamp){0};
    skip_weekday(&rest);
    if (!take_date(&rest, stamp)) {
        *stamp = (gl_stamp){0};
        return read_bare(text, stamp);
    }
    if (!*rest)
        return true;
    if (!take(&rest, "Tt ,_"))
        return false;
    skip_spaces(&rest);
    take_word(&rest, "- ");
    return take_time(&rest, ":.h", stamp) && take_rest(rest, true, stamp);
}

bool gl_stamp_seconds(const gl_stamp *stamp, gl_date_order order, int64_t *seconds) {
    if (stamp->swappable && order == GL_ORDER_UNKNOWN && stamp->day != stamp->month) {
        if (stamp->day <= 12 && stamp->month <= 12)
            return false;
        order = stamp->day > 12 ? GL_DAY_FIRST : GL_MONTH_FIRST;
    }
    const bool swap = stamp->swappable && order == GL_MONTH_FIRST;
    const int day = swap ? stamp->month : stamp->day, month = swap ? stamp->day : stamp->month;
    struct tm parts = {.tm_year = stamp->year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *seconds = timegm(&parts) + stamp->seconds;
    return stamp->year >= 1900 && stamp->year < 2200 && parts.tm_mday == day &&
           parts.tm_mon == month - 1;
}

double gl_step_seconds(double step_hours) {
    const double seconds = step_hours * GL_HOUR;
    return fabs(seconds - round(seconds)) < 1e-5 * seconds ? round(seconds) : seconds;
}

static int offset_at(const gl_clock *clock, int64_t moment) {
    size_t k = clock->change_count;
    while (k > 1 && clock->changes[k - 1].from > moment)
        k--;
    return k > 0 ? clock->changes[k - 1].offset : 0;
}

int64_t gl_clock_wall(const gl_clock *clock, double step) {
    const int64_t moment = clock->origin + llround(step * clock->step_seconds);
    return moment + offset_at(clock, moment);
}

int gl_clock_offset(const gl_clock *clock, double step) {
    return offset_at(clock, clock->origin + llround(step * clock->step_seconds));
}

void gl_clock_format(const gl_clock *clock, double step, char *text) {
    const int64_t wall = gl_clock_wall(clock, step);
    if (!clock->dated) {
        snprintf(text, GL_STAMP_BYTES, "%02lld:%02d:%02d", (long long)(wall / GL_HOUR),
                 (int)(wall / 60 % 60), (int)(wall % 60));
        return;
    }
    gl_stamp stamp = {0};
    from_seconds(wall, &stamp);
    const int length =
        snprintf(text, GL_STAMP_BYTES, "%04d-%02d-%02d %02d:%02d:%02d", stamp.year, stamp.month,
                 stamp.day, stamp.seconds / GL_HOUR, stamp.seconds / 60 % 60, stamp.seconds % 60);
    const int minutes = offset_at(clock, clock->origin + llround(step * clock->step_seconds)) / 60;
    if (clock->zoned)
        snprintf(text + length, (size_t)(GL_STAMP_BYTES - length), "%c%02d:%02d",
                 minutes < 0 ? '-' : '+', abs(minutes) / 60, abs(minutes) % 60);
}

gl_time_match gl_clock_find(const gl_clock *clock, const char *text, gl_date_order order,
                            int64_t *step) {
    gl_stamp stamp;
    int64_t wall = 0;
    if (!gl_read_stamp(text, &stamp) || !gl_stamp_seconds(&stamp, order, &wall))
        return GL_NOT_A_TIME;
    if (!clock->dated)
        return GL_UNDATED;
    if (stamp.zoned && !clock->zoned)
        return GL_UNZONED;
    for (size_t k = 0; k < (stamp.zoned ? 1 : gl_max_size(clock->change_count, 1)); k++) {
        const int offset = stamp.zoned               ? stamp.offset
                           : clock->change_count > 0 ? clock->changes[k].offset
                                                     : 0;
        const int64_t moment = wall - offset;
        *step = llround((double)(moment - clock->origin) / clock->step_seconds);
        const bool in_force = stamp.zoned || offset_at(clock, moment) == offset;
        if (in_force && clock->origin + llround((double)*step * clock->step_seconds) == moment)
            return GL_ON_STEP;
    }
    return GL_BETWEEN_STEPS;
}
