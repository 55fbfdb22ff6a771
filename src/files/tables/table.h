/* The one table reader: rows of trimmed cells from a file as people save or download it. unpack.h
 * first turns a packed file into text, and text_file.h gives that as lines of UTF-8. This finds the
 * separator and splits the lines. columns.h adds a header whose names are all known. */
#ifndef GL_TABLE_H
#define GL_TABLE_H

#include <csv.h>

#include "files/tables/text_file.h"
#include "files/text/number.h"

enum { GL_LONGEST_ROW = 16 << 20, GL_MOST_TITLE_ROWS = 1000 };
#define GL_NO_COLUMN SIZE_MAX

typedef struct {
    size_t line;  /* where it begins */
    size_t count; /* up to its last cell that is not empty; 0 at the file's end */
    char *bytes;
    size_t *starts;
    size_t length, byte_capacity, start_capacity;
} gl_row;

typedef struct {
    gl_text text;
    struct csv_parser parser;
    bool parser_ready, row_ended, out_of_memory;
    char separator;
    char decimal;       /* the decimal mark, or 0 if the file does not show it */
    bool decimal_given; /* so the other mark separates thousands */
    gl_row row, header;
} gl_table;

/* Close the table also after a failure. */
gridlasso_code gl_table_open(gl_table *table, const char *path, gl_format format,
                             gridlasso_error *error);
void gl_table_close(gl_table *table);

/* Moves to the next row that is not blank. */
gridlasso_code gl_table_next(gl_table *table, gridlasso_error *error);
/* Makes the next row the first one from `line` on. */
gridlasso_code gl_table_seek(gl_table *table, size_t line, gridlasso_error *error);

/* A cell beyond the row's end is empty. */
static inline const char *gl_cell(const gl_row *row, size_t column) {
    return column < row->count ? row->bytes + row->starts[column] : "";
}

gridlasso_code gl_table_take_header(gl_table *table, gridlasso_error *error);
/* If the current row holds nothing but units, appends them to the header and sets `taken`. */
gridlasso_code gl_table_take_units(gl_table *table, bool *taken, gridlasso_error *error);

/* Whether the scenario's `name` means that column: by its header, or as "#3" by its place. */
bool gl_names_column(const gl_table *table, size_t at, const char *name);
/* The column that a key of the scenario names. */
gridlasso_code gl_find_named_column(const gl_table *table, const char *key, const char *name,
                                    size_t *at, gridlasso_error *error);

/* Fails with the file, line, column and value of a cell of the current row, then `problem`. */
void gl_table_blame(const gl_table *table, size_t column, gridlasso_error *error,
                    const char *problem, ...) __attribute__((format(printf, 4, 5)));
#define GL_BAD_CELL(table, column, error, ...)                                                     \
    (gl_table_blame(table, column, error, __VA_ARGS__), GRIDLASSO_BAD_INPUT)

/* Reads a cell of the current row, resolving 1,234 and 1.234 by the file's decimal mark. The caller
 * judges the suffix. */
gridlasso_code gl_table_numeral(const gl_table *table, size_t column, gl_numeral *numeral,
                                gridlasso_error *error);

#endif
