#include "files/packed/workbook.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "files/packed/output.h"
#include "files/packed/package.h"
#include "files/text/number.h"
#include "files/text/stamp.h"
#include "files/text/temporary.h"
#include "files/text/words.h"

enum { MOST_ROWS = 1 << 20, MOST_COLUMNS = 1 << 14, MOST_STYLES = 1 << 16, MOST_SHEETS = 1000 };
enum { DAYS_TO_1904 = 1462 };
enum { ESCAPE_DIGITS = 4, FIRST_SURROGATE = 0xd800, LAST_SURROGATE = 0xdfff };

typedef enum { NUMBER, PERCENTAGE, MOMENT } style; /* the last is a date, a time or both */

typedef struct {
    gl_packed *packed;
    gl_names names, relations;      /* of the visible sheets */
    gl_relationships root, related; /* the package's and the workbook's */
    bool from_1904;
    unsigned char format_styles[MOST_STYLES], cell_styles[MOST_STYLES];
    size_t style_count;
    bool in_cell_styles, in_phonetics;
    FILE *strings, *string_ends;
    int64_t string_bytes;

    FILE *out; /* NULL to find out only whether a sheet has anything in it */
    bool filled;
    size_t row, column, next_column, style_number;
    char type;
    style shown;
    char text[GL_LONGEST_XML_TEXT + 1];
} workbook;

static void keep(gl_xml *xml, gl_names *names, const char *name) {
    if (names->count < MOST_SHEETS && !gl_names_append(names, name))
        xml->code = GL_NO_MEMORY(xml->error, "a workbook");
}

static void open_in_book(gl_xml *xml, const char *name, const char **attributes) {
    workbook *w = xml->context;
    if (strcmp(name, "workbookPr") == 0 && xml->depth == 2) /* extensions have one of their own */
        w->from_1904 = gl_name_among(gl_xml_attribute(attributes, "date1904"), "1 true");
    if (strcmp(name, "sheet") == 0 &&
        !gl_name_among(gl_xml_attribute(attributes, "state"), "hidden veryhidden")) {
        keep(xml, &w->names, gl_xml_attribute(attributes, "name"));
        keep(xml, &w->relations, gl_xml_attribute(attributes, "id"));
    }
}

/* Quoted text, letters that are escaped or pad, and brackets other than [h] say nothing of the kind
 * of number. */
static style style_of_code(const char *code) {
    bool date = false, time = false, percentage = false;
    for (; *code; code++) {
        const char *end = *code == '"'   ? strchr(code + 1, '"')
                          : *code == '[' ? strchr(code, ']')
                                         : NULL;
        time |= gl_lower(*code) == 'h' || (*code == '[' && gl_lower(code[1]) == 'h');
        date |= gl_lower(*code) == 'y' || gl_lower(*code) == 'd';
        percentage |= *code == '%';
        code = end ? end : code + (strchr("\\_*", *code) && code[1]);
    }
    return date || time ? MOMENT : percentage ? PERCENTAGE : NUMBER;
}

static void set_built_in_styles(workbook *w) {
    static const struct {
        unsigned char first, last, shown;
    } runs[] = {{9, 10, PERCENTAGE},  {14, 22, MOMENT}, {45, 47, MOMENT}, /* everywhere */
                {27, 36, MOMENT},     {50, 58, MOMENT},                   /* in East Asia */
                {67, 68, PERCENTAGE}, {71, 81, MOMENT}};                  /* in Thailand */
    for (size_t k = 0; k < GL_LENGTH(runs); k++)
        memset(w->format_styles + runs[k].first, runs[k].shown, runs[k].last - runs[k].first + 1U);
}

static void open_in_styles(gl_xml *xml, const char *name, const char **attributes) {
    workbook *w = xml->context;
    const size_t format = strtoul(gl_xml_attribute(attributes, "numFmtId"), NULL, 10) % MOST_STYLES;
    w->in_cell_styles |= strcmp(name, "cellXfs") == 0;
    if (strcmp(name, "numFmt") == 0 && w->style_count == 0)
        w->format_styles[format] =
            (unsigned char)style_of_code(gl_xml_attribute(attributes, "formatCode"));
    if (strcmp(name, "xf") == 0 && w->in_cell_styles && w->style_count < MOST_STYLES)
        w->cell_styles[w->style_count++] = w->format_styles[format];
}

static void close_in_styles(gl_xml *xml, const char *name, const char *text) {
    (void)text;
    xml->finished = strcmp(name, "cellXfs") == 0;
}

/* "_x000D_" stands for the character of that number. Returns that, or 0 if `text` begins otherwise
 * or with half of a pair. */
