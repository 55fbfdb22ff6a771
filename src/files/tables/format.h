/* How a table was saved, as far as the scenario says. Whatever is 0 is taken from the file. */
#ifndef GL_FORMAT_H
#define GL_FORMAT_H

typedef struct {
    char decimal;
    const char *encoding; /* a name that iconv knows */
    const char *sheet;    /* of a workbook, or a file in an archive */
} gl_format;

#endif
