/* The fewest batteries that keep a share of the benefit. A solve at K batteries also gives a line
 * that lies under the optimum at every count:
 *
 *     optimum(k) >= lower_bound - marginal (k - K).
 *
 * Counts at which a line is above the goal are ruled out. The search tries the first that is not,
 * which is Newton's method from below, until one meets the goal. Where the bounds are loose, it
 * strides on, and then bisects back. */
#include <stdlib.h>

#include "studies/holders.h"
#include "studies/study.h"

/* A count that misses the goal and rules out no more is raised by at most this share. */
#define LARGEST_STRIDE 0.25
#define CLOSE_ENOUGH 0.005 /* of the count: bisecting ends there */
/* The curve reaches this many times the count that a straight line would need. */
#define CURVE_REACH 6.0
enum { USUAL_TRIALS = 9 };

#define USUAL_SOLVES 30.0

typedef struct {
    gridlasso_solver *solver;
    gridlasso_goal goal;
    gl_watch watch;
    gridlasso_result all, none, last;
    gridlasso_status status; /* the worst of any trial that did not finish */
    gl_baseline *measure;
    double *deviation;
    double passes;
    double none_overload;               /* the feeders' part in that objective */
    double own_weight, overload_weight; /* the problem's lambda, and see gridlasso_benefit */
    double beyond;                      /* feeders that all batteries leave overloaded */
    double no_fewer_than, enough;       /* the second is the least count that has met the goal */
} search;

static bool stopped(const search *s) { return gl_watch_stopped(&s->watch); }

/* Both objectives are those of schedules, so the true goal is no higher than this. */
static double goal_of(const search *s) {
    return s->goal.keep * s->all.objective + (1 - s->goal.keep) * s->none.objective;
}

static double kept_by(const search *s, double objective) {
    const double benefit = s->none.objective - s->all.objective;
    return benefit > 0 ? (s->none.objective - objective) / benefit : 1;
}

/* Every solve is cold, so that a count gives the same schedule whenever it is tried. */
static gridlasso_code solve(search *s, size_t count, gridlasso_error *error) {
    s->solver->aim.max_active = count;
    gl_batch_start_cold(s->solver->batch, 0);
    GL_TRY(gl_solver_run(s->solver, &s->watch, &s->last, error));
    s->passes += s->last.passes;
    if (!gl_finished(s->last.status))
        s->status = gl_worse_status(s->status, s->last.status);
    return GRIDLASSO_OK;
}

static gridlasso_code announce(search *s, gridlasso_error *error) {
    gridlasso_result result = s->last;
    gridlasso_case trial = gl_study_case(&result, gl_batch_outcome(s->solver->batch, 0), s->measure,
                                         &s->solver->window, s->deviation);
    trial.index = s->watch.done++;
    trial.max_active = s->solver->aim.max_active;
    trial.start = s->solver->now;
    trial.kept = kept_by(s, result.objective);
    trial.kept_at_most = kept_by(s, result.lower_bound);
    s->watch.total = gl_max_size(s->watch.total, s->watch.done + 1);
    if (!stopped(s) && s->goal.on_case && s->goal.on_case(&trial, s->goal.context))
        s->watch.cancel = true;
    return gl_watch_poll(&s->watch, s->solver->setup.settings.group, error);
}

/* How many batteries more than the last trial's it takes to come down from `objective` to the goal.
 */
static double lacking(const search *s, double objective) {
    const double marginal = gl_batch_outcome(s->solver->batch, 0)->marginal;
    return marginal > 0 ? ceil((objective - goal_of(s)) / marginal - 1e-9) : 0;
}

static gridlasso_code learn(search *s, gridlasso_error *error) {
    const double count = (double)s->solver->aim.max_active;
    const double more = lacking(s, s->last.lower_bound);
    if (s->last.lower_bound > goal_of(s))
        s->no_fewer_than = fmax(s->no_fewer_than, count + fmax(1, more));
    else if (gl_batch_outcome(s->solver->batch, 0)->marginal > 0)
        s->no_fewer_than = fmax(s->no_fewer_than, count + more);
    if (s->last.objective <= goal_of(s))
        s->enough = fmin(s->enough, count);
    return announce(s, error);
}

static gridlasso_code try_count(search *s, double count, gridlasso_error *error) {
    GL_TRY(solve(s, (size_t)count, error));
    return learn(s, error);
}

