/* What all the methods share. Its centre is the pool: one problem's households, with the request
 * that tells them what to answer in the next pass, and the sums of their last answers.
 *
 * The households are coupled only by a cost on their mean flow (shared_cost.h). A price y for each
 * step takes the place of that cost, so that each household can answer by itself. The residual is
 * that cost's gradient at the flow which the answers add up to. Where it equals the price, the
 * schedule is optimal; by how much it does not is the mismatch. The value of the answers, as a
 * function of the price, is the dual function. Any value of it bounds the optimum from below.
 *
 * Beside the pool are a price's move (move.h), the matrix that it goes by (matrix.h), the constants
 * that steer both (strategy.h), when to stop (watch.h), and a batch's memory (store.h). */
#ifndef GL_POOL_H
#define GL_POOL_H

#include <string.h>

#include "backends/backend.h"
#include "methods/common/shared_cost.h"
#include "methods/common/store.h"
#include "methods/common/strategy.h"

typedef struct {
    size_t horizon;
    size_t prices; /* the values in a price: N for y, then N for each of this rank's constraints */
    double households; /* I, over all ranks */
    double responders; /* as many, or the members of the set that responds */
    double typical_kw; /* a battery's power */
    gl_shared_cost cost;
    double price_scale; /* how large prices will be: the residual if batteries do only what they
                           must */

    gl_request *request; /* for the next pass */
    gl_sums sums;        /* of the last pass */
    double *residual;    /* of the last pass or, before the first, of idle batteries */
    double *scratch;     /* 3N */

    double *best_flow;    /* of the best schedule so far; as long as a price */
    double *answer_price; /* the price at which the lower bound was found */
    double *stage_price;  /* the same for the bound of the stage under way */

    /* What is known of how the flow answers the price. One stage or solve hands it to the next. */
    double *matrix;  /* packed: see matrix.h. Newton's method only */
    double trust;    /* the share of the matrix that the next pass keeps */
    bool degenerate; /* the households are so alike that the price leaves them undecided */

    /* Each is known only to its own folder. */
    struct gl_newton *newton;   /* price/ */
    struct gl_admm *admm;       /* price/ */
    struct gl_network *network; /* networks/; NULL without feeders */
} gl_pool;

static inline size_t gl_constraint_count(const gl_pool *pool) {
    return pool->prices / pool->horizon - 1;
}

/* Passes work on the objective times I N / 2. This turns an amount of theirs into the user's. */
static inline double gl_unscale(const gl_pool *pool) {
    return 2 / (pool->households * (double)pool->horizon);
}

static inline void gl_copy_prices(const gl_pool *pool, double *to, const double *from) {
    memmove(to, from, pool->prices * sizeof *to);
}

/* What the households paid in a request's last pass, in penalty, friction and price. */
static inline double gl_paid_in_pass(const gl_request *request, size_t horizon) {
    const gl_sums sums = gl_view_sums(request->sums, horizon);
    return sums.tallies->penalty + request->terms.friction * sums.tallies->throughput +
           gl_dot(request->price, sums.flow, horizon);
}

/* The part of the dual function that does not depend on the households: -I f*(y). */
static inline double gl_price_value(const gl_pool *pool) {
    return -pool->households * gl_cost_conjugate(&pool->cost, pool->request->price);
}

typedef enum {
    GL_START_COLD,
    GL_START_WARM,  /* from the previous answer, which the sample's previous answer matches */
    GL_START_GIVEN, /* from a schedule and price that the sample knows nothing of */
} gl_start;

/* A backend at work. */
typedef struct {
    const gl_backend *backend;
    void *instance;
    gl_backend_config config;
    gl_request *requests; /* by section, as its passes take them */
} gl_engine;

#endif
