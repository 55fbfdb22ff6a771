/* The loop that both methods share: run a pass, keep the best schedule and bound, stop or go on. */
#include "base/group.h"
#include "methods/task.h"

/* A sample is solved to this gap over its size, which is about its sampling error. */
#define SAMPLE_GAP 1e-2
/* It gets this many passes, and at most this many for each that the fleet may take. */
#define SAMPLE_PASSES 60.0
#define SAMPLE_PASSES_PER_PASS 4
/* With fewer passes than this, the fleet needs them all for itself. */
#define FEWEST_PASSES_WITH_SAMPLE 2

/* One batch's part in a solve: the whole fleets', or a sample's. */
typedef struct {
    gl_batch *batch;
    const gl_batch *whole;
    gl_watch *watch;
    double max_passes;
} level;

static bool is_sample(const level *l) { return l->batch != l->whole; }

static void set_first_price(const gl_task *task, const gl_task *sample) {
    const gl_pool *pool = task->pool;
    double *price = pool->request->price;
    for (size_t n = 0; n < pool->horizon; n++) {
        if (task->start != GL_START_WARM)
            pool->sample_offset[n] = 0;
        if (sample)
            price[n] = sample->pool->answer_price[n] + pool->sample_offset[n];
        else
            price[n] = task->start == GL_START_COLD ? 0 : pool->answer_price[n];
        pool->answer_price[n] = price[n];
    }
}

static gridlasso_code begin(const level *l, size_t problem, gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    const gl_task *sample = gl_sample_of(l->batch, problem);
    gl_task *task = &l->batch->tasks[problem];
    gl_pool *pool = task->pool;
    gl_terms *terms = &pool->request->terms;
    pool->cost = task->objective.cost;
    pool->request->wanted_flow = pool->cost.wanted_flow;
    pool->request->matrix = NULL;
    terms->penalty = 0.5 * task->objective.kappa_times_households * (double)pool->horizon;
    terms->norm = task->objective.norm;
    terms->centre = terms->guess = task->start == GL_START_COLD ? GL_IDLE : task->best;
    set_first_price(task, sample);
    gl_certificate_begin(task);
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
                                        l->batch->sample->engine.instance, sample->best, error);
}

/* Sets the task's status if it is to take no further pass. */
static bool ends(const level *l, gl_task *task) {
    const double tol = is_sample(l) ? SAMPLE_GAP / task->pool->households : l->watch->tol;
    if (gl_certified(task, tol))
        task->outcome.status = GRIDLASSO_OPTIMAL;
    else if (gl_watch_stopped(l->watch))
        task->outcome.status = l->watch->stopped;
    else if (task->outcome.passes + 1 > l->max_passes)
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

static void complete_request(const gl_batch *batch, const gl_task *task) {
    const gl_engine *engine = &batch->engine;
    gl_request *request = task->pool->request;
    gl_terms *terms = &request->terms;
    terms->out = 0;
    while (terms->out == terms->centre || terms->out == task->best)
        terms->out++;
    /* Ranks need the same price to the last bit, which different devices would not give. */
    if (request->matrix && (!engine->backend->solves_systems || engine->config.group))
        gl_newton_move_on_host(request, task->pool->horizon, batch->scratch);
}

/* One pass over the active tasks. The ranks' wishes to stop travel with the sums. */
static gridlasso_code run_pass(const level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    const gl_backend_config *config = &batch->engine.config;
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++)
        if (task->pool->request->active)
            complete_request(batch, task);
    GL_TRY(batch->engine.backend->pass(batch->engine.instance, batch->requests, error));
    gl_watch_vote(l->watch, batch->exchange);
    GL_TRY(gl_group_sum(config->group, batch->exchange,
                        GL_VOTES + config->pools * gl_sums_size(config->horizon, config->method),
                        error));
    gl_watch_count(l->watch, batch->exchange);
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        if (!task->pool->request->active)
            continue;
        GL_TRY(gl_certificate_update(task, error));
        task->outcome.passes++;
    }
    return GRIDLASSO_OK;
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
        report(l, first);
        first = review(l);
        GL_TRY(next_requests(batch, error));
    }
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
