#include "files/packed/archives.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "files/packed/output.h"
#include "files/text/sentence.h"
#include "files/text/words.h"

enum { BLOCK = 1 << 16, MOST_MEMBERS = 10000, SPARE_NAME = 64 };

static char take_letter(const char **name) {
    char letter = *(*name)++;
    if (letter == '%' && strspn(*name, GL_HEX_DIGITS) >= 2) {
        letter = (char)strtol((char[]){(*name)[0], (*name)[1], '\0'}, NULL, 16);
        *name += 2;
    }
    return (char)(letter == '\\' ? '/' : gl_lower(letter));
}

/* Whether two names are of one part of a workbook. Their case does not count, nor whether a space
 * is
 * "%20". */
static bool same_part(const char *a, const char *b) {
    while (*a && *b)
        if (take_letter(&a) != take_letter(&b))
            return false;
    return !*a && !*b;
}

static gridlasso_code cannot_unpack(const gl_packed *packed, const char *reason,
                                    gridlasso_error *error) {
    return GL_BAD_INPUT(
        error, "%s: it cannot be unpacked (%.200s); download it again, or unpack it yourself",
        packed->path, reason ? reason : "damaged");
}

static gridlasso_code damaged(const gl_packed *packed, struct archive *archive,
                              gridlasso_error *error) {
    return cannot_unpack(packed, archive_error_string(archive), error);
}

/* Free the archive also after a failure. */
static gridlasso_code open_archive(const gl_packed *packed, struct archive **archive,
                                   gridlasso_error *error) {
    *archive = archive_read_new();
    if (!*archive)
        return GL_NO_MEMORY(error, "unpacking a file");
    rewind(packed->file);
    const bool ready = archive_read_support_format_zip(*archive) == ARCHIVE_OK;
    return ready && lseek(fileno(packed->file), 0, SEEK_SET) == 0 &&
                   archive_read_open_fd(*archive, fileno(packed->file), BLOCK) == ARCHIVE_OK
               ? GRIDLASSO_OK
               : damaged(packed, *archive, error);
}

/* `*name` is NULL at the archive's end. One that the locale cannot spell goes by its number. */
static gridlasso_code next_member(const gl_packed *packed, struct archive *archive,
                                  char spare[SPARE_NAME], const char **name,
                                  gridlasso_error *error) {
    struct archive_entry *entry = NULL;
    const int status = archive_read_next_header(archive, &entry);
    *name = NULL;
    if (status == ARCHIVE_EOF)
        return GRIDLASSO_OK;
    if (status < ARCHIVE_WARN || archive_file_count(archive) > MOST_MEMBERS)
        return damaged(packed, archive, error);
    snprintf(spare, SPARE_NAME, "file %d", archive_file_count(archive));
    *name = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : spare;
    return GRIDLASSO_OK;
}

static gridlasso_code stream(const gl_packed *packed, struct archive *archive, gl_byte_sink sink,
                             void *context, gridlasso_error *error) {
    char block[BLOCK / 4];
    for (double total = 0;;) {
        const la_ssize_t count = archive_read_data(archive, block, sizeof block);
        if (count < 0)
            return damaged(packed, archive, error);
        total += (double)count;
        GL_TRY(total > packed->allowance ? gl_refuse_expansion(packed, error)
                                         : sink(context, block, (size_t)count, error));
        if (count == 0)
            return GRIDLASSO_OK;
    }
}

static bool same_name(const char *a, const char *b) { return strcmp(a, b) == 0; }

gridlasso_code gl_read_member(const gl_packed *packed, const char *wanted, gl_byte_sink sink,
                              void *context, gridlasso_error *error) {
    bool (*const same)(const char *, const char *) = packed->written_here ? same_part : same_name;
    struct archive *archive = NULL;
    const char *name = "";
    char spare[SPARE_NAME];
    gridlasso_code code = open_archive(packed, &archive, error);
    do
        code = code ? code : next_member(packed, archive, spare, &name, error);
    while (!code && name && !same(name, wanted));
    if (!code && name)
        code = stream(packed, archive, sink, context, error);
    archive_read_free(archive);
    return code;
}

