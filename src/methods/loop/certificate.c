#include "methods/loop/certificate.h"

#include <float.h>
#include <string.h>

#include "methods/networks/networks.h"

#define ABSOLUTE_GAP 1e-12
/* How far rounding can put the objective below the optimum, relative to the terms of the bound. */
#define OBJECTIVE_ROUNDING 1e-13
/* With no more indifferent households than this, at least 4 in 5 of those that act are needed. */
#define INDIFFERENT_SHARE 0.2
#define INDIFFERENT_HOUSEHOLDS 2.0
/* An objective below this share of the squared scale of the price leaves everyone indifferent. */
#define REACHED 1e-9

static double allowed(const gl_task *task, double objective, double tol) {
    return fmax(tol * gl_gap_scale(&task->outcome, objective), ABSOLUTE_GAP);
}

/* NaN for an infinite objective. */
static double room(const gl_task *task, double objective, double tol) {
    return allowed(task, objective, tol) - (objective - task->outcome.lower_bound) +
           task->excused_gap;
}

double gl_gap_allowed(const gl_task *task, double tol) {
    return allowed(task, task->outcome.objective, tol);
}

double gl_gap_room(const gl_task *task, double tol) {
    return room(task, task->outcome.objective, tol);
}

/* The objective's first term. Also sets the pool's residual. */
static double tracking_error(gl_pool *pool, const double *flow) {
    return 2 * gl_cost_value(&pool->cost, flow, pool->households, pool->residual) /
           (double)pool->horizon;
}

/* Of the friction that a stage adds to the problem's own. */
static double friction_cost(const gl_task *task, const gl_tallies *tallies) {
    const double added = task->pool->request->terms.friction - task->objective.friction_kw;
    return gl_unscale(task->pool) * added * tallies->throughput;
}

double gl_friction_cost(const gl_task *task) { return friction_cost(task, &task->outcome.tallies); }

/* The problem's own friction on the baseline, which no pass sees. */
static double baseline_friction(const gl_task *task) {
    return task->objective.friction_kw * task->objective.baseline_throughput;
}

/* What no objective lies below. Only bills that have some weight can be negative. */
static double least_objective(const gl_task *task) {
    return task->objective.owners_pull_kw > 0 ? -INFINITY : 0;
}

void gl_certificate_drop_schedule(gl_task *task) {
    task->best = GL_IDLE;
    task->outcome.objective = task->idle_objective;
    task->outcome.tallies = (gl_tallies){0};
    task->outcome.overload = task->outcome.idle_overload;
    memset(task->pool->best_flow, 0, task->pool->prices * sizeof *task->pool->best_flow);
}

bool gl_has_less_merit(const gl_task *task, double merit) { return merit < task->stage.best_merit; }

void gl_certificate_begin_stage(gl_task *task, gl_acceptance accepts) {
    const double merit = task->outcome.objective + gl_friction_cost(task);
    task->stage = (gl_stage){.narrower = true,
                             .accepts = accepts,
                             .best_merit = merit,
                             .least_merit = merit,
                             .merit_bound = least_objective(task)};
}

/* The baseline is feasible unless a requirement says otherwise. */
void gl_certificate_begin(gl_task *task) {
    const double idle = tracking_error(task->pool, NULL) + task->outcome.idle_overload +
                        gl_unscale(task->pool) * baseline_friction(task);
    task->outcome.before = task->objective.priced ? idle : NAN;
    task->outcome.friction_kw = task->objective.friction_kw;
    task->idle_objective = task->objective.forced_kw > 0 ? INFINITY : idle;
    task->outcome.lower_bound = least_objective(task);
    task->bound_size = 0;
    task->outcome.marginal = task->indifferent = task->excused_gap = 0;
    gl_certificate_drop_schedule(task);
    gl_certificate_begin_stage(task, gl_has_less_merit);
    task->stage.narrower = false;
}

