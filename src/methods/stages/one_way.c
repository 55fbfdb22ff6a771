/* No step may both charge and discharge. That rule is not convex, so the bound stays that of the
 * problem without it. Netting replaces the two powers of a step by the one that changes the state
 * as much, which gives a feasible one-way schedule and a direction for every step. With those
 * directions fixed the problem is convex again, and solving this directed problem wins back what
 * netting cost. */
#include "methods/price/price.h"
#include "methods/stages/stages.h"

/* The directed problem is solved to this share of the gap that the rule leaves anyway. */
#define SHARE_OF_GAP 1e-3
/* Its first rho, as a multiple of the change in residual that netting made, over a battery's power.
 */
#define FIRST_RHO 0.3
enum { MOST_PASSES = 200 };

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

static void pose_netting(gl_task *task) {
    gl_request *request = task->pool->request;
    request->matrix = NULL;
    request->terms.kind = GL_PASS_NET;
    request->terms.limited = true;
    request->terms.centre = request->terms.guess = task->best;
    gl_copy_prices(task->pool, request->price, task->pool->answer_price);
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

gridlasso_code gl_make_one_way(const gl_level *l, gridlasso_error *error) {
    gl_task *const end = l->batch->tasks + l->batch->problems;
    for (gl_task *task = l->batch->tasks; task < end; task++) {
        task->pool->request->active =
            gl_answer_wanted(l, task) && task->outcome.tallies.simultaneous > 0;
        if (task->pool->request->active)
            pose_netting(task);
    }
    GL_TRY(gl_level_evaluate(l, error));
    for (gl_task *task = l->batch->tasks; task < end; task++) {
        task->pool->request->active &= gl_finished(task->outcome.status);
        if (task->pool->request->active)
            pose_directed(task);
    }
    return gl_level_iterate(l, ends, error);
}
