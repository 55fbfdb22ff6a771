/* Pools with feeders. Each constraint (model/topology.h) is one more shared cost, on a weighted sum
 * of the feeders' flows, and so has a price e of its own. A household answers y plus each e times
 * its feeder's factor.
 *
 * The rest of the methods still write one request for the whole pool, and read one set of sums.
 * This folder turns that request into one for each feeder, corrects all prices together in place of
 * price/, and proves which constraints cannot be held. inside.h says how its files meet. */
#ifndef GL_NETWORKS_H
#define GL_NETWORKS_H

#include "methods/common/pool.h"
#include "model/feeders.h"

/* The values in the sums of such a pool. */
size_t gl_network_sums_size(size_t horizon);
/* Gives the pool its network. `requests` are those of its sections. A failure shows in the store,
 * from which the network goes on taking memory as constraints begin to bind. */
void gl_network_create(gl_store *store, const gl_engine *engine, gl_pool *pool,
                       gl_request *requests, const gl_feeders *feeders, int centre_slot);

/* ---- Around a pass ---- */

/* A pass of some pools that share an engine. It sets this rank's part of their sums. */
gridlasso_code gl_network_pass(gl_pool *pools, size_t count, gridlasso_error *error);
/* Of the last pass, over all ranks: the constraints' part in the objective, in the passes' scale,
 * and the share of the households that took part. */
double gl_network_overload(const gl_pool *pool);
double gl_network_share_run(const gl_pool *pool);
/* Takes the last pass's flows as those of the best schedule. */
void gl_network_keep(gl_pool *pool);
/* Plans the next pass. `allowed_gap` is as for gl_newton_continue. All ranks call this together. */
gridlasso_code gl_network_continue(gl_pool *pool, double allowed_gap, gridlasso_error *error);
/* Both have the next pass go by the pool's request alone. The first is for a change of its terms
 * within a stage, and the second for the end of a solve. */
void gl_network_restart(gl_pool *pool);
void gl_network_drop_plan(gl_pool *pool);

/* ---- Prices. These two also take a pool without feeders ---- */

/* Sets the constraints' prices in the request to those of idle batteries. */
void gl_network_price_idle(gl_pool *pool);
/* gl_cost_admit for the request's whole price. */
void gl_admit_prices(gl_pool *pool);

/* ---- One feeder ---- */

typedef struct {
    const gl_shared_cost *cost; /* of its limits */
    double households;          /* within it */
    double *price;              /* e, within the price of the pool's request */
    const double *answered;     /* by its own households, in their last pass */
    double bound;               /* their part in that pass's bound */
    double best_paid;           /* what they pay in penalty and friction in the best schedule */
    double conjugate;           /* what its price takes off that bound */
    bool innermost;             /* no feeder lies within it */
} gl_feeder_view;

size_t gl_network_feeders(const gl_pool *pool);
gl_feeder_view gl_network_feeder(const gl_pool *pool, size_t f);

static inline bool gl_has_price(const double *price, size_t horizon) {
    for (size_t n = 0; n < horizon; n++)
        if (price[n] != 0)
            return true;
    return false;
}

/* See gl_batch_find_unholdable. `limited` is as in gl_terms. */
gridlasso_code gl_network_find_unholdable(gl_pool *pool, bool limited, unsigned char *suspects,
                                          gridlasso_error *error);

#endif
