#include "model/limits.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_ROWS = 2000000000 };

static const gl_limit no_limit = {INFINITY, INFINITY, 0};

static gridlasso_code check_row(const gridlasso_limits *limits, size_t row, size_t households,
                                gridlasso_error *error) {
    const size_t household = limits->household[row];
    if (household != GRIDLASSO_EVERY_HOUSEHOLD && household >= households)
        return GL_BAD_INPUT(error,
                            "limits.household[%zu] is %zu, but the fleet's size is %zu, and "
                            "households count from 0",
                            row, household, households);
    if (limits->from[row] >= limits->to[row])
        return GL_BAD_INPUT(error,
                            "limits.from[%zu] is %zu and limits.to[%zu] is %zu; the second must be "
                            "later, since a row ends before it",
                            row, limits->from[row], row, limits->to[row]);
    const double *const columns[] = {limits->max_charge_kw, limits->max_discharge_kw,
                                     limits->min_soc_kwh};
    const char *const names[] = {"max_charge_kw", "max_discharge_kw", "min_soc_kwh"};
    for (size_t k = 0; k < GL_LENGTH(columns); k++)
        if (columns[k] && (columns[k][row] < 0 || columns[k][row] > GL_LARGEST_VALUE))
            return GL_BAD_INPUT(
                error,
                "limits.%s[%zu] is %g; it must be a number from 0 to 1e12, or NaN for no limit",
                names[k], row, columns[k][row]);
    return GRIDLASSO_OK;
}

gridlasso_code gl_limits_check(const gridlasso_limits *given, size_t households,
                               gridlasso_error *error) {
    gridlasso_limits limits;
    GL_TRY(gl_import(&limits, sizeof limits, given, "limits", error));
    if (limits.rows > MOST_ROWS)
        return GL_BAD_INPUT(error, "limits.rows is %zu; the limit is %d", limits.rows, MOST_ROWS);
    if (limits.rows > 0 && !(limits.household && limits.from && limits.to))
        return GL_BAD_INPUT(error,
                            "limits.household, from or to is NULL; give each a value per row");
    for (size_t row = 0; row < limits.rows; row++)
        GL_TRY(check_row(&limits, row, households, error));
    return GRIDLASSO_OK;
}

bool gl_any_positive(const double *kwh, size_t households) {
    for (size_t i = 0; kwh && i < households; i++)
        if (kwh[i] > 0)
            return true;
    return false;
}

bool gl_changes_limit(const gridlasso_changes *changes, size_t households) {
    return (changes->limits && changes->limits->rows > 0) ||
           gl_any_positive(changes->reserve_kwh, households) ||
           gl_any_positive(changes->final_soc_kwh, households);
}

static double cell(const double *column, size_t row, double otherwise) {
    return column && !isnan(column[row]) ? column[row] : otherwise;
}

static uint32_t step_of(size_t step) { return (uint32_t)gl_min_size(step, UINT32_MAX); }

/* The household's number, `households` for a common row, or beyond that for one to leave out. */
static size_t holder_of(const gridlasso_limits *limits, size_t row, size_t households) {
    const size_t household = limits->household[row];
    if (household == GRIDLASSO_EVERY_HOUSEHOLD)
        return households;
    return household < households ? household : households + 1;
}

/* A counting sort. While the rows are placed, starts[h + 1] is where household h's next one goes.
 */
gridlasso_code gl_limit_rows_copy(gl_limit_rows *rows, const gridlasso_limits *given,
                                  size_t households, gridlasso_error *error) {
    gridlasso_limits limits;
    *rows = (gl_limit_rows){0};
    GL_TRY(gl_import(&limits, sizeof limits, given, "limits", error));
    if (limits.rows == 0)
        return GRIDLASSO_OK;
    uint32_t *starts = rows->starts = gl_allocate_zeroed(households + 4, sizeof *starts);
    if (!starts)
        return GL_NO_MEMORY(error, "the limits");
    for (size_t row = 0; row < limits.rows; row++)
        starts[holder_of(&limits, row, households) + 2]++;
    for (size_t holder = 0; holder <= households; holder++)
        starts[holder + 2] += starts[holder + 1];
    rows->rows = gl_allocate(starts[households + 2], sizeof *rows->rows);
    if (!rows->rows)
        return GL_NO_MEMORY(error, "the limits");
    for (size_t row = 0; row < limits.rows; row++) {
        const size_t holder = holder_of(&limits, row, households);
        if (holder <= households)
            rows->rows[starts[holder + 1]++] =
                (gl_limit_row){step_of(limits.from[row]),
                               step_of(limits.to[row]),
                               {cell(limits.max_charge_kw, row, no_limit.max_charge_kw),
                                cell(limits.max_discharge_kw, row, no_limit.max_discharge_kw),
                                cell(limits.min_soc_kwh, row, no_limit.min_soc_kwh)}};
    }
    return GRIDLASSO_OK;
}

