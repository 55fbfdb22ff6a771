#include "files/tables/unpack.h"

#include <string.h>
#include <sys/stat.h>

#include "base/module.h"
#include "files/text/temporary.h"

enum { MOST_LAYERS = 3, HEAD = 64 };

typedef enum { GZIP = GL_GZIP, ZIP = GL_ZIP, XML = GL_XML, OLD_WORKBOOK, TEXT } kind;

static kind kind_of(FILE *file) {
    char head[HEAD + 1] = "";
    rewind(file);
    const size_t count = fread(head, 1, HEAD, file);
    const char *text = head + (strncmp(head, "\xef\xbb\xbf", 3) == 0 ? 3 : 0);
    text += strspn(text, " \t\r\n");
    if (count >= 4 && memcmp(head, "PK\3\4", 4) == 0)
        return ZIP;
    if (count >= 3 && memcmp(head, "\x1f\x8b\x08", 3) == 0)
        return GZIP;
    if (count >= 4 && memcmp(head, "\xd0\xcf\x11\xe0", 4) == 0)
        return OLD_WORKBOOK;
    const bool marked = text[0] == '<' && (text[1] == '?' || text[1] == '!');
    return marked || (text[0] == '<' && (strstr(text, "feed") || strstr(text, "xmlns"))) ? XML
                                                                                         : TEXT;
}

static gridlasso_code load_module(const char *path, kind outer, const gl_unpacker **unpacker,
                                  gridlasso_error *error) {
    const char *const what = outer == GZIP  ? "a gzip file"
                             : outer == ZIP ? "a workbook or zip archive"
                                            : "XML";
    char module[GL_MODULE_PATH];
    if (!gl_module_find("packed", module))
        return GL_FAIL(
            error, GRIDLASSO_UNAVAILABLE,
            "%s: this is %s, and the module that reads it, libgridlasso-packed.so, is "
            "missing; install gridlasso again with its modules, or give the table as a CSV file",
            path, what);
    return gl_module_symbol(module, GL_MODULE_UNPACKER, "libarchive, expat and zlib", false,
                            (const void **)unpacker, error);
}

static gridlasso_code peel(gl_packed *packed, kind outer, gridlasso_error *error) {
    const gl_unpacker *unpacker = NULL;
    FILE *out = NULL;
    if (outer == OLD_WORKBOOK)
        return GL_BAD_INPUT(error,
                            "%s: this is an old .xls workbook, or one with a password; save it as "
                            ".xlsx or CSV without one",
                            packed->path);
    GL_TRY(load_module(packed->path, outer, &unpacker, error));
    GL_TRY(gl_temporary_file(packed->path, &out, error));
    const gridlasso_code code = unpacker->unpack(packed, (gl_packing)outer, out, error);
    fclose(packed->file);
    packed->file = out;
    return code;
}

gridlasso_code gl_unpack_file(gl_packed *packed, gridlasso_error *error) {
    struct stat status = {0};
    fstat(fileno(packed->file), &status);
    packed->allowance = fmax(GL_FREE_EXPANSION, GL_MOST_EXPANSION * (double)status.st_size);
    for (int layer = 0; !packed->written_here && kind_of(packed->file) != TEXT; layer++) {
        if (layer == MOST_LAYERS)
            return GL_BAD_INPUT(error,
                                "%s: it is packed more than %d times over; unpack it yourself",
                                packed->path, MOST_LAYERS);
        GL_TRY(peel(packed, kind_of(packed->file), error));
    }
    if (packed->sheet && !packed->sheet_used)
        return GL_BAD_INPUT(error,
                            "%s: it has no sheet or file \"%.60s\"; correct \"sheet\" or remove it",
                            packed->path, packed->sheet);
    return GRIDLASSO_OK;
}
