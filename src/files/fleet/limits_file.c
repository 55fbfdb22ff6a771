#include "files/fleet/limits_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/tables/columns.h"

enum { HOUSEHOLD, FROM, TO, MAX_CHARGE, MAX_DISCHARGE, MIN_SOC, COLUMNS };
enum { SPREADSHEET_DAY_OF_2000 = 36526 };

static const gl_schema schema = {"limits",
                                 "the columns household, from and to",
                                 "max_charge_kw, max_discharge_kw and min_soc_kwh",
                                 COLUMNS,
                                 {{"household", "household id", GL_KEY},
                                  {"from", "from", GL_KEY},
                                  {"to", "to", GL_KEY},
                                  {"max_charge_kw", "maxcharge", GL_POWER},
                                  {"max_discharge_kw", "maxdischarge", GL_POWER},
                                  {"min_soc_kwh", "minsoc", GL_ENERGY}}};

typedef struct {
    const gl_limits_options *options;
    gl_columns columns;
} reader;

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

/* A spreadsheet saves a midnight as a whole number too. That is what a number beyond the demand's
 * last step means, unless its row begins at a step and so just runs on past the end. */
static bool is_step(const reader *r, const char *cell, int64_t *step) {
    return read_step_number(cell, step) &&
           !(r->options->clock->dated && *step > (int64_t)r->options->demand_steps &&
             *step >= SPREADSHEET_DAY_OF_2000 && *step < GL_LAST_SPREADSHEET_DAY);
}

static gridlasso_code read_step(const reader *r, int column, int64_t *step,
                                gridlasso_error *error) {
    const gl_table *table = &r->columns.table;
    const size_t at = r->columns.at[column];
    const char *cell = gl_cell(&table->row, at);
    const bool in_steps = is_step(r, gl_cell(&table->row, r->columns.at[FROM]), step);
    if (in_steps ? read_step_number(cell, step) : is_step(r, cell, step))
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

static gridlasso_code read_row(const reader *r, gl_limits_table *limits, gridlasso_error *error) {
    const gl_table *table = &r->columns.table;
    const char *id = gl_cell(&table->row, r->columns.at[HOUSEHOLD]);
    size_t household = GRIDLASSO_EVERY_HOUSEHOLD;
    int64_t from = 0, to = 0;
    double values[GL_LIMIT_VALUES];
    GL_TRY(gl_columns_check_row(&r->columns, error));
    const gl_id_place place =
        strcmp(id, "*") == 0
            ? GL_ID_OWN
            : gl_fleet_table_find(r->options->fleet, r->options->share, id, &household);
    if (place == GL_ID_UNKNOWN)
        return GL_BAD_CELL(table, r->columns.at[HOUSEHOLD], error,
                           "is not a household of the fleet; give %s, or * for every household",
                           r->options->fleet->named ? "an id as the fleet's file has it"
                                                    : "h0, h1 and so on up to the fleet's size");
    GL_TRY(read_step(r, FROM, &from, error));
    GL_TRY(read_step(r, TO, &to, error));
    if (to <= from)
        return GL_BAD_CELL(table, r->columns.at[TO], error,
                           "is not after \"%.60s\"; a row covers the steps from `from` up to but "
                           "not including `to`",
                           gl_cell(&table->row, r->columns.at[FROM]));
    for (int column = MAX_CHARGE; column < COLUMNS; column++)
        GL_TRY(gl_columns_amount(&r->columns, column, &values[column - MAX_CHARGE], error));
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
    GL_TRY(gl_columns_open(&r->columns, &schema, r->options->path, r->options->format, error));
    GL_TRY(gl_fleet_table_index(r->options->fleet, error));
    while (r->columns.table.row.count > 0) {
        GL_TRY(read_row(r, limits, error));
        GL_TRY(gl_table_next(&r->columns.table, error));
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
    gl_table_close(&r.columns.table);
    return code;
}

void gl_limits_table_free(gl_limits_table *limits) {
    for (size_t k = 0; k < GL_LIMIT_KEYS; k++)
        free(limits->keys[k]);
    for (size_t k = 0; k < GL_LIMIT_VALUES; k++)
        free(limits->values[k]);
    *limits = (gl_limits_table){0};
}