static unsigned escaped_character(const char *text) {
    if (strncmp(text, "_x", 2) != 0 || strspn(text + 2, GL_HEX_DIGITS) != ESCAPE_DIGITS ||
        text[2 + ESCAPE_DIGITS] != '_')
        return 0;
    const unsigned number = (unsigned)strtoul(text + 2, NULL, 16);
    return number >= FIRST_SURROGATE && number <= LAST_SURROGATE ? 0 : number;
}

/* Returns the end. It writes at most 3 bytes. */
static char *write_utf8(char *to, unsigned character) {
    const int following = (character >= 0x80) + (character >= 0x800);
    *to++ = (char)((following == 0   ? 0
                    : following == 1 ? 0xc0
                                     : 0xe0) |
                   character >> 6 * following);
    for (int k = following - 1; k >= 0; k--)
        *to++ = (char)(0x80 | (character >> 6 * k & 0x3f));
    return to;
}

static void append_text(workbook *w, const char *text) {
    char *to = w->text + strlen(w->text);
    while (*text && to + 3 < w->text + sizeof w->text) {
        const unsigned character = escaped_character(text);
        if (character)
            to = write_utf8(to, character);
        else
            *to++ = *text;
        text += character ? strlen("_x_") + ESCAPE_DIGITS : 1;
    }
    *to = '\0';
}

/* A string may come in runs, and with a guide to its pronunciation. */
static void take_text(workbook *w, const char *name, const char *text) {
    if ((strcmp(name, "t") == 0 || strcmp(name, "v") == 0) && !w->in_phonetics)
        append_text(w, text);
    w->in_phonetics &= strcmp(name, "rPh") != 0;
}

static void open_in_strings(gl_xml *xml, const char *name, const char **attributes) {
    (void)attributes;
    workbook *w = xml->context;
    w->in_phonetics |= strcmp(name, "rPh") == 0;
    if (strcmp(name, "si") == 0)
        w->text[0] = '\0';
}

static void close_in_strings(gl_xml *xml, const char *name, const char *text) {
    workbook *w = xml->context;
    take_text(w, name, text);
    if (strcmp(name, "si") != 0)
        return;
    GL_WRITE(w->strings, w->text);
    w->string_bytes += (int64_t)strlen(w->text);
    fwrite(&w->string_bytes, sizeof w->string_bytes, 1, w->string_ends);
}

static bool look_up_string(workbook *w) {
    int64_t span[2] = {0, 0};
    const off_t place = (off_t)(strtoul(w->text, NULL, 10) % UINT32_MAX * sizeof *span);
    if (pread(fileno(w->string_ends), span, sizeof span, place) != sizeof span)
        return false;
    const size_t length = gl_min_size((size_t)(span[1] - span[0]), GL_LONGEST_XML_TEXT);
    w->text[length] = '\0';
    return pread(fileno(w->strings), w->text, length, span[0]) == (ssize_t)length;
}

static void show_number(workbook *w) {
    gl_numeral numeral;
    if (w->shown == NUMBER || !gl_read_numeral(w->text, &numeral))
        return;
    const double value = gl_numeral_value(&numeral, w->shown == PERCENTAGE ? 2 : 0);
    if (w->shown == PERCENTAGE) {
        stpcpy(gl_write_number(w->text, value), "%");
    } else if (value >= 0 && value < GL_LAST_SPREADSHEET_DAY) {
        const bool dated = value > 1;
        const double days =
            dated ? value + w->from_1904 * DAYS_TO_1904 - GL_SPREADSHEET_EPOCH : value;
        gl_clock_format(&(gl_clock){.dated = dated, .origin = llround(days * GL_DAY)}, 0, w->text);
    }
}

static void open_in_sheet(gl_xml *xml, const char *name, const char **attributes) {
    workbook *w = xml->context;
    const char *place = gl_xml_attribute(attributes, "r");
    open_in_strings(xml, name, attributes);
    if (strcmp(name, "row") == 0) {
        const size_t row =
            gl_max_size(w->row + 1, gl_min_size(strtoul(place, NULL, 10), MOST_ROWS));
        for (; w->row < row; w->row++)
            if (w->out && w->row > 0)
                putc('\n', w->out);
        w->column = w->next_column = 0;
    } else if (strcmp(name, "c") == 0) {
        const char *type = gl_xml_attribute(attributes, "t");
        size_t number = 0;
        for (; gl_is_letter(*place) && number < MOST_COLUMNS; place++)
            number = 26 * number + (size_t)(gl_lower(*place) - 'a' + 1);
        w->next_column = gl_max_size(w->next_column + 1, gl_min_size(number, MOST_COLUMNS));
        w->type = (char)(strcmp(type, "str") == 0 ? 't' : *type ? *type : 'n');
        w->style_number = strtoul(gl_xml_attribute(attributes, "s"), NULL, 10) % MOST_STYLES;
        w->shown = w->cell_styles[w->style_number];
        w->text[0] = '\0';
    }
}

