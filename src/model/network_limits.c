#include "model/network_limits.h"

#include <stdlib.h>
#include <string.h>

#include "model/battery.h"

gridlasso_code gl_network_limits_create(gl_network_limits *limits, size_t feeders,
                                        size_t constraints, gridlasso_error *error) {
    *limits = (gl_network_limits){.feeders = feeders,
                                  .constraints = constraints,
                                  .min = gl_allocate(2 * constraints, sizeof(double))};
    if (!limits->min)
        return GL_NO_MEMORY(error, "the network's limits");
    limits->max = limits->min + constraints;
    for (size_t k = 0; k < constraints; k++) {
        limits->min[k] = -INFINITY;
        limits->max[k] = INFINITY;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_network_limits_copy(gl_network_limits *copy, const gl_network_limits *limits,
                                      gridlasso_error *error) {
    GL_TRY(gl_network_limits_create(copy, limits->feeders, limits->constraints, error));
    copy->rows = gl_allocate(limits->row_count, sizeof *copy->rows);
    if (!copy->rows)
        return GL_NO_MEMORY(error, "the network's limits");
    memcpy(copy->min, limits->min, 2 * limits->constraints * sizeof *copy->min);
    for (; copy->row_count < limits->row_count; copy->row_count++)
        copy->rows[copy->row_count] = limits->rows[copy->row_count];
    return GRIDLASSO_OK;
}

void gl_network_limits_free(gl_network_limits *limits) {
    free(limits->min);
    free(limits->rows);
    *limits = (gl_network_limits){0};
}

bool gl_changes_network_limits(const gridlasso_changes *changes) {
    return changes->max_import_kw || changes->max_export_kw || changes->network_limits ||
           changes->constraint_min || changes->constraint_max;
}

/* `open` is the infinity that stands for no limit. */
static gridlasso_code take_limit(const double *given, size_t at, const char *name, double open,
                                 double *limit, gridlasso_error *error) {
    *limit = given && !isnan(given[at]) ? given[at] : open;
    if (*limit == open || fabs(*limit) <= GL_LARGEST_VALUE)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s[%zu] is %g; it must be from -1e12 to 1e12, or NaN for no limit",
                        name, at, *limit);
}

/* `sign` is that of the loads which the ratings limit. */
static gridlasso_code take_ratings(const double *given, size_t count, const char *name, double sign,
                                   double *limits, gridlasso_error *error) {
    for (size_t f = 0; given && f < count; f++) {
        if (given[f] < 0 || (given[f] > GL_LARGEST_VALUE && isfinite(given[f])))
            return GL_BAD_INPUT(error,
                                "%s[%zu] is %g; it must be from 0 to 1e12, or NaN for no limit",
                                name, f, given[f]);
        limits[f] = 0 + sign * (isnan(given[f]) ? INFINITY : given[f]);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code take_rows(gl_network_limits *limits, const gridlasso_network_limits *theirs,
                                gridlasso_error *error) {
    gridlasso_network_limits given;
    GL_TRY(gl_import(&given, sizeof given, theirs, "the network's limits", error));
    if (given.rows > 0 && (!given.of || !given.from || !given.to))
        return GL_BAD_INPUT(error, "the network's limits lack of, from or to; give all three");
    free(limits->rows);
    limits->row_count = given.rows;
    limits->rows = gl_allocate(given.rows, sizeof *limits->rows);
    if (!limits->rows)
        return GL_NO_MEMORY(error, "the network's limits");
    for (size_t i = 0; i < given.rows; i++) {
        gl_timed_limit *row = &limits->rows[i];
        *row = (gl_timed_limit){given.of[i], given.from[i], given.to[i], 0, 0};
        if (row->of >= limits->constraints)
            return GL_BAD_INPUT(error,
                                "row %zu of the network's limits is of number %zu, but there are "
                                "%zu feeders and constraints, from 0 on",
                                i, row->of, limits->constraints);
        if (row->to <= row->from)
            return GL_BAD_INPUT(error,
                                "row %zu of the network's limits is from step %zu to %zu; it must "
                                "end after it begins",
                                i, row->from, row->to);
        GL_TRY(take_limit(given.min, i, "the network's min", -INFINITY, &row->min, error));
        GL_TRY(take_limit(given.max, i, "the network's max", INFINITY, &row->max, error));
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_network_limits_change(gl_network_limits *changed, const gl_network_limits *limits,
                                        const gridlasso_changes *changes, gridlasso_error *error) {
    const size_t feeders = limits->feeders, weighted = limits->constraints - feeders;
    gl_crossing crossing;
    GL_TRY(gl_network_limits_copy(changed, limits, error));
    GL_TRY(take_ratings(changes->max_import_kw, feeders, "max_import_kw", 1, changed->max, error));
    GL_TRY(take_ratings(changes->max_export_kw, feeders, "max_export_kw", -1, changed->min, error));
    for (size_t c = 0; changes->constraint_min && c < weighted; c++)
        GL_TRY(take_limit(changes->constraint_min, c, "the constraints' min", -INFINITY,
                          &changed->min[feeders + c], error));
    for (size_t c = 0; changes->constraint_max && c < weighted; c++)
        GL_TRY(take_limit(changes->constraint_max, c, "the constraints' max", INFINITY,
                          &changed->max[feeders + c], error));
    if (changes->network_limits)
        GL_TRY(take_rows(changed, changes->network_limits, error));
    GL_TRY(gl_find_crossing(changed, &crossing, error));
    if (crossing.of == SIZE_MAX)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(
        error,
        "at step %zu, %s %zu has a lower limit of %g and an upper one of %g; loosen "
        "one of them",
        crossing.step, crossing.of < feeders ? "feeder" : "constraint",
        crossing.of < feeders ? crossing.of : crossing.of - feeders, crossing.min, crossing.max);
}

static int by_constraint_and_time(const void *a, const void *b) {
    const gl_timed_limit *x = a, *y = b;
    if (x->of != y->of)
        return x->of < y->of ? -1 : 1;
    return (x->from > y->from) - (x->from < y->from);
}

/* Two rows can first cross where the later begins, so each is held against those that still run. */
gridlasso_code gl_find_crossing(gl_network_limits *limits, gl_crossing *found,
                                gridlasso_error *error) {
    *found = (gl_crossing){SIZE_MAX, 0, 0, 0};
    for (size_t k = limits->constraints; k-- > 0;)
        if (limits->min[k] > limits->max[k])
            *found = (gl_crossing){k, 0, limits->min[k], limits->max[k]};
    if (limits->row_count == 0)
        return GRIDLASSO_OK;
    size_t *running = gl_allocate(limits->row_count, sizeof *running), count = 0;
    if (!running)
        return GL_NO_MEMORY(error, "the network's limits");
    qsort(limits->rows, limits->row_count, sizeof *limits->rows, by_constraint_and_time);
    for (size_t i = 0; i < limits->row_count && found->of == SIZE_MAX; i++) {
        const gl_timed_limit *row = &limits->rows[i];
        gl_crossing tightest = {row->of, row->from, limits->min[row->of], limits->max[row->of]};
        size_t kept = 0;
        running[count++] = i;
        for (size_t j = 0; j < count; j++) {
            const gl_timed_limit *other = &limits->rows[running[j]];
            if (other->of != row->of || other->to <= row->from)
                continue;
            running[kept++] = running[j];
            tightest.min = fmax(tightest.min, other->min);
            tightest.max = fmin(tightest.max, other->max);
        }
        count = kept;
        if (tightest.min > tightest.max)
            *found = tightest;
    }
    free(running);
    return GRIDLASSO_OK;
}

void gl_network_limits_at(const gl_network_limits *limits, size_t now, size_t steps, double *min,
                          double *max) {
    for (size_t k = 0, at = 0; k < limits->constraints; k++)
        for (size_t n = 0; n < steps; n++, at++) {
            min[at] = limits->min[k];
            max[at] = limits->max[k];
        }
    for (size_t i = 0; i < limits->row_count; i++) {
        const gl_timed_limit *row = &limits->rows[i];
        for (size_t n = gl_max_size(row->from, now); n < gl_min_size(row->to, now + steps); n++) {
            const size_t at = row->of * steps + n - now;
            min[at] = fmax(min[at], row->min);
            max[at] = fmin(max[at], row->max);
        }
    }
}
