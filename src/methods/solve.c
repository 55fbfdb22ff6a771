/* A solve: the samples from the smallest up, the convex problem, and the stages that follow it. */
#include <string.h>

#include "base/group.h"
#include "methods/loop/loop.h"
#include "model/profile.h"

/* A sample gets this many passes, and at most this many for each that the fleet may take. */
#define SAMPLE_PASSES 60.0
#define SAMPLE_PASSES_PER_PASS 4
/* With fewer passes than this, the fleet needs them all for itself. */
#define FEWEST_PASSES_WITH_SAMPLE 2
/* After a stop, a sample has this many passes in all to find a price. The fleet then takes one,
 * and up to this many while none has done better than idle batteries. */
enum { HURRIED_SAMPLE_PASSES = 12, HURRIED_PASSES = 4 };
/* A move of the price costs N^3. Fewer are made if theirs would add up to more than this. */
#define HURRIED_WORK 2e10
/* Tidying and breaking ties need room within the tolerance: this share of it, if this many more
 * passes give it. */
#define ROOM_TO_TIDY 0.5
enum { PASSES_FOR_ROOM = 5 };
enum { PASSES_AFTER_LITTLE_CHANGE = 2 }; /* of a warm sample, at most */
/* At a price of 0 and so large a rho, a response is the feasible schedule nearest to its centre. */
#define OVERWHELMING_RHO 0x1p300
/* The share of a foretold move of the price that is made, and its most in lengths of the last. */
#define PATH_TRUST 0.8
#define FURTHEST_ON_PATH 2.0

/* Along a path of penalties the price moves nearly in a line. Returns the multiple of its last
 * move by which it is expected to go on. */
static double follow_path(gl_task *task) {
    const double penalty = gl_penalty_of(&task->objective);
    const double next = penalty - task->last_penalty,
                 last = task->last_penalty - task->earlier_penalty;
    const bool warm = task->start == GL_START_WARM;
    task->earlier_penalty = warm ? task->last_penalty : penalty;
    task->last_penalty = penalty;
    return warm && last != 0 ? PATH_TRUST * fmax(-1, fmin(next / last, FURTHEST_ON_PATH)) : 0;
}

/* A cold solve finds its first price by a pass at 0, unless that would be its only one or
 * households are to be chosen at that price. */
static void set_first_price(const gl_level *l, gl_task *task, const gl_task *sample) {
    gl_pool *pool = task->pool;
    double *price = pool->request->price;
    const double onward = follow_path(task);
    for (size_t n = 0; n < pool->horizon; n++) {
        if (task->start != GL_START_WARM)
            pool->sample_offset[n] = 0;
        const double last_move = onward != 0 ? pool->answer_price[n] - pool->earlier_price[n] : 0;
        if (sample)
            price[n] = sample->pool->answer_price[n] + pool->sample_offset[n];
        else if (task->start != GL_START_COLD)
            price[n] = pool->answer_price[n] + onward * last_move;
        else
            price[n] = l->max_passes < 2 || gl_selects(task) ? pool->residual[n] : 0;
        pool->earlier_price[n] = task->start == GL_START_WARM ? pool->answer_price[n] : 0;
    }
    for (size_t at = pool->horizon; at < pool->prices; at++)
        price[at] = task->start == GL_START_COLD ? 0 : pool->answer_price[at];
    if (gl_selects(task))
        gl_network_price_idle(pool);
    gl_admit_prices(pool);
    gl_copy_prices(pool, pool->answer_price, price);
}

/* If the households are too alike for the price to tell them what to do, their like in the sample
 * can. That is also a better start than their own last answer, unless little has changed. */
static bool follows_sample(const gl_task *task, const gl_task *sample) {
    if (!sample->pool->newton.degenerate || sample->best == GL_IDLE || gl_selects(task))
        return false;
    const gl_strategy *tuned = gl_strategy_for(task->objective.norm);
    return task->start == GL_START_COLD ||
           (sample->pool->households >= tuned->telling_sample &&
            sample->own_passes > PASSES_AFTER_LITTLE_CHANGE && !task->pool->network);
}

