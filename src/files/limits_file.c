#include "files/limits_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/table.h"
#include "files/words.h"

enum { HOUSEHOLD, FROM, TO, MAX_CHARGE, MAX_DISCHARGE, MIN_SOC, COLUMNS };
enum { MOST_TITLE_ROWS = 1000 };
#define ABSENT SIZE_MAX
#define NOTES "note notes comment comments remark remarks reason"

static const struct {
    const char *name, *stem;
} columns[COLUMNS] = {{"household", "household"},
                      {"from", "from"},
                      {"to", "to"},
                      {"max_charge_kw", "max_charge"},
                      {"max_discharge_kw", "max_discharge"},
                      {"min_soc_kwh", "min_soc"}};

typedef struct {
    const gl_limits_options *options;
    gl_table table;
    size_t at[COLUMNS];
    const gl_unit *unit[COLUMNS];
} reader;

/* A limit's header is its stem and a unit of the right kind, which a row of units may repeat. */
static bool names_column(const char *header, int column, const gl_unit **unit) {
    char once[64], twice[64];
    if (column < MAX_CHARGE)
        return gl_same_name(header, columns[column].name) ||
               (column == HOUSEHOLD && gl_same_name(header, "id"));
    *unit = gl_unit_in(header);
    if (!*unit || (*unit)->energy != (column == MIN_SOC) || strchr(header, '%'))
        return false;
    snprintf(once, sizeof once, "%s %s", columns[column].stem, (*unit)->name);
    snprintf(twice, sizeof twice, "%.40s %s", once, (*unit)->name);
    return gl_same_name(header, once) || gl_same_name(header, twice);
}

/* A column that is not understood may hold a limit, so it is refused and not dropped. */
static gridlasso_code map_column(reader *r, size_t at, gridlasso_error *error) {
    const gl_table *table = &r->table;
    const char *header = gl_cell(&table->header, at);
    int nearest = 0;
    if (!*header || gl_name_among(header, NOTES))
        return GRIDLASSO_OK;
    for (int column = 0; column < COLUMNS; column++) {
        const gl_unit *unit = NULL;
        if (gl_name_distance(header, columns[column].name) <
            gl_name_distance(header, columns[nearest].name))
            nearest = column;
        if (!names_column(header, column, &unit))
            continue;
        if (r->at[column] != ABSENT)
            return GL_BAD_INPUT(
                error, "%s, line %zu, column %zu: \"%.60s\" repeats column %zu; remove one",
                table->text.path, table->header.line, at + 1, header, r->at[column] + 1);
        r->at[column] = at;
        r->unit[column] = unit;
        return GRIDLASSO_OK;
    }
    return GL_BAD_INPUT(error,
                        "%s, line %zu, column %zu: \"%.60s\" is not a column of limits; did you "
                        "mean %s? Head a column of remarks \"note\"",
                        table->text.path, table->header.line, at + 1, header,
                        columns[nearest].name);
}

static gridlasso_code map_columns(reader *r, gridlasso_error *error) {
    const gl_table *table = &r->table;
    for (int column = 0; column < COLUMNS; column++)
        r->at[column] = ABSENT;
    for (size_t at = 0; at < table->header.count; at++)
        GL_TRY(map_column(r, at, error));
    for (int column = 0; column < MAX_CHARGE; column++)
        if (r->at[column] == ABSENT)
            return GL_BAD_INPUT(error, "%s, line %zu: the header has no column %s; add it",
                                table->text.path, table->header.line, columns[column].name);
    if (r->at[MAX_CHARGE] == ABSENT && r->at[MAX_DISCHARGE] == ABSENT && r->at[MIN_SOC] == ABSENT)
        return GL_BAD_INPUT(error,
                            "%s, line %zu: the header has none of max_charge_kw, max_discharge_kw "
                            "and min_soc_kwh; add one",
                            table->text.path, table->header.line);
    return GRIDLASSO_OK;
}

static bool is_header(const gl_row *row) {
    size_t known = 0;
    for (size_t at = 0; at < row->count; at++)
        known += gl_name_among(gl_cell(row, at), "household id from to");
    return known >= 2;
}

