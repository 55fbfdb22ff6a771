#include "files/tables/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/tables/unpack.h"

static gridlasso_code unreadable(const gl_text *text, gridlasso_error *error) {
    if (errno == ENOMEM)
        return GL_NO_MEMORY(error, "reading a file");
    return GL_BAD_INPUT(error, "%s: cannot be read (%m); check the path and its permissions",
                        text->path);
}

static void drop_converter(gl_text *text) {
    if (text->encoding)
        iconv_close(text->converter);
    text->encoding = NULL;
}

static gridlasso_code use_encoding(gl_text *text, const char *encoding, gridlasso_error *error) {
    drop_converter(text);
    text->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)text->converter == -1 && errno == EINVAL && encoding == text->given_encoding)
        return GL_BAD_INPUT(error,
                            "%s: the encoding \"%.60s\" is unknown; give a name that `iconv -l` "
                            "lists, such as \"Windows-1250\"",
                            text->path, encoding);
    if ((intptr_t)text->converter == -1)
        return GL_FAIL(error, GRIDLASSO_IO_FAILED,
                       "%s: cannot convert from %s (%m); save it as UTF-8", text->path, encoding);
    text->encoding = encoding;
    return GRIDLASSO_OK;
}

gridlasso_code gl_text_rewind(gl_text *text, gridlasso_error *error) {
    unsigned char head[4] = {1, 1, 1, 1};
    drop_converter(text);
    text->line = text->raw_length = text->length = text->taken = text->searched = 0;
    text->ended = text->after_return = false;
    rewind(text->file);
    if (fread(head, 1, sizeof head, text->file) == 0 && ferror(text->file))
        return unreadable(text, error);
    const bool utf8 = memcmp(head, "\xef\xbb\xbf", 3) == 0;
    const bool little = memcmp(head, "\xff\xfe", 2) == 0, big = memcmp(head, "\xfe\xff", 2) == 0;
    if (fseek(text->file, utf8 ? 3 : little || big ? 2 : 0, SEEK_SET) != 0)
        return unreadable(text, error);
    /* Without a mark, UTF-16 shows in the zero bytes of its ASCII characters. */
    if (little || (!big && head[1] == 0 && head[3] == 0))
        return use_encoding(text, "UTF-16LE", error);
    if (big || (head[0] == 0 && head[2] == 0))
        return use_encoding(text, "UTF-16BE", error);
    if (utf8 || text->converted)
        return use_encoding(text, "UTF-8", error);
    return text->given_encoding ? use_encoding(text, text->given_encoding, error) : GRIDLASSO_OK;
}

gridlasso_code gl_text_open(gl_text *text, const char *path, const gl_format *format,
                            size_t longest_line, gridlasso_error *error) {
    *text = (gl_text){.path = path, .longest_line = longest_line};
    struct stat status;
    if (stat(path, &status) != 0)
        return unreadable(text, error);
    if (!S_ISREG(status.st_mode))
        return GL_BAD_INPUT(error, "%s: this is a folder, pipe or device; give an ordinary file",
                            path);
    text->file = fopen(path, "rbe");
    if (!text->file)
        return unreadable(text, error);
    if (format) {
        gl_packed packed = {.path = path, .sheet = format->sheet, .file = text->file};
        const gridlasso_code code = gl_unpack_file(&packed, error);
        text->file = packed.file;
        text->converted = packed.written_here;
        text->given_encoding = format->encoding;
        GL_TRY(code);
    }
    text->raw = gl_allocate(GL_TEXT_BLOCK, 1);
    return text->raw ? gl_text_rewind(text, error) : GL_NO_MEMORY(error, "reading a file");
}

void gl_text_close(gl_text *text) {
    drop_converter(text);
    if (text->file)
        fclose(text->file);
    free(text->raw);
    free(text->text);
    *text = (gl_text){0};
}

static bool is_ascii(const char *bytes, size_t count) {
    unsigned char all = 0;
    for (size_t i = 0; i < count; i++)
        all |= (unsigned char)bytes[i];
    return all < 0x80;
}

