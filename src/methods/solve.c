/* The loop that both methods share: run a pass, keep the best schedule and bound, stop or go on. */
#include <string.h>

#include "methods/batch.h"

#define ABSOLUTE_GAP 1e-12
/* A sample is solved to this gap over its size, which is about its sampling error. */
#define SAMPLE_GAP 1e-2
#define SAMPLE_PASSES 60.0
/* Taken off the bound, relative to its terms, to cover the rounding in their sums. */
#define BOUND_MARGIN 4e-15

double gl_relative_gap(double objective, double lower_bound) {
    return (objective - lower_bound) / (objective < 1e-6 ? 1e-6 : objective);
}

/* False if either number is NaN. */
static bool certified(const gl_task *task, double tol) {
    const double gap = task->objective - task->lower_bound;
    return isfinite(gap) && (gap <= tol * task->objective || gap <= ABSOLUTE_GAP);
}

static void begin(gl_task *task, const gl_task *sample, const gl_engine *engine) {
    gl_request *request = task->request;
    gl_terms *terms = &request->terms;
    const size_t horizon = task->horizon;
    const bool cold = task->start == GL_START_COLD;
    for (size_t n = 0; n < horizon; n++) {
        if (task->start != GL_START_WARM)
            task->sample_offset[n] = 0;
        request->price[n] = sample ? sample->answer_price[n] + task->sample_offset[n]
                            : cold ? 0
                                   : task->answer_price[n];
        task->answer_price[n] = request->price[n];
    }
    terms->penalty = 0.5 * task->kappa_times_households * (double)horizon;
    terms->norm = task->norm;
    request->matrix = NULL;
    terms->centre = terms->guess = cold ? GL_IDLE : task->best;
    if (engine->config.method == GRIDLASSO_METHOD_ADMM)
        gl_admm_begin(task, engine);
    else
        gl_newton_begin(task, sample);

    /* Idle batteries are feasible, and no objective is negative. */
    task->best = GL_IDLE;
    memset(task->best_sums, 0, (GL_TALLIES + horizon) * sizeof(double));
    task->objective = gl_dot(request->target, request->target, horizon) / (double)horizon;
    task->lower_bound = 0;
    task->passes = sample ? sample->passes * sample->request->fleet_size / request->fleet_size : 0;
    task->status = GRIDLASSO_OPTIMAL;
}

static void complete_request(gl_task *task, const gl_engine *engine) {
    gl_request *request = task->request;
    gl_terms *terms = &request->terms;
    terms->out = 0;
    while (terms->out == terms->centre || terms->out == task->best)
        terms->out++;
    /* Ranks need the same price to the last bit, which different devices would not give. */
    if (request->matrix && (!engine->backend->solves_systems || engine->config.group))
        gl_newton_step_on_host(request, task->horizon, engine->matrix);
}

static void keep_best(gl_task *task) {
    const gl_request *request = task->request;
    const size_t horizon = task->horizon;
    const double *sums = request->sums, unscale = 2 / (request->fleet_size * (double)horizon);
    for (size_t n = 0; n < horizon; n++)
        task->residual[n] = sums[GL_TALLIES + n] / request->fleet_size - request->target[n];
    const double objective = gl_dot(task->residual, task->residual, horizon) / (double)horizon +
                             unscale * sums[GL_PENALTY];
    if (objective < task->objective) {
        task->objective = objective;
        task->best = request->terms.out;
        memcpy(task->best_sums, sums, (GL_TALLIES + horizon) * sizeof *sums);
    }
    const double shared = gl_price_value(task);
    const double bound =
        unscale * (shared + sums[GL_BOUND] - BOUND_MARGIN * (fabs(shared) + fabs(sums[GL_BOUND])));
    if (request->terms.projection == GRIDLASSO_PROJECTION_EXACT && bound > task->lower_bound) {
        task->lower_bound = bound;
        memcpy(task->answer_price, request->price, horizon * sizeof(double));
    }
    task->passes++;
}

/* Decides which tasks take part in the next pass, and returns the first of them. */
static const gl_task *review(gl_batch *batch, const gl_watch *watch, double tol,
                             double max_passes) {
    const gl_task *first = NULL;
    for (size_t p = batch->engine.config.problems; p-- > 0;) {
        gl_task *task = &batch->tasks[p];
        if (!task->request->active)
            continue;
        if (certified(task, tol > 0 ? tol : SAMPLE_GAP / task->request->fleet_size))
            task->status = GRIDLASSO_OPTIMAL;
        else if (watch->stopped != GRIDLASSO_OPTIMAL)
            task->status = watch->stopped;
        else if (task->passes + 1 > max_passes)
            task->status = GRIDLASSO_PASS_LIMIT;
        else {
            first = task;
            continue;
        }
        task->request->active = false;
    }
    return first;
}

/* A sample's objective and bound say nothing of the fleet's, so they are not passed on. */
static void report(gl_watch *watch, const gl_task *task, double share) {
    const bool whole = share == 1;
    const gridlasso_progress progress = {
        .size = sizeof progress,
        .done = watch->done,
        .total = watch->total,
        .passes = task->passes * share,
        .objective = whole ? task->objective
                           : gl_dot(task->request->target, task->request->target, task->horizon) /
                                 (double)task->horizon,
        .lower_bound = whole ? fmin(task->lower_bound, task->objective) : 0,
        .gap = whole ? fmax(0, gl_relative_gap(task->objective, task->lower_bound)) : 1,
        .rho = task->request->terms.rho,
        .primal_residual = task->admm.primal_residual,
        .dual_residual = task->admm.dual_residual};
    if (watch->progress && watch->progress(&progress, watch->context))
        watch->cancel = true;
    if (watch->cancel && !watch->shared)
        watch->stopped = GRIDLASSO_INTERRUPTED;
}

