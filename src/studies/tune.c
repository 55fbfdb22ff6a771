/* The largest kappa that keeps a share of the improvement, and the feeders that kappa = 0 holds.
 * Both get harder as kappa rises, so this brackets the answer and bisects on a logarithmic scale.
 */
#include <stdlib.h>

#include "base/group.h"
#include "solver/solver.h"
#include "studies/study.h"

#define PRECISION 1e-3
#define BRACKET_FACTOR 4.0
/* The tracking error alone is less accurate than the objective that the gap bounds. */
#define NEWTON_TIGHTENING 1e-2
#define NEGLIGIBLE_TRACKING 1e-4 /* of the objective */
/* With tariffs: beyond this many times gl_even_kappa, owners have all but their own best plans. */
#define OWNERS_FIRST 1e3
enum { MOST_TRIALS = 100, USUAL_TRIALS = 15 };

#define USUAL_SOLVES 12.0

typedef struct {
    gridlasso_solver *solver;
    gridlasso_goal goal;
    gl_watch watch;
    gridlasso_result baseline, last;
    gl_baseline *measure;
    double *deviation;
    bool *held; /* by constraint, at kappa = 0 */
    gridlasso_status
        status; /* the worst of any trial that did not finish, since each steers the search */
    double passes;
    bool kept; /* by the last trial */
} search;

static bool stopped(const search *s) { return s->watch.stopped != GRIDLASSO_OPTIMAL; }

/* Counts, over all ranks, the feeders that the first trial held and the last one does not. */
static gridlasso_code count_lost(search *s, bool first, double *lost, gridlasso_error *error) {
    const gl_feeders *feeders = &s->solver->fleet.feeders;
    const gl_outcome *outcome = gl_batch_outcome(s->solver->batch, 0);
    for (size_t k = 0; k < feeders->topology.constraints; k++) {
        const bool held =
            !gl_constraint_overload(feeders, k, gl_constraint_flow(outcome, feeders->horizon, k))
                 .overloaded;
        s->held[k] |= first && held;
        *lost += s->held[k] && !held;
    }
    return gl_group_sum(feeders->apart, lost, 1, error);
}

static gridlasso_code try_kappa(search *s, double kappa, gridlasso_error *error) {
    const bool first = s->watch.done == 0;
    GL_TRY(gridlasso_update(
        s->solver, &(gridlasso_changes){.size = sizeof(gridlasso_changes), .kappa = &kappa},
        error));
    GL_TRY(gl_solver_run(s->solver, &s->watch, &s->last, error));
    const gl_outcome *outcome = gl_batch_outcome(s->solver->batch, 0);
    if (!gl_cut_short(s->last.status) && s->last.gap <= s->solver->setup.settings.tol)
        s->last.status = GRIDLASSO_OPTIMAL;
    if (first) {
        s->baseline = s->last;
        gl_baseline_set(s->measure, &s->last, outcome, &s->solver->window);
    }
    s->passes += s->last.passes;
    gridlasso_case trial =
        gl_study_case(&s->last, outcome, s->measure, &s->solver->window, s->deviation);
    if (!gl_finished(s->last.status))
        s->status = gl_worse_status(s->status, s->last.status);
    trial.index = s->watch.done++;
    trial.max_active = s->solver->aim.max_active;
    trial.start = s->solver->now;
    s->watch.total = gl_max_size(s->watch.total, s->watch.done + 1);
    double lost = 0;
    GL_TRY(count_lost(s, first, &lost, error));
    s->kept = trial.kept >= s->goal.keep && lost == 0;
    if (!stopped(s) && s->goal.on_case && s->goal.on_case(&trial, s->goal.context))
        s->watch.cancel = true;
    return gl_watch_poll(&s->watch, s->solver->setup.settings.group, error);
}

/* Whether no larger kappa changes anything: every battery that pays a penalty is idle, or does so
 * little beyond what it must that the other terms no longer count. */
static bool exhausted(const search *s) {
    if (s->last.tariffs > 0)
        return s->last.kappa >= OWNERS_FIRST * gl_even_kappa(&s->solver->fleet, &s->solver->window);
    const gl_outcome *outcome = gl_batch_outcome(s->solver->batch, 0);
    const double at_stake = fmax(s->last.tracking_before, s->last.tracking_after) +
                            fmax(outcome->idle_overload, outcome->overload);
    return outcome->tallies.penalty == 0 ||
           at_stake < NEGLIGIBLE_TRACKING * (outcome->objective - outcome->overload);
}

