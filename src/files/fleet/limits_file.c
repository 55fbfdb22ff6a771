#include "files/fleet/limits_file.h"

#include <stdlib.h>
#include <string.h>

enum { HOUSEHOLD, FROM, TO, MAX_CHARGE, MAX_DISCHARGE, MIN_SOC, COLUMNS };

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
    gl_limits_table *limits;
} reader;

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

static gridlasso_code read_row(void *context, const gl_columns *columns, gridlasso_error *error) {
    const gl_limits_options *options = ((reader *)context)->options;
    gl_limits_table *limits = ((reader *)context)->limits;
    const char *id = gl_cell(&columns->table.row, columns->at[HOUSEHOLD]);
    size_t keys[GL_LIMIT_KEYS] = {GRIDLASSO_EVERY_HOUSEHOLD, 0, 0};
    double values[GL_LIMIT_VALUES];
    const gl_id_place place =
        strcmp(id, "*") == 0
            ? GL_ID_OWN
            : gl_fleet_table_find(options->fleet, options->share, id, &keys[HOUSEHOLD]);
    if (place == GL_ID_UNKNOWN)
        return GL_BAD_CELL(&columns->table, columns->at[HOUSEHOLD], error,
                           "is not a household of the fleet; give %s, or * for every household",
                           options->fleet->named ? "an id as the fleet's file has it"
                                                 : "h0, h1 and so on up to the fleet's size");
    GL_TRY(gl_read_span(&options->timeline, columns, FROM, &keys[FROM], &keys[TO], error));
    for (int column = MAX_CHARGE; column < COLUMNS; column++)
        GL_TRY(gl_columns_amount(columns, column, &values[column - MAX_CHARGE], error));
    limits->total++;
    limits->in_use += keys[FROM] < options->end && keys[TO] > options->start;
    return place != GL_ID_OWN || keys[TO] == 0 || append(limits, keys, values)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the limits");
}

gridlasso_code gl_limits_table_read(gl_limits_table *limits, const gl_limits_options *options,
                                    gridlasso_error *error) {
    *limits = (gl_limits_table){0};
    GL_TRY(gl_fleet_table_index(options->fleet, error));
    GL_TRY(gl_columns_read(&schema, options->path, options->format, read_row,
                           &(reader){options, limits}, error));
    limits->view = (gridlasso_limits){
        sizeof limits->view, limits->view.rows, limits->keys[HOUSEHOLD], limits->keys[FROM],
        limits->keys[TO],    limits->values[0], limits->values[1],       limits->values[2]};
    return GRIDLASSO_OK;
}

void gl_limits_table_free(gl_limits_table *limits) {
    for (size_t k = 0; k < GL_LIMIT_KEYS; k++)
        free(limits->keys[k]);
    for (size_t k = 0; k < GL_LIMIT_VALUES; k++)
        free(limits->values[k]);
    *limits = (gl_limits_table){0};
}
