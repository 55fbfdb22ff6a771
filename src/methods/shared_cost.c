#include "methods/shared_cost.h"

#include <math.h>

#include "terms.h"

double gl_cost_value(const gl_shared_cost *cost, const double *flow, double households,
                     double *gradient) {
    for (size_t n = 0; n < cost->horizon; n++)
        gradient[n] = (flow ? flow[n] / households : 0) - cost->wanted_flow[n];
    return 0.5 * gl_dot(gradient, gradient, cost->horizon);
}

double gl_cost_conjugate(const gl_shared_cost *cost, const double *price) {
    return gl_dot(cost->wanted_flow, price, cost->horizon) +
           0.5 * gl_dot(price, price, cost->horizon);
}

void gl_cost_add_curvature(const gl_shared_cost *cost, double share, double *matrix) {
    for (size_t n = 0; n < cost->horizon; n++)
        matrix[gl_packed_diagonal(n)] += share;
}

double gl_cost_conjugate_size(const gl_shared_cost *cost, const double *price) {
    double size = 0;
    for (size_t n = 0; n < cost->horizon; n++)
        size += fabs(price[n]) * (fabs(cost->wanted_flow[n]) + fabs(price[n]));
    return size;
}
