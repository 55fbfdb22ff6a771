/* A run's files. They are written out of sight and take their names together, once all of them are
 * whole on disk, so that a failure or a kill leaves the earlier ones as they were.
 *
 * The rest of this folder is what goes into them. folder.h keeps one run to a folder. fields.h
 * lists the figures, which record.h writes, case_table.h gathers and sweep_store.h keeps for a
 * sweep to resume. A schedule is too large to hold, and passes in blocks (block.h), from which
 * shortfalls.h, kinds.h and loadings.h take what they need. */
#ifndef GL_OUTPUT_H
#define GL_OUTPUT_H

#include <stdio.h>

#include "files/text/names.h"
#include "results/folder.h"

enum { GL_MOST_OUTPUTS = 8 };

typedef struct {
    const char *name;
    FILE *file;
    char hidden[GL_TEMPORARY_NAME]; /* its temporary name */
    bool linked;                    /* whether that name exists */
} gl_pending_file;

typedef struct {
    gl_folder folder; /* its path is NULL if nothing is to be written */
    gl_pending_file pending[GL_MOST_OUTPUTS];
    size_t count;
    bool cleared; /* the folder holds no earlier run any more */
} gl_output;

static inline bool gl_output_wanted(const gl_output *output) { return output->folder.path != NULL; }

/* Creates the folder. Refuses one that a sweep is using, or in which any of `names` would replace
 * one of `inputs` or a stranger's file. `names` ends in NULL; inputs may be NULL. Close the output
 * also after a failure. */
gridlasso_code gl_output_open(gl_output *output, const char *folder, const char *const *names,
                              const char *const *inputs, size_t input_count,
                              const gl_names *more_inputs, gridlasso_error *error);
/* For a sweep, which commits many times: keeps the folder locked until the output is closed. */
gridlasso_code gl_output_reserve(gl_output *output, gridlasso_error *error);
/* Discards whatever has not been committed. */
void gl_output_close(gl_output *output);

gridlasso_code gl_output_file(gl_output *output, const char *name, FILE **file,
                              gridlasso_error *error);
/* Fails if a write to a pending file has. */
gridlasso_code gl_output_check(const gl_output *output, gridlasso_error *error);

/* Waits for the folder's lock, moves an earlier run aside, and puts the pending files in place in
 * the order they were opened. */
gridlasso_code gl_output_commit(gl_output *output, gridlasso_error *error);

#endif
