/* The two ways to correct a pool's price. Each prepares the first request, and then turns the sums
 * of a pass into the next request. Neither decides when to stop.
 *
 * Newton's method is the default. An exact answer jumps when the price crosses a kink, which no
 * method could aim at. So each household also pays rho / 2 times its squared distance from a
 * centre, which is one of its earlier answers. That rounds the kinks off, but costs the household
 * some loss. Once the price has settled, the centres move to the latest answers and rho shrinks.
 *
 * ADMM is the paper's Algorithm 1. */
#ifndef GL_PRICE_H
#define GL_PRICE_H

#include "methods/common/pool.h"

/* Each gives that many pools the method's state. A failure shows in the store. */
void gl_newton_create(gl_store *store, gl_pool *pools, size_t count);
void gl_admm_create(gl_store *store, gl_pool *pools, size_t count);

/* `sample` is the pool's solved sample, or NULL. */
void gl_newton_begin(gl_pool *pool, gl_start start, const gl_pool *sample, bool sample_converged);
/* Begins again after a change of terms: at that price, with the matrix as it is. */
void gl_newton_resume(gl_pool *pool, const double *price, int centre, double rho);
/* A rho for households that start near their answer to that price. */
double gl_newton_warm_rho(const gl_pool *pool, const double *price);
/* `allowed_gap` is in the passes' scale, or 0 for a stage that does not end on its gap. */
void gl_newton_continue(gl_pool *pool, double allowed_gap);
/* Says that the request's terms were changed after the last pass. */
void gl_newton_change_terms(gl_pool *pool);
/* Moves the matrix on by one step of the horizon. */
void gl_newton_shift(gl_pool *pool);

void gl_admm_begin(gl_pool *pool, const gl_engine *engine);
/* `number` is the pool's, in its batch. */
gridlasso_code gl_admm_continue(gl_pool *pool, const gl_engine *engine, size_t number,
                                gridlasso_error *error);
/* Fills in the paper's two residuals. */
void gl_admm_report(const gl_pool *pool, gridlasso_progress *progress);

#endif
