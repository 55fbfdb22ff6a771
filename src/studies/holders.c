#include "studies/holders.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "studies/row_list.h"

#define USUAL_SOLVES 8.0
#define WEIGHT_FACTOR 100.0
#define SURELY_POSITIVE 1e-12 /* kW^2 */
enum { FETCHED_HOUSEHOLDS = 16 };

/* One feeder as a fleet whose band is the feeder's limits, per household. Its objective is then the
 * mean square of the excess. */
typedef struct {
    const gl_feeders *feeders;
    size_t f;
    gridlasso_solver *solver;
    gl_watch *watch;
    gridlasso_result last;
    bool held; /* by the last solve */
    double no_fewer_than, passes;
} feeder_search;

static const uint32_t *members_of(const feeder_search *s) {
    return s->feeders->members + s->feeders->first[s->f];
}

static bool is_obliged(const gl_fleet *fleet, size_t household) {
    return fleet->limits.owners && fleet->limits.owners[household].obliged;
}

/* `columns` has room for every column of a fleet. */
static gridlasso_fleet own_fleet(const feeder_search *s, const gl_fleet *whole, double *columns) {
    const size_t homes = gl_feeder_size(s->feeders, s->f);
    gridlasso_fleet fleet = gl_fleet_of_columns(columns, homes, homes);
    double *reserve_kwh = columns + GL_RESERVE * homes, *final_kwh = columns + GL_FINAL_SOC * homes;
    for (size_t i = 0; i < homes; i++) {
        const size_t household = members_of(s)[i];
        for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
            columns[field * homes + i] = whole->batteries[household].field[field];
        const gl_owner *owner = whole->limits.owners ? &whole->limits.owners[household] : NULL;
        reserve_kwh[i] = owner ? owner->reserve_kwh : 0;
        final_kwh[i] = owner ? owner->final_soc_kwh : 0;
    }
    fleet.reserve_kwh = reserve_kwh;
    fleet.final_soc_kwh = final_kwh;
    for (size_t i = 0; whole->homes.homes && i < homes; i++) {
        const gl_home *home = &whole->homes.homes[members_of(s)[i]];
        columns[GL_MAX_SOC * homes + i] = home->max_soc_kwh;
        columns[GL_MAX_IMPORT * homes + i] = home->max_import_kw;
        columns[GL_MAX_EXPORT * homes + i] = home->max_export_kw;
        columns[GL_SHARED_INVERTER * homes + i] = home->shared_inverter_kw;
    }
    for (size_t field = GL_MAX_SOC; whole->homes.homes && field <= GL_SHARED_INVERTER; field++)
        gl_fleet_set_column(&fleet, field, columns + field * homes);
    return fleet;
}

/* The feeder's own among the homes' rows, which may be NULL. */
static const double *own_series(const feeder_search *s, const double *rows, double *copy) {
    const size_t horizon = s->feeders->horizon;
    for (size_t i = 0; rows && i < gl_feeder_size(s->feeders, s->f); i++)
        memcpy(copy + i * horizon, rows + members_of(s)[i] * horizon, horizon * sizeof *copy);
    return rows ? copy : NULL;
}

static gridlasso_code own_rows(const feeder_search *s, const gridlasso_solver *whole,
                               gl_row_list *rows, gridlasso_error *error) {
    const gl_limits *limits = &whole->fleet.limits;
    const size_t homes = gl_feeder_size(s->feeders, s->f);
    size_t count = gl_rows_of(limits, limits->households);
    for (size_t i = 0; i < homes; i++)
        count += gl_rows_of(limits, members_of(s)[i]);
    GL_TRY(gl_row_list_create(rows, count, error));
    gl_row_list_copy(rows, limits, limits->households, GRIDLASSO_EVERY_HOUSEHOLD, whole->now);
    for (size_t i = 0; i < homes; i++)
        gl_row_list_copy(rows, limits, members_of(s)[i], i, whole->now);
    return GRIDLASSO_OK;
}

