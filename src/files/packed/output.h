/* Writing what a packed file holds, within its allowance. */
#ifndef GL_OUTPUT_H
#define GL_OUTPUT_H

#include "files/packed/packed.h"

gridlasso_code gl_refuse_expansion(const gl_packed *packed, gridlasso_error *error);
/* Fails if what was written is beyond the allowance or did not reach the disk. */
gridlasso_code gl_check_written(const gl_packed *packed, FILE *file, gridlasso_error *error);

/* Writes the texts up to a NULL. */
void gl_write_texts(FILE *out, const char *const *texts);
#define GL_WRITE(out, ...) gl_write_texts(out, (const char *const[]){__VA_ARGS__, NULL})
/* Writes a cell, quoted and on one line. */
void gl_write_cell(FILE *out, const char *text);

#endif
