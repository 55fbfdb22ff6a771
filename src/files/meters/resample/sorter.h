/* Puts readings in order of track and time. Beyond a fixed number they wait in a temporary file, so
 * memory does not grow with them. */
#ifndef GL_SORTER_H
#define GL_SORTER_H

#include <stdio.h>

#include "files/meters/common/meter_file.h"

typedef struct {
    const char *path; /* for messages */
    gl_reading *held;
    size_t count, capacity;
    FILE *file;
    size_t stored;
} gl_sorter;

typedef gridlasso_code (*gl_reading_taker)(void *context, const gl_reading *reading,
                                           gridlasso_error *error);

gridlasso_code gl_sorter_add(gl_sorter *sorter, gl_reading reading, gridlasso_error *error);
gridlasso_code gl_sorter_drain(gl_sorter *sorter, gl_reading_taker take, void *context,
                               gridlasso_error *error);
void gl_sorter_free(gl_sorter *sorter);

#endif
