/* The paper's Algorithm 1. A pass is its parallel stage; this file has the other three. */
#include "methods/price/price.h"

/* The paper's mu and eta. */
#define IMBALANCE 10.0
#define RHO_FACTOR 2.0
#define FIRST_RHO 0.05
#define SMALLEST_RHO 1e-6
#define LARGEST_RHO 1e4
enum {
    ADAPT_EVERY = 5,
    ADAPTIVE_ITERATIONS = 2000, /* ADMM's convergence proof needs rho to stay */
    CERTIFY_EVERY = 10          /* an iterative projection has no costates, hence no bound */
};

struct gl_admm {
    size_t iterations;
    double primal_residual, dual_residual;
};

void gl_admm_create(gl_store *store, gl_pool *pools, size_t count) {
    struct gl_admm *states = gl_store_take(store, count, sizeof *states);
    for (size_t p = 0; states && p < count; p++)
        pools[p].admm = &states[p];
}

void gl_admm_report(const gl_pool *pool, gridlasso_progress *progress) {
    progress->primal_residual = pool->admm->primal_residual;
    progress->dual_residual = pool->admm->dual_residual;
}

/* The consensus, from the pass's sums. With v = u - (lambda + G' y) / rho and y = mean g(v) - b, it
 * is a scalar equation for each step, since G G' is a multiple of the identity. Both distances are
 * quadratics in the change of price. */
static gl_consensus consensus_on_host(const gl_pool *pool) {
    const gl_request *request = pool->request;
    const gl_tallies *tallies = pool->sums.tallies;
    const double rho = request->terms.rho, gain = tallies->admm_gain, size = pool->households;
    const double *flow = pool->sums.flow, *copy = pool->sums.copy_flow,
                 *drift = pool->sums.drift_flow;
    double primal = tallies->admm_primal, dual = tallies->admm_dual;
    for (size_t n = 0; n < pool->horizon; n++) {
        const double change = (pool->residual[n] - request->price[n] - drift[n] / (rho * size)) /
                              (1 + gain / (rho * size));
        const double move = change / rho;
        primal += move * (gain * move + 2 * drift[n] / rho);
        dual += move * (gain * move - 2 * (flow[n] - drift[n] / rho - copy[n]));
        request->price[n] += change;
    }
    return (gl_consensus){sqrt(fmax(primal, 0)), sqrt(fmax(dual, 0))};
}

void gl_admm_begin(gl_pool *pool, const gl_engine *engine) {
    gl_terms *terms = &pool->request->terms;
    terms->kind = GL_PASS_ADMM_FIRST;
    terms->projection = engine->config.projection;
    terms->typical_kw = 0;
    terms->rho = terms->previous_rho = FIRST_RHO;
    pool->admm->iterations = 0;
}

/* The residuals only adapt rho; the duality gap decides when to stop. */
static void adapt(gl_pool *pool, gl_consensus consensus) {
    gl_terms *terms = &pool->request->terms;
    struct gl_admm *state = pool->admm;
    state->primal_residual = terms->rho * consensus.primal_distance;
    state->dual_residual = terms->rho * consensus.dual_distance;
    terms->previous_rho = terms->rho;
    if (++state->iterations > ADAPTIVE_ITERATIONS || state->iterations % ADAPT_EVERY != 0)
        return;
    if (state->primal_residual > IMBALANCE * state->dual_residual)
        terms->rho = fmin(terms->rho * RHO_FACTOR, LARGEST_RHO);
    else if (state->dual_residual > IMBALANCE * state->primal_residual)
        terms->rho = fmax(terms->rho / RHO_FACTOR, SMALLEST_RHO);
}

gridlasso_code gl_admm_continue(gl_pool *pool, const gl_engine *engine, size_t number,
                                gridlasso_error *error) {
    gl_terms *terms = &pool->request->terms;
    if (terms->kind == GL_PASS_PLAIN) { /* a certifying pass, which leaves the iterates alone */
        terms->kind = GL_PASS_ADMM;
        terms->projection = engine->config.projection;
        return GRIDLASSO_OK;
    }
    gl_consensus consensus;
    if (engine->backend->admm_consensus)
        GL_TRY(engine->backend->admm_consensus(engine->instance, number, pool->request, &consensus,
                                               error));
    else
        consensus = consensus_on_host(pool);
    adapt(pool, consensus);
    terms->centre = terms->guess = terms->out;
    terms->kind = GL_PASS_ADMM;
    if (terms->projection != GRIDLASSO_PROJECTION_EXACT &&
        pool->admm->iterations % CERTIFY_EVERY == 0) {
        terms->kind = GL_PASS_PLAIN;
        terms->projection = GRIDLASSO_PROJECTION_EXACT;
    }
    return GRIDLASSO_OK;
}
