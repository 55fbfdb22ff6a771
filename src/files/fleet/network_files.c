#include "files/fleet/network_files.h"

#include <stdlib.h>
#include <string.h>

#include "model/topology.h"

#define MIN_NAMES "min minimum lower"
#define MAX_NAMES "max maximum upper"

enum { ID, MIN, MAX, CONSTRAINT_COLUMNS };
enum { CONSTRAINT, FEEDER, FACTOR, FACTOR_COLUMNS };
enum { OF, FROM, TO, TIMED_MIN, TIMED_MAX, TIMED_COLUMNS };

static const gl_schema constraint_schema = {"constraints",
                                            "the column id",
                                            "min and max",
                                            CONSTRAINT_COLUMNS,
                                            {{"id", "id constraint constraintid", GL_KEY},
                                             {"min", MIN_NAMES, GL_NUMBER},
                                             {"max", MAX_NAMES, GL_NUMBER}}};
static const gl_schema factor_schema = {"factors",
                                        "the columns constraint and feeder",
                                        "factor",
                                        FACTOR_COLUMNS,
                                        {{"constraint", "constraint constraintid", GL_KEY},
                                         {"feeder", "feeder feederid", GL_KEY},
                                         {"factor", "factor", GL_NUMBER}}};
static const gl_schema feeder_limit_schema = {
    "feeders' limits",
    "the columns feeder, from and to",
    "max_import_kw and max_export_kw",
    TIMED_COLUMNS,
    {{"feeder", "feeder feederid id", GL_KEY},
     {"from", "from", GL_KEY},
     {"to", "to", GL_KEY},
     {"max_export_kw", "maxexport exportlimit", GL_POWER},
     {"max_import_kw", "maximport importlimit", GL_POWER}}};
static const gl_schema constraint_limit_schema = {
    "constraints' limits",
    "the columns constraint, from and to",
    "min and max",
    TIMED_COLUMNS,
    {{"constraint", "constraint constraintid id", GL_KEY},
     {"from", "from", GL_KEY},
     {"to", "to", GL_KEY},
     {"min", MIN_NAMES, GL_NUMBER},
     {"max", MAX_NAMES, GL_NUMBER}}};

/* Reads the column `min_column` and the next. */
static gridlasso_code read_sides(const gl_columns *columns, size_t min_column, double *min,
                                 double *max, gridlasso_error *error) {
    GL_TRY(gl_columns_number(columns, min_column, min, error));
    GL_TRY(gl_columns_number(columns, min_column + 1, max, error));
    if (!(*min > *max))
        return GRIDLASSO_OK;
    return GL_BAD_CELL(&columns->table, columns->at[min_column], error,
                       "is above the max of \"%.60s\", which is %g; swap or correct them",
                       gl_cell(&columns->table.row, columns->at[ID]), *max);
}

static gridlasso_code read_constraint(void *context, const gl_columns *columns,
                                      gridlasso_error *error) {
    gl_constraint_table *t = context;
    const size_t row = t->ids.count;
    GL_TRY(gl_take_new_id(&t->ids, &columns->table, columns->at[ID], "constraint",
                          GRIDLASSO_MAX_CONSTRAINTS, error));
    if (!gl_reserve(&t->min, &t->capacities[0], row + 1, sizeof *t->min) ||
        !gl_reserve(&t->max, &t->capacities[1], row + 1, sizeof *t->max))
        return GL_NO_MEMORY(error, "the constraints");
    return read_sides(columns, MIN, &t->min[row], &t->max[row], error);
}

static gridlasso_code find_constraint(const gl_constraint_table *t, const gl_table *table,
                                      size_t at, size_t *number, gridlasso_error *error) {
    if (t->ids.count > 0 && gl_names_find(&t->ids, gl_cell(&table->row, at), number))
        return GRIDLASSO_OK;
    return GL_BAD_CELL(
        table, at, error,
        "is not a constraint of %.200s; give an id as that file has it, or add a row there",
        t->path);
}

typedef struct {
    gl_constraint_table *constraints;
    const gl_feeder_table *feeders;
} factor_reader;