void gl_watch_vote(const gl_watch *watch, double *votes) {
    votes[GL_VOTE_CANCEL] = watch->cancel;
    votes[GL_VOTE_DEADLINE] = watch->deadline < INFINITY && gl_now() >= watch->deadline;
}

void gl_watch_count(gl_watch *watch, const double *votes) {
    if (votes[GL_VOTE_DEADLINE] > 0)
        watch->stopped = GRIDLASSO_TIME_LIMIT;
    if (votes[GL_VOTE_CANCEL] > 0)
        watch->stopped = GRIDLASSO_INTERRUPTED;
}

/* One pass over the active tasks. The ranks' wishes to stop travel with the sums. */
static gridlasso_code run_pass(gl_batch *batch, gl_watch *watch, gridlasso_error *error) {
    const gl_backend_config *config = &batch->engine.config;
    for (size_t p = 0; p < config->problems; p++)
        if (batch->requests[p].active)
            complete_request(&batch->tasks[p], &batch->engine);
    GL_TRY(batch->engine.backend->pass(batch->engine.instance, batch->requests, error));
    gl_watch_vote(watch, batch->exchange);
    GL_TRY(gl_group_sum(config->group, batch->exchange,
                        GL_VOTES + config->problems * gl_sums_size(config->horizon, config->method),
                        error));
    gl_watch_count(watch, batch->exchange);
    for (size_t p = 0; p < config->problems; p++)
        if (batch->requests[p].active)
            keep_best(&batch->tasks[p]);
    return GRIDLASSO_OK;
}

static gridlasso_code next_requests(gl_batch *batch, gridlasso_error *error) {
    for (size_t p = 0; p < batch->engine.config.problems; p++) {
        if (!batch->requests[p].active)
            continue;
        if (batch->engine.config.method == GRIDLASSO_METHOD_ADMM)
            GL_TRY(gl_admm_continue(&batch->tasks[p], &batch->engine, p, error));
        else
            gl_newton_continue(&batch->tasks[p]);
    }
    return GRIDLASSO_OK;
}

static const gl_task *sample_of(const gl_batch *batch, size_t problem) {
    return batch->sample && batch->sample->tasks[problem].wanted ? &batch->sample->tasks[problem]
                                                                 : NULL;
}

static void pose_sample(const gl_task *task, gl_task *sample, double max_passes) {
    sample->wanted = task->wanted && sample->request->fleet_size > 0 &&
                     task->start != GL_START_GIVEN && max_passes >= 2;
    sample->norm = task->norm;
    sample->kappa_times_households = task->kappa_times_households;
    sample->request->target = task->request->target;
    if (task->start != GL_START_WARM)
        sample->start = GL_START_COLD;
}

static gridlasso_code start_task(gl_batch *batch, size_t problem, gridlasso_error *error) {
    gl_task *task = &batch->tasks[problem];
    const gl_task *sample = sample_of(batch, problem);
    const void *sample_instance = batch->sample ? batch->sample->engine.instance : NULL;
    task->request->active = task->wanted;
    if (!task->wanted)
        return GRIDLASSO_OK;
    begin(task, sample, &batch->engine);
    if (!sample || !sample->newton.degenerate || sample->best == GL_IDLE ||
        task->start != GL_START_COLD)
        return GRIDLASSO_OK;
    /* The price alone would not tell these households what to do, but their like in the sample can.
     */
    task->request->terms.centre = 0;
    return batch->engine.backend->spread(batch->engine.instance, problem, sample_instance,
                                         sample->best, error);
}

/* `tol` is 0 for a sample. */
static gridlasso_code solve_level(gl_batch *batch, const gl_batch *whole, gl_watch *watch,
                                  double tol, double max_passes, gridlasso_error *error) {
    const size_t problems = batch->engine.config.problems;
    if (batch->sample) {
        for (size_t p = 0; p < problems; p++)
            pose_sample(&batch->tasks[p], &batch->sample->tasks[p], max_passes);
        GL_TRY(solve_level(batch->sample, whole, watch, 0, fmin(SAMPLE_PASSES, 4 * max_passes),
                           error));
    }
    for (size_t p = 0; p < problems; p++)
        GL_TRY(start_task(batch, p, error));
    for (const gl_task *first = review(batch, watch, tol, max_passes); first;) {
        GL_TRY(run_pass(batch, watch, error));
        report(watch, first,
               first->request->fleet_size / whole->requests[first - batch->tasks].fleet_size);
        first = review(batch, watch, tol, max_passes);
        GL_TRY(next_requests(batch, error));
    }
    for (size_t p = 0; p < problems; p++) {
        gl_task *task = &batch->tasks[p];
        if (!task->wanted)
            continue;
        const gl_task *sample = sample_of(batch, p);
        for (size_t n = 0; sample && n < task->horizon; n++)
            task->sample_offset[n] = task->answer_price[n] - sample->answer_price[n];
        task->lower_bound = fmin(task->lower_bound, task->objective);
        task->start = GL_START_WARM;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_batch_solve(gl_batch *batch, gl_watch *watch, gridlasso_error *error) {
    watch->shared = batch->engine.config.group != NULL;
    return solve_level(batch, batch, watch, watch->tol, watch->max_passes, error);
}
