/* The loop that both methods share: run a pass, keep the best schedule and bound, stop or go on. */
#include <string.h>

#include "base/group.h"
#include "methods/move.h"
#include "methods/task.h"

/* A sample is solved to this gap over its size, which is about its sampling error. */
#define SAMPLE_GAP 1e-2
/* It gets this many passes, and at most this many for each that the fleet may take. */
#define SAMPLE_PASSES 60.0
#define SAMPLE_PASSES_PER_PASS 4
/* With fewer passes than this, the fleet needs them all for itself. */
#define FEWEST_PASSES_WITH_SAMPLE 2
/* After a stop, a sample has this many passes in all to find a price. The fleet then takes one,
 * and up to this many while none has done better than idle batteries. */
enum { HURRIED_SAMPLE_PASSES = 12, HURRIED_PASSES = 4 };
/* At a price of 0 and so large a rho, a response is the feasible schedule nearest to its centre. */
#define OVERWHELMING_RHO 0x1p300

/* One batch's part in a solve: the whole fleets', or a sample's. */
typedef struct {
    gl_batch *batch;
    const gl_batch *whole;
    gl_watch *watch;
    double max_passes;
} level;

static bool is_sample(const level *l) { return l->batch != l->whole; }

/* A cold solve finds its first price by a pass at 0, unless that would be its only one. */
static void set_first_price(const level *l, const gl_task *task, const gl_task *sample) {
    const gl_pool *pool = task->pool;
    double *price = pool->request->price;
    for (size_t n = 0; n < pool->horizon; n++) {
        if (task->start != GL_START_WARM)
            pool->sample_offset[n] = 0;
        if (sample)
            price[n] = sample->pool->answer_price[n] + pool->sample_offset[n];
        else if (task->start != GL_START_COLD)
            price[n] = pool->answer_price[n];
        else
            price[n] = l->max_passes < 2 ? pool->residual[n] : 0;
    }
    gl_cost_admit(&pool->cost, price);
    memcpy(pool->answer_price, price, pool->horizon * sizeof *price);
}

static gridlasso_code begin(const level *l, size_t problem, gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    const gl_batch *sampled = l->batch->sample;
    const gl_task *sample = sampled ? gl_sample_of(l->batch, problem) : NULL;
    gl_task *task = &l->batch->tasks[problem];
    gl_pool *pool = task->pool;
    gl_terms *terms = &pool->request->terms;
    pool->cost = task->objective.cost;
    pool->request->wanted_flow = pool->cost.low;
    pool->request->matrix = NULL;
    terms->penalty = 0.5 * task->objective.kappa_times_households * (double)pool->horizon;
    terms->norm = task->objective.norm;
    terms->centre = terms->guess = task->plan = task->start == GL_START_COLD ? GL_IDLE : task->best;
    gl_certificate_begin(task);
    set_first_price(l, task, sample);
    task->own_passes = 0;
    task->outcome.passes =
        sample ? sample->outcome.passes * sample->pool->households / pool->households : 0;
    if (engine->config.method == GRIDLASSO_METHOD_ADMM)
        gl_admm_begin(pool, engine);
    else
        gl_newton_begin(pool, task->start, sample ? sample->pool : NULL,
                        sample && sample->outcome.status == GRIDLASSO_OPTIMAL);

    if (!sample || !sample->pool->newton.degenerate || sample->best == GL_IDLE ||
        task->start != GL_START_COLD)
        return GRIDLASSO_OK;
    /* The price alone would not tell these households what to do, but their like in the sample can.
     */
    terms->centre = 0;
    return engine->backend->copy_sample(engine->instance, problem, terms->centre,
                                        sampled->engine.instance, sample->best, error);
}

/* Whether stopping now would leave what the caller, or the level above, has a use for. */
static bool may_stop(const level *l, const gl_task *task) {
    if (l->watch->drops_unfinished)
        return true;
    if (is_sample(l))
        return task->own_passes >= HURRIED_SAMPLE_PASSES;
    return task->own_passes >= (task->best == GL_IDLE ? HURRIED_PASSES : 1);
}

/* Sets the task's status if it is to take no further pass. */
static bool ends(const level *l, gl_task *task) {
    const double tol = is_sample(l) ? SAMPLE_GAP / task->pool->households : l->watch->tol;
    const bool spent = task->outcome.passes + 1 > l->max_passes;
    if (gl_certified(task, tol))
        task->outcome.status = GRIDLASSO_OPTIMAL;
    else if (gl_watch_stopped(l->watch) && (spent || may_stop(l, task)))
        task->outcome.status = l->watch->stopped;
    else if (spent)
        task->outcome.status = GRIDLASSO_PASS_LIMIT;
    else
        return false;
    return true;
}

/* Decides which tasks take part in the next pass, and returns the first of them. */
static const gl_task *review(const level *l) {
    const gl_task *first = NULL;
    for (size_t p = l->batch->problems; p-- > 0;) {
        gl_task *task = &l->batch->tasks[p];
        gl_request *request = task->pool->request;
        request->active = request->active && !ends(l, task);
        first = request->active ? task : first;
    }
    return first;
}

