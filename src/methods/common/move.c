#include "methods/common/move.h"

#include <lapack.h>
#include <string.h>

#include "backends/cpu/cpu.h"
#include "methods/common/matrix.h"

enum { MOST_ROUNDS = 30, MOST_HALVINGS = 30, WORK = 3, VECTORS = 2 + WORK };

size_t gl_move_scratch_size(size_t horizon) {
    return (VECTORS + 1) * horizon + gl_packed_size(horizon);
}

/* Solves matrix * x = values in place, over the steps at which `free` is not 0. The others get 0.
 * Returns whether that part is positive definite, and the solution finite. */
static bool solve(const double *matrix, const double *free, size_t horizon, double *values,
                  double *scratch) {
    double *solution = scratch, *const factor = scratch + horizon, *next = factor;
    size_t count = 0;
    for (size_t n = 0; n < horizon; n++) {
        if (free[n] == 0)
            continue;
        const double *row = matrix + gl_packed_size(n);
        if (count == n) /* every step so far is free */
            next = mempcpy(next, row, (n + 1) * sizeof *row);
        for (size_t j = 0; count < n && j <= n; j++)
            if (free[j] != 0)
                *next++ = row[j];
        solution[count++] = values[n];
    }
    if (!gl_cpu_eliminate(factor, count, count))
        return false;
    const lapack_int order = (lapack_int)count, stride = (lapack_int)horizon, one = 1;
    lapack_int info = 0;
    LAPACK_dpptrs("U", &order, &one, factor, solution, &stride, &info);
    const bool finite = gl_all_finite(solution, count);
    for (size_t n = horizon; n-- > 0;)
        values[n] = free[n] == 0 ? 0 : solution[--count];
    return finite;
}

static bool move_freely(const gl_request *request, size_t horizon, double *scratch) {
    double *move = memcpy(scratch, request->gradient, horizon * sizeof *scratch),
           *all_free = scratch + horizon;
    for (size_t n = 0; n < horizon; n++)
        all_free[n] = 1;
    const bool solved = solve(request->matrix, all_free, horizon, move, all_free + horizon);
    if (solved)
        gl_add_multiple(request->price, 1, move, horizon);
    return solved;
}

typedef struct {
    const gl_shared_cost *cost;
    const double *matrix;
    double *price; /* y so far */
    double *slope; /* g - M e at that price */
    double *work;  /* WORK series */
    int rounds;
    bool stopped; /* a price, at 0, in the last round */
} band_move;

static double side(const band_move *m, size_t n) {
    return m->price[n] > 0 ? m->cost->high[n] : m->cost->low[n];
}

static int sign(double x) { return (x > 0) - (x < 0); }

double gl_best_price_alone(const gl_shared_cost *cost, size_t n, double price, double slope,
                           double curvature) {
    const double above = price + (slope - cost->high[n]) / curvature,
                 below = price + (slope - cost->low[n]) / curvature;
    return above > 0 ? above : below < 0 ? below : 0;
}

/* values += factor * M's column n. */
static void add_column(const band_move *m, size_t n, double factor, double *values) {
    gl_add_multiple(values, factor, m->matrix + gl_packed_size(n), n + 1);
    for (size_t j = n + 1; j < m->cost->horizon; j++)
        values[j] += factor * m->matrix[gl_packed_size(j) + n];
}

/* Returns whether a sign changed. */
static bool sweep(const band_move *m) {
    bool changed = false;
    for (size_t n = 0; n < m->cost->horizon; n++) {
        const double before = m->price[n];
        m->price[n] =
            gl_best_price_alone(m->cost, n, before, m->slope[n], m->matrix[gl_packed_diagonal(n)]);
        changed |= sign(m->price[n]) != sign(before);
        if (m->price[n] != before)
            add_column(m, n, before - m->price[n], m->slope);
    }
    return changed;
}

/* Returns false if the move is complete. Otherwise it leaves the right side of a system in `work`,
 * whose solution is the move that would be best if no price changed its sign. */
static bool begin_round(band_move *m) {
    if (m->rounds == MOST_ROUNDS || (!sweep(m) && !m->stopped && m->rounds > 0))
        return false;
    m->rounds++;
    for (size_t n = 0; n < m->cost->horizon; n++)
        m->work[n] = m->price[n] == 0 ? 0 : m->slope[n] - side(m, n);
    return true;
}

/* Takes a share of that move, with each price stopping at 0, if this raises the model. */
static bool take_share(band_move *m, double share) {
    const size_t horizon = m->cost->horizon;
    const double *aim = m->work;
    double *change = m->work + horizon, *resistance = change + horizon, gain = 0;
    memset(resistance, 0, horizon * sizeof *resistance);
    for (size_t n = 0; n < horizon; n++) {
        const bool crosses = sign(m->price[n] + share * aim[n]) != sign(m->price[n]);
        change[n] = crosses ? -m->price[n] : share * aim[n];
        m->stopped |= crosses;
        if (change[n] != 0)
            add_column(m, n, change[n], resistance);
    }
    for (size_t n = 0; n < horizon; n++)
        if (m->price[n] != 0)
            gain += change[n] * (m->slope[n] - side(m, n) - 0.5 * resistance[n]);
    if (m->stopped && gain < 0)
        return false;
    gl_add_multiple(m->price, 1, change, horizon);
    gl_add_multiple(m->slope, -1, resistance, horizon);
    return true;
}

static void end_round(band_move *m) {
    m->stopped = false;
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++)
        if (take_share(m, ldexp(1, -halvings)))
            return;
}

static bool move_in_band(const gl_request *request, const gl_shared_cost *cost, double *scratch) {
    const size_t horizon = cost->horizon, bytes = horizon * sizeof *scratch;
    band_move m = {.cost = cost,
                   .matrix = request->matrix,
                   .price = memcpy(scratch, request->price, bytes),
                   .slope = memcpy(scratch + horizon, request->gradient, bytes),
                   .work = scratch + 2 * horizon};
    for (; begin_round(&m); end_round(&m))
        if (!solve(m.matrix, m.price, horizon, m.work, scratch + VECTORS * horizon))
            return false;
    if (!gl_all_finite(m.slope, horizon))
        return false;
    memcpy(request->price, m.price, bytes);
    return true;
}

void gl_move_price(gl_request *request, const gl_shared_cost *cost, double *scratch) {
    const bool moved = cost->banded ? move_in_band(request, cost, scratch)
                                    : move_freely(request, cost->horizon, scratch);
    for (size_t n = 0; !moved && n < cost->horizon; n++) {
        const double price = request->price[n], slope = request->gradient[n];
        request->price[n] =
            cost->banded ? gl_best_price_alone(cost, n, price, slope, 1 / request->safe_length)
                         : price + request->safe_length * slope;
    }
    request->matrix = NULL;
}