/* Decodes `raw` to the end of `text`. False if it is not valid; `*used` is how far it got. */
static bool convert(gl_text *text, size_t *used, size_t *made) {
    char *from = text->raw, *to = text->text + text->length;
    size_t left = text->raw_length, room = text->capacity - text->length;
    const bool valid = iconv(text->converter, &from, &left, &to, &room) != (size_t)-1 ||
                       (errno == EINVAL && !text->ended);
    if (valid && text->ended) /* some encodings hold a letter back, in case an accent follows */
        iconv(text->converter, NULL, NULL, &to, &room);
    *used = (size_t)(from - text->raw);
    *made = (size_t)(to - (text->text + text->length));
    return valid;
}

/* Turns every kind of line end among the `made` new bytes into '\n', and appends them. */
static void append(gl_text *text, size_t made) {
    char *to = text->text + text->length;
    if (!text->after_return && !memchr(to, '\r', made)) {
        text->length += made;
        return;
    }
    for (const char *from = to, *end = to + made; from < end; from++) {
        const char c = *from;
        if (c != '\n' || !text->after_return)
            *to++ = (char)(c == '\r' ? '\n' : c);
        text->after_return = c == '\r';
    }
    text->length = (size_t)(to - text->text);
}

static gridlasso_code not_text(const gl_text *text, const char *place, gridlasso_error *error) {
    size_t line = text->line + 1;
    for (const char *c = text->text; c < place; c++)
        line += *c == '\n';
    return GL_BAD_INPUT(error,
                        "%s, line %zu: this is not %s text; save the file as CSV or JSON in UTF-8, "
                        "or name a table's \"encoding\" beside \"file\"",
                        text->path, line, text->encoding ? text->encoding : "plain");
}

/* The first block that is not ASCII decides the encoding: UTF-8 if it can be, else Windows-1252. */
static gridlasso_code read_block(gl_text *text, gridlasso_error *error) {
    text->length -= text->taken;
    if (text->taken > 0)
        memmove(text->text, text->text + text->taken, text->length);
    text->taken = 0;
    if (!gl_reserve(&text->text, &text->capacity, text->length + 4 * ((size_t)GL_TEXT_BLOCK + 2),
                    1))
        return GL_NO_MEMORY(error, "a line");
    text->raw_length +=
        fread(text->raw + text->raw_length, 1, GL_TEXT_BLOCK - text->raw_length, text->file);
    if (ferror(text->file))
        return unreadable(text, error);
    text->ended = feof(text->file);
    size_t used = text->raw_length, made = used;
    const bool undecided = !text->encoding;
    bool valid = true;
    if (undecided && is_ascii(text->raw, used)) {
        memcpy(text->text + text->length, text->raw, used);
    } else {
        if (undecided)
            GL_TRY(use_encoding(text, "UTF-8", error));
        valid = convert(text, &used, &made);
        if (undecided && !valid) {
            GL_TRY(use_encoding(text, GL_GUESSED_ENCODING, error));
            valid = convert(text, &used, &made);
        } else if (undecided && is_ascii(text->raw, used)) {
            drop_converter(text); /* the telling bytes straddle the block's end */
        }
    }
    text->raw_length -= used;
    memmove(text->raw, text->raw + used, text->raw_length);
    const size_t old = text->length;
    append(text, made);
    const char *zero = memchr(text->text + old, '\0', text->length - old);
    return valid && !zero ? GRIDLASSO_OK
                          : not_text(text, zero ? zero : text->text + text->length, error);
}

gridlasso_code gl_text_line(gl_text *text, const char **line, size_t *length,
                            gridlasso_error *error) {
    for (;;) {
        const size_t waiting = text->length - text->taken;
        const char *end =
            waiting > text->searched
                ? memchr(text->text + text->taken + text->searched, '\n', waiting - text->searched)
                : NULL;
        *length = end ? (size_t)(end + 1 - (text->text + text->taken)) : waiting;
        if (*length > text->longest_line)
            return GL_BAD_INPUT(error,
                                "%s, line %zu: the line is longer than the limit of %zu MB; check "
                                "that this is the right file",
                                text->path, text->line + 1, text->longest_line >> 20);
        if (end || (text->ended && waiting == 0))
            break;
        text->searched = waiting;
        if (text->ended)
            text->text[text->length++] = '\n';
        else
            GL_TRY(read_block(text, error));
    }
    *line = text->text + text->taken;
    text->taken += *length;
    text->searched = 0;
    text->line += *length > 0;
    return GRIDLASSO_OK;
}
