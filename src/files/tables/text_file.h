/* A text file as lines of UTF-8, whatever its encoding and line ends. */
#ifndef GL_TEXT_H
#define GL_TEXT_H

#include <iconv.h>
#include <stdio.h>

#include "base/base.h"
#include "files/tables/format.h"

enum { GL_TEXT_BLOCK = 1 << 16 };
/* For text that is not Unicode. */
#define GL_GUESSED_ENCODING "Windows-1252"

typedef struct {
    const char *path;
    FILE *file;
    size_t longest_line;
    size_t line;          /* the number of the last line returned, from 1 */
    const char *encoding; /* NULL while everything has been ASCII */
    const char *given_encoding;
    bool converted; /* from a workbook or from XML, into UTF-8 with commas and decimal points */
    iconv_t converter;
    char *raw; /* read, not yet decoded */
    size_t raw_length;
    char *text; /* decoded; `taken` bytes have been returned and `searched` hold no line end */
    size_t length, capacity, taken, searched;
    bool ended, after_return;
} gl_text;

/* With a format, a packed file is unpacked. `path` and the format's names must outlive the text.
 * Close it also after a failure. */
gridlasso_code gl_text_open(gl_text *text, const char *path, const gl_format *format,
                            size_t longest_line, gridlasso_error *error);
gridlasso_code gl_text_rewind(gl_text *text, gridlasso_error *error);
void gl_text_close(gl_text *text);

/* The next line, ending in '\n' and valid until the next call. `length` is 0 at the file's end. */
gridlasso_code gl_text_line(gl_text *text, const char **line, size_t *length,
                            gridlasso_error *error);

#endif
