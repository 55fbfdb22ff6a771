#include "files/fleet/span.h"

enum { SPREADSHEET_DAY_OF_2000 = 36526 };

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
static bool is_step(const gl_timeline *t, const char *cell, int64_t *step) {
    return read_step_number(cell, step) &&
           !(t->clock->dated && *step > (int64_t)t->demand_steps &&
             *step >= SPREADSHEET_DAY_OF_2000 && *step < GL_LAST_SPREADSHEET_DAY);
}

static gridlasso_code read_step(const gl_timeline *t, const gl_columns *columns, size_t from_column,
                                size_t column, int64_t *step, gridlasso_error *error) {
    const gl_table *table = &columns->table;
    const size_t at = columns->at[column];
    const char *cell = gl_cell(&table->row, at);
    const bool in_steps = is_step(t, gl_cell(&table->row, columns->at[from_column]), step);
    if (in_steps ? read_step_number(cell, step) : is_step(t, cell, step))
        return GRIDLASSO_OK;
    switch (gl_clock_find(t->clock, cell, t->dates, step)) {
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
            t->clock->step_seconds / 60);
    default:
        return GL_BAD_CELL(
            table, at, error,
            "is neither a step's number, from 0, nor a time such as 2024-01-31 13:30; correct it, "
            "or set demand.dates if its day and month could be swapped");
    }
}

gridlasso_code gl_read_span(const gl_timeline *timeline, const gl_columns *columns,
                            size_t from_column, size_t *from, size_t *to, gridlasso_error *error) {
    int64_t first = 0, end = 0;
    GL_TRY(read_step(timeline, columns, from_column, from_column, &first, error));
    GL_TRY(read_step(timeline, columns, from_column, from_column + 1, &end, error));
    if (end <= first)
        return GL_BAD_CELL(&columns->table, columns->at[from_column + 1], error,
                           "is not after \"%.60s\"; a row covers the steps from `from` up to but "
                           "not including `to`",
                           gl_cell(&columns->table.row, columns->at[from_column]));
    *from = first > 0 ? (size_t)first : 0;
    *to = end > 0 ? (size_t)end : 0;
    return GRIDLASSO_OK;
}
