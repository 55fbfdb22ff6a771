/* With M the matrix and g the gradient at the price p, the move e = y - p maximises
 *
 *     model(y) = g'e - e'M e / 2 - kinks(y).
 *
 * For a reference there are no kinks, and that is one linear system. A band has a kink where a
 * price is 0, and at the steps whose demand lies inside it the price stays exactly there. Once
 * those steps and the signs of the others are known, it is a linear system again. So a sweep that
 * maximises over one price at a time takes turns with that system, until the signs repeat. Both
 * raise the model. */
#include "methods/move.h"

#include <lapack.h>
#include <string.h>

enum { MOST_ROUNDS = 30, MOST_HALVINGS = 30, VECTORS = 5 };

size_t gl_move_scratch_size(size_t horizon) { return VECTORS * horizon + gl_packed_size(horizon); }

bool gl_all_finite(const double *values, size_t count) {
    bool finite = true;
    for (size_t i = 0; i < count; i++)
        finite &= isfinite(values[i]);
    return finite;
}

/* LAPACK reports a matrix that is not positive definite, but not one that holds NaN. */
static bool solve_packed(double *matrix, double *right_side, size_t count) {
    const lapack_int order = (lapack_int)count, stride = order > 0 ? order : 1, one = 1;
    lapack_int info = 0;
    LAPACK_dppsv("U", &order, &one, matrix, right_side, &stride, &info);
    return info == 0 && gl_all_finite(right_side, count);
}

static bool move_freely(const gl_request *request, size_t horizon, double *scratch) {
    double *move = memcpy(scratch, request->gradient, horizon * sizeof *scratch);
    double *factor =
        memcpy(move + horizon, request->matrix, gl_packed_size(horizon) * sizeof *scratch);
    if (!solve_packed(factor, move, horizon))
        return false;
    for (size_t n = 0; n < horizon; n++)
        request->price[n] += move[n];
    return true;
}

typedef struct {
    const gl_shared_cost *cost;
    const double *matrix;
    double *price;
    double *slope; /* g - M e at that price */
    double *move, *change, *resistance, *factor;
} search;

static double entry(const search *s, size_t n, size_t j) {
    return s->matrix[gl_packed_size(gl_max_size(n, j)) + gl_min_size(n, j)];
}

static double side(const search *s, size_t n, double price) {
    return price > 0 ? s->cost->high[n] : s->cost->low[n];
}

static int sign(double x) { return (x > 0) - (x < 0); }

/* The best price for one step, if the model's curvature there is `curvature`. */
static double best_alone(const gl_shared_cost *cost, size_t n, double price, double slope,
                         double curvature) {
    return fmax(0, price + (slope - cost->high[n]) / curvature) +
           fmin(0, price + (slope - cost->low[n]) / curvature);
}

/* Returns whether a sign changed. */
static bool sweep(const search *s) {
    bool changed = false;
    for (size_t n = 0; n < s->cost->horizon; n++) {
        const double before = s->price[n];
        s->price[n] = best_alone(s->cost, n, before, s->slope[n], entry(s, n, n));
        changed |= sign(s->price[n]) != sign(before);
        for (size_t j = 0; s->price[n] != before && j < s->cost->horizon; j++)
            s->slope[j] -= entry(s, n, j) * (s->price[n] - before);
    }
    return changed;
}

/* Sets the move that would be best if no price changed its sign. */
static bool aim(const search *s) {
    const size_t horizon = s->cost->horizon;
    double *packed = s->factor;
    size_t count = 0;
    for (size_t n = 0; n < horizon; n++) {
        if (s->price[n] == 0)
            continue;
        s->change[count++] = s->slope[n] - side(s, n, s->price[n]);
        for (size_t j = 0; j <= n; j++)
            if (s->price[j] != 0)
                *packed++ = entry(s, n, j);
    }
    if (!solve_packed(s->factor, s->change, count))
        return false;
    for (size_t n = horizon; n-- > 0;)
        s->move[n] = s->price[n] == 0 ? 0 : s->change[--count];
    return true;
}

/* Takes a share of that move, with each price stopping at 0, if this raises the model. Sets
 * `stopped` if one did stop. */
static bool advance(const search *s, double share, bool *stopped) {
    const size_t horizon = s->cost->horizon;
    double gain = 0;
    for (size_t n = 0; n < horizon; n++) {
        const bool crosses = sign(s->price[n] + share * s->move[n]) != sign(s->price[n]);
        s->change[n] = crosses ? -s->price[n] : share * s->move[n];
        *stopped |= crosses;
    }
    for (size_t n = 0; n < horizon; n++) {
        s->resistance[n] = 0;
        for (size_t j = 0; j < horizon; j++)
            s->resistance[n] += entry(s, n, j) * s->change[j];
        if (s->price[n] != 0)
            gain += s->change[n] * (s->slope[n] - side(s, n, s->price[n]) - 0.5 * s->resistance[n]);
    }
    if (*stopped && gain < 0)
        return false;
    for (size_t n = 0; n < horizon; n++) {
        s->price[n] += s->change[n];
        s->slope[n] -= s->resistance[n];
    }
    return true;
}

static bool move_in_band(const gl_request *request, const gl_shared_cost *cost, double *scratch) {
    const size_t horizon = cost->horizon, bytes = horizon * sizeof *scratch;
    const search s = {cost,
                      request->matrix,
                      memcpy(scratch, request->price, bytes),
                      memcpy(scratch + horizon, request->gradient, bytes),
                      scratch + 2 * horizon,
                      scratch + 3 * horizon,
                      scratch + 4 * horizon,
                      scratch + VECTORS * horizon};
    bool stopped = true;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (!sweep(&s) && !stopped)
            break;
        if (!aim(&s))
            return false;
        stopped = false;
        for (int halvings = 0; halvings < MOST_HALVINGS; halvings++)
            if (advance(&s, ldexp(1, -halvings), &stopped))
                break;
    }
    if (!gl_all_finite(s.slope, horizon))
        return false;
    memcpy(request->price, s.price, bytes);
    return true;
}

void gl_move_price(gl_request *request, const gl_shared_cost *cost, double *scratch) {
    const bool moved = cost->banded ? move_in_band(request, cost, scratch)
                                    : move_freely(request, cost->horizon, scratch);
    for (size_t n = 0; !moved && n < cost->horizon; n++) {
        const double price = request->price[n], slope = request->gradient[n];
        request->price[n] = cost->banded
                                ? best_alone(cost, n, price, slope, 1 / request->safe_length)
                                : price + request->safe_length * slope;
    }
    request->matrix = NULL;
}