static gridlasso_code find(search *s, gridlasso_error *error) {
    const gl_homes *homes = &s->solver->fleet.homes;
    if (homes->own_use && homes->tariffs.count == 0)
        return GL_BAD_INPUT(error, "under the baseline own_use only tariffs say what a call costs, "
                                   "so there is no kappa to tune; "
                                   "add tariffs, or ask for the fewest calls");
    GL_TRY(try_kappa(s, 0, error));
    double low = 0, high = INFINITY;
    const double tracking = fmax(s->baseline.tracking_before, s->baseline.tracking_after);
    const double at_stake =
        tracking > 0 ? tracking : gl_batch_outcome(s->solver->batch, 0)->idle_overload;
    double kappa = fmax(1e-12, 0.02 * sqrt(at_stake)) / (double)s->baseline.households;
    if (s->baseline.tariffs > 0)
        kappa = fmax(1e-12,
                     fmin(gl_even_kappa(&s->solver->fleet, &s->solver->window), GL_LARGEST_VALUE));
    while (!stopped(s) && s->watch.done < MOST_TRIALS && high > (1 + PRECISION) * low &&
           kappa <= GL_LARGEST_VALUE) {
        GL_TRY(try_kappa(s, kappa, error));
        if (gl_cut_short(s->last.status))
            break;
        *(s->kept ? &low : &high) = kappa;
        if (s->kept && exhausted(s))
            break;
        kappa = isinf(high) ? BRACKET_FACTOR * low
                : low == 0  ? high / BRACKET_FACTOR
                            : sqrt(low * high);
    }
    /* The solver must end on a schedule that itself meets the goal. */
    for (double retreat = PRECISION; !stopped(s) && !s->kept && s->last.kappa > 0; retreat *= 2) {
        GL_TRY(try_kappa(s, low, error));
        low *= fmax(0, 1 - retreat);
    }
    s->last.status = stopped(s) ? s->watch.stopped : gl_worse_status(s->status, s->last.status);
    s->last.passes = s->passes;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_tune(const gridlasso_problem *problem, const gridlasso_goal *goal,
                              const gridlasso_settings *settings, gridlasso_result *chosen,
                              gridlasso_result *baseline, gridlasso_solver **solver,
                              gridlasso_error *error) {
    const double started = gl_now();
    search s = {0};
    if (solver)
        *solver = NULL;
    GL_TRY(gl_check_size(chosen, "chosen", error));
    GL_TRY(gl_check_size(baseline, "baseline", error));
    GL_TRY(gl_goal_import(&s.goal, goal, error));
    if (s.goal.hold_feeders)
        return GL_BAD_INPUT(error, "hold_feeders is for gridlasso_fewest; give keep instead");
    GL_TRY(gl_solver_create(problem, settings, (gl_purpose){.solves = USUAL_SOLVES}, &s.solver,
                            error));
    const size_t horizon = s.solver->window.horizon;
    s.watch = gl_setup_watch(&s.solver->setup, started);
    s.watch.total = USUAL_TRIALS;
    if (s.solver->setup.settings.method == GRIDLASSO_METHOD_NEWTON)
        s.watch.tol = fmin(s.watch.tol, fmax(1e-8, s.watch.tol * NEWTON_TIGHTENING));
    s.measure = gl_baseline_create(horizon);
    s.deviation = gl_allocate(horizon, sizeof *s.deviation);
    s.held = gl_allocate_zeroed(s.solver->fleet.feeders.topology.constraints, sizeof *s.held);
    const gridlasso_code code =
        s.measure && s.deviation && s.held ? find(&s, error) : GL_NO_MEMORY(error, "the search");
    if (!code) {
        s.last.solve_seconds = gl_now() - started;
        gl_export(chosen, &s.last, sizeof s.last);
        gl_export(baseline, &s.baseline, sizeof s.baseline);
    }
    free(s.measure);
    free(s.deviation);
    free(s.held);
    gl_hand_over(s.solver, code ? NULL : solver);
    return code;
}
