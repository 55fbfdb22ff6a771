/* A battery that pays no penalty may as well churn: many schedules are optimal, and the first found
 * can charge and discharge for nothing. Tidying solves the problem again with a slight friction on
 * every power, which picks the optimum of least throughput. A friction f costs the objective only
 * of the order of f^2, so it is chosen to fit the room left within the tolerance. */
#include "methods/level.h"

/* The first friction, as a share of the room's square root, and its cut if that was too much. */
#define FIRST_FRICTION 0.2
#define FRICTION_CUT 0.25
/* How near the throughput is brought to the least. */
#define THROUGHPUT_TOLERANCE 3e-3
/* The first rho, as a multiple of the friction over a battery's power. */
#define FIRST_RHO 1.0
enum { MOST_PASSES = 200 };

static bool ends(const gl_level *l, gl_task *task) {
    const gl_stage *stage = &task->stage;
    const double close = THROUGHPUT_TOLERANCE * gl_friction_cost(task);
    if (stage->best_merit - stage->merit_bound <= close || close == 0)
        return true;
    if (gl_watch_stopped(l->watch)) {
        task->outcome.status = l->watch->stopped;
        return true;
    }
    if (stage->least_merit - stage->merit_bound <=
        0.5 * close) { /* solved, but not within the room */
        task->pool->request->terms.friction *= FRICTION_CUT;
        task->pool->newton.comparable = false;
        gl_certificate_begin_stage(task, GL_STAGE_TIDY);
    }
    return gl_passes_spent(l, task) || task->own_passes >= MOST_PASSES;
}

gridlasso_code gl_tidy(const gl_level *l, gridlasso_error *error) {
    bool any = false;
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_pool *pool = task->pool;
        gl_terms *terms = &pool->request->terms;
        pool->request->active =
            task->posed && task->objective.tidies && task->outcome.status == GRIDLASSO_OPTIMAL;
        if (!pool->request->active)
            continue;
        any = true;
        terms->friction = FIRST_FRICTION * sqrt(gl_gap_room(task, l->watch->tol));
        gl_newton_resume(pool, task->best, FIRST_RHO * terms->friction / pool->typical_kw);
        gl_certificate_begin_stage(task, GL_STAGE_TIDY);
        task->own_passes = 0;
    }
    return any ? gl_level_iterate(l, ends, error) : GRIDLASSO_OK;
}
