/* The limits of a network's constraints (topology.h): those that last, and rows for given times. */
#ifndef GL_NETWORK_LIMITS_H
#define GL_NETWORK_LIMITS_H

#include "base/base.h"

typedef struct {
    size_t of, from, to;
    double min, max; /* infinite for no limit */
} gl_timed_limit;

typedef struct {
    size_t feeders, constraints;
    double *min, *max; /* by constraint; infinite for no limit */
    gl_timed_limit *rows;
    size_t row_count;
} gl_network_limits;

/* Both leave memory that is to be freed also after a failure. The first sets no limit. */
gridlasso_code gl_network_limits_create(gl_network_limits *limits, size_t feeders,
                                        size_t constraints, gridlasso_error *error);
gridlasso_code gl_network_limits_copy(gl_network_limits *copy, const gl_network_limits *limits,
                                      gridlasso_error *error);
void gl_network_limits_free(gl_network_limits *limits);

bool gl_changes_network_limits(const gridlasso_changes *changes);
/* Sets `changed` to the limits with those changes, if they are sound. Free it in any case. */
gridlasso_code gl_network_limits_change(gl_network_limits *changed, const gl_network_limits *limits,
                                        const gridlasso_changes *changes, gridlasso_error *error);

/* Where two limits of a constraint leave no room between them. */
typedef struct {
    size_t of, step;
    double min, max;
} gl_crossing;

/* Sets `of` to SIZE_MAX if they never do. Sorts the rows. */
gridlasso_code gl_find_crossing(gl_network_limits *limits, gl_crossing *found,
                                gridlasso_error *error);

/* Fills a row of `steps` values for each constraint, from step `now` on. */
void gl_network_limits_at(const gl_network_limits *limits, size_t now, size_t steps, double *min,
                          double *max);

#endif
