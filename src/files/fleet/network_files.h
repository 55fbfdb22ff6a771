/* The tables that go with the feeders': constraints, their factors, and limits for given times. */
#ifndef GL_NETWORK_FILES_H
#define GL_NETWORK_FILES_H

#include "files/fleet/feeders_file.h"
#include "files/fleet/span.h"
#include "model/network_limits.h"

/* Both are zeroed before they are read, and are to be freed also after a failure. Their paths must
 * outlive them. */
typedef struct {
    const char *path;
    gl_names ids; /* indexed */
    double *min, *max, *factor;
    size_t *constraint, *feeder;
    size_t capacities[5];
    gridlasso_constraints view;
} gl_constraint_table;

typedef struct {
    gl_timed_limit *rows; /* of all ranks' feeders */
    size_t count, capacity;
    size_t *keys; /* what the view points to */
    double *values;
    gridlasso_network_limits view;
} gl_timed_table;

gridlasso_code gl_constraint_table_read(gl_constraint_table *constraints, const char *path,
                                        const char *factors_path, gl_format format,
                                        const gl_feeder_table *feeders, gridlasso_error *error);
void gl_constraint_table_free(gl_constraint_table *constraints);

/* Adds a file's rows, which are for the feeders or, if they are given, for the constraints. */
gridlasso_code gl_timed_table_read(gl_timed_table *timed, const char *path, gl_format format,
                                   const gl_timeline *timeline, const gl_feeder_table *feeders,
                                   const gl_constraint_table *constraints, gridlasso_error *error);
/* Sets the view to the rows of this rank. */
gridlasso_code gl_timed_table_finish(gl_timed_table *timed, const gl_feeder_table *feeders,
                                     gridlasso_error *error);
void gl_timed_table_free(gl_timed_table *timed);

#endif