/* `memory` has room for a horizon, and for every column and both series of the feeder's homes. */
static gridlasso_code pose(feeder_search *s, const gridlasso_solver *whole,
                           const gridlasso_limits *rows, double *memory, gridlasso_error *error) {
    const gl_backend_config *config = gl_batch_config(whole->batch);
    const gl_rating rating = gl_rating_of(s->feeders, s->f);
    const double homes = (double)rating.households, min_kw = -rating.max_export_kw / homes,
                 max_kw = rating.max_import_kw / homes;
    for (size_t n = 0; n < config->horizon; n++)
        memory[n] = s->feeders->demand_kw[s->f * config->horizon + n] / homes;
    const gridlasso_fleet fleet = own_fleet(s, &whole->fleet, memory + config->horizon);
    const gl_homes_view given = gl_view_homes(&whole->fleet.homes);
    double *series = memory + config->horizon + GL_FLEET_COLUMNS * rating.households;
    const gridlasso_homes own = {
        sizeof own, own_series(s, given.demand_kw, series),
        own_series(s, given.solar_kw,
                   given.solar_kw ? series + rating.households * config->horizon : NULL),
        0, config->horizon};
    const gridlasso_band band = {sizeof band, 1, &min_kw, &max_kw};
    const gridlasso_problem problem = {.size = sizeof problem,
                                       .fleet = &fleet,
                                       .horizon = config->horizon,
                                       .step_hours = config->step_hours,
                                       .net_kw = memory,
                                       .norm = 1,
                                       .terminal = config->terminal,
                                       .band = &band,
                                       .limits = rows,
                                       .one_way = config->one_way,
                                       .homes = &own,
                                       .baseline = given.own_use ? GRIDLASSO_BASELINE_OWN_USE
                                                                 : GRIDLASSO_BASELINE_IDLE};
    gridlasso_settings alone = whole->setup.settings;
    alone.group = NULL;
    alone.on_choice = NULL;
    alone.on_warning = NULL;
    return gl_solver_create(&problem, &alone, (gl_purpose){.solves = USUAL_SOLVES}, &s->solver,
                            error);
}

static gridlasso_code create_solver(feeder_search *s, const gridlasso_solver *whole,
                                    gridlasso_error *error) {
    const size_t homes = gl_feeder_size(s->feeders, s->f);
    double *memory =
        gl_allocate(s->feeders->horizon * (1 + (whole->fleet.homes.homes ? 2 * homes : 0)) +
                        GL_FLEET_COLUMNS * homes,
                    sizeof *memory);
    gl_row_list rows = {0};
    gridlasso_code code =
        memory ? own_rows(s, whole, &rows, error) : GL_NO_MEMORY(error, "a feeder");
    if (!code)
        code = pose(s, whole, &rows.view, memory, error);
    gl_row_list_free(&rows);
    free(memory);
    return code;
}

/* Every solve is cold, so that a count gives the same schedule whenever it is tried. */
static gridlasso_code try_count(feeder_search *s, size_t count, gridlasso_error *error) {
    const gl_rating rating = gl_rating_of(s->feeders, s->f);
    const size_t horizon = s->feeders->horizon;
    s->solver->aim.max_active = count;
    gl_batch_start_cold(s->solver->batch, 0);
    GL_TRY(gl_solver_run(s->solver, s->watch, &s->last, error));
    const double *flow = gl_batch_outcome(s->solver->batch, 0)->flow;
    gl_overload overload = {0, false};
    for (size_t n = 0; n < horizon; n++)
        gl_overload_include(&overload,
                            gl_feeder_before_kw(s->feeders, s->f * horizon + n) + flow[n], rating);
    s->held = !overload.overloaded;
    s->passes += s->last.passes * (double)rating.households;
    return GRIDLASSO_OK;
}

/* Adds 0, 1, 2, 4 and so on to the obliged until the feeder is held, and then bisects back. The
 * last solve has all batteries, and holds it. The solver ends on the fewest that do. */
static gridlasso_code find_count(feeder_search *s, gridlasso_error *error) {
    const size_t obliged = (size_t)s->solver->fleet.needs.obliged;
    size_t least = obliged, enough = s->last.active_households, best = SIZE_MAX;
    for (size_t more = 0; least < enough && !gl_watch_stopped(s->watch);
         more = gl_max_size(1, 2 * more)) {
        const size_t count = gl_min_size(obliged + more, (least + enough) / 2);
        GL_TRY(try_count(s, gl_max_size(count, least), error));
        if (s->held)
            enough = best = s->solver->aim.max_active;
        else
            least = s->solver->aim.max_active + 1;
        more = gl_min_size(more, enough);
    }
    return s->solver->aim.max_active == best ? GRIDLASSO_OK : try_count(s, best, error);
}

