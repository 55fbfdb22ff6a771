/* A folder of results. Files are written out of sight and take their names together, once all of
 * them are whole on disk, so that a failure or a kill leaves the earlier ones as they were. */
#ifndef GL_OUTPUT_H
#define GL_OUTPUT_H

#include <stdio.h>

#include "base/base.h"

enum { GL_MOST_OUTPUTS = 8 };

typedef struct {
    const char *name;
    FILE *file;
    char hidden[96]; /* its temporary name */
    bool linked;     /* whether that name exists */
} gl_pending_file;

typedef struct {
    const char *folder; /* NULL if nothing is to be written */
    int descriptor;
    gl_pending_file pending[GL_MOST_OUTPUTS];
    size_t count;
} gl_output;

/* Creates the folder, and refuses if writing any of `names` would replace one of `inputs`. `names`
 * ends in NULL; inputs may be NULL. Close the output also after a failure. */
gridlasso_code gl_output_open(gl_output *output, const char *folder, const char *const *names,
                              const char *const *inputs, size_t input_count,
                              gridlasso_error *error);
/* Discards whatever has not been committed. */
void gl_output_close(gl_output *output);

gridlasso_code gl_output_file(gl_output *output, const char *name, FILE **file,
                              gridlasso_error *error);
/* Fails if a write to a pending file has. */
gridlasso_code gl_output_check(const gl_output *output, gridlasso_error *error);

/* Puts the pending files in place, in the order they were opened. With `kept`, files that this
 * would replace are first linked into a new subfolder, whose name `kept` receives (else ""). */
gridlasso_code gl_output_commit(gl_output *output, char kept[32], gridlasso_error *error);

#endif
