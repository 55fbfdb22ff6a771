/* No step may both charge and discharge. That rule is not convex, so the bound stays that of the
 * problem without it. Netting replaces the two powers of a step by the one that changes the state
 * as much, which gives a feasible one-way schedule and a direction for every step. With those
 * directions fixed the problem is convex again, and solving this directed problem wins back what
 * netting cost.
 *
 * A limit that was held by burning may then be broken. One-way batteries can still lose energy, by
 * discharging wherever the limit leaves room. So the steps that rest get that direction, or in
 * turns the one that the last price favours, and the directed problem is solved again. */
#include "base/group.h"
#include "methods/price/price.h"
#include "methods/stages/stages.h"

/* The directed problem is solved to this share of the gap that the rule leaves anyway. */
#define SHARE_OF_GAP 1e-3
/* Its first rho, as a multiple of the change in residual that netting made, over a battery's power.
 */
#define FIRST_RHO 0.3
#define SLIGHT_PRICE 1e-6 /* of the prices' scale */
enum { MOST_PASSES = 200, MOST_TURNS = 6 };

static bool ends(const gl_level *l, gl_task *task) {
    gl_outcome *outcome = &task->outcome;
    const double close = fmax(gl_gap_allowed(task, l->watch->tol),
                              SHARE_OF_GAP * (outcome->objective - outcome->lower_bound));
    if (gl_certified(task, l->watch->tol))
        outcome->status = GRIDLASSO_OPTIMAL;
    else if (task->stage.best_merit - task->stage.merit_bound <= close ||
             task->own_passes >= MOST_PASSES)
        outcome->status = GRIDLASSO_BEST_FOUND;
    else if (gl_watch_stopped(l->watch))
        outcome->status = l->watch->stopped;
    else if (gl_passes_spent(l, task))
        outcome->status = GRIDLASSO_PASS_LIMIT;
    else
        return false;
    return true;
}

/* The price only chooses the directions of the steps that rest. */
static void pose_netting(gl_task *task, int turn) {
    gl_pool *pool = task->pool;
    gl_request *request = task->pool->request;
    request->matrix = NULL;
    request->terms.kind = GL_PASS_NET;
    request->terms.limited = true;
    request->terms.centre = request->terms.guess = task->best;
    gl_copy_prices(pool, request->price, turn == 0 ? pool->answer_price : pool->stage_price);
    for (size_t n = 0; turn % 2 == 1 && n < pool->horizon; n++)
        request->price[n] = SLIGHT_PRICE * pool->price_scale;
    request->terms.directed = false;
    gl_certificate_drop_schedule(task);
    gl_certificate_begin_stage(task, gl_has_less_merit);
}

static void pose_directed(gl_task *task) {
    gl_pool *pool = task->pool;
    for (size_t n = 0; n < pool->horizon; n++)
        pool->scratch[n] = pool->residual[n] - pool->answer_price[n];
    const double change = gl_root_mean_square(pool->scratch, pool->horizon);
    gl_newton_resume(pool, pool->answer_price, pool->request->terms.out,
                     fmax(pool->request->terms.rho, FIRST_RHO * change / pool->typical_kw));
    pool->trust = 0;
    pool->request->terms.directed = true;
    task->own_passes = 0;
}

static gridlasso_code count_violations(const gl_level *l, const gl_task *task, double *count,
                                       gridlasso_error *error) {
    const gl_feeders *feeders = l->batch->fleets[gl_number_of(l->batch, task)].feeders;
    *count = 0;
    for (size_t k = 0; feeders && k < feeders->topology.constraints; k++)
        *count += gl_constraint_overload(feeders, k,
                                         gl_constraint_flow(&task->outcome, feeders->horizon, k))
                      .overloaded;
    return gl_group_sum(feeders ? feeders->apart : NULL, count, 1, error);
}

/* Sets whether the task is to take that turn. */
static gridlasso_code decide(const gl_level *l, gl_task *task, int turn, gridlasso_error *error) {
    bool *active = &task->pool->request->active;
    double violations = 0;
    if (turn == 0) {
        *active = gl_answer_wanted(l, task) && task->outcome.tallies.simultaneous > 0;
        task->convex_violations = INFINITY;
        return *active ? count_violations(l, task, &task->convex_violations, error) : GRIDLASSO_OK;
    }
    *active = task->convex_violations < INFINITY && task->outcome.status == GRIDLASSO_BEST_FOUND &&
              !gl_passes_spent(l, task) && !gl_watch_stopped(l->watch);
    if (*active)
        GL_TRY(count_violations(l, task, &violations, error));
    *active &= violations > task->convex_violations;
    return GRIDLASSO_OK;
}

gridlasso_code gl_make_one_way(const gl_level *l, gridlasso_error *error) {
    gl_task *const end = l->batch->tasks + l->batch->problems;
    for (int turn = 0; turn < (l->batch->engine.config.feeders ? MOST_TURNS : 1); turn++) {
        for (gl_task *task = l->batch->tasks; task < end; task++) {
            GL_TRY(decide(l, task, turn, error));
            if (task->pool->request->active)
                pose_netting(task, turn);
        }
        GL_TRY(gl_level_evaluate(l, error));
        for (gl_task *task = l->batch->tasks; task < end; task++) {
            task->pool->request->active &= gl_finished(task->outcome.status);
            if (task->pool->request->active)
                pose_directed(task);
        }
        GL_TRY(gl_level_iterate(l, ends, error));
    }
    return GRIDLASSO_OK;
}
