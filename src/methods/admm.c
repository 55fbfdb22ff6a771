/* The paper's Algorithm 1. A pass is its parallel step; this file has the other three. */
#include <string.h>

#include "methods/task.h"

/* The paper's mu and eta. */
#define IMBALANCE 10.0
#define RHO_FACTOR 2.0
#define FIRST_RHO 0.05
enum {
    ADAPT_EVERY = 5,
    ADAPTIVE_ITERATIONS = 2000, /* ADMM's convergence proof needs rho to settle */
    CERTIFY_EVERY = 10          /* an iterative projection has no costates, hence no bound */
};

/* Step 2 from the pass's sums. With v = u - (lambda + G' y) / rho and y = mean g(v) - b, it is a
 * scalar equation for each step, since G G' is a multiple of the identity. Both distances are
 * quadratics in the change of price. */
static gl_consensus consensus_on_host(const gl_task *task) {
    const gl_request *request = task->request;
    const double rho = request->terms.rho, gain = request->sums[GL_ADMM_GAIN],
                 size = request->fleet_size;
    const double *flow = request->sums + GL_TALLIES, *copy = flow + task->horizon,
                 *drift = copy + task->horizon;
    double primal = request->sums[GL_ADMM_PRIMAL], dual = request->sums[GL_ADMM_DUAL];
    for (size_t n = 0; n < task->horizon; n++) {
        const double change = (task->residual[n] - request->price[n] - drift[n] / (rho * size)) /
                              (1 + gain / (rho * size));
        const double move = change / rho;
        primal += move * (gain * move + 2 * drift[n] / rho);
        dual += move * (gain * move - 2 * (flow[n] - drift[n] / rho - copy[n]));
        request->price[n] += change;
    }
    return (gl_consensus){sqrt(fmax(primal, 0)), sqrt(fmax(dual, 0))};
}

void gl_admm_begin(gl_task *task, const gl_engine *engine) {
    gl_terms *terms = &task->request->terms;
    terms->kind = GL_PASS_ADMM_FIRST;
    terms->projection = engine->config.projection;
    terms->typical_kw = 0;
    terms->rho = terms->previous_rho = FIRST_RHO;
    task->admm.iterations = 0;
}

/* Steps 3 and 4. The residuals only adapt rho; the duality gap decides when to stop. */
static void adapt(gl_task *task, gl_consensus consensus) {
    gl_terms *terms = &task->request->terms;
    gl_admm_state *state = &task->admm;
    state->primal_residual = terms->rho * consensus.primal_distance;
    state->dual_residual = terms->rho * consensus.dual_distance;
    terms->previous_rho = terms->rho;
    if (++state->iterations > ADAPTIVE_ITERATIONS || state->iterations % ADAPT_EVERY != 0)
        return;
    if (state->primal_residual > IMBALANCE * state->dual_residual)
        terms->rho = fmin(terms->rho * RHO_FACTOR, 1e4);
    else if (state->dual_residual > IMBALANCE * state->primal_residual)
        terms->rho = fmax(terms->rho / RHO_FACTOR, 1e-6);
}

gridlasso_code gl_admm_continue(gl_task *task, const gl_engine *engine, size_t problem,
                                gridlasso_error *error) {
    gl_terms *terms = &task->request->terms;
    if (terms->kind == GL_PASS_PLAIN) { /* a certifying pass, which leaves the iterates alone */
        terms->kind = GL_PASS_ADMM;
        terms->projection = engine->config.projection;
        return GRIDLASSO_OK;
    }
    gl_consensus consensus;
    if (engine->backend->admm_consensus)
        GL_TRY(engine->backend->admm_consensus(engine->instance, problem, task->request, &consensus,
                                               error));
    else
        consensus = consensus_on_host(task);
    adapt(task, consensus);
    terms->centre = terms->guess = terms->out;
    terms->kind = GL_PASS_ADMM;
    if (terms->projection != GRIDLASSO_PROJECTION_EXACT &&
        task->admm.iterations % CERTIFY_EVERY == 0) {
        terms->kind = GL_PASS_PLAIN;
        terms->projection = GRIDLASSO_PROJECTION_EXACT;
    }
    return GRIDLASSO_OK;
}
