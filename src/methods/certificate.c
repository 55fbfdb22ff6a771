/* A problem's best schedule and best bound. The passes work on the objective scaled by I N / 2. */
#include <float.h>
#include <string.h>

#include "methods/task.h"

#define ABSOLUTE_GAP 1e-12
/* A gap is relative to the objective, or to this if that is smaller. */
#define SMALLEST_OBJECTIVE 1e-6
/* How far rounding can put the objective below the optimum, relative to the terms of the bound. */
#define OBJECTIVE_ROUNDING 1e-13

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
    task->outcome.lower_bound = task->bound_size = 0;
    task->outcome.tallies = (gl_tallies){0};
    memset(pool->best_flow, 0, pool->horizon * sizeof *pool->best_flow);
}

static void keep_schedule(gl_task *task) {
    gl_pool *pool = task->pool;
    const gl_tallies *tallies = pool->sums.tallies;
    const double objective =
        tracking_error(pool, pool->sums.flow) + unscale(pool) * tallies->penalty;
    if (!(objective < task->outcome.objective))
        return;
    task->best = pool->request->terms.out;
    task->outcome.objective = objective;
    task->outcome.tallies = *tallies;
    memcpy(pool->best_flow, pool->sums.flow, pool->horizon * sizeof *pool->best_flow);
}

/* The households have taken their own rounding off their bounds; this takes off the rest. */
static void keep_bound(gl_task *task) {
    const gl_pool *pool = task->pool;
    const double *price = pool->request->price, of_households = pool->sums.tallies->bound;
    const double size =
        pool->households * gl_cost_conjugate_size(&pool->cost, price) + fabs(of_households);
    const double rounding = (double)(pool->horizon + 4) * DBL_EPSILON * size;
    const double bound = unscale(pool) * (gl_price_value(pool) + of_households - rounding);
    if (!(bound > task->outcome.lower_bound))
        return;
    task->outcome.lower_bound = bound;
    task->bound_size = unscale(pool) * size;
    memcpy(pool->answer_price, price, pool->horizon * sizeof *price);
}

gridlasso_code gl_certificate_update(gl_task *task, gridlasso_error *error) {
    gl_outcome *outcome = &task->outcome;
    keep_schedule(task);
    if (task->pool->request->terms.projection == GRIDLASSO_PROJECTION_EXACT)
        keep_bound(task);
    if (outcome->lower_bound > outcome->objective + OBJECTIVE_ROUNDING * task->bound_size)
        return GL_FAIL(error, GRIDLASSO_PROOF_FAILED,
                       "the lower bound %.17g came out above the objective %.17g, so neither can "
                       "be trusted; this is a fault of gridlasso or of the hardware. Try the "
                       "reference backend, and please report the input",
                       outcome->lower_bound, outcome->objective);
    if (outcome->lower_bound > outcome->objective)
        outcome->lower_bound = outcome->objective;
    return GRIDLASSO_OK;
}