static gridlasso_code mark_those_at_work(const feeder_search *s, bool *chosen,
                                         gridlasso_error *error) {
    const size_t horizon = s->feeders->horizon, homes = gl_feeder_size(s->feeders, s->f);
    double *charge_kw = gl_allocate(FETCHED_HOUSEHOLDS, 2 * horizon * sizeof *charge_kw);
    if (!charge_kw)
        return GL_NO_MEMORY(error, "a feeder");
    double *discharge_kw = charge_kw + FETCHED_HOUSEHOLDS * horizon;
    gridlasso_code code = GRIDLASSO_OK;
    for (size_t first = 0; !code && first < homes; first += FETCHED_HOUSEHOLDS) {
        const size_t count = gl_min_size(FETCHED_HOUSEHOLDS, homes - first);
        code = gl_solver_fetch(s->solver, first, count, horizon, charge_kw, discharge_kw, error);
        for (size_t at = 0; !code && at < count * horizon; at++)
            chosen[members_of(s)[first + at / horizon]] |= charge_kw[at] + discharge_kw[at] > 0;
    }
    free(charge_kw);
    return code;
}

static double with_margin(double limit_kw, size_t households) {
    return limit_kw + GL_OVERLOAD_MARGIN * gl_limit_scale_kw(limit_kw, households);
}

/* With the margin added to the limits, a schedule that holds the feeder costs nothing. So a bound
 * above 0 rules its count out. This tries 1, 2, 4 and so on fewer than were found. */
static gridlasso_code prove_count(feeder_search *s, gridlasso_error *error) {
    const gl_rating rating = gl_rating_of(s->feeders, s->f);
    const double homes = (double)rating.households, found = (double)s->last.active_households;
    const double min_kw = -with_margin(rating.max_export_kw, rating.households) / homes,
                 max_kw = with_margin(rating.max_import_kw, rating.households) / homes;
    gl_window_set_band(&s->solver->window,
                       &(gridlasso_band){sizeof(gridlasso_band), 1, &min_kw, &max_kw});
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

static gridlasso_code search_feeder(feeder_search *s, const gridlasso_solver *whole, bool *chosen,
                                    gridlasso_error *error) {
    GL_TRY(create_solver(s, whole, error));
    GL_TRY(try_count(s, SIZE_MAX, error));
    if (!s->held)
        return GRIDLASSO_OK;
    GL_TRY(find_count(s, error));
    GL_TRY(mark_those_at_work(s, chosen, error));
    const gridlasso_code code = prove_count(s, error);
    s->held = true;
    return code;
}

gridlasso_code gl_holders_choose(gl_holders *holders, const gridlasso_solver *whole,
                                 gl_watch *watch, gridlasso_error *error) {
    const gl_feeders *feeders = &whole->fleet.feeders;
    enum { NO_FEWER_THAN, BEYOND, PASSES, SUMS };
    double sums[SUMS] = {0, 0, 0};
    gl_watch own = *watch; /* each rank goes through its own feeders */
    holders->chosen = gl_allocate_zeroed(whole->fleet.households, sizeof *holders->chosen);
    if (!holders->chosen)
        return GL_NO_MEMORY(error, "the search");
    for (size_t f = 0; f < feeders->count; f++) {
        const gl_rating rating = gl_rating_of(feeders, f);
        feeder_search s = {.feeders = feeders, .f = f, .watch = &own};
        for (size_t i = 0; i < rating.households; i++) {
            holders->chosen[members_of(&s)[i]] = is_obliged(&whole->fleet, members_of(&s)[i]);
            s.no_fewer_than += holders->chosen[members_of(&s)[i]];
        }
        const bool limited = isfinite(fmin(rating.max_import_kw, rating.max_export_kw));
        s.held = !gl_feeder_overload(feeders, f, NULL).overloaded;
        const bool needed = limited && rating.households > 0 && (!s.held || s.no_fewer_than > 0);
        const gridlasso_code code = needed && !gl_watch_stopped(&own)
                                        ? search_feeder(&s, whole, holders->chosen, error)
                                        : GRIDLASSO_OK;
        gridlasso_free(s.solver);
        GL_TRY(code);
        sums[NO_FEWER_THAN] += s.no_fewer_than;
        sums[BEYOND] += !s.held;
        sums[PASSES] += s.passes / (double)whole->fleet.total;
    }
    GL_TRY(gl_group_sum(whole->setup.settings.group, sums, SUMS, error));
    *holders = (gl_holders){holders->chosen, sums[NO_FEWER_THAN], sums[BEYOND], sums[PASSES]};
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
        if ((double)result->feeders_overloaded_after <= holders->beyond ||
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
