/* A cost that some households share, per household and scaled by N / 2:
 *
 *     f(x) = weight |x - clip(x, low, high)|^2 / 2,
 *
 * where x is their mean flow. For a whole fleet the weight is 1, and low and high are the flows
 * that put the demand on the sides of its target; for a reference both are one series b. A feeder
 * is a band between its limits, with the weight lambda. The conjugate, the largest value of y'x -
 * f(x), is
 *
 *     f*(y) = |y|^2 / (2 weight) + b'y            for a reference,
 *     f*(y) = |y|^2 / (2 weight) + kinks(y)       for a band,
 *
 * where kinks(y) sums high y over the positive prices and low y over the negative ones. The methods
 * know of the cost through these functions alone. */
#ifndef GL_SHARED_COST_H
#define GL_SHARED_COST_H

#include "base/base.h"

typedef struct {
    size_t horizon;
    const double *low, *high; /* infinite where a band is open */
    bool banded;
    double weight;
} gl_shared_cost;

/* Sets `residual` to f's gradient r at x = flow / households, and returns f(x). At the optimum r is
 * the price. A `flow` of NULL stands for idle batteries. */
double gl_cost_value(const gl_shared_cost *cost, const double *flow, double households,
                     double *residual);

double gl_cost_conjugate(const gl_shared_cost *cost, const double *price);
/* f*(to) - f*(from), without the rounding of either. */
double gl_cost_conjugate_change(const gl_shared_cost *cost, const double *from, const double *to);
/* The sum of its terms' magnitudes, which its rounding error is relative to. */
double gl_cost_conjugate_size(const gl_shared_cost *cost, const double *price);
/* 0 for a reference. */
double gl_cost_kinks(const gl_shared_cost *cost, const double *price);
/* Sets to 0 the prices at which f* is infinite: those that push against an open side. */
void gl_cost_admit(const gl_shared_cost *cost, double *price);

/* The dual function's gradient, leaving out the kinks: x less that of f*'s smooth part. */
void gl_cost_dual_gradient(const gl_shared_cost *cost, const double *flow, double households,
                           const double *price, double *gradient);
/* f(x) + f*(y) - y'x, which is 0 only if the price is the residual. */
double gl_cost_mismatch(const gl_shared_cost *cost, const double *flow, double households,
                        const double *price);

/* Adds `share` times the curvature of f*'s smooth part, identity / weight, to a packed matrix. */
void gl_cost_add_curvature(const gl_shared_cost *cost, double share, double *matrix);

#endif