static gridlasso_code draw_curve(search *s, double obliged, gridlasso_error *error) {
    const double points = (double)s->goal.curve_points;
    const double span = fmin(CURVE_REACH * (s->no_fewer_than - obliged),
                             (double)s->all.active_households - obliged);
    for (size_t k = 1, last = 0; k <= s->goal.curve_points && !stopped(s); k++) {
        const size_t more = (size_t)fmax(0, round(span * pow((double)k / points, 2)));
        if (more > last)
            GL_TRY(try_count(s, obliged + (double)more, error));
        last = more;
    }
    return GRIDLASSO_OK;
}

/* The count of the best schedule so far that meets the goal. */
static double least_known(const search *s) {
    return fmin(s->enough, (double)s->all.active_households);
}

/* Solves with all batteries, and with the obliged alone. */
static gridlasso_code find_benefit(search *s, gridlasso_error *error) {
    GL_TRY(solve(s, SIZE_MAX, error));
    s->all = s->none = s->last;
    s->beyond = (double)gl_violations_after(&s->all);
    gl_baseline_set(s->measure, &s->all, gl_batch_outcome(s->solver->batch, 0), &s->solver->window);
    s->no_fewer_than = s->solver->fleet.needs.obliged;
    GL_TRY(announce(s, error));
    if (stopped(s))
        return GRIDLASSO_OK;
    GL_TRY(solve(s, (size_t)s->no_fewer_than, error));
    s->none = s->last;
    s->none_overload = gl_batch_outcome(s->solver->batch, 0)->overload;
    s->all.objective = fmin(s->all.objective, s->none.objective);
    return s->goal.hold_feeders ? announce(s, error) : learn(s, error);
}

static gridlasso_code hold_feeders(search *s, const gridlasso_problem *problem,
                                   gridlasso_error *error) {
    gl_holders holders = {0};
    gridlasso_solver *whole = s->solver;
    gridlasso_code code = gl_holders_create(&holders, whole, error);
    s->solver = NULL;
    for (bool more = true; !code && more;) {
        gridlasso_free(s->solver);
        s->solver = NULL;
        code = gl_holders_choose(&holders, whole, &s->watch, error);
        if (!code)
            code = gl_holders_solve(&holders, problem, whole, &s->watch, &s->solver, &s->last,
                                    &s->overload_weight, error);
        s->passes += code ? 0 : s->last.passes;
        if (!code)
            code = gl_holders_want_more(&holders, s->solver, &more, error);
        more &= !gl_watch_stopped(&s->watch);
    }
    gridlasso_free(whole);
    free(holders.chosen);
    s->no_fewer_than = holders.no_fewer_than;
    s->beyond = holders.beyond;
    s->passes += holders.passes;
    if ((double)gl_violations_after(&s->last) > holders.beyond)
        s->status = gl_worse_status(s->status, GRIDLASSO_BEST_FOUND);
    return code;
}

static gridlasso_code keep_share(search *s, gridlasso_error *error) {
    const double obliged = s->solver->fleet.needs.obliged;
    GL_TRY(draw_curve(s, obliged, error));
    double missed = 0; /* the last count that has missed the goal */
    for (double count = s->no_fewer_than; !stopped(s) && count < least_known(s);) {
        GL_TRY(try_count(s, count, error));
        missed = count < s->enough ? count : missed;
        const double stride = fmin(lacking(s, s->last.objective), LARGEST_STRIDE * count);
        count = fmax(s->no_fewer_than,
                     count + (stride > 0 ? ceil(stride) : 1 + floor(LARGEST_STRIDE * count)));
    }
    for (missed = fmax(missed, s->no_fewer_than - 1);
         !stopped(s) && least_known(s) - missed > fmax(1, CLOSE_ENOUGH * missed);) {
        const double count = floor(0.5 * (missed + least_known(s)));
        GL_TRY(try_count(s, count, error));
        missed = count < s->enough ? count : missed;
    }
    /* The solver must end on a schedule that itself meets the goal. */
    const size_t best =
        s->enough <= (double)s->all.active_households ? (size_t)s->enough : SIZE_MAX;
    return stopped(s) || s->solver->aim.max_active == best ? GRIDLASSO_OK : solve(s, best, error);
}

/* Counts can be compared only at one friction, but the automatic one differs with the count. So a
 * silent search finds that of about the right count. */
