/* A problem's best schedule and best bound. The passes work on the objective scaled by I N / 2. */
#include <string.h>

#include "methods/task.h"

#define ABSOLUTE_GAP 1e-12
/* A gap is relative to the objective, or to this if that is smaller. */
#define SMALLEST_OBJECTIVE 1e-6
/* Taken off the bound, relative to its terms, to cover the rounding in their sums. */
#define BOUND_MARGIN 4e-15

double gl_relative_gap(double objective, double lower_bound) {
    return (objective - lower_bound) /
           (objective < SMALLEST_OBJECTIVE ? SMALLEST_OBJECTIVE : objective);
}

bool gl_certified(const gl_task *task, double tol) {
    const double gap = task->outcome.objective - task->outcome.lower_bound;
    return isfinite(gap) && (gap <= tol * task->outcome.objective || gap <= ABSOLUTE_GAP);
}

static double unscale(const gl_pool *pool) {
    return 2 / (pool->households * (double)pool->horizon);
}

/* The objective's first term. Also sets the pool's residual. */
static double tracking_error(gl_pool *pool, const double *flow) {
    return 2 * gl_cost_value(&pool->cost, flow, pool->households, pool->residual) /
           (double)pool->horizon;
}

/* Idle batteries are feasible, and no objective is negative. */
void gl_certificate_begin(gl_task *task) {
    gl_pool *pool = task->pool;
    task->best = GL_IDLE;
    task->outcome.objective = tracking_error(pool, NULL);
    task->outcome.lower_bound = 0;
    task->outcome.tallies = (gl_tallies){0};
    memset(pool->best_flow, 0, pool->horizon * sizeof *pool->best_flow);
}

void gl_certificate_update(gl_task *task) {
    gl_pool *pool = task->pool;
    const gl_request *request = pool->request;
    const gl_tallies *tallies = pool->sums.tallies;
    const double objective =
        tracking_error(pool, pool->sums.flow) + unscale(pool) * tallies->penalty;
    if (objective < task->outcome.objective) {
        task->best = request->terms.out;
        task->outcome.objective = objective;
        task->outcome.tallies = *tallies;
        memcpy(pool->best_flow, pool->sums.flow, pool->horizon * sizeof *pool->best_flow);
    }
    const double shared = gl_price_value(pool);
    const double bound = unscale(pool) * (shared + tallies->bound -
                                          BOUND_MARGIN * (fabs(shared) + fabs(tallies->bound)));
    if (request->terms.projection == GRIDLASSO_PROJECTION_EXACT &&
        bound > task->outcome.lower_bound) {
        task->outcome.lower_bound = bound;
        memcpy(pool->answer_price, request->price, pool->horizon * sizeof *pool->answer_price);
    }
}
