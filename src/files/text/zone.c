/* The format is TZif (RFC 8536): a table of changes, and for the time after it a rule such as
 * "CET-1CEST,M3.5.0,M10.5.0/3". */
#include "files/text/zone.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/text/summer_time.h"
#include "files/text/words.h"

enum { LARGEST_FILE = 1 << 16, HEADER = 44, COUNTS_AT = 20, TYPE_BYTES = 6 };
enum { UT_FLAGS, STANDARD_FLAGS, LEAPS, TIMES, TYPES, LETTERS, COUNTS };

typedef struct {
    gl_clock *clock;
    int64_t from, to;
    bool fits; /* in memory */
} span;

/* Changes come in order. */
static void add_change(span *s, int64_t moment, int offset) {
    gl_clock *clock = s->clock;
    if (moment > s->to && clock->change_count > 0)
        return;
    if (moment <= s->from)
        clock->change_count = 0;
    else if (clock->change_count > 0 && clock->changes[clock->change_count - 1].offset == offset)
        return;
    s->fits &= gl_reserve(&clock->changes, &clock->change_capacity, clock->change_count + 1,
                          sizeof *clock->changes);
    if (s->fits)
        clock->changes[clock->change_count++] = (gl_clock_change){moment, offset};
}

static int64_t big_endian(const unsigned char *bytes, int count) {
    uint64_t value = bytes[0] & 0x80 ? UINT64_MAX : 0;
    for (int k = 0; k < count; k++)
        value = value << 8 | bytes[k];
    return (int64_t)value;
}

/* The bytes of the header at `at` and its data, whose times take `width`; 0 if it is not whole. */
static size_t read_counts(const unsigned char *at, size_t left, size_t width,
                          size_t counts[COUNTS]) {
    if (left < HEADER || memcmp(at, "TZif", 4) != 0)
        return 0;
    for (size_t k = 0; k < COUNTS; k++)
        counts[k] = (uint32_t)big_endian(at + COUNTS_AT + 4 * k, 4);
    const size_t size = HEADER + counts[TIMES] * (width + 1) + counts[TYPES] * TYPE_BYTES +
                        counts[LETTERS] + counts[LEAPS] * (width + 4) + counts[STANDARD_FLAGS] +
                        counts[UT_FLAGS];
    return size <= left && counts[TYPES] > 0 ? size : 0;
}

static void skip_name(const char **text) {
    if (**text == '<')
        *text += strcspn(*text, ">") + (strchr(*text, '>') != NULL);
    while (gl_is_letter(**text))
        ++*text;
}

static int take_whole(const char **text) {
    char *end = NULL;
    const long value = strtol(*text, &end, 10);
    *text = end;
    return (int)(value % 1000);
}

static int take_seconds(const char **text) {
    const int sign = **text == '-' ? -1 : 1;
    int seconds = GL_HOUR * abs(take_whole(text));
    for (int unit = 60; **text == ':' && unit > 0; unit /= 60) {
        ++*text;
        seconds += unit * take_whole(text);
    }
    return sign * seconds;
}

/* ",M3.5.0/2" is two o'clock on the last Sunday of March. */
static bool take_yearly_time(const char **text, gl_yearly_time *time) {
    int week = 0;
    int *const parts[] = {&time->month, &week, &time->weekday};
    if (strncmp(*text, ",M", 2) != 0)
        return false;
    ++*text;
    for (size_t k = 0; k < GL_LENGTH(parts) && **text; k++) {
        ++*text;
        *parts[k] = take_whole(text);
    }
    time->day = gl_day_of_week_number(week);
    time->seconds = **text == '/' ? (++*text, take_seconds(text)) : 2 * GL_HOUR;
    return true;
}

static void follow_rule(span *s, const char *text, int64_t after) {
    gl_summer_time rule = {0};
    skip_name(&text);
    rule.standard = -take_seconds(&text);
    skip_name(&text);
    rule.summer = *text && *text != ',' ? -take_seconds(&text) : rule.standard + GL_HOUR;
    if (!take_yearly_time(&text, &rule.begins) || !take_yearly_time(&text, &rule.ends))
        return;
    for (int year = gl_year_of(s->from) - 1; year <= gl_year_of(s->to); year++) {
        gl_clock_change both[2];
        gl_summer_changes(&rule, year, both);
        for (size_t k = 0; k < GL_LENGTH(both); k++)
            if (both[k].from > after)
                add_change(s, both[k].from, both[k].offset);
    }
}

static bool read_changes(span *s, const unsigned char *bytes, size_t size) {
    size_t counts[COUNTS];
    const size_t old = read_counts(bytes, size, 4, counts);
    const size_t own = old > 0 ? read_counts(bytes + old, size - old, 8, counts) : 0;
    if (own == 0)
        return false;
    const unsigned char *times = bytes + old + HEADER, *kinds = times + 8 * counts[TIMES],
                        *types = kinds + counts[TIMES];
    int64_t moment = INT64_MIN;
    add_change(s, moment, (int)big_endian(types, 4));
    for (size_t k = 0; k < counts[TIMES]; k++) {
        moment = big_endian(times + 8 * k, 8);
        add_change(s, moment, (int)big_endian(types + kinds[k] % counts[TYPES] * TYPE_BYTES, 4));
    }
    if (old + own < size)
        follow_rule(s, (const char *)bytes + old + own + 1, moment);
    return true;
}

gridlasso_code gl_zone_read(const char *name, int64_t from, int64_t to, gl_clock *clock,
                            gridlasso_error *error) {
    const char *folder = secure_getenv("TZDIR");
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder && *folder ? folder : "/usr/share/zoneinfo", name);
    unsigned char *bytes = gl_allocate_zeroed(LARGEST_FILE + 1, 1);
    FILE *file = bytes && !strstr(name, "..") ? fopen(path, "rbe") : NULL;
    span s = {clock, from, to, bytes != NULL};
    clock->change_count = 0;
    const bool known = file && read_changes(&s, bytes, fread(bytes, 1, LARGEST_FILE, file));
    if (file)
        fclose(file);
    free(bytes);
    if (!s.fits)
        return GL_NO_MEMORY(error, "the time zone");
    if (known)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "demand.timezone is \"%.60s\", which this system's database lacks; give a "
                        "name such as \"Europe/Berlin\" or \"UTC\", or install tzdata",
                        name);
}
