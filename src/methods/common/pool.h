/* A pool is a problem's households as the methods see them. The methods move its price; when to
 * stop is decided for its task (task.h). With feeders, a price is y followed by each feeder's own.
 */
#ifndef GL_POOL_H
#define GL_POOL_H

#include <string.h>

#include "backends/backend.h"
#include "methods/common/shared_cost.h"
#include "methods/common/strategy.h"

typedef struct gl_network gl_network;

typedef struct {
    double *base;     /* the last price that was accepted */
    double *gradient; /* the dual function's there */
    double base_value;
    double *matrix;      /* the model of identity + H, packed */
    double trust;        /* the share of the model that the next accepted pass keeps */
    bool degenerate;     /* the households are so alike that the price leaves them undecided */
    bool comparable;     /* the base has the same centres and rho as the current pass */
    double settled_loss; /* what the households lost by their centres when those last moved */
    gl_pace pace;
} gl_newton_state;

typedef struct {
    size_t iterations;
    double primal_residual, dual_residual;
} gl_admm_state;

typedef struct {
    size_t horizon;
    size_t prices;       /* the values in a price, and in best_flow: N, and N for each feeder */
    gl_network *network; /* NULL without feeders */
    double households;   /* I, over all ranks */
    double responders;   /* as many, or the members of the set that responds */
    double typical_kw;
    gl_shared_cost cost;
    double price_scale; /* the residual of batteries that do only what they must, roughly */

    gl_request *request; /* for the next pass */
    gl_sums sums;        /* of the last pass */
    double *residual;    /* r, of the last pass or, before the first, of idle batteries */
    double *scratch;     /* 3N */

    double *best_flow;     /* of the best schedule so far */
    double *answer_price;  /* the price at which the lower bound was found */
    double *stage_price;   /* the same for the stage's own bound */
    double *search_price;  /* what a search for a set keeps between its rounds */
    double *earlier_price; /* the answer's price in the solve before the last */
    double *sample_offset; /* the answer's price less the sample's */
    gl_newton_state newton;
    gl_admm_state admm;
} gl_pool;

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
} gl_engine;

/* Each method prepares the first request, then turns a pass's sums into the next request. */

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
/* Moves the model on by one step of the horizon. */
void gl_newton_shift(gl_pool *pool);

void gl_admm_begin(gl_pool *pool, const gl_engine *engine);
gridlasso_code gl_admm_continue(gl_pool *pool, const gl_engine *engine, size_t number,
                                gridlasso_error *error);

#endif