static gridlasso_code settle_friction(search *s, gridlasso_error *error) {
    search rough = *s;
    rough.goal.on_case = NULL;
    rough.goal.curve_points = 0;
    GL_TRY(find_benefit(&rough, error));
    if (!stopped(&rough))
        GL_TRY(keep_share(&rough, error));
    s->solver->aim.friction_kw = rough.last.friction_kw;
    s->passes = rough.passes;
    rough.watch.done = s->watch.done;
    s->watch = rough.watch;
    return GRIDLASSO_OK;
}

static gridlasso_code find(search *s, const gridlasso_problem *problem, gridlasso_error *error) {
    if (problem->friction_kw < 0 && !s->goal.hold_feeders)
        GL_TRY(settle_friction(s, error));
    GL_TRY(find_benefit(s, error));
    if (stopped(s))
        return GRIDLASSO_OK;
    return s->goal.hold_feeders ? hold_feeders(s, problem, error) : keep_share(s, error);
}

static void conclude(search *s, double seconds, gridlasso_result *chosen,
                     gridlasso_benefit *benefit) {
    const double paid = gl_batch_outcome(s->solver->batch, 0)->overload;
    const double overload = /* at the problem's own lambda */
        s->overload_weight > 0 ? paid * s->own_weight / s->overload_weight : paid;
    const gridlasso_benefit found = {
        .size = sizeof found,
        .no_fewer_than = (size_t)s->no_fewer_than,
        .kept = kept_by(s, s->last.objective + (overload - paid)),
        .objective_none = s->none.objective,
        .objective_all = s->all.objective,
        .kept_tracking =
            gl_share_kept(s->none.tracking_after, s->all.tracking_after, s->last.tracking_after),
        .kept_overload = gl_violations_after(&s->last) > 0
                             ? gl_share_kept(s->none_overload, s->measure->overload, overload)
                             : 1,
        .feeders_overloaded_all = (size_t)s->beyond,
        .overload_weight = s->overload_weight};
    s->last.status = stopped(s) ? s->watch.stopped : gl_worse_status(s->status, s->last.status);
    if (found.no_fewer_than < s->last.active_households)
        s->last.status = gl_worse_status(s->last.status, GRIDLASSO_BEST_FOUND);
    s->last.passes = s->passes;
    s->last.solve_seconds = seconds;
    gl_export(chosen, &s->last, sizeof s->last);
    gl_export(benefit, &found, sizeof found);
}

gridlasso_code gridlasso_fewest(const gridlasso_problem *given, const gridlasso_goal *goal,
                                const gridlasso_settings *settings, gridlasso_result *chosen,
                                gridlasso_benefit *benefit, gridlasso_solver **solver,
                                gridlasso_error *error) {
    const double started = gl_now();
    search s = {.enough = INFINITY};
    gridlasso_problem problem;
    if (solver)
        *solver = NULL;
    GL_TRY(gl_check_size(chosen, "chosen", error));
    GL_TRY(gl_check_size(benefit, "benefit", error));
    GL_TRY(gl_goal_import(&s.goal, goal, error));
    GL_TRY(gl_problem_import(&problem, given, 1, error));
    if (s.goal.hold_feeders && !problem.feeders)
        return GL_BAD_INPUT(error,
                            "the feeders are to be held, but the problem has none; add them, "
                            "or ask for a share with keep");
    problem.size = sizeof problem;
    problem.max_active = &(const size_t){0}; /* for the method to refuse */
    GL_TRY(gl_solver_create(&problem, settings, (gl_purpose){.solves = USUAL_SOLVES}, &s.solver,
                            error));
    s.solver->wants_marginal = true;
    s.own_weight = s.solver->fleet.feeders.weight;
    s.overload_weight = s.goal.hold_feeders ? s.own_weight : 0;
    s.watch = gl_setup_watch(&s.solver->setup, started);
    s.watch.total = USUAL_TRIALS + s.goal.curve_points;
    s.measure = gl_baseline_create(problem.horizon);
    s.deviation = gl_allocate(problem.horizon, sizeof *s.deviation);
    const gridlasso_code code =
        s.measure && s.deviation ? find(&s, &problem, error) : GL_NO_MEMORY(error, "the search");
    if (!code)
        conclude(&s, gl_now() - started, chosen, benefit);
    free(s.measure);
    free(s.deviation);
    gl_hand_over(s.solver, code ? NULL : solver);
    return code;
}
