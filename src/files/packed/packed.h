/* Files as they are downloaded: archives, workbooks and Green Button XML. Each is turned into plain
 * text in a temporary file, so the table reader needs to know nothing of them.
 *
 * This folder is a module of its own, libgridlasso-packed.so, so that only a run that meets such a
 * file loads libarchive, expat and zlib. This header is all that the library sees of it. module.c
 * picks the format. workbook.c reads a sheet through package.c, green_button.c a feed through
 * espi.c, and both stand on xml.c and archives.c and write through output.c. */
#ifndef GL_PACKED_H
#define GL_PACKED_H

#include <stdio.h>

#include "base/base.h"

/* A file may unpack to this many times its size, or to this many bytes if that is more. */
enum { GL_MOST_EXPANSION = 300, GL_FREE_EXPANSION = 32 << 20 };

typedef enum { GL_GZIP, GL_ZIP, GL_XML } gl_packing;

typedef struct {
    const char *path;  /* for messages */
    const char *sheet; /* NULL unless the scenario names one */
    FILE *file;
    double allowance; /* the bytes that any one part may unpack to */
    bool sheet_used;
    bool written_here; /* what came out is UTF-8 with commas and decimal points */
} gl_packed;

typedef struct {
    /* Takes off one layer of that packing, and writes what it holds to `out`. */
    gridlasso_code (*unpack)(gl_packed *packed, gl_packing packing, FILE *out,
                             gridlasso_error *error);
} gl_unpacker;

/* The symbol under which the module exports its gl_unpacker. */
#define GL_MODULE_UNPACKER "gridlasso_module_unpacker_1"

#endif
