#include "methods/common/shared_cost.h"

#include <math.h>

#include "model/window.h"
#include "terms.h"

static double nearest(const gl_shared_cost *cost, size_t n, double x) {
    return cost->banded ? gl_nearest_within(x, cost->low[n], cost->high[n]) : cost->low[n];
}

/* The price times the side that it pushes against. */
static double support(const gl_shared_cost *cost, size_t n, double price) {
    return price == 0 ? 0 : price * (price > 0 ? cost->high[n] : cost->low[n]);
}

static double total_support(const gl_shared_cost *cost, const double *price) {
    double sum = 0;
    for (size_t n = 0; n < cost->horizon; n++)
        sum += support(cost, n, price[n]);
    return sum;
}

double gl_cost_value(const gl_shared_cost *cost, const double *flow, double households,
                     double *residual) {
    for (size_t n = 0; n < cost->horizon; n++) {
        const double x = flow ? flow[n] / households : 0;
        residual[n] = cost->weight * (x - nearest(cost, n, x));
    }
    return 0.5 * gl_dot(residual, residual, cost->horizon) / cost->weight;
}

double gl_cost_conjugate(const gl_shared_cost *cost, const double *price) {
    return total_support(cost, price) + 0.5 * gl_dot(price, price, cost->horizon) / cost->weight;
}

double gl_cost_conjugate_change(const gl_shared_cost *cost, const double *from, const double *to) {
    double change = 0;
    for (size_t n = 0; n < cost->horizon; n++) {
        const double move = to[n] - from[n];
        if (move == 0)
            continue;
        change += 0.5 * move * (to[n] + from[n]) / cost->weight +
                  (from[n] * to[n] > 0 ? move * (to[n] > 0 ? cost->high : cost->low)[n]
                                       : support(cost, n, to[n]) - support(cost, n, from[n]));
    }
    return change;
}

double gl_cost_conjugate_size(const gl_shared_cost *cost, const double *price) {
    double size = 0;
    for (size_t n = 0; n < cost->horizon; n++)
        size += fabs(support(cost, n, price[n])) + price[n] * price[n] / cost->weight;
    return size;
}

double gl_cost_kinks(const gl_shared_cost *cost, const double *price) {
    return cost->banded ? total_support(cost, price) : 0;
}

void gl_cost_admit(const gl_shared_cost *cost, double *price) {
    for (size_t n = 0; n < cost->horizon; n++)
        if (isinf(support(cost, n, price[n])))
            price[n] = 0;
}

void gl_cost_dual_gradient(const gl_shared_cost *cost, const double *flow, double households,
                           const double *price, double *gradient) {
    for (size_t n = 0; n < cost->horizon; n++)
        gradient[n] =
            flow[n] / households - (cost->banded ? 0 : cost->low[n]) - price[n] / cost->weight;
}

/* Written as a sum of terms that are not negative, so that nothing cancels. */
double gl_cost_mismatch(const gl_shared_cost *cost, const double *flow, double households,
                        const double *price) {
    double sum = 0;
    for (size_t n = 0; n < cost->horizon; n++) {
        const double x = flow[n] / households, point = nearest(cost, n, x),
                     miss = x - point - price[n] / cost->weight;
        sum += 0.5 * cost->weight * miss * miss + (support(cost, n, price[n]) - price[n] * point);
    }
    return sum;
}

void gl_cost_add_curvature(const gl_shared_cost *cost, double share, double *matrix) {
    for (size_t n = 0; n < cost->horizon; n++)
        matrix[gl_packed_diagonal(n)] += share / cost->weight;
}
