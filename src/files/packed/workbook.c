/* One sheet of an .xlsx workbook as text, a line per row. A date or a percentage is a number with a
 * style, and is written as it is shown. The shared strings stay on the disk. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "files/number.h"
#include "files/packed/xml.h"
#include "files/stamp.h"
#include "files/words.h"

enum { MOST_ROWS = 1 << 20, MOST_COLUMNS = 1 << 14, MOST_STYLES = 1 << 16, MOST_SHEETS = 1000 };
enum { DAYS_TO_1904 = 1462 };

typedef enum { NUMBER, PERCENTAGE, DATE, TIME } style;

typedef struct {
    gl_packed *packed;
    gl_names names, relations;      /* of the visible sheets */
    gl_names targets, target_paths; /* the workbook's parts, by relation */
    bool from_1904;
    unsigned char format_styles[MOST_STYLES], cell_styles[MOST_STYLES];
    size_t style_count;
    bool in_cell_styles, in_phonetics;
    FILE *strings, *string_ends;
    int64_t string_bytes;

    FILE *out; /* NULL to find out only whether a sheet has anything in it */
    bool filled;
    size_t row, column, next_column;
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
    if (strcmp(name, "workbookPr") == 0)
        w->from_1904 = gl_name_among(gl_xml_attribute(attributes, "date1904"), "1 true");
    if (strcmp(name, "sheet") == 0 &&
        !gl_name_among(gl_xml_attribute(attributes, "state"), "hidden veryhidden")) {
        keep(xml, &w->names, gl_xml_attribute(attributes, "name"));
        keep(xml, &w->relations, gl_xml_attribute(attributes, "id"));
    }
    if (strcmp(name, "Relationship") == 0) {
        const char *target = gl_xml_attribute(attributes, "Target");
        snprintf(w->text, sizeof w->text, "%s%s", *target == '/' ? "" : "xl/",
                 target + (*target == '/'));
        keep(xml, &w->targets, gl_xml_attribute(attributes, "Id"));
        keep(xml, &w->target_paths, w->text);
    }
}

/* Quoted text, escaped letters and brackets other than [h] say nothing of the kind of number. */
static style style_of_code(const char *code) {
    bool date = false, time = false, percentage = false;
    for (; *code; code++) {
        const char *end = *code == '"'   ? strchr(code + 1, '"')
                          : *code == '[' ? strchr(code, ']')
                                         : NULL;
        time |= gl_lower(*code) == 'h' || (*code == '[' && gl_lower(code[1]) == 'h');
        date |= gl_lower(*code) == 'y' || gl_lower(*code) == 'd';
        percentage |= *code == '%';
        code = end ? end : code + (*code == '\\' && code[1]);
    }
    return date ? DATE : time ? TIME : percentage ? PERCENTAGE : NUMBER;
}

static void set_built_in_styles(workbook *w) {
    static const struct {
        unsigned char first, last, shown;
    } runs[] = {
        {9, 10, PERCENTAGE}, {14, 17, DATE}, {18, 21, TIME}, {22, 22, DATE}, {45, 47, TIME}};
    for (size_t k = 0; k < GL_LENGTH(runs); k++)
        memset(w->format_styles + runs[k].first, runs[k].shown, runs[k].last - runs[k].first + 1U);
}

static void open_in_styles(gl_xml *xml, const char *name, const char **attributes) {
    workbook *w = xml->context;
    const size_t format = strtoul(gl_xml_attribute(attributes, "numFmtId"), NULL, 10) % MOST_STYLES;
    w->in_cell_styles |= strcmp(name, "cellXfs") == 0;
    if (strcmp(name, "numFmt") == 0 && w->style_count == 0)
        w->format_styles[format] = style_of_code(gl_xml_attribute(attributes, "formatCode"));
    if (strcmp(name, "xf") == 0 && w->in_cell_styles && w->style_count < MOST_STYLES)
        w->cell_styles[w->style_count++] = w->format_styles[format];
}

static void close_in_styles(gl_xml *xml, const char *name, const char *text) {
    (void)text;
    xml->finished = strcmp(name, "cellXfs") == 0;
}

/* A string may come in runs, and with a guide to its pronunciation. */
static void take_text(workbook *w, const char *name, const char *text) {
    const size_t length = strlen(w->text);
    if ((strcmp(name, "t") == 0 || strcmp(name, "v") == 0) && !w->in_phonetics)
        snprintf(w->text + length, sizeof w->text - length, "%s", text);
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
        w->shown =
            w->cell_styles[strtoul(gl_xml_attribute(attributes, "s"), NULL, 10) % MOST_STYLES];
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
    if (w->type == 's' && !look_up_string(w)) {
        xml->code = GL_BAD_INPUT(xml->error,
                                 "%s, row %zu: a cell's text is missing; save the workbook again",
                                 w->packed->path, w->row);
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
    const gl_xml book = {.packed = w->packed, .open = open_in_book, .context = w};
    gl_xml first = book, second = book;
    GL_TRY(gl_xml_read(&first, "xl/workbook.xml", error));
    GL_TRY(gl_xml_read(&second, "xl/_rels/workbook.xml.rels", error));
    for (size_t k = 0; k < w->names.count * w->targets.count; k++) {
        const size_t sheet = k / w->targets.count, target = k % w->targets.count;
        if (strcmp(gl_name(&w->relations, sheet), gl_name(&w->targets, target)) != 0)
            continue;
        w->filled = true;
        if (w->names.count > 1)
            GL_TRY(read_sheet(w, gl_name(&w->target_paths, target), NULL, error));
        if (w->filled && !(gl_names_append(names, gl_name(&w->names, sheet)) &&
                           gl_names_append(parts, gl_name(&w->target_paths, target))))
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
        "xl/styles.xml", error));
    GL_TRY(gl_temporary_file(w->packed->path, &w->strings, error));
    GL_TRY(gl_temporary_file(w->packed->path, &w->string_ends, error));
    fwrite(&w->string_bytes, sizeof w->string_bytes, 1, w->string_ends);
    GL_TRY(gl_xml_read(
        &(gl_xml){
            .packed = w->packed, .open = open_in_strings, .close = close_in_strings, .context = w},
        "xl/sharedStrings.xml", error));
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
    gl_names *const lists[] = {&names,        &parts,      &w->names,
                               &w->relations, &w->targets, &w->target_paths};
    for (size_t k = 0; k < GL_LENGTH(lists); k++)
        gl_names_free(lists[k]);
    if (w->strings)
        fclose(w->strings);
    if (w->string_ends)
        fclose(w->string_ends);
    free(w);
    return code;
}