gridlasso_code gl_choose_sheet(gl_packed *packed, const gl_names *names, const char *kind_name,
                               size_t *chosen, gridlasso_error *error) {
    const char *wanted = packed->sheet_used ? NULL : packed->sheet;
    gl_sentence list = {0};
    for (*chosen = 0; *chosen < names->count; ++*chosen) {
        const char *name = gl_name(names, *chosen), *slash = strrchr(name, '/');
        if (wanted && (gl_same_name(name, wanted) || (slash && gl_same_name(slash, wanted)))) {
            packed->sheet_used = true;
            return GRIDLASSO_OK;
        }
        gl_sentence_list(&list, name);
    }
    *chosen = 0;
    if (names->count == 1)
        return GRIDLASSO_OK;
    if (names->count == 0)
        return GL_BAD_INPUT(error, "%s: it holds no %s with a table; check the file", packed->path,
                            kind_name);
    return GL_BAD_INPUT(
        error, "%s: it holds several %ss%s: %s; name one with \"sheet\" beside \"file\"",
        packed->path, kind_name, wanted ? ", none of that name" : "", gl_sentence_end(&list));
}

/* Leaves out folders, hidden files, and what comes along with a download. */
static bool may_hold_table(const char *name) {
    const char *slash = strrchr(name, '/'), *base = slash ? slash + 1 : name,
               *dot = strrchr(base, '.');
    return *base && *base != '.' && !gl_has_word(base, "readme license licence") &&
           !(dot && gl_name_among(dot, "pdf xsl xslt xsd md html htm png jpg json"));
}

gridlasso_code gl_list_members(const gl_packed *packed, gl_names *tables, bool *workbook,
                               gridlasso_error *error) {
    struct archive *archive = NULL;
    const char *name = "";
    char spare[SPARE_NAME];
    gridlasso_code code = open_archive(packed, &archive, error);
    while (!code && name) {
        code = next_member(packed, archive, spare, &name, error);
        if (code || !name)
            break;
        *workbook |= same_part(name, "_rels/.rels") || same_part(name, "xl/workbook.xml");
        if (strcmp(name, "mimetype") == 0 || strcmp(name, "xl/workbook.bin") == 0)
            code = GL_BAD_INPUT(error,
                                "%s: this is an .ods or .xlsb workbook; save it as .xlsx or CSV",
                                packed->path);
        else if (may_hold_table(name) && !gl_names_append(tables, name))
            code = GL_NO_MEMORY(error, "unpacking a file");
    }
    archive_read_free(archive);
    return code;
}

/* By zlib, since libarchive does not check a gzip file's CRC. */
gridlasso_code gl_gunzip(const gl_packed *packed, FILE *out, gridlasso_error *error) {
    char block[BLOCK / 4];
    const int descriptor = lseek(fileno(packed->file), 0, SEEK_SET) == 0
                               ? fcntl(fileno(packed->file), F_DUPFD_CLOEXEC, 0)
                               : -1;
    gzFile file = descriptor >= 0 ? gzdopen(descriptor, "rb") : NULL;
    if (!file && descriptor >= 0)
        close(descriptor);
    if (!file)
        return GL_NO_MEMORY(error, "unpacking a file");
    gridlasso_code code = GRIDLASSO_OK;
    for (int count; !code && (count = gzread(file, block, sizeof block)) > 0;) {
        fwrite(block, 1, (size_t)count, out);
        code = gl_check_written(packed, out, error);
    }
    int fault = Z_OK;
    gzerror(file, &fault);
    gzclose(file);
    if (code || fault == Z_OK)
        return code;
    if (fault == Z_MEM_ERROR)
        return GL_NO_MEMORY(error, "unpacking a file");
    return cannot_unpack(packed, fault == Z_BUF_ERROR ? "it is cut short" : "it is damaged", error);
}
