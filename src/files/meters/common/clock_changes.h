/* The missing and the doubled hour in stamps without a UTC offset. */
#ifndef GL_CLOCK_CHANGES_H
#define GL_CLOCK_CHANGES_H

#include "files/text/stamp.h"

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
    int offset; /* of the wall clock before the first */
} gl_nights;

/* Counts a reading. False when memory runs out. */
bool gl_nights_count(gl_nights *nights, int64_t wall);

/* Keeps the nights on which exactly one hour of readings, `interval` apart, is absent or doubled,
 * and records them in the clock. False when memory runs out. */
bool gl_nights_settle(gl_nights *nights, int64_t interval, gl_clock *clock);

/* Takes the nights from a zone's changes, which the clock holds. Where the file's own stamps show
 * such a night, they say which hour it is: end stamps can have it an interval later. */
bool gl_nights_from_zone(gl_nights *nights, int64_t interval, const gl_clock *clock);

/* The night in whose doubled hour a stamp lies, or NULL. */
const gl_night *gl_nights_doubling(const gl_nights *nights, int64_t wall);
/* A stamp in elapsed seconds. One in a doubled hour has two readings: `later` picks the second. */
int64_t gl_nights_elapsed(const gl_nights *nights, int64_t wall, bool later);

#endif
