/* The cost that a pool's households share, per household and scaled by N / 2:
 *
 *     f(x) = |x - b|^2 / 2,
 *
 * where x is their mean flow and b the flow that would put the demand on its reference. The methods
 * know of it through these functions alone. */
#ifndef GL_SHARED_COST_H
#define GL_SHARED_COST_H

#include "base/base.h"

typedef struct {
    size_t horizon;
    const double *wanted_flow; /* b */
} gl_shared_cost;

/* Sets `gradient` to r = x - b, for x = flow / households, and returns f(x). At the optimum r is
 * the price. A `flow` of NULL stands for idle batteries. */
double gl_cost_value(const gl_shared_cost *cost, const double *flow, double households,
                     double *gradient);

/* f*(y), the largest value of y'x - f(x), which is b'y + |y|^2 / 2. */
double gl_cost_conjugate(const gl_shared_cost *cost, const double *price);
/* The sum of its terms' magnitudes, which its rounding error is relative to. */
double gl_cost_conjugate_size(const gl_shared_cost *cost, const double *price);

/* Adds `share` times the curvature of f*, the identity, to a packed matrix. */
void gl_cost_add_curvature(const gl_shared_cost *cost, double share, double *matrix);

#endif
