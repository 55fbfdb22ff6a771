#include "files/tables/table.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "files/text/sentence.h"
#include "files/text/words.h"

enum { HEAD_ROWS = 200 };

/* ---- Rows ---- */

static inline bool add_cell(gl_row *row, const char *first, size_t first_length,
                            const char *second) {
    const size_t second_length = *second ? strlen(second) + 1 : 0,
                 needed = row->length + first_length + second_length + 1;
    if ((needed > row->byte_capacity || row->count == row->start_capacity) &&
        (!gl_reserve(&row->bytes, &row->byte_capacity, needed, 1) ||
         !gl_reserve(&row->starts, &row->start_capacity, row->count + 1, sizeof *row->starts)))
        return false;
    row->starts[row->count++] = row->length;
    char *end = mempcpy(row->bytes + row->length, first, first_length);
    if (*second) {
        *end++ = ' ';
        end = stpcpy(end, second);
    }
    *end = '\0';
    row->length = needed;
    return true;
}

static void free_row(gl_row *row) {
    free(row->bytes);
    free(row->starts);
}

/* The length of the space or no-break space at `c`, or 0. */
static size_t space_at(const char *c, size_t left) {
    if (left >= 1 && (*c == ' ' || *c == '\t' || *c == '\n'))
        return 1;
    return left >= 2 && c[0] == '\xc2' && c[1] == '\xa0' ? 2 : 0;
}

static inline void on_cell(void *bytes, size_t length, void *context) {
    gl_table *table = context;
    const char *cell = length > 0 ? bytes : "";
    for (size_t space = 0; (space = space_at(cell, length)) > 0; length -= space)
        cell += space;
    while (length > 0) {
        if (space_at(cell + length - 1, 1))
            length--;
        else if (length >= 2 && space_at(cell + length - 2, 2) == 2)
            length -= 2;
        else
            break;
    }
    table->out_of_memory |= !add_cell(&table->row, cell, length, "");
}

static void on_row(int end, void *context) {
    (void)end;
    ((gl_table *)context)->row_ended = true;
}

/* Without quotation marks there is nothing to parse, and this is much quicker than libcsv. */
static void split_line(gl_table *table, const char *line, size_t length) {
    for (const char *c = line, *last = line + length - 1; c <= last; line = ++c) {
        while (c < last && *c != table->separator)
            c++;
        on_cell((void *)line, (size_t)(c - line), table);
    }
    table->row_ended = true;
}

/* A Markdown fence, or the line that tells Excel the separator. */
static bool is_decoration(const char *line, size_t length) {
    return (length > 3 && memcmp(line, "```", 3) == 0) ||
           (length == 6 && memcmp(line, "sep=", 4) == 0);
}

