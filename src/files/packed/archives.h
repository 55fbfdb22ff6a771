/* Zip archives, by libarchive, and gzip files, by zlib. */
#ifndef GL_ARCHIVES_H
#define GL_ARCHIVES_H

#include "files/packed/packed.h"
#include "files/text/names.h"

#define GL_HEX_DIGITS "0123456789abcdefABCDEF"

/* Takes a member's bytes a block at a time; a count of 0 ends them. */
typedef gridlasso_code (*gl_byte_sink)(void *context, const char *bytes, size_t count,
                                       gridlasso_error *error);

/* Streams the archive's member of that name, if it has one. */
gridlasso_code gl_read_member(const gl_packed *packed, const char *name, gl_byte_sink sink,
                              void *context, gridlasso_error *error);

/* The members that may hold a table, and whether the archive is a workbook. */
gridlasso_code gl_list_members(const gl_packed *packed, gl_names *tables, bool *workbook,
                               gridlasso_error *error);

/* The one among `names` that the scenario chooses, or the only one. */
gridlasso_code gl_choose_sheet(gl_packed *packed, const gl_names *names, const char *kind,
                               size_t *chosen, gridlasso_error *error);

gridlasso_code gl_gunzip(const gl_packed *packed, FILE *out, gridlasso_error *error);

#endif