static double overload_of(const gl_pool *pool) {
    return pool->network ? gl_unscale(pool) * gl_network_overload(pool) : 0;
}

static void keep_schedule(gl_task *task, double tol) {
    gl_pool *pool = task->pool;
    gl_stage *stage = &task->stage;
    const gl_tallies *tallies = pool->sums.tallies;
    const double paid = tallies->penalty + task->objective.friction_kw * tallies->throughput +
                        baseline_friction(task);
    const double objective =
        tracking_error(pool, pool->sums.flow) + gl_unscale(pool) * paid + overload_of(pool);
    const double merit = objective + friction_cost(task, tallies);
    stage->least_merit = fmin(stage->least_merit, merit);
    stage->within_room = room(task, objective, tol) >= 0;
    if (!stage->accepts(task, merit))
        return;
    stage->improved = true;
    stage->best_merit = merit;
    task->best = pool->request->terms.out;
    task->outcome.objective = objective;
    task->outcome.tallies = *tallies;
    memcpy(pool->best_flow, pool->sums.flow, pool->horizon * sizeof *pool->best_flow);
    task->outcome.overload = overload_of(pool);
    if (pool->network)
        gl_network_keep(pool);
}

/* The households have taken their own rounding off their bounds; this takes off the rest. */
static double bound_at_price(const gl_task *task, double of_households, double *size) {
    const gl_pool *pool = task->pool;
    *size = pool->households * gl_cost_conjugate_size(&pool->cost, pool->request->price) +
            fabs(of_households) + baseline_friction(task);
    const double rounding = (double)(pool->horizon + 4) * DBL_EPSILON * *size;
    return gl_unscale(pool) *
           (gl_price_value(pool) + of_households + baseline_friction(task) - rounding);
}

bool gl_certificate_offer_bound(gl_task *task, double of_households) {
    const gl_pool *pool = task->pool;
    double size = 0;
    const double bound = bound_at_price(task, of_households, &size);
    if (!(bound > task->outcome.lower_bound))
        return false;
    task->outcome.lower_bound = bound;
    task->bound_size = gl_unscale(pool) * size;
    gl_copy_prices(pool, pool->answer_price, pool->request->price);
    return true;
}

static void keep_bound(gl_task *task) {
    const gl_pool *pool = task->pool;
    const gl_tallies *tallies = pool->sums.tallies;
    if (!task->stage.narrower) {
        if (gl_certificate_offer_bound(task, tallies->bound))
            task->indifferent = tallies->indifferent;
        return;
    }
    const double bound = bound_at_price(task, tallies->bound, &(double){0});
    if (!(bound > task->stage.merit_bound))
        return;
    task->stage.merit_bound = bound;
    task->indifferent = tallies->indifferent;
    gl_copy_prices(pool, pool->stage_price, pool->request->price);
}

gridlasso_code gl_certificate_update(gl_task *task, double tol, gridlasso_error *error) {
    const gl_terms *terms = &task->pool->request->terms;
    if (terms->kind == GL_PASS_WORTH) /* its schedule is nobody's answer, and its bound a part */
        return GRIDLASSO_OK;
    keep_schedule(task, tol);
    if (terms->projection == GRIDLASSO_PROJECTION_EXACT && terms->kind != GL_PASS_NET)
        keep_bound(task);
    return gl_certificate_check(task, error);
}

gridlasso_code gl_certificate_check(gl_task *task, gridlasso_error *error) {
    gl_outcome *outcome = &task->outcome;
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

bool gl_has_ties(const gl_task *task) {
    const double active = task->outcome.tallies.active, scale = task->pool->price_scale;
    const double indifferent = fabs(task->outcome.objective) <= REACHED * scale * scale
                                   ? active
                                   : fmax(task->indifferent, task->outcome.tallies.indifferent);
    return task->objective.breaks_ties &&
           fmin(active, indifferent) > INDIFFERENT_SHARE * active + INDIFFERENT_HOUSEHOLDS;
}