/* One row, possibly blank, which takes several lines if a quoted cell does. */
static gridlasso_code parse_row(gl_table *table, bool *more, gridlasso_error *error) {
    gl_row *row = &table->row;
    row->count = row->length = 0;
    row->line = table->text.line + 1;
    table->row_ended = false;
    for (size_t total = 0, length = 0; !table->row_ended; total += length) {
        const char *line = NULL;
        GL_TRY(gl_text_line(&table->text, &line, &length, error));
        *more = length > 0;
        if (total == 0 && (length == 0 || is_decoration(line, length)))
            break;
        if (length == 0 || total > GL_LONGEST_ROW)
            return GL_BAD_INPUT(error,
                                "%s, line %zu, column %zu: a quotation mark opens here and never "
                                "closes; close or remove it",
                                table->text.path, row->line, row->count + 1);
        if (total == 0 && !memchr(line, '"', length))
            split_line(table, line, length);
        else
            table->out_of_memory |=
                csv_parse(&table->parser, line, length, on_cell, on_row, table) != length;
        if (table->out_of_memory)
            return GL_NO_MEMORY(error, "a row");
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_table_next(gl_table *table, gridlasso_error *error) {
    gl_row *row = &table->row;
    bool more = true;
    do {
        GL_TRY(parse_row(table, &more, error));
        while (row->count > 0 && !*gl_cell(row, row->count - 1))
            row->count--;
    } while (row->count == 0 && more);
    return GRIDLASSO_OK;
}

gridlasso_code gl_table_seek(gl_table *table, size_t line, gridlasso_error *error) {
    GL_TRY(gl_text_rewind(&table->text, error));
    const char *skipped = NULL;
    for (size_t length = 1; table->text.line + 1 < line && length > 0;)
        GL_TRY(gl_text_line(&table->text, &skipped, &length, error));
    return GRIDLASSO_OK;
}

/* ---- The dialect ---- */

/* Those that can hardly be anything else come first, and win a tie. */
static const char separators[] = "\t;|,";
enum { SEPARATORS = sizeof separators - 1, COMMA = SEPARATORS - 1 };

/* Beside another separator, a comma between digits is taken for a decimal mark. */
static void vote(const char *line, size_t length, size_t *votes) {
    bool seen[SEPARATORS] = {false}, quoted = false, between_digits = false, other = false;
    for (size_t i = 0; i < length; i++) {
        quoted ^= line[i] == '"';
        const char *found = quoted ? NULL : strchr(separators, line[i]);
        if (!found)
            continue;
        other |= *found != ',';
        if (*found == ',' && i > 0 && gl_is_digit(line[i - 1]) && gl_is_digit(line[i + 1]))
            between_digits = true;
        else
            seen[found - separators] = true;
    }
    seen[COMMA] |= between_digits && !other;
    for (size_t k = 0; k < SEPARATORS; k++)
        votes[k] += seen[k];
}

static gridlasso_code find_separator(gl_table *table, gridlasso_error *error) {
    size_t votes[SEPARATORS] = {0}, best = COMMA, length = 1;
    const char *line = NULL;
    while (table->text.line < HEAD_ROWS && length > 0) {
        GL_TRY(gl_text_line(&table->text, &line, &length, error));
        vote(line, length, votes);
    }
    for (size_t k = SEPARATORS; k-- > 0;)
        if (votes[k] > 0 && votes[k] >= votes[best])
            best = k;
    table->separator = separators[best];
    return gl_table_seek(table, 1, error);
}

/* By the numbers that can be read only one way. Failing those, by the separator's custom. */
static gridlasso_code find_decimal(gl_table *table, gridlasso_error *error) {
    size_t points = 0, commas = 0;
    for (size_t rows = 0; rows < HEAD_ROWS || (points + commas == 0 && table->separator != ',');
         rows++) {
        GL_TRY(gl_table_next(table, error));
        if (table->row.count == 0)
            break;
        for (size_t column = 0; column < table->row.count; column++) {
            gl_numeral numeral;
            if (!gl_read_numeral(gl_cell(&table->row, column), &numeral) || numeral.ambiguous ||
                (*numeral.suffix && *numeral.suffix != '%'))
                continue;
            points += numeral.mark == '.';
            commas += numeral.mark == ',';
        }
    }
    table->decimal =
        (char)(commas > points || (commas == points && table->separator == ';') ? ',' : '.');
    return gl_table_seek(table, 1, error);
}

gridlasso_code gl_table_open(gl_table *table, const char *path, gl_format format,
                             gridlasso_error *error) {
    *table = (gl_table){
        .separator = ',', .decimal = format.decimal, .decimal_given = format.decimal != 0};
    GL_TRY(gl_text_open(&table->text, path, &format, GL_LONGEST_ROW, error));
    if (table->text.converted) {
        table->decimal = '.';
        table->decimal_given = false;
    } else {
        GL_TRY(find_separator(table, error));
    }
    table->parser_ready = csv_init(&table->parser, CSV_REPALL_NL) == 0;
    if (!table->parser_ready)
        return GL_NO_MEMORY(error, "a row");
    csv_set_delim(&table->parser, (unsigned char)table->separator);
    csv_set_blk_size(&table->parser, GL_TEXT_BLOCK);
    return table->decimal ? GRIDLASSO_OK : find_decimal(table, error);
}

void gl_table_close(gl_table *table) {
    gl_text_close(&table->text);
    if (table->parser_ready)
        csv_free(&table->parser);
    free_row(&table->row);
    free_row(&table->header);
}

/* ---- The header ---- */

static gridlasso_code join_header(gl_table *table, const gl_row *names, const gl_row *units,
                                  gridlasso_error *error) {
    gl_row header = {.line = names->line};
    bool fits = true;
    for (size_t column = 0; fits && column < gl_max_size(names->count, units->count); column++)
        fits = add_cell(&header, gl_cell(names, column), strlen(gl_cell(names, column)),
                        strcmp(gl_cell(units, column), "-") == 0 ? "" : gl_cell(units, column));
    free_row(&table->header);
    table->header = header;
    return fits ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the header");
}

gridlasso_code gl_table_take_header(gl_table *table, gridlasso_error *error) {
    return join_header(table, &table->row, &(gl_row){0}, error);
}

static bool is_money(const char *cell) {
    static const char *const signs[] = {"€", "$", "£", "¥", "/kWh", "/MWh"};
    for (size_t k = 0; k < sizeof signs / sizeof *signs; k++)
        if (strcasestr(cell, signs[k]))
            return true;
    return gl_name_among(cell, "eur usd gbp aud chf dkk nok sek ct cents pence");
}

gridlasso_code gl_table_take_units(gl_table *table, bool *taken, gridlasso_error *error) {
    *taken = false;
    for (size_t column = 0; column < table->row.count; column++) {
        const char *cell = gl_cell(&table->row, column);
        if (!gl_unit_named(cell) && !gl_name_among(cell, "- unit units v a hz m3 kvar kvarh kva") &&
            !gl_has_word(cell, "yyyy hh") && !is_money(cell))
            return GRIDLASSO_OK;
    }
    *taken = table->row.count > 0 && table->header.count > 0;
    return *taken ? join_header(table, &table->header, &table->row, error) : GRIDLASSO_OK;
}

/* ---- Cells ---- */

void gl_table_blame(const gl_table *table, size_t column, gridlasso_error *error,
                    const char *problem, ...) {
    char text[400];
    va_list arguments;
    va_start(arguments, problem);
    vsnprintf(text, sizeof text, problem, arguments);
    va_end(arguments);
    const char *name = gl_cell(&table->header, column);
    gl_set_error(error, GRIDLASSO_BAD_INPUT, "%s, line %zu, column %zu%s%.60s%s: \"%.60s\" %s",
                 table->text.path, table->row.line, column + 1, *name ? " (" : "", name,
                 *name ? ")" : "", gl_cell(&table->row, column), text);
}

gridlasso_code gl_table_numeral(const gl_table *table, size_t column, gl_numeral *numeral,
                                gridlasso_error *error) {
    const char *cell = gl_cell(&table->row, column);
    if (!gl_read_numeral(cell, numeral))
        return GL_BAD_CELL(table, column, error, "%s",
                           *cell ? "is not a finite number; correct it"
                                 : "is empty; fill in a number");
    if (!numeral->ambiguous || numeral->mark == table->decimal)
        return GRIDLASSO_OK;
    if (!table->decimal_given)
        return GL_BAD_CELL(table, column, error,
                           "is ambiguous, as '%c' could mark decimals or thousands; put "
                           "\"decimal\": \".\" or \",\" beside \"file\" in the scenario",
                           numeral->mark);
    numeral->exponent += 3;
    return GRIDLASSO_OK;
}

bool gl_names_column(const gl_table *table, size_t at, const char *name) {
    if (name[0] == '#' && gl_is_digit(name[1]))
        return strtoul(name + 1, NULL, 10) == at + 1;
    return *name && gl_same_name(gl_cell(&table->header, at), name);
}

gridlasso_code gl_find_named_column(const gl_table *table, const char *key, const char *name,
                                    size_t *at, gridlasso_error *error) {
    gl_sentence list = {0};
    for (*at = 0; *at < gl_max_size(table->header.count, table->row.count); ++*at) {
        if (gl_names_column(table, *at, name))
            return GRIDLASSO_OK;
        gl_sentence_list(&list, gl_cell(&table->header, *at));
    }
    return GL_BAD_INPUT(error, "%s, line %zu: %s names \"%.60s\", but the columns are %s",
                        table->text.path, gl_max_size(table->header.line, 1), key, name,
                        gl_sentence_end(&list));
}
