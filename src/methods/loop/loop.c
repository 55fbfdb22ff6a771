#include "methods/loop/loop.h"

#include "base/group.h"
#include "methods/common/move.h"
#include "methods/loop/agreement.h"
#include "methods/networks/networks.h"
#include "methods/price/price.h"

/* A pass that most feeders sit out counts for at least this much of one, so that limits are
 * reached; towards those of a stage, for more. */
#define LEAST_SHARE 0.01
#define LEAST_SHARE_IN_STAGE 0.2
/* A solve that is told to stop should still return something useful. So its sample has this many
 * passes in all to find a price. The fleet then takes one, and up to this many while none has done
 * better than idle batteries. */
enum { HURRIED_SAMPLE_PASSES = 12, HURRIED_PASSES = 4 };
/* A move of the price costs N^3. Fewer are made if theirs would add up to more than this. */
#define HURRIED_WORK 2e10

/* A sample need be solved no better than it stands for its fleet. */
double gl_level_tol(const gl_level *l, const gl_task *task) {
    if (!gl_is_sample(l))
        return l->watch->tol;
    const gl_strategy *tuned = gl_strategy_for(&task->pool->request->terms);
    const bool degenerate = !task->stage.narrower && task->pool->degenerate;
    return (degenerate ? tuned->degenerate_sample_gap : tuned->sample_gap) /
           fmax(1, fmin(task->pool->households, task->objective.max_active));
}

bool gl_may_stop(const gl_level *l, const gl_task *task) {
    if (l->watch->drops_unfinished)
        return true;
    const double affordable = floor(HURRIED_WORK / pow((double)task->pool->horizon, 3));
    if (gl_is_sample(l))
        return task->own_passes >= fmin(HURRIED_SAMPLE_PASSES, affordable);
    return task->own_passes >= (task->best == GL_IDLE ? fmin(HURRIED_PASSES, 1 + affordable) : 1);
}

void gl_change_terms(gl_pool *pool) {
    gl_newton_change_terms(pool);
    if (pool->network)
        gl_network_restart(pool);
}

gridlasso_code gl_batch_pass(gl_batch *batch, gridlasso_error *error) {
    const gl_engine *engine = &batch->engine;
    return batch->problems > 0 && batch->pools->network
               ? gl_network_pass(batch->pools, batch->problems, error)
               : engine->backend->pass(engine->instance, engine->requests, error);
}

/* Decides which tasks take part in the next pass, and returns whether any does. */
static bool review(const gl_level *l, gl_stage_end ends) {
    bool any = false;
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_request *request = task->pool->request;
        request->active = request->active && !ends(l, task);
        any |= request->active;
    }
    return any;
}

/* A sample's objective and bound say nothing of the fleet's, so they are not passed on. */
static void report(const gl_level *l, const gl_task *task) {
    const gl_pool *pool = task->pool;
    const gl_outcome *outcome = &task->outcome;
    const double share = pool->households / l->whole->pools[pool - l->batch->pools].households;
    gridlasso_progress progress = {.passes = outcome->passes * share,
                                   .objective = outcome->objective,
                                   .lower_bound = outcome->lower_bound,
                                   .gap = gl_relative_gap(outcome),
                                   .rho = pool->request->terms.rho};
    if (pool->admm)
        gl_admm_report(pool, &progress);
    if (gl_is_sample(l)) {
        progress.objective = task->idle_objective;
        progress.lower_bound = task->objective.priced ? -INFINITY : 0;
        progress.gap = 1;
    }
    gl_watch_report(l->watch, progress);
    if (l->watch->cancel && !l->batch->engine.config.group) /* other ranks must hear of it first */
        l->watch->stopped = GRIDLASSO_INTERRUPTED;
}

/* A slot that holds nothing that is needed and, if possible, not the plan either. */
static int take_slot(const gl_batch *batch, gl_task *task) {
    const int centre = task->pool->request->terms.centre, plan = task->plan;
    for (int slot = 0; slot < batch->stage_slots; slot++)
        if (slot != centre && slot != task->best && slot != task->marked && slot != plan)
            return slot;
    task->plan = GL_IDLE;
    return plan;
}

static void complete_request(const gl_batch *batch, gl_task *task) {
    const gl_engine *engine = &batch->engine;
    gl_request *request = task->pool->request;
    request->terms.out = take_slot(batch, task);
    /* Ranks must agree on the price before the pass begins, and a band needs more than one system.
     */
    const gl_shared_cost *cost = &task->pool->cost;
    if (request->matrix && (!engine->backend->moves_prices || engine->config.group || cost->banded))
        gl_move_price(request, cost, batch->scratch);
}

/* One pass over the active tasks. The ranks' wishes to stop travel with the sums. */
static gridlasso_code run_pass(const gl_level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    const gl_backend_config *config = &batch->engine.config;
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++)
        if (task->pool->request->active)
            complete_request(batch, task);
    GL_TRY(gl_agree(batch, error));
    GL_TRY(gl_batch_pass(batch, error));
    gl_watch_vote(l->watch, batch->exchange);
    GL_TRY(gl_group_sum(config->group, batch->exchange, GL_VOTES + config->pools * batch->pool_sums,
                        error));
    gl_watch_count(l->watch, batch->exchange);
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        if (task->pool->request->active)
            GL_TRY(gl_certificate_update(task, gl_level_tol(l, task), error));
    }
    return GRIDLASSO_OK;
}

static void count_pass(gl_batch *batch) {
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        const gl_pool *pool = task->pool;
        if (!pool->request->active)
            continue;
        const double share = pool->network ? gl_network_share_run(pool) : 1;
        task->outcome.passes +=
            fmax(share, LEAST_SHARE) *
            (pool->request->terms.members ? pool->responders / pool->households : 1);
        task->own_passes += fmax(share, LEAST_SHARE_IN_STAGE);
    }
}

static double allowed_gap(const gl_level *l, const gl_task *task) {
    return !task->stage.narrower && isfinite(task->outcome.objective)
               ? gl_gap_allowed(task, gl_level_tol(l, task)) / gl_unscale(task->pool)
               : 0;
}

static gridlasso_code next_requests(const gl_level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    for (size_t p = 0; p < batch->engine.config.pools; p++) {
        if (!batch->requests[p].active)
            continue;
        if (batch->engine.config.method == GRIDLASSO_METHOD_ADMM)
            GL_TRY(gl_admm_continue(&batch->pools[p], &batch->engine, p, error));
        else if (batch->pools[p].network)
            GL_TRY(gl_network_continue(&batch->pools[p], allowed_gap(l, &batch->tasks[p]), error));
        else
            gl_newton_continue(&batch->pools[p], allowed_gap(l, &batch->tasks[p]));
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_level_iterate(const gl_level *l, gl_stage_end ends, gridlasso_error *error) {
    for (bool more = review(l, ends); more;) {
        GL_TRY(gl_level_pass(l, error));
        more = review(l, ends);
        GL_TRY(next_requests(l, error));
    }
    return gl_agree(l->batch, error);
}

static const gl_task *first_active(const gl_level *l) {
    for (const gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++)
        if (task->pool->request->active)
            return task;
    return NULL;
}

gridlasso_code gl_level_pass(const gl_level *l, gridlasso_error *error) {
    const gl_task *first = first_active(l);
    if (!first)
        return GRIDLASSO_OK;
    GL_TRY(run_pass(l, error));
    count_pass(l->batch);
    report(l, first);
    return GRIDLASSO_OK;
}

gridlasso_code gl_level_evaluate(const gl_level *l, gridlasso_error *error) {
    return first_active(l) ? run_pass(l, error) : GRIDLASSO_OK;
}
