/* The public solver: a batch of one problem. */
#include "solver/solver.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/band.h"
#include "solver/owners_side.h"

void gridlasso_free(gridlasso_solver *solver) {
    if (!solver)
        return;
    gl_batch_free(solver->batch);
    gl_fleet_free(&solver->fleet);
    gl_window_free(&solver->window);
    free(solver);
}

static gridlasso_code set_up(gridlasso_solver *solver, const gridlasso_problem *given,
                             const gridlasso_settings *settings, gl_purpose purpose,
                             gridlasso_error *error) {
    const double started = gl_now();
    gridlasso_problem problem;
    GL_TRY(gl_problem_import(&problem, given, 1, error));
    GL_TRY(gl_setup_import(&solver->setup, settings, error));
    solver->setup.rewindable =
        purpose.rewindable && (solver->setup.settings.progress || solver->setup.settings.group);
    GL_TRY(gl_window_create(&solver->window, &problem, error));
    const gridlasso_group *group = solver->setup.settings.group;
    GL_TRY(gl_fleet_copy(&solver->fleet, &problem, SIZE_MAX, group, solver->setup.settings.threads,
                         error));
    gl_fleet *fleet = &solver->fleet;
    const double households = (double)fleet->households;
    GL_TRY(gl_setup_choose(&solver->setup,
                           (gl_workload){problem.horizon, households, households, purpose.solves},
                           error));
    GL_TRY(gl_setup_batch(&solver->setup, &problem, group, &fleet, 1, &solver->batch, error));
    solver->now = problem.start;
    solver->aim = gl_aim_of(&problem);
    solver->setup_seconds = gl_now() - started;
    return GRIDLASSO_OK;
}

gridlasso_code gl_solver_create(const gridlasso_problem *problem,
                                const gridlasso_settings *settings, gl_purpose purpose,
                                gridlasso_solver **solver, gridlasso_error *error) {
    if (!solver)
        return GL_BAD_INPUT(error, "solver is NULL; pass the address of a pointer");
    *solver = gl_allocate_zeroed(1, sizeof **solver);
    if (!*solver)
        return GL_NO_MEMORY(error, "the solver");
    const gridlasso_code code = set_up(*solver, problem, settings, purpose, error);
    if (code) {
        gridlasso_free(*solver);
        *solver = NULL;
    }
    return code;
}

gridlasso_code gridlasso_create(const gridlasso_problem *problem,
                                const gridlasso_settings *settings, gridlasso_solver **solver,
                                gridlasso_error *error) {
    return gl_solver_create(problem, settings, (gl_purpose){.solves = 1}, solver, error);
}

/* Makes the mean demand the sum of the homes' or the feeders' over I. */
static gridlasso_code follow_parts(gridlasso_solver *solver, bool homes, gridlasso_error *error) {
    const gl_fleet *fleet = &solver->fleet;
    const gridlasso_group *group = solver->setup.settings.group;
    double *net_kw = solver->window.net_kw;
    GL_TRY(homes ? gl_homes_mean_demand(&fleet->homes, fleet->total, group, net_kw, error)
                 : gl_feeders_mean_demand(&fleet->feeders, fleet->total, net_kw, error));
    gl_window_set_demand(&solver->window, net_kw);
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_update(gridlasso_solver *solver, const gridlasso_changes *given,
                                gridlasso_error *error) {
    gridlasso_changes changes;
    GL_TRY(gl_solver_require(solver, false, error));
    GL_TRY(gl_import(&changes, sizeof changes, given, "changes", error));
    GL_TRY(gl_check_series(changes.net_kw, solver->window.horizon, "net_kw", error));
    GL_TRY(gl_check_series(changes.reference_kw, solver->window.horizon, "reference_kw", error));
    GL_TRY(gl_band_check(changes.band, solver->window.horizon, error));
    GL_TRY(gl_check_size(changes.limits, "limits", error));
    GL_TRY(gl_setup_allow_changes(&solver->setup, &changes, solver->fleet.households, error));
    if (changes.band && changes.reference_kw)
        return GL_BAD_INPUT(error, "both reference_kw and a band are given; choose one target");
    const gl_homes *homes = &solver->fleet.homes;
    if (changes.kappa) {
        GL_TRY(gl_check_kappa(*changes.kappa, error));
        GL_TRY(gl_check_penalty(homes->own_use, homes->tariffs.count > 0, *changes.kappa, error));
    }
    if (changes.friction_kw)
        GL_TRY(gl_check_friction(*changes.friction_kw, error));
    const bool fleet_changes = changes.soc_kwh || changes.weight;
    GL_TRY(gl_fleet_update(&solver->fleet, &changes, error));
    if (changes.kappa)
        solver->aim.kappa = *changes.kappa;
    if (changes.friction_kw)
        solver->aim.friction_kw = *changes.friction_kw;
    if (changes.max_active)
        solver->aim.max_active = *changes.max_active;
    if (changes.net_kw)
        gl_window_set_demand(&solver->window, changes.net_kw);
    else if (changes.feeder_kw || changes.home_kw)
        GL_TRY(follow_parts(solver, !changes.feeder_kw, error));
    if (changes.reference_kw)
        gl_window_set_reference(&solver->window, changes.reference_kw, solver->window.horizon);
    if (changes.band)
        gl_window_set_band(&solver->window, changes.band);
    solver->solved = false;
    solver->unsorted |= changes.weight != NULL;
    const bool in_place = solver->advanced && !changes.weight;
    solver->advanced = false;
    if (in_place)
        return gl_batch_load_samples(solver->batch, 0, GL_SOC, error);
    return fleet_changes ? gl_batch_load(solver->batch, 0, GL_SOC, error) : GRIDLASSO_OK;
}

static gridlasso_code start_from(gridlasso_solver *solver, gl_rows rows, gridlasso_error *error) {
    const gl_shared_cost cost = gl_cost_of(&solver->window);
    double *flow = gl_allocate_zeroed(rows.steps, sizeof *flow);
    if (!flow)
        return GL_NO_MEMORY(error, "the warm start");
    for (size_t i = 0; i < rows.count * rows.steps; i++)
        flow[i % rows.steps] += gl_battery_flow(&solver->fleet.batteries[i / rows.steps],
                                                rows.charge_kw[i], rows.discharge_kw[i]);
    solver->solved = false;
    gridlasso_code code = gl_group_sum(solver->setup.settings.group, flow, rows.steps, error);
    gl_add_multiple(flow, -(double)solver->fleet.total, solver->window.baseline_kw, rows.steps);
    if (!code)
        code = gl_batch_start_from(solver->batch, 0, rows, flow, &cost, error);
    free(flow);
    return code;
}

gridlasso_code gridlasso_warm_start(gridlasso_solver *solver, const double *charge_kw,
                                    const double *discharge_kw, gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, false, error));
    if (!charge_kw != !discharge_kw)
        return GL_BAD_INPUT(
            error, "only one of charge_kw and discharge_kw is given; give both or neither");
    if (!charge_kw) {
        gl_batch_start_cold(solver->batch, 0);
        return GRIDLASSO_OK;
    }
    const gl_rows rows = {solver->fleet.position, solver->fleet.households, solver->window.horizon,
                          (double *)charge_kw, (double *)discharge_kw};
    GL_TRY(gl_check_series(charge_kw, rows.count * rows.steps, "charge_kw", error));
    GL_TRY(gl_check_series(discharge_kw, rows.count * rows.steps, "discharge_kw", error));
    return start_from(solver, rows, error);
}