static gridlasso_code read_factor(void *context, const gl_columns *columns,
                                  gridlasso_error *error) {
    const factor_reader *r = context;
    gl_constraint_table *t = r->constraints;
    const gl_table *table = &columns->table;
    const size_t row = t->view.rows++;
    if (!gl_reserve(&t->factor, &t->capacities[2], row + 1, sizeof *t->factor) ||
        !gl_reserve(&t->constraint, &t->capacities[3], row + 1, sizeof *t->constraint) ||
        !gl_reserve(&t->feeder, &t->capacities[4], row + 1, sizeof *t->feeder))
        return GL_NO_MEMORY(error, "the factors");
    GL_TRY(find_constraint(t, table, columns->at[CONSTRAINT], &t->constraint[row], error));
    GL_TRY(gl_feeder_table_find(r->feeders, table, columns->at[FEEDER], &t->feeder[row], error));
    GL_TRY(gl_columns_number(columns, FACTOR, &t->factor[row], error));
    return gl_is_factor(t->factor[row]) ? GRIDLASSO_OK
                                        : GL_BAD_CELL(table, columns->at[FACTOR], error,
                                                      "is not 0 or a number of a size from 1e-30 "
                                                      "to 1e12; give one, or remove the row");
}

static int by_value(const void *a, const void *b) {
    const uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

static gridlasso_code check_repeats(const gl_constraint_table *t, const gl_feeder_table *feeders,
                                    const char *path, gridlasso_error *error) {
    const size_t rows = t->view.rows, count = feeders->ids.count;
    uint64_t *pairs = gl_allocate(rows, sizeof *pairs);
    if (!pairs)
        return GL_NO_MEMORY(error, "the factors");
    for (size_t row = 0; row < rows; row++)
        pairs[row] = t->constraint[row] * count + t->feeder[row];
    qsort(pairs, rows, sizeof *pairs, by_value);
    gridlasso_code code = GRIDLASSO_OK;
    for (size_t row = 1; !code && row < rows; row++)
        if (pairs[row] == pairs[row - 1])
            code = GL_BAD_INPUT(
                error, "%s: \"%.60s\" has two factors for the feeder \"%.60s\"; remove one", path,
                gl_name(&t->ids, pairs[row] / count), gl_name(&feeders->ids, pairs[row] % count));
    free(pairs);
    return code;
}

gridlasso_code gl_constraint_table_read(gl_constraint_table *t, const char *path,
                                        const char *factors_path, gl_format format,
                                        const gl_feeder_table *feeders, gridlasso_error *error) {
    t->path = path;
    GL_TRY(gl_columns_read(&constraint_schema, path, format, read_constraint, t, error));
    GL_TRY(gl_columns_read(&factor_schema, factors_path, format, read_factor,
                           &(factor_reader){t, feeders}, error));
    t->view = (gridlasso_constraints){sizeof t->view, t->ids.count,  t->min,    t->max,
                                      t->view.rows,   t->constraint, t->feeder, t->factor};
    return check_repeats(t, feeders, factors_path, error);
}

void gl_constraint_table_free(gl_constraint_table *t) {
    gl_names_free(&t->ids);
    free(t->min);
    free(t->max);
    free(t->factor);
    free(t->constraint);
    free(t->feeder);
    *t = (gl_constraint_table){0};
}

typedef struct {
    gl_timed_table *timed;
    const gl_timeline *timeline;
    const gl_feeder_table *feeders;
    const gl_constraint_table *constraints;
} timed_reader;

static gridlasso_code read_limit(const timed_reader *r, const gl_columns *columns,
                                 gl_timed_limit *row, gridlasso_error *error) {
    if (r->constraints) {
        GL_TRY(read_sides(columns, TIMED_MIN, &row->min, &row->max, error));
    } else {
        GL_TRY(gl_columns_amount(columns, TIMED_MIN, &row->min, error));
        GL_TRY(gl_columns_amount(columns, TIMED_MAX, &row->max, error));
        row->min = 0 - row->min;
    }
    row->min = isnan(row->min) ? -INFINITY : row->min;
    row->max = isnan(row->max) ? INFINITY : row->max;
    return gl_read_span(r->timeline, columns, FROM, &row->from, &row->to, error);
}

static gridlasso_code read_timed(void *context, const gl_columns *columns, gridlasso_error *error) {
    const timed_reader *r = context;
    gl_timed_table *timed = r->timed;
    const gl_table *table = &columns->table;
    const bool every = strcmp(gl_cell(&table->row, columns->at[OF]), "*") == 0;
    const size_t count =
        !every ? 1 : (r->constraints ? r->constraints->ids : r->feeders->ids).count;
    gl_timed_limit row = {0};
    if (!every)
        GL_TRY(r->constraints
                   ? find_constraint(r->constraints, table, columns->at[OF], &row.of, error)
                   : gl_feeder_table_find(r->feeders, table, columns->at[OF], &row.of, error));
    row.of += r->constraints ? r->feeders->ids.count : 0;
    GL_TRY(read_limit(r, columns, &row, error));
    if (!gl_reserve(&timed->rows, &timed->capacity, timed->count + count, sizeof row))
        return GL_NO_MEMORY(error, "the network's limits");
    for (size_t k = 0; row.to > 0 && k < count; k++, row.of++)
        timed->rows[timed->count++] = row;
    return GRIDLASSO_OK;
}

/* Only a constraint's limits can cross, since a feeder's lie on either side of 0. */
static gridlasso_code check_crossing(const timed_reader *r, const char *path,
                                     gridlasso_error *error) {
    const size_t feeders = r->feeders->ids.count, count = r->constraints->ids.count;
    gl_network_limits limits;
    gl_crossing found = {SIZE_MAX, 0, 0, 0};
    gridlasso_code code = gl_network_limits_create(&limits, feeders, feeders + count, error);
    for (size_t c = 0; !code && c < count; c++) {
        limits.min[feeders + c] = fmax(r->constraints->min[c], -INFINITY);
        limits.max[feeders + c] = fmin(r->constraints->max[c], INFINITY);
    }
    gl_network_limits with_rows = limits;
    with_rows.rows = r->timed->rows;
    with_rows.row_count = r->timed->count;
    if (!code)
        code = gl_find_crossing(&with_rows, &found, error);
    gl_network_limits_free(&limits);
    if (code || found.of == SIZE_MAX)
        return code;
    return GL_BAD_INPUT(
        error, "%s: at step %zu, \"%.60s\" has a min of %g and a max of %g; loosen one of them",
        path, found.step, gl_name(&r->constraints->ids, found.of - feeders), found.min, found.max);
}

gridlasso_code gl_timed_table_read(gl_timed_table *timed, const char *path, gl_format format,
                                   const gl_timeline *timeline, const gl_feeder_table *feeders,
                                   const gl_constraint_table *constraints, gridlasso_error *error) {
    timed_reader r = {timed, timeline, feeders, constraints};
    GL_TRY(gl_columns_read(constraints ? &constraint_limit_schema : &feeder_limit_schema, path,
                           format, read_timed, &r, error));
    return constraints ? check_crossing(&r, path, error) : GRIDLASSO_OK;
}

gridlasso_code gl_timed_table_finish(gl_timed_table *timed, const gl_feeder_table *feeders,
                                     gridlasso_error *error) {
    const size_t room = timed->count;
    size_t *keys = timed->keys = gl_allocate(3 * room, sizeof *keys), rows = 0;
    double *values = timed->values = gl_allocate(2 * room, sizeof *values);
    if (!keys || !values)
        return GL_NO_MEMORY(error, "the network's limits");
    for (size_t i = 0; i < room; i++) {
        const gl_timed_limit *row = &timed->rows[i];
        if (!feeders->view.shared && row->of - feeders->first >= feeders->view.count)
            continue;
        keys[rows] = row->of - feeders->first;
        keys[room + rows] = row->from;
        keys[2 * room + rows] = row->to;
        values[rows] = row->min;
        values[room + rows++] = row->max;
    }
    timed->view = (gridlasso_network_limits){sizeof timed->view, rows,   keys,         keys + room,
                                             keys + 2 * room,    values, values + room};
    return GRIDLASSO_OK;
}

void gl_timed_table_free(gl_timed_table *timed) {
    free(timed->rows);
    free(timed->keys);
    free(timed->values);
    *timed = (gl_timed_table){0};
}
