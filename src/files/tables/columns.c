#include "files/tables/columns.h"

#include <string.h>

#include "model/battery.h"

#define MOST_SLIPS 3U
#define NOTES "note notes comment comments remark remarks reason name description location address"

/* An amount's header is a stem and a unit of the right kind, which a row of units may repeat. */
static bool is_named(const char *header, const gl_column *column, const gl_unit **unit) {
    char stem[GL_LONGEST_NAME];
    if (column->kind != GL_POWER && column->kind != GL_ENERGY)
        return gl_name_among(header, column->stems);
    *unit = gl_unit_in(header);
    return *unit && (*unit)->energy == (column->kind == GL_ENERGY) && !strchr(header, '%') &&
           gl_name_among(gl_without_unit(header, stem), column->stems);
}

static gridlasso_code map_column(gl_columns *c, const gl_schema *schema, size_t at,
                                 gridlasso_error *error) {
    const gl_table *table = &c->table;
    const char *header = gl_cell(&table->header, at), *nearest = schema->columns[0].name;
    if (!*header || gl_name_among(header, NOTES))
        return GRIDLASSO_OK;
    for (size_t k = 0; k < schema->count; k++) {
        const gl_unit *unit = NULL;
        if (gl_name_distance(header, schema->columns[k].name) < gl_name_distance(header, nearest))
            nearest = schema->columns[k].name;
        if (!is_named(header, &schema->columns[k], &unit))
            continue;
        if (c->at[k] != GL_NO_COLUMN)
            return GL_BAD_INPUT(
                error, "%s, line %zu, column %zu: \"%.60s\" repeats column %zu; remove one",
                table->text.path, table->header.line, at + 1, header, c->at[k] + 1);
        c->at[k] = at;
        c->unit[k] = unit;
        return GRIDLASSO_OK;
    }
    return GL_BAD_INPUT(error,
                        "%s, line %zu, column %zu: \"%.60s\" is not a column of %s; did you mean "
                        "%s? Head a column of remarks \"note\"",
                        table->text.path, table->header.line, at + 1, header, schema->subject,
                        nearest);
}

static gridlasso_code map_columns(gl_columns *c, const gl_schema *schema, gridlasso_error *error) {
    const gl_table *table = &c->table;
    bool any_amount = false;
    for (size_t k = 0; k < schema->count; k++)
        c->at[k] = GL_NO_COLUMN;
    for (size_t at = 0; at < table->header.count; at++)
        GL_TRY(map_column(c, schema, at, error));
    for (size_t k = 0; k < schema->count; k++) {
        if (schema->columns[k].kind == GL_KEY && c->at[k] == GL_NO_COLUMN)
            return GL_BAD_INPUT(error, "%s, line %zu: the header has no column %s; add it",
                                table->text.path, table->header.line, schema->columns[k].name);
        any_amount |= schema->columns[k].kind != GL_KEY && c->at[k] != GL_NO_COLUMN;
    }
    if (any_amount)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s, line %zu: the header has none of %s; add one", table->text.path,
                        table->header.line, schema->amounts);
}

/* Two cells of it are known, or a key is and another cell nearly. */
static bool is_header(const gl_row *row, const gl_schema *schema) {
    size_t known = 0;
    for (size_t at = 0; at < row->count; at++) {
        char stem[GL_LONGEST_NAME];
        bool any = false;
        gl_without_unit(gl_cell(row, at), stem);
        for (const gl_column *column = schema->columns; column < schema->columns + schema->count;
             column++)
            any |= gl_name_among(stem, column->stems) ||
                   (strlen(column->name) > (size_t)2 * MOST_SLIPS && column->kind != GL_KEY &&
                    gl_name_distance(gl_cell(row, at), column->name) <= MOST_SLIPS);
        known += any;
    }
    return known >= 2;
}

/* Leaves the table at its first row of data. */
static gridlasso_code open_columns(gl_columns *c, const gl_schema *schema, const char *path,
                                   gl_format format, gridlasso_error *error) {
    gl_table *table = &c->table;
    bool units = false;
    GL_TRY(gl_table_open(table, path, format, error));
    do
        GL_TRY(gl_table_next(table, error));
    while (table->row.count > 0 && table->row.line < GL_MOST_TITLE_ROWS &&
           !is_header(&table->row, schema));
    if (!is_header(&table->row, schema))
        return GL_BAD_INPUT(error,
                            "%s, line 1: no header was found; the table needs %s, and any of %s",
                            path, schema->keys, schema->amounts);
    GL_TRY(gl_table_take_header(table, error));
    GL_TRY(gl_table_next(table, error));
    GL_TRY(gl_table_take_units(table, &units, error));
    GL_TRY(map_columns(c, schema, error));
    return units ? gl_table_next(table, error) : GRIDLASSO_OK;
}

static gridlasso_code check_row(const gl_columns *c, gridlasso_error *error) {
    const gl_table *table = &c->table;
    for (size_t at = 0; at < table->row.count; at++)
        if (*gl_cell(&table->row, at) && !*gl_cell(&table->header, at))
            return GL_BAD_CELL(
                table, at, error,
                "is under no header; look for a stray '%c' in this row, or name the column",
                table->separator);
    return GRIDLASSO_OK;
}

gridlasso_code gl_columns_amount(const gl_columns *c, size_t column, double *value,
                                 gridlasso_error *error) {
    const gl_table *table = &c->table;
    const size_t at = c->at[column];
    gl_numeral numeral;
    *value = NAN;
    if (!*gl_cell(&table->row, at))
        return GRIDLASSO_OK;
    GL_TRY(gl_table_numeral(table, at, &numeral, error));
    *value = gl_numeral_value(&numeral, c->unit[column]->shift);
    if ((*numeral.suffix && gl_unit_named(numeral.suffix) != c->unit[column]) ||
        !(*value >= 0 && *value <= GL_LARGEST_VALUE))
        return GL_BAD_CELL(table, at, error,
                           "is not a number of %s from 0 to 1e12; correct it, or leave the cell "
                           "empty for no limit",
                           c->unit[column]->name);
    return GRIDLASSO_OK;
}

gridlasso_code gl_columns_number(const gl_columns *c, size_t column, double *value,
                                 gridlasso_error *error) {
    const size_t at = c->at[column];
    gl_numeral numeral;
    *value = NAN;
    if (!*gl_cell(&c->table.row, at))
        return GRIDLASSO_OK;
    GL_TRY(gl_table_numeral(&c->table, at, &numeral, error));
    *value = gl_numeral_value(&numeral, 0);
    if (*numeral.suffix || !(fabs(*value) <= GL_LARGEST_VALUE))
        return GL_BAD_CELL(&c->table, at, error,
                           "is not a number from -1e12 to 1e12, without a unit; correct it");
    return GRIDLASSO_OK;
}

gridlasso_code gl_columns_read(const gl_schema *schema, const char *path, gl_format format,
                               gridlasso_code (*read)(void *context, const gl_columns *columns,
                                                      gridlasso_error *error),
                               void *context, gridlasso_error *error) {
    gl_columns columns = {0};
    gridlasso_code code = open_columns(&columns, schema, path, format, error);
    while (!code && columns.table.row.count > 0) {
        code = check_row(&columns, error);
        if (!code)
            code = read(context, &columns, error);
        if (!code)
            code = gl_table_next(&columns.table, error);
    }
    gl_table_close(&columns.table);
    return code;
}