static void close_in_sheet(gl_xml *xml, const char *name, const char *text) {
    workbook *w = xml->context;
    take_text(w, name, text);
    if (strcmp(name, "c") != 0 || !*w->text)
        return;
    w->filled = true;
    xml->finished = !w->out;
    if (!w->out)
        return;
    const char *missing = w->type == 's' && !look_up_string(w)                           ? "text"
                          : w->type == 'n' && w->style_number > 0 && w->style_count == 0 ? "style"
                                                                                         : NULL;
    if (missing) {
        xml->code =
            GL_BAD_INPUT(xml->error, "%s, row %zu: a cell's %s is missing; save the workbook again",
                         w->packed->path, w->row, missing);
        return;
    }
    if (w->type == 'n')
        show_number(w);
    if (w->type == 'b')
        snprintf(w->text, sizeof w->text, "%s", *w->text == '0' ? "false" : "true");
    for (; w->column + 1 < w->next_column; w->column++)
        putc(',', w->out);
    gl_write_cell(w->out, w->text);
    xml->code = gl_check_written(w->packed, w->out, xml->error);
}

static gridlasso_code read_sheet(workbook *w, const char *part, FILE *out, gridlasso_error *error) {
    w->out = out;
    w->filled = false;
    w->row = 0;
    return gl_xml_read(
        &(gl_xml){
            .packed = w->packed, .open = open_in_sheet, .close = close_in_sheet, .context = w},
        part, error);
}

/* Lists the sheets that have anything in them. */
static gridlasso_code find_sheets(workbook *w, gl_names *names, gl_names *parts,
                                  gridlasso_error *error) {
    GL_TRY(gl_relationships_read(&w->root, w->packed, "", error));
    const char *book =
        gl_related_part(&w->root, &w->root.kinds, "officeDocument", "xl/workbook.xml");
    GL_TRY(gl_xml_read(&(gl_xml){.packed = w->packed, .open = open_in_book, .context = w}, book,
                       error));
    GL_TRY(gl_relationships_read(&w->related, w->packed, book, error));
    for (size_t sheet = 0; sheet < w->names.count; sheet++) {
        const char *part =
            gl_related_part(&w->related, &w->related.ids, gl_name(&w->relations, sheet), NULL);
        w->filled = part != NULL;
        if (part && w->names.count > 1)
            GL_TRY(read_sheet(w, part, NULL, error));
        if (w->filled &&
            !(gl_names_append(names, gl_name(&w->names, sheet)) && gl_names_append(parts, part)))
            return GL_NO_MEMORY(error, "a workbook");
    }
    return GRIDLASSO_OK;
}

static gridlasso_code convert(workbook *w, gl_names *names, gl_names *parts, FILE *out,
                              gridlasso_error *error) {
    size_t chosen = 0;
    GL_TRY(find_sheets(w, names, parts, error));
    GL_TRY(gl_choose_sheet(w->packed, names, "sheet", &chosen, error));
    set_built_in_styles(w);
    GL_TRY(gl_xml_read(
        &(gl_xml){
            .packed = w->packed, .open = open_in_styles, .close = close_in_styles, .context = w},
        gl_related_part(&w->related, &w->related.kinds, "styles", "xl/styles.xml"), error));
    GL_TRY(gl_temporary_file(w->packed->path, &w->strings, error));
    GL_TRY(gl_temporary_file(w->packed->path, &w->string_ends, error));
    fwrite(&w->string_bytes, sizeof w->string_bytes, 1, w->string_ends);
    GL_TRY(gl_xml_read(
        &(gl_xml){
            .packed = w->packed, .open = open_in_strings, .close = close_in_strings, .context = w},
        gl_related_part(&w->related, &w->related.kinds, "sharedStrings", "xl/sharedStrings.xml"),
        error));
    fflush(w->strings);
    fflush(w->string_ends);
    GL_TRY(gl_check_written(w->packed, w->strings, error));
    GL_TRY(gl_check_written(w->packed, w->string_ends, error));
    return read_sheet(w, gl_name(parts, chosen), out, error);
}

gridlasso_code gl_workbook_to_text(gl_packed *packed, FILE *out, gridlasso_error *error) {
    gl_names names = {0}, parts = {0};
    workbook *w = gl_allocate_zeroed(1, sizeof *w);
    if (!w)
        return GL_NO_MEMORY(error, "a workbook");
    w->packed = packed;
    const gridlasso_code code = convert(w, &names, &parts, out, error);
    gl_names *const lists[] = {&names, &parts, &w->names, &w->relations};
    for (size_t k = 0; k < GL_LENGTH(lists); k++)
        gl_names_free(lists[k]);
    gl_relationships_free(&w->root);
    gl_relationships_free(&w->related);
    if (w->strings)
        fclose(w->strings);
    if (w->string_ends)
        fclose(w->string_ends);
    free(w);
    return code;
}
