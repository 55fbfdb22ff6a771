#include "studies/holders.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "studies/part.h"
#include "studies/row_list.h"

#define WEIGHT_FACTOR 100.0
#define SURELY_POSITIVE 1e-12 /* kW^2 */
enum { FETCHED_HOUSEHOLDS = 16 };

typedef struct {
    gl_part part;
    bool *dropped; /* by constraint of the whole: all batteries were not found to hold it */
    gl_watch *watch;
    gridlasso_result last;
    bool held; /* by the last solve */
    double no_fewer_than, passes;
} part_search;

static bool is_obliged(const gl_fleet *fleet, size_t household) {
    return fleet->limits.owners && fleet->limits.owners[household].obliged;
}

/* Every solve is cold, so that a count gives the same schedule whenever it is tried. */
static gridlasso_code try_count(part_search *s, size_t count, gridlasso_error *error) {
    gridlasso_solver *solver = s->part.solver;
    solver->aim.max_active = count;
    gl_batch_start_cold(solver->batch, 0);
    GL_TRY(gl_solver_run(solver, s->watch, &s->last, error));
    s->held = true;
    for (size_t number = 0; number < s->part.count; number++)
        s->held &= s->dropped[s->part.constraints[number]] || !gl_part_violates(&s->part, number);
    s->passes += s->last.passes * (double)s->last.households;
    return GRIDLASSO_OK;
}

/* Adds 0, 1, 2, 4 and so on to the obliged until the part is held, and then bisects back. The
 * last solve has all batteries, and holds it. The solver ends on the fewest that do. */
static gridlasso_code find_count(part_search *s, gridlasso_error *error) {
    const size_t obliged = (size_t)s->part.solver->fleet.needs.obliged;
    size_t least = obliged, enough = s->last.active_households, best = SIZE_MAX;
    for (size_t more = 0; least < enough && !gl_watch_stopped(s->watch);
         more = gl_max_size(1, 2 * more)) {
        const size_t count = gl_min_size(obliged + more, (least + enough) / 2);
        GL_TRY(try_count(s, gl_max_size(count, least), error));
        if (s->held)
            enough = best = s->part.solver->aim.max_active;
        else
            least = s->part.solver->aim.max_active + 1;
        more = gl_min_size(more, enough);
    }
    return s->part.solver->aim.max_active == best ? GRIDLASSO_OK : try_count(s, best, error);
}

static gridlasso_code mark_those_at_work(const part_search *s, bool *chosen,
                                         gridlasso_error *error) {
    const size_t horizon = s->part.whole->window.horizon, homes = s->part.households;
    double *charge_kw = gl_allocate(FETCHED_HOUSEHOLDS, 2 * horizon * sizeof *charge_kw);
    if (!charge_kw)
        return GL_NO_MEMORY(error, "a feeder");
    double *discharge_kw = charge_kw + FETCHED_HOUSEHOLDS * horizon;
    gridlasso_code code = GRIDLASSO_OK;
    for (size_t first = 0; !code && first < homes; first += FETCHED_HOUSEHOLDS) {
        const size_t count = gl_min_size(FETCHED_HOUSEHOLDS, homes - first);
        code =
            gl_solver_fetch(s->part.solver, first, count, horizon, charge_kw, discharge_kw, error);
        for (size_t at = 0; !code && at < count * horizon; at++)
            chosen[s->part.members[first + at / horizon]] |= charge_kw[at] + discharge_kw[at] > 0;
    }
    free(charge_kw);
    return code;
}

/* With the margin added to the limits, a schedule that holds the part costs nothing. So a bound
 * above 0 rules its count out. This tries 1, 2, 4 and so on fewer than were found. */
static gridlasso_code prove_count(part_search *s, gridlasso_error *error) {
    const double found = (double)s->last.active_households;
    if (found > s->no_fewer_than)
        GL_TRY(gl_part_pose(&s->part, s->dropped, true, error));
    for (double fewer = 1; found > s->no_fewer_than && !gl_watch_stopped(s->watch); fewer *= 2) {
        const double count = fmax(found - fewer, s->no_fewer_than);
        GL_TRY(try_count(s, (size_t)count, error));
        if (s->last.lower_bound > SURELY_POSITIVE)
            s->no_fewer_than = count + 1;
        if (count <= s->no_fewer_than)
            break;
    }
    return GRIDLASSO_OK;
}