static gridlasso_code begin(const gl_level *l, size_t problem, gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    const gl_batch *sampled = l->batch->sample;
    const gl_task *sample = sampled ? gl_sample_of(l->batch, problem) : NULL;
    gl_task *task = &l->batch->tasks[problem];
    gl_pool *pool = task->pool;
    gl_terms *terms = &pool->request->terms;
    pool->cost = task->objective.cost;
    pool->request->wanted_flow = pool->cost.low;
    pool->request->matrix = NULL;
    terms->penalty = gl_penalty_of(&task->objective);
    terms->norm = terms->penalty > 0 ? task->objective.norm : 1;
    terms->friction = 0;
    terms->limited = task->objective.limited;
    terms->directed = false;
    terms->members = 0;
    pool->responders = pool->households;
    terms->centre = terms->guess = task->plan = task->start == GL_START_COLD ? GL_IDLE : task->best;
    const gl_feeders *feeders = l->batch->fleets[problem].feeders;
    const double idle_squares =
        feeders ? feeders->idle_squares / (pool->households * (double)pool->horizon) : 0;
    task->outcome.idle_overload = feeders ? feeders->weight * idle_squares : 0;
    gl_certificate_begin(task);
    set_first_price(l, task, sample);
    task->own_passes = 0;
    task->spare_passes = 0;
    pool->price_scale = fmax(gl_root_mean_square(pool->residual, pool->horizon),
                             fmax(task->objective.forced_kw, sqrt(idle_squares)));
    task->outcome.passes =
        sample ? sample->outcome.passes * sample->pool->households / pool->households : 0;
    const bool follows = sample && follows_sample(task, sample);
    if (engine->config.method == GRIDLASSO_METHOD_ADMM)
        gl_admm_begin(pool, engine);
    else
        gl_newton_begin(pool, follows ? GL_START_COLD : task->start, sample ? sample->pool : NULL,
                        sample && sample->outcome.status == GRIDLASSO_OPTIMAL);

    if (!follows)
        return GRIDLASSO_OK;
    terms->centre = terms->guess = task->plan == 0 ? 1 : 0;
    return engine->backend->copy_sample(engine->instance, problem, terms->centre,
                                        sampled->engine.instance, sample->best, error);
}

double gl_level_tol(const gl_level *l, const gl_task *task) {
    if (!gl_is_sample(l))
        return l->watch->tol;
    const gl_strategy *tuned = gl_strategy_for(task->pool->request->terms.norm);
    const bool degenerate = task->stage.kind == GL_STAGE_CONVEX && task->pool->newton.degenerate;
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

static bool ends(const gl_level *l, gl_task *task) {
    const double tol = gl_level_tol(l, task);
    const bool spent = gl_passes_spent(l, task), stopped = gl_watch_stopped(l->watch);
    if (gl_certified(task, tol)) {
        task->outcome.status = GRIDLASSO_OPTIMAL;
        const bool cramped = (task->objective.tidies || gl_has_ties(task)) && !gl_is_sample(l) &&
                             gl_gap_room(task, tol) < ROOM_TO_TIDY * gl_gap_allowed(task, tol);
        return !cramped || spent || stopped || task->spare_passes++ == PASSES_FOR_ROOM;
    }
    task->outcome.status = stopped ? l->watch->stopped : GRIDLASSO_PASS_LIMIT;
    return spent || (stopped && gl_may_stop(l, task));
}

/* The first passes of a warm solve can be worse than the plan that it started from. So one that
 * ends early tries that plan too, repaired for the present data. */
static gridlasso_code reconsider_plans(const gl_level *l, gridlasso_error *error) {
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_request *request = task->pool->request;
        request->active = gl_answer_wanted(l, task) && task->plan != GL_IDLE &&
                          !gl_finished(task->outcome.status);
        if (!request->active)
            continue;
        request->matrix = NULL;
        request->terms = (gl_terms){.penalty = request->terms.penalty,
                                    .rho = OVERWHELMING_RHO,
                                    .norm = request->terms.norm,
                                    .kind = GL_PASS_PLAIN,
                                    .limited = request->terms.limited,
                                    .members = request->terms.members,
                                    .centre = task->plan,
                                    .guess = task->plan};
        memset(request->price, 0, task->pool->prices * sizeof *request->price);
    }
    return gl_level_evaluate(l, error);
}

