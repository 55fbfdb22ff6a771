#include "files/meters/common/clock_changes.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The Sundays on which Europe, North America, Australia and New Zealand change their clocks. */
static const struct {
    int month, first_day;
    bool may_skip, may_repeat;
} sundays[] = {{3, 8, true, false},  {3, 25, true, true},  {4, 1, true, true},
               {9, 24, true, false}, {10, 1, true, false}, {10, 25, true, true},
               {11, 1, false, true}};

static bool is_change_night(int64_t midnight, gl_night *night) {
    const time_t time = (time_t)midnight;
    struct tm date = {0};
    gmtime_r(&time, &date);
    for (size_t k = 0; k < GL_LENGTH(sundays); k++) {
        if (date.tm_mon + 1 != sundays[k].month || date.tm_mday < sundays[k].first_day ||
            date.tm_mday >= sundays[k].first_day + 7)
            continue;
        *night = (gl_night){.midnight = midnight,
                            .may_skip = sundays[k].may_skip,
                            .may_repeat = sundays[k].may_repeat};
        return true;
    }
    return false;
}

bool gl_nights_count(gl_nights *nights, int64_t wall) {
    enum { FIRST_SUNDAY = 3 }; /* 1970-01-04 */
    const int64_t minute = wall % GL_DAY / 60, midnight = wall - wall % GL_DAY;
    if (wall < 0 || wall / GL_DAY % 7 != FIRST_SUNDAY || minute >= GL_NIGHT_MINUTES)
        return true;
    size_t k = 0;
    while (k < nights->count && nights->nights[k].midnight < midnight)
        k++;
    if (k == nights->count || nights->nights[k].midnight != midnight) {
        gl_night night;
        if (!is_change_night(midnight, &night))
            return true;
        if (!gl_reserve(&nights->nights, &nights->capacity, nights->count + 1, sizeof night))
            return false;
        memmove(nights->nights + k + 1, nights->nights + k, (nights->count++ - k) * sizeof night);
        nights->nights[k] = night;
    }
    nights->nights[k].readings[minute]++;
    return true;
}

static void find_change(gl_night *night, int64_t minutes) {
    for (int64_t first = minutes; first + 60 < GL_NIGHT_MINUTES && night->shift == 0; first++) {
        const double usual = night->readings[first - minutes], after = night->readings[first + 60];
        bool absent = night->may_skip, doubled = night->may_repeat && after < 1.5 * usual;
        for (int64_t minute = first; minute < first + 60; minute += minutes) {
            absent &= night->readings[minute] == 0;
            doubled &= night->readings[minute] > 1.5 * usual;
        }
        night->from = night->midnight + 60 * first;
        if (usual > 0 && after > 0)
            night->shift = absent ? GL_HOUR : doubled ? -GL_HOUR : 0;
    }
}

static void keep_changes(gl_nights *nights, int64_t interval) {
    size_t kept = 0;
    for (size_t k = 0; k < nights->count && interval % 60 == 0 && GL_HOUR % interval == 0; k++) {
        find_change(&nights->nights[k], interval / 60);
        if (nights->nights[k].shift != 0)
            nights->nights[kept++] = nights->nights[k];
    }
    nights->count = kept;
}

bool gl_nights_settle(gl_nights *nights, int64_t interval, gl_clock *clock) {
    keep_changes(nights, interval);
    const size_t kept = nights->count;
    if (!gl_reserve(&clock->changes, &clock->change_capacity, kept + 1, sizeof *clock->changes))
        return false;
    clock->change_count = kept + 1;
    for (size_t k = 0; k < kept; k++) {
        const gl_night *night = &nights->nights[k];
        const int before = clock->changes[k].offset;
        clock->changes[k + 1] = (gl_clock_change){
            night->from - before + (night->shift < 0 ? GL_HOUR : 0), before + night->shift};
    }
    return true;
}

bool gl_nights_from_zone(gl_nights *nights, int64_t interval, const gl_clock *clock) {
    const size_t count = clock->change_count - 1;
    gl_night *own = gl_allocate_zeroed(count, sizeof *own);
    if (!own)
        return false;
    keep_changes(nights, interval);
    for (size_t k = 0; k < count; k++) {
        const int before = clock->changes[k].offset, after = clock->changes[k + 1].offset;
        own[k].shift = after - before;
        own[k].from = clock->changes[k + 1].from + (after < before ? after : before);
        for (size_t seen = 0; seen < nights->count; seen++)
            if (nights->nights[seen].shift == own[k].shift &&
                nights->nights[seen].from == own[k].from + interval)
                own[k].from = nights->nights[seen].from;
    }
    free(nights->nights);
    *nights = (gl_nights){own, count, count, clock->changes[0].offset};
    return true;
}

const gl_night *gl_nights_doubling(const gl_nights *nights, int64_t wall) {
    for (size_t k = 0; k < nights->count; k++)
        if (wall >= nights->nights[k].from &&
            wall < nights->nights[k].from - nights->nights[k].shift)
            return &nights->nights[k];
    return NULL;
}

int64_t gl_nights_elapsed(const gl_nights *nights, int64_t wall, bool later) {
    int64_t elapsed = wall - nights->offset;
    for (size_t k = 0; k < nights->count; k++) {
        const gl_night *night = &nights->nights[k];
        if (wall >= night->from + (later && night->shift < 0 ? 0 : abs(night->shift)))
            elapsed -= night->shift;
    }
    return elapsed;
}
