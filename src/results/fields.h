/* The fields of a result: what each is called, where its value lies, and when it is written. */
#ifndef GL_FIELDS_H
#define GL_FIELDS_H

#include "base/base.h"

enum { GL_FIELD_TEXT = 24 };

/* The figures of one solve: the library's, and those that its caller knows. */
typedef struct {
    gridlasso_result result;
    char method[GL_FIELD_TEXT];
    size_t horizon;
    double max_active; /* NaN for any number */
    /* Of a single schedule. */
    double idle_kappa; /* 0 unless the penalty leaves every battery idle */
    size_t feeders_unholdable, constraints_unholdable;
    /* Of a case in a sweep. */
    size_t index, seed;
    double kappa_times_households, deviation, deviation_mean, kept;
    double kept_tracking, kept_overload; /* NaN in a row of an earlier release */
    double start;                        /* NaN in a row of release 0.1.0 */
    double kept_at_most;                 /* of a trial of fewest; not stored */
} gl_record;

typedef enum { GL_OF_RECORD, GL_OF_LOOP, GL_OF_BENEFIT } gl_field_source;

/* An OPTIONAL real may be absent: NaN here, an empty cell in a table and null in a summary. */
typedef enum {
    GL_AS_REAL,
    GL_AS_OPTIONAL,
    GL_AS_COUNT,
    GL_AS_NORM,
    GL_AS_STATUS,
    GL_AS_TEXT
} gl_field_type;

/* A summary has a field if all that it asks for holds. A table of cases has a column for every
 * field of a record but those GL_IN_SCHEDULES. */
typedef enum {
    GL_ALWAYS = 0,
    GL_IN_CASES = 1 << 0,
    GL_IN_SCHEDULES = 1 << 1,
    GL_WITH_FEEDERS = 1 << 2,
    GL_WITH_HOLDING = 1 << 3, /* fewest --hold-feeders */
    GL_WITH_TARIFFS = 1 << 4,
    GL_WITH_CONSTRAINTS = 1 << 5,
    GL_UNLESS_ZERO = 1 << 6
} gl_field_use;

typedef struct {
    const char *name;
    gl_field_source source;
    size_t offset;
    gl_field_type type;
    unsigned use;
} gl_result_field;

/* Ends with one that has no name. */
extern const gl_result_field gl_result_fields[];

#endif