gridlasso_code gl_solver_sort(gridlasso_solver *solver, gridlasso_error *error) {
    GL_TRY(gl_fleet_sort(&solver->fleet, error));
    solver->unsorted = false;
    return gl_batch_load(solver->batch, 0, GL_CAPACITY, error);
}

gridlasso_code gl_solver_run(gridlasso_solver *solver, gl_watch *watch, gridlasso_result *result,
                             gridlasso_error *error) {
    const double started = gl_now();
    solver->solved = false;
    /* A warm start is stored in the old order, so only a cold one can have a new order. */
    if (solver->unsorted && gl_batch_starts_cold(solver->batch, 0))
        GL_TRY(gl_solver_sort(solver, error));
    GL_TRY(gl_prepare_fleet(solver->batch, 0, &solver->fleet, &solver->window, solver->now, error));
    GL_TRY(gl_setup_compare_demands(&solver->setup, &solver->fleet.feeders, solver->fleet.total,
                                    solver->window.net_kw, error));
    GL_TRY(gl_setup_compare_homes(&solver->setup, &solver->fleet.homes, solver->fleet.total,
                                  solver->window.net_kw, solver->setup.settings.group, error));
    GL_TRY(gl_check_aim(&solver->fleet, solver->aim, solver->now, error));
    gl_objective objective =
        gl_objective_of(solver->batch, &solver->fleet, &solver->window, solver->aim);
    objective.wants_marginal = solver->wants_marginal;
    gl_batch_pose(solver->batch, 0, &objective);
    GL_TRY(gl_batch_solve(solver->batch, watch, error));
    *result = gl_describe(solver->batch, 0, &solver->fleet, &solver->window, solver->aim.norm,
                          solver->aim.kappa);
    GL_TRY(gl_describe_owners(solver->batch, 0, &solver->fleet, result, error));
    GL_TRY(gl_result_gather_feeders(result, solver->fleet.feeders.apart, error));
    result->solve_seconds = solver->setup_seconds + (gl_now() - started);
    solver->setup_seconds = 0;
    solver->solved = true;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_solve(gridlasso_solver *solver, gridlasso_result *result,
                               gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, false, error));
    GL_TRY(gl_check_size(result, "result", error));
    gl_watch watch = gl_setup_watch(&solver->setup, gl_now() - solver->setup_seconds);
    gridlasso_result ours;
    GL_TRY(gl_solver_run(solver, &watch, &ours, error));
    gl_export(result, &ours, sizeof ours);
    return GRIDLASSO_OK;
}

gridlasso_code gl_solver_require(const gridlasso_solver *solver, bool solved,
                                 gridlasso_error *error) {
    if (!solver)
        return GL_BAD_INPUT(error, "solver is NULL; create one with gridlasso_create");
    if (solved && !solver->solved)
        return GL_BAD_INPUT(error, "there is no answer for the current data; solve first");
    return GRIDLASSO_OK;
}