/* Leaves the table at the first row of limits. */
static gridlasso_code read_header(reader *r, gridlasso_error *error) {
    gl_table *table = &r->table;
    bool units = false;
    do
        GL_TRY(gl_table_next(table, error));
    while (table->row.count > 0 && table->row.line < MOST_TITLE_ROWS && !is_header(&table->row));
    if (!is_header(&table->row))
        return GL_BAD_INPUT(
            error,
            "%s, line 1: no header was found; the table needs the columns household, from and to, "
            "and any of max_charge_kw, max_discharge_kw and min_soc_kwh",
            table->text.path);
    GL_TRY(gl_table_take_header(table, error));
    GL_TRY(gl_table_next(table, error));
    GL_TRY(gl_table_take_units(table, &units, error));
    GL_TRY(map_columns(r, error));
    return units ? gl_table_next(table, error) : GRIDLASSO_OK;
}

/* A small whole number is a step. Anything else must be a time. */
static bool read_step_number(const char *cell, int64_t *step) {
    gl_numeral numeral;
    if (!gl_read_numeral(cell, &numeral) || *numeral.suffix || numeral.negative ||
        numeral.ambiguous)
        return false;
    const double value = gl_numeral_value(&numeral, 0);
    *step = value <= GRIDLASSO_MAX_STEPS ? (int64_t)value : -1;
    return (double)*step == value;
}

static gridlasso_code read_step(const reader *r, int column, int64_t *step,
                                gridlasso_error *error) {
    const gl_table *table = &r->table;
    const size_t at = r->at[column];
    const char *cell = gl_cell(&table->row, at);
    if (read_step_number(cell, step))
        return GRIDLASSO_OK;
    switch (gl_clock_find(r->options->clock, cell, r->options->dates, step)) {
    case GL_ON_STEP:
        return GRIDLASSO_OK;
    case GL_UNDATED:
        return GL_BAD_CELL(
            table, at, error,
            "is not a step from 0 to %d, and this demand has no dates; give a step's number",
            GRIDLASSO_MAX_STEPS);
    case GL_UNZONED:
        return GL_BAD_CELL(
            table, at, error,
            "has a UTC offset, and the demand's times have none; leave it out here too");
    case GL_BETWEEN_STEPS:
        return GL_BAD_CELL(
            table, at, error,
            "is not when a step of %g minutes begins; move it to the start or the end of its step",
            r->options->clock->step_seconds / 60);
    default:
        return GL_BAD_CELL(
            table, at, error,
            "is neither a step's number, from 0, nor a time such as 2024-01-31 13:30; correct it, "
            "or set demand.dates if its day and month could be swapped");
    }
}

static gridlasso_code read_value(const reader *r, int column, double *value,
                                 gridlasso_error *error) {
    const gl_table *table = &r->table;
    const size_t at = r->at[column];
    gl_numeral numeral;
    *value = NAN;
    if (at == ABSENT || !*gl_cell(&table->row, at))
        return GRIDLASSO_OK;
    GL_TRY(gl_table_numeral(table, at, &numeral, error));
    *value = gl_numeral_value(&numeral, r->unit[column]->shift);
    if ((*numeral.suffix && gl_unit_named(numeral.suffix) != r->unit[column]) ||
        !(*value >= 0 && *value <= GL_LARGEST_VALUE))
        return GL_BAD_CELL(table, at, error,
                           "is not a number of %s from 0 to 1e12; correct it, or leave the cell "
                           "empty for no limit",
                           r->unit[column]->name);
    return GRIDLASSO_OK;
}

static bool append(gl_limits_table *limits, const size_t *keys, const double *values) {
    const size_t row = limits->view.rows;
    size_t capacity = 0;
    for (size_t k = 0; k < GL_LIMIT_KEYS; k++) {
        capacity = limits->capacity;
        if (!gl_reserve(&limits->keys[k], &capacity, row + 1, sizeof *keys))
            return false;
        limits->keys[k][row] = keys[k];
    }
    for (size_t k = 0; k < GL_LIMIT_VALUES; k++) {
        capacity = limits->capacity;
        if (!gl_reserve(&limits->values[k], &capacity, row + 1, sizeof *values))
            return false;
        limits->values[k][row] = values[k];
    }
    limits->capacity = capacity;
    limits->view.rows++;
    return true;
}

