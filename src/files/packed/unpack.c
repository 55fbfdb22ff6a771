#include "files/packed/unpack.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "files/packed/package.h"
#include "files/text/sentence.h"
#include "files/text/words.h"

enum { BLOCK = 1 << 16, MOST_LAYERS = 3, MOST_MEMBERS = 10000, HEAD = 64 };

typedef enum { TEXT, GZIP, ZIP, OLD_WORKBOOK, XML } kind;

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

gridlasso_code gl_temporary_file(const char *path, FILE **file, gridlasso_error *error) {
    const char *folder = secure_getenv("TMPDIR");
    char name[4096];
    snprintf(name, sizeof name, "%s/gridlasso-XXXXXX", folder && *folder ? folder : "/tmp");
    const int descriptor = mkstemp(name);
    *file = descriptor >= 0 && unlink(name) == 0 ? fdopen(descriptor, "w+") : NULL;
    if (*file)
        return GRIDLASSO_OK;
    gl_set_error(error, GRIDLASSO_IO_FAILED,
                 "%s: reading it needs a temporary file, and none can be made (%m); set TMPDIR to "
                 "a folder with room",
                 path);
    if (descriptor >= 0)
        close(descriptor);
    return GRIDLASSO_IO_FAILED;
}

static gridlasso_code too_large(const gl_packed *packed, gridlasso_error *error) {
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
    return (double)ftello(file) > packed->allowance ? too_large(packed, error) : GRIDLASSO_OK;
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
                                  char spare[HEAD], const char **name, gridlasso_error *error) {
    struct archive_entry *entry = NULL;
    const int status = archive_read_next_header(archive, &entry);
    *name = NULL;
    if (status == ARCHIVE_EOF)
        return GRIDLASSO_OK;
    if (status < ARCHIVE_WARN || archive_file_count(archive) > MOST_MEMBERS)
        return damaged(packed, archive, error);
    snprintf(spare, HEAD, "file %d", archive_file_count(archive));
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
        GL_TRY(total > packed->allowance ? too_large(packed, error)
                                         : sink(context, block, (size_t)count, error));
        if (count == 0)
            return GRIDLASSO_OK;
    }
}

static bool same_name(const char *a, const char *b) { return strcmp(a, b) == 0; }

gridlasso_code gl_read_member(const gl_packed *packed, const char *wanted, gl_byte_sink sink,
                              void *context, gridlasso_error *error) {
    bool (*const same)(const char *, const char *) =
        packed->written_here ? gl_same_part : same_name;
    struct archive *archive = NULL;
    const char *name = "";
    char spare[HEAD];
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

/* Leaves out folders, hidden files, and what comes along with a download. */
static bool may_hold_table(const char *name) {
    const char *slash = strrchr(name, '/'), *base = slash ? slash + 1 : name,
               *dot = strrchr(base, '.');
    return *base && *base != '.' && !gl_has_word(base, "readme license licence") &&
           !(dot && gl_name_among(dot, "pdf xsl xslt xsd md html htm png jpg json"));
}

static gridlasso_code list_members(const gl_packed *packed, gl_names *tables, bool *workbook,
                                   gridlasso_error *error) {
    struct archive *archive = NULL;
    const char *name = "";
    char spare[HEAD];
    gridlasso_code code = open_archive(packed, &archive, error);
    while (!code && name) {
        code = next_member(packed, archive, spare, &name, error);
        if (code || !name)
            break;
        *workbook |= gl_same_part(name, "_rels/.rels") || gl_same_part(name, "xl/workbook.xml");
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

static gridlasso_code copy_out(void *out, const char *bytes, size_t count, gridlasso_error *error) {
    (void)error;
    fwrite(bytes, 1, count, out);
    return GRIDLASSO_OK;
}

static gridlasso_code unzip(gl_packed *packed, FILE *out, gridlasso_error *error) {
    gl_names tables = {0};
    size_t chosen = 0;
    gridlasso_code code = list_members(packed, &tables, &packed->written_here, error);
    if (!code && packed->written_here) {
        code = gl_workbook_to_text(packed, out, error);
    } else if (!code) {
        code = gl_choose_sheet(packed, &tables, "file", &chosen, error);
        code = code ? code : gl_read_member(packed, gl_name(&tables, chosen), copy_out, out, error);
    }
    gl_names_free(&tables);
    return code;
}

/* By zlib, since libarchive does not check a gzip file's CRC. */
static gridlasso_code gunzip(const gl_packed *packed, FILE *out, gridlasso_error *error) {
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

static gridlasso_code peel(gl_packed *packed, kind outer, gridlasso_error *error) {
    FILE *out = NULL;
    if (outer == OLD_WORKBOOK)
        return GL_BAD_INPUT(error,
                            "%s: this is an old .xls workbook, or one with a password; save it as "
                            ".xlsx or CSV without one",
                            packed->path);
    GL_TRY(gl_temporary_file(packed->path, &out, error));
    packed->written_here = outer == XML;
    const gridlasso_code code = outer == ZIP    ? unzip(packed, out, error)
                                : outer == GZIP ? gunzip(packed, out, error)
                                                : gl_green_button_to_text(packed, out, error);
    fclose(packed->file);
    packed->file = out;
    fflush(out);
    return code ? code : gl_check_written(packed, out, error);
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