/* A sample's objective and bound say nothing of the fleet's, so they are not passed on. */
static void report(const level *l, const gl_task *task) {
    const gl_pool *pool = task->pool;
    const gl_outcome *outcome = &task->outcome;
    const double share = pool->households / l->whole->pools[pool - l->batch->pools].households;
    gridlasso_progress progress = {.passes = outcome->passes * share,
                                   .objective = outcome->objective,
                                   .lower_bound = outcome->lower_bound,
                                   .gap = gl_relative_gap(outcome->objective, outcome->lower_bound),
                                   .rho = pool->request->terms.rho,
                                   .primal_residual = pool->admm.primal_residual,
                                   .dual_residual = pool->admm.dual_residual};
    if (is_sample(l)) {
        progress.objective =
            2 * gl_cost_value(&pool->cost, NULL, 1, pool->scratch) / (double)pool->horizon;
        progress.lower_bound = 0;
        progress.gap = 1;
    }
    gl_watch_report(l->watch, progress);
    if (l->watch->cancel && !l->batch->engine.config.group) /* other ranks must hear of it first */
        l->watch->stopped = GRIDLASSO_INTERRUPTED;
}

/* A slot that holds nothing that is needed and, if possible, not the plan either. */
static int take_slot(const gl_batch *batch, gl_task *task) {
    const int centre = task->pool->request->terms.centre, plan = task->plan;
    for (int slot = 0; slot < batch->engine.config.slots; slot++)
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
    if (request->matrix &&
        (!engine->backend->solves_systems || engine->config.group || cost->banded))
        gl_move_price(request, cost, batch->scratch);
}

/* One pass over the active tasks. The ranks' wishes to stop travel with the sums. */
static gridlasso_code run_pass(const level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    const gl_backend_config *config = &batch->engine.config;
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++)
        if (task->pool->request->active)
            complete_request(batch, task);
    GL_TRY(gl_agree(batch, error));
    GL_TRY(batch->engine.backend->pass(batch->engine.instance, batch->requests, error));
    gl_watch_vote(l->watch, batch->exchange);
    GL_TRY(gl_group_sum(config->group, batch->exchange,
                        GL_VOTES + config->pools * gl_sums_size(config->horizon, config->method),
                        error));
    gl_watch_count(l->watch, batch->exchange);
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        if (task->pool->request->active)
            GL_TRY(gl_certificate_update(task, error));
    }
    return GRIDLASSO_OK;
}

static void count_pass(gl_batch *batch) {
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        task->outcome.passes += task->pool->request->active;
        task->own_passes += task->pool->request->active;
    }
}

/* The first passes of a warm solve can be worse than the plan that it started from. So one that
 * ends early tries that plan too, repaired for the present data. This is not counted as a pass. */
static gridlasso_code reconsider_plans(const level *l, gridlasso_error *error) {
    bool any = false;
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_request *request = task->pool->request;
        const gridlasso_status status = task->outcome.status;
        request->active = task->posed && task->plan != GL_IDLE && status != GRIDLASSO_OPTIMAL &&
                          (status == GRIDLASSO_PASS_LIMIT || !l->watch->drops_unfinished);
        if (!request->active)
            continue;
        any = true;
        request->matrix = NULL;
        request->terms = (gl_terms){.penalty = request->terms.penalty,
                                    .rho = OVERWHELMING_RHO,
                                    .norm = request->terms.norm,
                                    .kind = GL_PASS_PLAIN,
                                    .centre = task->plan,
                                    .guess = task->plan};
        memset(request->price, 0, task->pool->horizon * sizeof *request->price);
    }
    return any ? run_pass(l, error) : GRIDLASSO_OK;
}

static gridlasso_code next_requests(gl_batch *batch, gridlasso_error *error) {
    for (size_t p = 0; p < batch->engine.config.pools; p++) {
        if (!batch->requests[p].active)
            continue;
        if (batch->engine.config.method == GRIDLASSO_METHOD_ADMM)
            GL_TRY(gl_admm_continue(&batch->pools[p], &batch->engine, p, error));
        else
            gl_newton_continue(&batch->pools[p]);
    }
    return GRIDLASSO_OK;
}

static void finish(gl_task *task, const gl_task *sample) {
    const gl_pool *pool = task->pool;
    for (size_t n = 0; sample && n < pool->horizon; n++)
        pool->sample_offset[n] = pool->answer_price[n] - sample->pool->answer_price[n];
    task->start = GL_START_WARM;
}

static gridlasso_code solve_level(const level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    if (batch->sample && l->max_passes >= FEWEST_PASSES_WITH_SAMPLE) {
        const level below = {batch->sample, l->whole, l->watch,
                             fmin(SAMPLE_PASSES, SAMPLE_PASSES_PER_PASS * l->max_passes)};
        gl_sample_pose(batch);
        GL_TRY(solve_level(&below, error));
    }
    for (size_t p = 0; p < batch->problems; p++) {
        batch->tasks[p].pool->request->active = batch->tasks[p].posed;
        if (batch->tasks[p].posed)
            GL_TRY(begin(l, p, error));
    }
    for (const gl_task *first = review(l); first;) {
        GL_TRY(run_pass(l, error));
        count_pass(batch);
        report(l, first);
        first = review(l);
        GL_TRY(next_requests(batch, error));
    }
    GL_TRY(gl_agree(batch, error));
    if (!is_sample(l))
        GL_TRY(reconsider_plans(l, error));
    for (size_t p = 0; p < batch->problems; p++)
        if (batch->tasks[p].posed)
            finish(&batch->tasks[p], gl_sample_of(batch, p));
    return GRIDLASSO_OK;
}

gridlasso_code gl_batch_solve(gl_batch *batch, gl_watch *watch, gridlasso_error *error) {
    const gridlasso_code code =
        solve_level(&(level){batch, batch, watch, watch->max_passes}, error);
    for (; batch; batch = batch->sample) {
        for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
            if (code && task->posed)
                task->start = GL_START_COLD;
            task->posed = false;
        }
    }
    return code;
}