/* Drops the constraints that all batteries leave violated, until they hold the rest. */
static gridlasso_code search_part(part_search *s, bool *chosen, gridlasso_error *error) {
    for (s->held = false; !s->held && !gl_watch_stopped(s->watch);) {
        GL_TRY(gl_part_pose(&s->part, s->dropped, false, error));
        GL_TRY(try_count(s, SIZE_MAX, error));
        for (size_t number = 0; number < s->part.count; number++)
            s->dropped[s->part.constraints[number]] |= gl_part_violates(&s->part, number);
    }
    if (!s->held)
        return GRIDLASSO_OK;
    s->no_fewer_than = s->part.solver->fleet.needs.obliged;
    GL_TRY(find_count(s, error));
    GL_TRY(mark_those_at_work(s, chosen, error));
    return prove_count(s, error);
}

/* Sets `ends`, by place in the topology's order, to where the wanted constraints that begin there
 * end. Returns how many of those have no household, and so are beyond help. */
static double find_spans(const gl_holders *holders, const gl_topology *topology, size_t *ends) {
    double empty = 0;
    for (size_t k = 0, first = 0, end = 0; k < topology->constraints; k++) {
        gl_topology_span(topology, k, &first, &end);
        empty += holders->wanted[k] && topology->size[k] == 0;
        if (holders->wanted[k] && topology->size[k] > 0)
            ends[first] = gl_max_size(ends[first], end);
    }
    return empty;
}

enum { NO_FEWER_THAN, BEYOND, PASSES, SUMS };

