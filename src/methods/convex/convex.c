#include "methods/convex/convex.h"

#include "methods/networks/networks.h"
#include "methods/price/price.h"

/* Tidying and breaking ties may worsen the objective by what the gap leaves of the tolerance. If
 * that is less than this share, up to so many more passes are taken to make room. */
#define ROOM_TO_TIDY 0.5
enum { PASSES_FOR_ROOM = 5 };
/* A warm sample that needs no more passes than this shows that the problem has hardly changed. */
enum { PASSES_AFTER_LITTLE_CHANGE = 2 };
/* A sweep's next price is foretold from its last two. This share of that move is made, and it is at
 * most this many times as long as the last. */
#define PATH_TRUST 0.8
#define FURTHEST_ON_PATH 2.0

/* What a solve leaves to the next, beside its schedule and its price. */
struct gl_convex {
    double last_penalty, earlier_penalty; /* of the last two solves since a cold start */
    double *earlier_price;                /* the answer's price in the solve before the last */
    double *sample_offset;                /* the answer's price less the sample's */
    int spare_passes;                     /* since the task was certified */
};

void gl_convex_create(gl_batch *batch) {
    const size_t horizon = batch->engine.config.horizon;
    struct gl_convex *states =
        gl_store_take_lasting(&batch->store, batch->problems, sizeof *states);
    double *series =
        gl_store_take_lasting(&batch->store, 2 * batch->problems * horizon, sizeof *series);
    for (size_t p = 0; !batch->store.failed && p < batch->problems; p++) {
        batch->tasks[p].convex = &states[p];
        states[p].earlier_price = gl_deal(&series, horizon);
        states[p].sample_offset = gl_deal(&series, horizon);
    }
}

void gl_convex_shift(const gl_task *task) {
    gl_shift_series(task->convex->earlier_price, task->pool->horizon);
    gl_shift_series(task->convex->sample_offset, task->pool->horizon);
}

/* Along a path of penalties the price moves nearly in a line. Returns the multiple of its last
 * move by which it is expected to go on. */
static double follow_path(gl_task *task) {
    const double penalty = gl_penalty_of(&task->objective);
    const double next = penalty - task->convex->last_penalty,
                 last = task->convex->last_penalty - task->convex->earlier_penalty;
    const bool warm = task->start == GL_START_WARM;
    task->convex->earlier_penalty = warm ? task->convex->last_penalty : penalty;
    task->convex->last_penalty = penalty;
    return warm && last != 0 ? PATH_TRUST * fmax(-1, fmin(next / last, FURTHEST_ON_PATH)) : 0;
}

/* The first price is the sample's, or else the last solve's. With neither it is 0, since a pass
 * there shows the curvature. But if that pass would be the only one, or households are to be chosen
 * by it, the residual of idle batteries is a better guess. */
static void set_first_price(const gl_level *l, gl_task *task, const gl_task *sample) {
    gl_pool *pool = task->pool;
    double *price = pool->request->price;
    const double onward = follow_path(task);
    for (size_t n = 0; n < pool->horizon; n++) {
        if (task->start != GL_START_WARM)
            task->convex->sample_offset[n] = 0;
        const double last_move =
            onward != 0 ? pool->answer_price[n] - task->convex->earlier_price[n] : 0;
        if (sample)
            price[n] = sample->pool->answer_price[n] + task->convex->sample_offset[n];
        else if (task->start != GL_START_COLD)
            price[n] = pool->answer_price[n] + onward * last_move;
        else
            price[n] = l->max_passes < 2 || gl_selects(task) ? pool->residual[n] : 0;
        task->convex->earlier_price[n] = task->start == GL_START_WARM ? pool->answer_price[n] : 0;
    }
    for (size_t at = pool->horizon; at < pool->prices; at++)
        price[at] = task->start == GL_START_COLD ? 0 : pool->answer_price[at];
    if (gl_selects(task))
        gl_network_price_idle(pool);
    gl_admit_prices(pool);
    gl_copy_prices(pool, pool->answer_price, price);
}

/* Whether each household is to start from the schedule of its like in the sample. That helps in a
 * degenerate fleet, where the price does not tell households what to do and their centres must. It
 * is also a better start than their own last answer, unless little has changed. */
static bool follows_sample(const gl_task *task, const gl_task *sample) {
    if (!sample->pool->degenerate || sample->best == GL_IDLE || gl_selects(task))
        return false;
    const gl_strategy *tuned = gl_strategy_for(&task->pool->request->terms);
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
    terms->friction = task->objective.friction_kw;
    terms->billed = task->objective.billed;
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
    task->convex->spare_passes = 0;
    pool->price_scale = fmax(
        gl_root_mean_square(pool->residual, pool->horizon),
        fmax(fmax(task->objective.forced_kw, task->objective.owners_pull_kw), sqrt(idle_squares)));
    task->outcome.passes =
        task->earlier_passes +
        (sample ? sample->outcome.passes * sample->pool->households / pool->households : 0);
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

static bool ends(const gl_level *l, gl_task *task) {
    const double tol = gl_level_tol(l, task);
    const bool spent = gl_passes_spent(l, task), stopped = gl_watch_stopped(l->watch);
    if (gl_certified(task, tol)) {
        task->outcome.status = GRIDLASSO_OPTIMAL;
        const bool cramped = (gl_tidies(task) || gl_has_ties(task)) && !gl_is_sample(l) &&
                             gl_gap_room(task, tol) < ROOM_TO_TIDY * gl_gap_allowed(task, tol);
        return !cramped || spent || stopped || task->convex->spare_passes++ == PASSES_FOR_ROOM;
    }
    task->outcome.status = stopped ? l->watch->stopped : GRIDLASSO_PASS_LIMIT;
    return spent || (stopped && gl_may_stop(l, task));
}

gridlasso_code gl_convex_solve(const gl_level *l, gridlasso_error *error) {
    for (size_t p = 0; p < l->batch->problems; p++) {
        const gl_task *task = &l->batch->tasks[p];
        task->pool->request->active = task->posed && !gl_selects(task);
        if (task->posed)
            GL_TRY(begin(l, p, error));
    }
    return gl_level_iterate(l, ends, error);
}

void gl_convex_conclude(const gl_level *l) {
    for (size_t p = 0; p < l->batch->problems; p++) {
        gl_task *task = &l->batch->tasks[p];
        const gl_task *sample = gl_sample_of(l->batch, p);
        if (!task->posed)
            continue;
        for (size_t n = 0; sample && n < task->pool->horizon; n++)
            task->convex->sample_offset[n] =
                task->pool->answer_price[n] - sample->pool->answer_price[n];
        task->start = GL_START_WARM;
    }
}