static gridlasso_code check_stray_cells(const gl_table *table, gridlasso_error *error) {
    for (size_t at = 0; at < table->row.count; at++)
        if (*gl_cell(&table->row, at) && !*gl_cell(&table->header, at))
            return GL_BAD_CELL(
                table, at, error,
                "is under no header; look for a stray '%c' in this row, or name the column",
                table->separator);
    return GRIDLASSO_OK;
}

static gridlasso_code read_row(const reader *r, gl_limits_table *limits, gridlasso_error *error) {
    const gl_table *table = &r->table;
    const char *id = gl_cell(&table->row, r->at[HOUSEHOLD]);
    size_t household = GRIDLASSO_EVERY_HOUSEHOLD;
    int64_t from = 0, to = 0;
    double values[GL_LIMIT_VALUES];
    GL_TRY(check_stray_cells(table, error));
    const gl_id_place place =
        strcmp(id, "*") == 0
            ? GL_ID_OWN
            : gl_fleet_table_find(r->options->fleet, r->options->share, id, &household);
    if (place == GL_ID_UNKNOWN)
        return GL_BAD_CELL(table, r->at[HOUSEHOLD], error,
                           "is not a household of the fleet; give %s, or * for every household",
                           r->options->fleet->named ? "an id as the fleet's file has it"
                                                    : "h0, h1 and so on up to the fleet's size");
    GL_TRY(read_step(r, FROM, &from, error));
    GL_TRY(read_step(r, TO, &to, error));
    if (to <= from)
        return GL_BAD_CELL(table, r->at[TO], error,
                           "is not after \"%.60s\"; a row covers the steps from `from` up to but "
                           "not including `to`",
                           gl_cell(&table->row, r->at[FROM]));
    for (int column = MAX_CHARGE; column < COLUMNS; column++)
        GL_TRY(read_value(r, column, &values[column - MAX_CHARGE], error));
    /* A time may lie before the first reading. */
    const size_t keys[GL_LIMIT_KEYS] = {household, from > 0 ? (size_t)from : 0,
                                        to > 0 ? (size_t)to : 0};
    limits->total++;
    limits->in_use += keys[FROM] < r->options->end && keys[TO] > r->options->start;
    return place != GL_ID_OWN || to <= 0 || append(limits, keys, values)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the limits");
}

static gridlasso_code read_rows(reader *r, gl_limits_table *limits, gridlasso_error *error) {
    GL_TRY(gl_table_open(&r->table, r->options->path, r->options->decimal, error));
    GL_TRY(gl_fleet_table_index(r->options->fleet, error));
    GL_TRY(read_header(r, error));
    while (r->table.row.count > 0) {
        GL_TRY(read_row(r, limits, error));
        GL_TRY(gl_table_next(&r->table, error));
    }
    limits->view = (gridlasso_limits){
        sizeof limits->view, limits->view.rows, limits->keys[HOUSEHOLD], limits->keys[FROM],
        limits->keys[TO],    limits->values[0], limits->values[1],       limits->values[2]};
    return GRIDLASSO_OK;
}

gridlasso_code gl_limits_table_read(gl_limits_table *limits, const gl_limits_options *options,
                                    gridlasso_error *error) {
    reader r = {.options = options};
    *limits = (gl_limits_table){0};
    const gridlasso_code code = read_rows(&r, limits, error);
    gl_table_close(&r.table);
    return code;
}

void gl_limits_table_free(gl_limits_table *limits) {
    for (size_t k = 0; k < GL_LIMIT_KEYS; k++)
        free(limits->keys[k]);
    for (size_t k = 0; k < GL_LIMIT_VALUES; k++)
        free(limits->values[k]);
    *limits = (gl_limits_table){0};
}