/* Spans that overlap make one part. The obliged count apart from the parts. */
static gridlasso_code search_parts(const gl_holders *holders, const gridlasso_solver *whole,
                                   gl_watch *watch, const size_t *ends, double *sums,
                                   gridlasso_error *error) {
    const gl_topology *topology = &whole->fleet.feeders.topology;
    for (size_t first = 0, end = 0; first < topology->feeders;
         first = gl_max_size(end, first + 1)) {
        end = ends[first];
        for (size_t place = first; place < end; place++)
            end = gl_max_size(end, ends[place]);
        if (end <= first || gl_watch_stopped(watch))
            continue;
        part_search s = {.dropped = holders->dropped, .watch = watch};
        gridlasso_code code = gl_part_create(&s.part, whole, first, end, error);
        if (!code)
            code = search_part(&s, holders->chosen, error);
        if (!code && s.no_fewer_than > 0)
            sums[NO_FEWER_THAN] += s.no_fewer_than - s.part.solver->fleet.needs.obliged;
        sums[PASSES] += s.passes / (double)whole->fleet.total;
        gl_part_free(&s.part);
        GL_TRY(code);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_holders_create(gl_holders *holders, const gridlasso_solver *whole,
                                 gridlasso_error *error) {
    const gl_feeders *feeders = &whole->fleet.feeders;
    const size_t count = feeders->topology.constraints;
    *holders = (gl_holders){
        .chosen = gl_allocate_zeroed(whole->fleet.households + 2 * count, sizeof(bool))};
    if (!holders->chosen)
        return GL_NO_MEMORY(error, "the search");
    holders->wanted = holders->chosen + whole->fleet.households;
    holders->dropped = holders->wanted + count;
    for (size_t k = 0; k < count; k++)
        holders->wanted[k] = gl_constraint_overload(feeders, k, NULL).overloaded;
    return GRIDLASSO_OK;
}

gridlasso_code gl_holders_want_more(gl_holders *holders, const gridlasso_solver *solver, bool *more,
                                    gridlasso_error *error) {
    const gl_feeders *feeders = &solver->fleet.feeders;
    const gl_outcome *outcome = gl_batch_outcome(solver->batch, 0);
    double added = 0;
    for (size_t k = 0; k < feeders->topology.constraints; k++) {
        const bool violated =
            gl_constraint_overload(feeders, k, gl_constraint_flow(outcome, feeders->horizon, k))
                .overloaded;
        added += violated && !holders->wanted[k] && !holders->dropped[k];
        holders->wanted[k] |= violated;
    }
    GL_TRY(gl_group_sum(feeders->apart, &added, 1, error));
    *more = added > 0;
    return GRIDLASSO_OK;
}

gridlasso_code gl_holders_choose(gl_holders *holders, const gridlasso_solver *whole,
                                 gl_watch *watch, gridlasso_error *error) {
    const gl_feeders *feeders = &whole->fleet.feeders;
    double sums[SUMS] = {0, 0, 0};
    gl_watch own = *watch; /* ranks with different feeders each go through their own */
    size_t *ends = gl_allocate_zeroed(feeders->count, sizeof *ends);
    if (!ends)
        return GL_NO_MEMORY(error, "the search");
    for (size_t i = 0; i < whole->fleet.households; i++)
        holders->chosen[i] = is_obliged(&whole->fleet, i);
    memset(holders->dropped, false, feeders->topology.constraints * sizeof(bool));
    sums[BEYOND] = find_spans(holders, &feeders->topology, ends);
    const gridlasso_code code = search_parts(holders, whole, &own, ends, sums, error);
    free(ends);
    GL_TRY(code);
    for (size_t k = 0; k < feeders->topology.constraints; k++)
        sums[BEYOND] += holders->dropped[k] && feeders->topology.size[k] > 0;
    GL_TRY(gl_group_sum(feeders->apart, sums, SUMS, error));
    holders->no_fewer_than = whole->fleet.needs.obliged + sums[NO_FEWER_THAN];
    holders->beyond = sums[BEYOND];
    holders->passes += sums[PASSES];
    watch->cancel |= own.cancel;
    return gl_watch_poll(watch, whole->setup.settings.group, error);
}

/* The owners' rows, and one that idles each household that is not chosen, if any are. */
static gridlasso_code idle_the_rest(gl_row_list *rows, const gl_limits *limits, const bool *chosen,
                                    gridlasso_error *error) {
    const size_t own = limits->rows.starts ? limits->rows.starts[limits->households + 1] : 0;
    GL_TRY(gl_row_list_create(rows, own + limits->households, error));
    gl_row_list_copy(rows, limits, limits->households, GRIDLASSO_EVERY_HOUSEHOLD, 0);
    for (size_t i = 0; i < limits->households; i++) {
        gl_row_list_copy(rows, limits, i, i, 0);
        if (chosen && !chosen[i])
            gl_row_list_add(rows, i, (gl_limit_row){0, UINT32_MAX, {0, 0, 0}});
    }
    return GRIDLASSO_OK;
}

/* Under own use, the others keep their baseline. Without `chosen`, all may be called again. */
static void spare_the_rest(const gl_homes *homes, const bool *chosen) {
    for (size_t i = 0; homes->own_use && i < homes->households; i++)
        homes->homes[i].spared = chosen && !chosen[i];
}

/* The schedule stays. What is asked of the solver later, such as which feeders cannot be held, is
 * then asked of the whole fleet. */
static gridlasso_code free_the_rest(gridlasso_solver *solver, const gridlasso_limits *owners,
                                    gridlasso_error *error) {
    const gridlasso_limits none = {.size = sizeof none};
    const gridlasso_changes changes = {.size = sizeof changes, .limits = owners ? owners : &none};
    spare_the_rest(&solver->fleet.homes, NULL);
    GL_TRY(gl_fleet_update(&solver->fleet, &changes, error));
    return gl_prepare_fleet(solver->batch, 0, &solver->fleet, &solver->window, solver->now, error);
}

static gridlasso_code solve_until_held(const gl_holders *holders, gridlasso_problem problem,
                                       gridlasso_settings settings, gl_watch *watch,
                                       gridlasso_solver **solver, gridlasso_result *result,
                                       double *weight, gridlasso_error *error) {
    gridlasso_feeders feeders;
    GL_TRY(gl_import(&feeders, sizeof feeders, problem.feeders, "feeders", error));
    feeders.size = sizeof feeders;
    problem.feeders = &feeders;
    settings.on_choice = NULL;
    settings.on_warning = NULL;
    for (double passes = 0;; *weight = fmin(WEIGHT_FACTOR * *weight, GL_MOST_OVERLOAD_WEIGHT)) {
        feeders.overload_weight = *weight;
        gridlasso_free(*solver);
        GL_TRY(gl_solver_create(&problem, &settings, (gl_purpose){.solves = 1}, solver, error));
        spare_the_rest(&(*solver)->fleet.homes, holders->chosen);
        GL_TRY(gl_solver_run(*solver, watch, result, error));
        result->passes = passes += result->passes;
        if ((double)gl_violations_after(result) <= holders->beyond ||
            *weight == GL_MOST_OVERLOAD_WEIGHT || gl_watch_stopped(watch))
            return GRIDLASSO_OK;
    }
}

gridlasso_code gl_holders_solve(const gl_holders *holders, const gridlasso_problem *problem,
                                const gridlasso_solver *whole, gl_watch *watch,
                                gridlasso_solver **solver, gridlasso_result *result,
                                double *overload_weight, gridlasso_error *error) {
    gridlasso_problem narrowed = *problem;
    gl_row_list rows;
    *solver = NULL;
    *overload_weight = whole->fleet.feeders.weight;
    narrowed.limits = &rows.view;
    narrowed.max_active = NULL;
    gridlasso_code code = idle_the_rest(&rows, &whole->fleet.limits,
                                        whole->fleet.homes.own_use ? NULL : holders->chosen, error);
    if (!code)
        code = solve_until_held(holders, narrowed, whole->setup.settings, watch, solver, result,
                                overload_weight, error);
    gl_row_list_free(&rows);
    return code ? code : free_the_rest(*solver, problem->limits, error);
}
