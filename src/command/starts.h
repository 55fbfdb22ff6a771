/* The option --starts, which needs the scenario's clock. */
#ifndef GL_STARTS_H
#define GL_STARTS_H

#include "files/scenario/scenario.h"

typedef struct {
    size_t *steps; /* the caller frees them, also after a failure */
    size_t count, capacity;
} gl_starts;

/* Reads steps, times and ranges FIRST:LAST:COUNT of steps, and has the scenario's problem cover
 * them. */
gridlasso_code gl_starts_read(gl_starts *starts, const char *text, gridlasso_scenario *scenario,
                              gridlasso_error *error);

#endif
