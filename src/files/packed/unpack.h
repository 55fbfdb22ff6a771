/* Files as they are downloaded. Archives, workbooks and Green Button XML are turned into plain text
 * in a temporary file without a name, so the table reader needs to know nothing of them. */
#ifndef GL_UNPACK_H
#define GL_UNPACK_H

#include <stdio.h>

#include "files/text/names.h"

/* A file may unpack to this many times its size, or to this many bytes if that is more. */
enum { GL_MOST_EXPANSION = 300, GL_FREE_EXPANSION = 32 << 20 };

typedef struct {
    const char *path;  /* for messages */
    const char *sheet; /* NULL unless the scenario names one */
    FILE *file;        /* replaced by what it holds */
    double allowance;  /* the bytes that any one part may unpack to */
    bool sheet_used;
    bool written_here; /* so it is UTF-8 with commas and decimal points */
} gl_packed;

gridlasso_code gl_unpack_file(gl_packed *packed, gridlasso_error *error);

/* ---- For the files of this folder ---- */

gridlasso_code gl_temporary_file(const char *path, FILE **file, gridlasso_error *error);
/* Fails if what was written is beyond the allowance or did not reach the disk. */
gridlasso_code gl_check_written(const gl_packed *packed, FILE *file, gridlasso_error *error);

/* Takes a part's bytes a block at a time; a count of 0 ends them. */
typedef gridlasso_code (*gl_byte_sink)(void *context, const char *bytes, size_t count,
                                       gridlasso_error *error);

/* Streams the archive's member of that name, if it has one. */
gridlasso_code gl_read_member(const gl_packed *packed, const char *name, gl_byte_sink sink,
                              void *context, gridlasso_error *error);

/* The one among `names` that the scenario chooses, or the only one. */
gridlasso_code gl_choose_sheet(gl_packed *packed, const gl_names *names, const char *kind,
                               size_t *chosen, gridlasso_error *error);

/* Writes the texts up to a NULL. */
void gl_write_texts(FILE *out, const char *const *texts);
#define GL_WRITE(out, ...) gl_write_texts(out, (const char *const[]){__VA_ARGS__, NULL})
/* Writes a cell, quoted and on one line. */
void gl_write_cell(FILE *out, const char *text);

gridlasso_code gl_workbook_to_text(gl_packed *packed, FILE *out, gridlasso_error *error);
gridlasso_code gl_green_button_to_text(const gl_packed *packed, FILE *out, gridlasso_error *error);

#endif