void gl_limit_rows_free(gl_limit_rows *rows) {
    free(rows->rows);
    free(rows->starts);
    *rows = (gl_limit_rows){0};
}

gridlasso_code gl_limits_reserve(gl_limits *limits, gridlasso_error *error) {
    if (!limits->common)
        limits->common = gl_allocate(limits->horizon, sizeof *limits->common);
    if (limits->common && !limits->owners)
        limits->owners = gl_allocate_zeroed(limits->households, sizeof *limits->owners);
    return limits->owners ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the limits");
}

static void *duplicate(const void *values, size_t count, size_t size) {
    void *copy = gl_allocate(count, size);
    return copy ? memcpy(copy, values, count * size) : NULL;
}

gridlasso_code gl_limits_copy(gl_limits *copy, const gl_limits *limits, gridlasso_error *error) {
    const gl_limit_rows *rows = &limits->rows;
    const size_t households = limits->households;
    *copy = (gl_limits){.households = households, .horizon = limits->horizon};
    if (!limits->owners)
        return GRIDLASSO_OK;
    GL_TRY(gl_limits_reserve(copy, error));
    memcpy(copy->owners, limits->owners, households * sizeof *copy->owners);
    if (!rows->starts)
        return GRIDLASSO_OK;
    copy->rows =
        (gl_limit_rows){duplicate(rows->rows, rows->starts[households + 1], sizeof *rows->rows),
                        duplicate(rows->starts, households + 2, sizeof *rows->starts)};
    return copy->rows.rows && copy->rows.starts ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the limits");
}

void gl_limits_free(gl_limits *limits) {
    free(limits->owners);
    free(limits->common);
    gl_limit_rows_free(&limits->rows);
    *limits = (gl_limits){0};
}

void gl_limits_set_floors(gl_limits *limits, const double *reserve_kwh,
                          const double *final_soc_kwh) {
    for (size_t i = 0; limits->owners && i < limits->households; i++) {
        if (reserve_kwh)
            limits->owners[i].reserve_kwh = reserve_kwh[i];
        if (final_soc_kwh)
            limits->owners[i].final_soc_kwh = final_soc_kwh[i];
    }
}

/* Moves a holder's rows that reach into the horizon to its front, and returns how many they are. */
static uint32_t bring_forward(const gl_limits *limits, size_t holder, size_t now) {
    const uint32_t *starts = limits->rows.starts;
    uint32_t count = 0;
    if (!starts)
        return 0;
    gl_limit_row *rows = limits->rows.rows + starts[holder];
    for (uint32_t k = 0; k < starts[holder + 1] - starts[holder]; k++) {
        const gl_limit_row row = rows[k];
        if (row.to <= now || row.from >= now + limits->horizon)
            continue;
        rows[k] = rows[count];
        rows[count++] = row;
    }
    return count;
}

static void merge_common_rows(const gl_limits *limits, size_t now) {
    const uint32_t count = bring_forward(limits, limits->households, now);
    for (size_t n = 0; n < limits->horizon; n++)
        limits->common[n] = no_limit;
    for (uint32_t k = 0; k < count; k++) {
        const gl_limit_row *row = &limits->rows.rows[limits->rows.starts[limits->households] + k];
        for (size_t step = gl_max_size(row->from, now);
             step < gl_min_size(row->to, now + limits->horizon); step++) {
            gl_limit *merged = &limits->common[step - now];
            merged->max_charge_kw = fmin(merged->max_charge_kw, row->limit.max_charge_kw);
            merged->max_discharge_kw = fmin(merged->max_discharge_kw, row->limit.max_discharge_kw);
            merged->min_soc_kwh = fmax(merged->min_soc_kwh, row->limit.min_soc_kwh);
        }
    }
}

void gl_limits_look(gl_limits *limits, size_t now) {
    if (!limits->owners)
        return;
    for (size_t i = 0; i < limits->households; i++) {
        limits->owners[i].first_row = limits->rows.starts ? limits->rows.starts[i] : 0;
        limits->owners[i].rows = bring_forward(limits, i, now);
    }
    merge_common_rows(limits, now);
    limits->view = (gl_owners){.owners = limits->owners,
                               .rows = limits->rows.rows,
                               .common = limits->common,
                               .now = step_of(now)};
}
