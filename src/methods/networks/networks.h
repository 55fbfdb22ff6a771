/* Pools with feeders. A feeder's limits are one more shared cost, on the flow of its own
 * households, and so have a price e of their own. Its households answer p = y + e.
 *
 * The rest of the methods still write one request for the whole pool, and read one set of sums.
 * This folder turns that request into one for each feeder (network.c), corrects all prices together
 * in place of price/ (feeder_newton.c and arrow.c), and proves which feeders cannot be held
 * (holding.c). */
#ifndef GL_NETWORKS_H
#define GL_NETWORKS_H

#include "methods/common/pool.h"
#include "model/feeders.h"

/* The values in the sums of such a pool. */
size_t gl_network_sums_size(size_t horizon);
/* Gives the pool its network. `requests` are those of its sections. A failure shows in the store.
 */
void gl_network_create(gl_store *store, const gl_engine *engine, gl_pool *pool,
                       gl_request *requests, const gl_feeders *feeders, int centre_slot);

/* ---- Around a pass ---- */

/* Sets the feeders' requests from the pool's, and after the pass this rank's part of its sums. */
void gl_network_pose(gl_pool *pool);
void gl_network_collect(gl_pool *pool);
/* Of the last pass, over all ranks: the feeders' part in the objective, in the passes' scale, and
 * the share of the households that took part. */
double gl_network_overload(const gl_pool *pool);
double gl_network_share_run(const gl_pool *pool);
/* Takes the last pass's flows as those of the best schedule. */
void gl_network_keep(gl_pool *pool);
/* Plans the next pass. All ranks call this together. */
gridlasso_code gl_network_continue(gl_pool *pool, gridlasso_error *error);
/* Both have the next pass go by the pool's request alone. The first is for a change of its terms
 * within a stage, and the second for the end of a solve. */
void gl_network_restart(gl_pool *pool);
void gl_network_drop_plan(gl_pool *pool);

/* ---- Prices. These two also take a pool without feeders ---- */

/* Sets the feeders' prices in the request to those of idle batteries. */
void gl_network_price_idle(gl_pool *pool);
/* gl_cost_admit for the request's whole price. */
void gl_admit_prices(gl_pool *pool);

/* ---- One feeder ---- */

typedef struct {
    const gl_shared_cost *cost;
    double households;
    double *price;          /* e, within the price of the pool's request */
    const double *answered; /* y + e, as of its last pass */
    double bound;           /* its households' part in that pass's bound */
    double best_paid;       /* what they pay in penalty and friction in the best schedule */
} gl_feeder_view;

gl_feeder_view gl_network_feeder(const gl_pool *pool, size_t f);

static inline bool gl_has_price(const double *price, size_t horizon) {
    return gl_dot(price, price, horizon) > 0;
}

/* See gl_batch_find_unholdable. `limited` is as in gl_terms. */
gridlasso_code gl_network_find_unholdable(gl_pool *pool, const gl_feeders *feeders, bool limited,
                                          unsigned char *suspects, gridlasso_error *error);

#endif