static void finish(gl_task *task, const gl_task *sample) {
    const gl_pool *pool = task->pool;
    for (size_t n = 0; sample && n < pool->horizon; n++)
        pool->sample_offset[n] = pool->answer_price[n] - sample->pool->answer_price[n];
    task->start = GL_START_WARM;
}

static gridlasso_code solve_convex(const gl_level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    if (batch->sample && l->max_passes >= FEWEST_PASSES_WITH_SAMPLE) {
        const gl_level below = {batch->sample, l->whole, l->watch,
                                fmin(SAMPLE_PASSES, SAMPLE_PASSES_PER_PASS * l->max_passes)};
        gl_sample_pose(batch);
        GL_TRY(solve_convex(&below, error));
    }
    for (size_t p = 0; p < batch->problems; p++) {
        batch->tasks[p].pool->request->active =
            batch->tasks[p].posed && !gl_selects(&batch->tasks[p]);
        if (batch->tasks[p].posed)
            GL_TRY(begin(l, p, error));
    }
    GL_TRY(gl_level_iterate(l, ends, error));
    GL_TRY(gl_select(l, error));
    for (size_t p = 0; p < batch->problems; p++)
        if (batch->tasks[p].posed)
            finish(&batch->tasks[p], gl_sample_of(batch, p));
    return GRIDLASSO_OK;
}

/* A pass adds up only the net flow, so the two directions are added up here, once. */
static gridlasso_code measure_opposed(const gl_level *l, gridlasso_error *error) {
    const gl_batch *batch = l->batch;
    const gl_engine *engine = &batch->engine;
    const size_t horizon = engine->config.horizon, count = 2 * batch->problems * horizon;
    for (size_t p = 0; p < batch->problems; p++)
        batch->added_slots[p] = batch->tasks[p].posed ? batch->tasks[p].best : GL_IDLE;
    memset(batch->added_powers, 0, count * sizeof(double));
    GL_TRY(engine->backend->add_powers(engine->instance, batch->added_slots, batch->added_powers,
                                       error));
    GL_TRY(gl_group_sum(engine->config.group, batch->added_powers, count, error));
    for (size_t p = 0; p < batch->problems; p++) {
        const double *charge_kw = batch->added_powers + 2 * p * horizon;
        if (batch->tasks[p].posed)
            batch->tasks[p].outcome.opposed =
                gl_opposed_kw(charge_kw, charge_kw + horizon, horizon);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code run_stages(const gl_level *l, gridlasso_error *error) {
    GL_TRY(solve_convex(l, error));
    GL_TRY(reconsider_plans(l, error));
    GL_TRY(gl_tidy(l, error));
    GL_TRY(gl_break_ties(l, error));
    if (l->batch->engine.config.one_way)
        GL_TRY(gl_make_one_way(l, error));
    return measure_opposed(l, error);
}

gridlasso_code gl_batch_solve(gl_batch *batch, gl_watch *watch, gridlasso_error *error) {
    const gridlasso_code code =
        run_stages(&(gl_level){batch, batch, watch, watch->max_passes}, error);
    for (; batch; batch = batch->sample) {
        for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
            if (code && task->posed)
                task->start = GL_START_COLD;
            task->posed = false;
            if (task->pool->network)
                task->pool->network->phase = GL_NETWORK_IDLE;
        }
    }
    return code;
}
