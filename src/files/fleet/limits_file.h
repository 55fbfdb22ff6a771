/* The table of owners' limits. */
#ifndef GL_LIMITS_FILE_H
#define GL_LIMITS_FILE_H

#include "files/fleet/fleet_file.h"
#include "files/fleet/span.h"

typedef struct {
    const char *path;
    gl_format format;
    gl_fleet_table *fleet; /* whose ids the rows name; it gains an index */
    gl_share share;
    gl_timeline timeline;
    size_t start, end; /* the steps that the run plans for */
} gl_limits_options;

enum { GL_LIMIT_KEYS = 3, GL_LIMIT_VALUES = 3 };

/* The rows of this rank's households, and those for all. */
typedef struct {
    gridlasso_limits view;
    size_t total, in_use;        /* rows of all ranks, and those that reach into the run */
    size_t *keys[GL_LIMIT_KEYS]; /* household, from, to */
    double *values[GL_LIMIT_VALUES];
    size_t capacity;
} gl_limits_table;

/* Free the table also after a failure. */
gridlasso_code gl_limits_table_read(gl_limits_table *limits, const gl_limits_options *options,
                                    gridlasso_error *error);
void gl_limits_table_free(gl_limits_table *limits);

#endif
