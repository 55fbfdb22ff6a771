#include "methods/common/move.h"

#include <string.h>

enum { MOST_ROUNDS = 30, MOST_HALVINGS = 30, VECTORS = 2 + GL_MOVE_WORK };

size_t gl_move_scratch_size(size_t horizon) {
    return VECTORS * horizon + gl_system_scratch_size(horizon);
}

static bool move_freely(const gl_request *request, size_t horizon, double *scratch) {
    double *all_free = scratch + horizon;
    for (size_t n = 0; n < horizon; n++)
        all_free[n] = 1;
    gl_system system = {.matrix = request->matrix,
                        .price = all_free,
                        .right_side =
                            memcpy(scratch, request->gradient, horizon * sizeof *scratch)};
    gl_solve_system(&system, horizon, all_free + horizon);
    if (system.solved)
        gl_add_multiple(request->price, 1, system.right_side, horizon);
    return system.solved;
}

static double side(const gl_band_move *m, size_t n) {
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
static void add_column(const gl_band_move *m, size_t n, double factor, double *values) {
    gl_add_multiple(values, factor, m->matrix + gl_packed_size(n), n + 1);
    values[n] += factor * m->shift;
    for (size_t j = n + 1; j < m->cost->horizon; j++)
        values[j] += factor * m->matrix[gl_packed_size(j) + n];
}

/* Returns whether a sign changed. */
static bool sweep(const gl_band_move *m) {
    bool changed = false;
    for (size_t n = 0; n < m->cost->horizon; n++) {
        const double before = m->price[n];
        m->price[n] = gl_best_price_alone(m->cost, n, before, m->slope[n],
                                          m->matrix[gl_packed_diagonal(n)] + m->shift);
        changed |= sign(m->price[n]) != sign(before);
        if (m->price[n] != before)
            add_column(m, n, before - m->price[n], m->slope);
    }
    return changed;
}

/* The system's solution is the move that would be best if no price changed its sign. */
bool gl_band_move_pose(gl_band_move *m, gl_system *system) {
    if (m->rounds == MOST_ROUNDS || (!sweep(m) && !m->stopped && m->rounds > 0))
        return false;
    m->rounds++;
    for (size_t n = 0; n < m->cost->horizon; n++)
        m->work[n] = m->price[n] == 0 ? 0 : m->slope[n] - side(m, n);
    *system = (gl_system){
        .matrix = m->matrix, .price = m->price, .shift = m->shift, .right_side = m->work};
    return true;
}

/* Takes a share of that move, with each price stopping at 0, if this raises the model. */
static bool take_share(gl_band_move *m, double share) {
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

void gl_band_move_advance(gl_band_move *m) {
    m->stopped = false;
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++)
        if (take_share(m, ldexp(1, -halvings)))
            return;
}

static bool move_in_band(const gl_request *request, const gl_shared_cost *cost, double *scratch) {
    const size_t horizon = cost->horizon, bytes = horizon * sizeof *scratch;
    gl_band_move m = {.cost = cost,
                      .matrix = request->matrix,
                      .price = memcpy(scratch, request->price, bytes),
                      .slope = memcpy(scratch + horizon, request->gradient, bytes),
                      .work = scratch + 2 * horizon};
    for (gl_system system; gl_band_move_pose(&m, &system); gl_band_move_advance(&m)) {
        gl_solve_system(&system, horizon, scratch + VECTORS * horizon);
        if (!system.solved)
            return false;
    }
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
