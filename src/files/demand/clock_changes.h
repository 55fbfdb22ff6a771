/* The missing and the doubled hour in stamps without a UTC offset. */
#ifndef GL_CLOCK_CHANGES_H
#define GL_CLOCK_CHANGES_H

#include "files/stamp.h"

enum { GL_NIGHT_MINUTES = 6 * 60 };

/* A night on which clocks change somewhere. */
typedef struct {
    int64_t midnight;
    bool may_skip, may_repeat;
    uint32_t readings[GL_NIGHT_MINUTES];
    int64_t from; /* the first stamp that is missing or doubled */
    int shift;    /* the clock jumps by this many seconds there, or 0 */
} gl_night;

typedef struct {
    gl_night *nights; /* in order */
    size_t count, capacity;
} gl_nights;

/* Counts a reading. False when memory runs out. */
bool gl_nights_count(gl_nights *nights, int64_t wall);

/* Keeps the nights on which exactly one hour of readings, `interval` apart, is absent or doubled,
 * and records them in the clock. False when memory runs out. */
bool gl_nights_settle(gl_nights *nights, int64_t interval, gl_clock *clock);

/* A stamp in elapsed seconds. One in a doubled hour has two readings: `later` picks the second. */
int64_t gl_nights_elapsed(const gl_nights *nights, int64_t wall, bool later);

#endif
