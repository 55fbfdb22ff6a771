/* Room on the disk for what is too large to hold while a file is read. */
#ifndef GL_TEMPORARY_H
#define GL_TEMPORARY_H

#include <stdio.h>

#include "base/base.h"

/* A file without a name, in TMPDIR. `path` is the file being read, for the message. */
gridlasso_code gl_temporary_file(const char *path, FILE **file, gridlasso_error *error);

#endif
