#include "files/packed/output.h"

#include <string.h>

gridlasso_code gl_refuse_expansion(const gl_packed *packed, gridlasso_error *error) {
    return GL_BAD_INPUT(error,
                        "%s: it unpacks to more than the limit of %d times its size; if that is "
                        "meant, unpack it yourself and give the CSV file",
                        packed->path, GL_MOST_EXPANSION);
}

gridlasso_code gl_check_written(const gl_packed *packed, FILE *file, gridlasso_error *error) {
    if (ferror(file))
        return GL_FAIL(
            error, GRIDLASSO_IO_FAILED,
            "%s: a temporary file cannot be written (%m); set TMPDIR to a folder with room",
            packed->path);
    return (double)ftello(file) > packed->allowance ? gl_refuse_expansion(packed, error)
                                                    : GRIDLASSO_OK;
}

void gl_write_texts(FILE *out, const char *const *texts) {
    for (; *texts; texts++)
        fwrite(*texts, 1, strlen(*texts), out);
}

void gl_write_cell(FILE *out, const char *text) {
    if (!*text)
        return;
    putc('"', out);
    for (; *text; text++) {
        if (*text == '"')
            putc('"', out);
        putc(*text == '\n' || *text == '\r' ? ' ' : *text, out);
    }
    putc('"', out);
}
