/* The paper's Algorithm 2, one step at a time. */
#include "studies/controller.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/floors.h"
#include "model/profile.h"
#include "studies/weights.h"

/* A live controller is expected to take at least so many steps. */
#define LIVE_STEPS 100.0

void gridlasso_controller_free(gridlasso_controller *controller) {
    if (!controller)
        return;
    gridlasso_free(controller->solver);
    gl_band_free(&controller->band);
    gl_band_free(&controller->new_band);
    gl_limits_free(&controller->former_limits);
    gl_states_free(&controller->states);
    gl_feeder_loads_free(&controller->loads);
    gl_ledger_free(&controller->ledger);
    free(controller->must_charge);
    free(controller->reference_kw);
    free(controller->soc_kwh);
    free(controller);
}

static gridlasso_code import_loop(gridlasso_loop *loop, const gridlasso_loop *given,
                                  gridlasso_error *error) {
    GL_TRY(gl_import(loop, sizeof *loop, given, "loop", error));
    if ((unsigned)loop->weights > GRIDLASSO_WEIGHTS_WEAR)
        return GL_BAD_INPUT(error, "weights is %d; use a gridlasso_weights", (int)loop->weights);
    const double amounts[] = {loop->reweight_hours, loop->threshold_kw, loop->forecast_noise_kw};
    const char *const names[] = {"reweight_hours", "threshold_kw", "forecast_noise_kw"};
    for (size_t i = 0; i < GL_LENGTH(amounts); i++)
        if (!(amounts[i] >= 0 && amounts[i] <= 1e9))
            return GL_BAD_INPUT(error, "%s is %g; it must be a number from 0 to 1e9", names[i],
                                amounts[i]);
    if (loop->reweight_hours == 0)
        loop->reweight_hours = 3;
    if (loop->threshold_kw == 0)
        loop->threshold_kw = 1e-4;
    return GRIDLASSO_OK;
}

static gridlasso_code copy_reference(gridlasso_controller *controller,
                                     const gridlasso_problem *problem, gridlasso_error *error) {
    if (!problem->reference_kw)
        return GRIDLASSO_OK;
    controller->references = problem->steps - problem->start;
    GL_TRY(gl_check_series(problem->reference_kw, controller->references, "reference_kw", error));
    controller->reference_kw = gl_allocate(controller->references, sizeof(double));
    if (!controller->reference_kw)
        return GL_NO_MEMORY(error, "the reference");
    memcpy(controller->reference_kw, problem->reference_kw,
           controller->references * sizeof(double));
    return GRIDLASSO_OK;
}

static gridlasso_code set_up(gridlasso_controller *controller, const gridlasso_problem *given,
                             gridlasso_error *error) {
    const gl_fleet *fleet = &controller->solver->fleet;
    gridlasso_problem problem;
    GL_TRY(gl_problem_import(&problem, given, 1, error));
    if (problem.horizon == 1 && problem.terminal == GRIDLASSO_TERMINAL_FREE)
        return GL_BAD_INPUT(error, "with horizon 1 a free terminal state would let the applied "
                                   "step leave its bounds; use bounded");
    GL_TRY(copy_reference(controller, &problem, error));
    if (problem.band)
        GL_TRY(gl_band_copy(&controller->band, problem.band, error));
    double **arrays[] = {
        &controller->soc_kwh,       &controller->cycles,          &controller->weight,
        &controller->own_weight,    &controller->charge_kw,       &controller->discharge_kw,
        &controller->next_soc_kwh,  &controller->proposed_weight, &controller->floor_kwh,
        &controller->shortfall_kwh, &controller->battery_kw};
    double *memory = gl_allocate_zeroed(fleet->households, GL_LENGTH(arrays) * sizeof *memory);
    if (!memory)
        return GL_NO_MEMORY(error, "the controller");
    for (size_t k = 0; k < GL_LENGTH(arrays); k++)
        *arrays[k] = memory + k * fleet->households;
    controller->must_charge = gl_allocate(fleet->households, sizeof *controller->must_charge);
    if (!controller->must_charge)
        return GL_NO_MEMORY(error, "the controller");
    GL_TRY(gl_feeder_loads_create(&controller->loads, &fleet->feeders, error));
    GL_TRY(gl_ledger_create(&controller->ledger, fleet, &problem, error));
    GL_TRY(gl_states_create(&controller->states, fleet, controller->loop.repair_states, error));
    for (size_t i = 0; i < fleet->households; i++) {
        controller->soc_kwh[i] = fleet->batteries[i].soc_kwh;
        controller->weight[i] = fleet->batteries[i].weight;
    }
    controller->aim = controller->solver->aim;
    return gl_weights_adopt(controller, error);
}

gridlasso_code gl_controller_create(const gridlasso_problem *problem, const gridlasso_loop *loop,
                                    const gridlasso_settings *settings, bool simulated,
                                    gridlasso_controller **created, gridlasso_error *error) {
    if (!created)
        return GL_BAD_INPUT(error, "controller is NULL; pass the address of a pointer");
    gridlasso_controller *controller = *created = gl_allocate_zeroed(1, sizeof *controller);
    if (!controller)
        return GL_NO_MEMORY(error, "the controller");
    gridlasso_code code = import_loop(&controller->loop, loop, error);
    controller->simulated = simulated;
    const gl_purpose purpose = {simulated ? (double)controller->loop.steps : LIVE_STEPS,
                                !simulated};
    if (!code)
        code = gl_solver_create(problem, settings, purpose, &controller->solver, error);
    if (!code)
        code = set_up(controller, problem, error);
    if (code) {
        gridlasso_controller_free(controller);
        *created = NULL;
    }
    return code;
}

gridlasso_code gridlasso_controller_create(const gridlasso_problem *problem,
                                           const gridlasso_loop *loop,
                                           const gridlasso_settings *settings,
                                           gridlasso_controller **created, gridlasso_error *error) {
    return gl_controller_create(problem, loop, settings, false, created, error);
}

/* Finds the band of a step that brings no target, or copies the one that it brings. */
static gridlasso_code choose_band(gridlasso_controller *controller, gridlasso_changes *changes,
                                  gridlasso_band *rest, gridlasso_error *error) {
    const size_t horizon = controller->solver->window.horizon;
    gl_band_free(&controller->new_band);
    GL_TRY(gl_band_check(changes->band, horizon, error));
    if (changes->band)
        return gl_band_copy(&controller->new_band, changes->band, error);
    if (changes->reference_kw || controller->band.steps == 0)
        return GRIDLASSO_OK;
    *rest = gl_band_from(&controller->band, controller->steps - controller->band_step);
    changes->band = rest;
    if (controller->band.steps == 1 || rest->steps >= horizon) {
        rest->steps = gl_min_size(rest->steps, horizon);
        return GRIDLASSO_OK;
    }
    return GL_BAD_INPUT(error,
                        "at step %zu the band has %zu values left, and the horizon needs %zu; give "
                        "this step a band",
                        controller->steps, rest->steps, horizon);
}

/* Hands the step's data to the solver, or changes nothing if it is refused. */
static gridlasso_code pose(gridlasso_controller *controller, const gridlasso_changes *measured,
                           gridlasso_error *error) {
    gridlasso_changes changes = *measured;
    gridlasso_band rest;
    gl_limits_free(&controller->former_limits);
    GL_TRY(gl_feeder_loads_keep_limits(&controller->loads, &controller->solver->fleet.feeders,
                                       &changes, error));
    GL_TRY(choose_band(controller, &changes, &rest, error));
    GL_TRY(gl_ledger_complete(&controller->ledger, &controller->solver->fleet.homes,
                              controller->steps, &changes, error));
    const bool revocable = controller->solver->setup.rewindable || changes.max_active ||
                           controller->aim.max_active != SIZE_MAX;
    if (revocable && (changes.limits || changes.reserve_kwh || changes.final_soc_kwh))
        GL_TRY(
            gl_limits_copy(&controller->former_limits, &controller->solver->fleet.limits, error));
    GL_TRY(gl_states_take(&controller->states, controller->solver, controller->soc_kwh,
                          &changes.soc_kwh, error));
    if (!changes.weight)
        changes.weight = gl_weights_propose(controller);
    GL_TRY(gridlasso_update(controller->solver, &changes, error));
    controller->solver->fleet.feeders.own_demand = changes.feeder_kw || changes.home_kw;
    controller->homes_measured = changes.home_kw != NULL;
    controller->weights_measured = measured->weight != NULL;
    controller->control.weights_changed = changes.weight != NULL;
    const size_t passed = gl_min_size(controller->steps, controller->references);
    if (!changes.reference_kw && !changes.band)
        gl_window_set_reference(&controller->solver->window,
                                controller->reference_kw ? controller->reference_kw + passed : NULL,
                                controller->references - passed);
    return GRIDLASSO_OK;
}

static gridlasso_code take_first_step(gridlasso_controller *controller, gridlasso_error *error) {
    const gridlasso_solver *solver = controller->solver;
    const gl_backend_config *config = gl_batch_config(solver->batch);
    const double threshold = controller->loop.threshold_kw;
    double *c = controller->charge_kw, *d = controller->discharge_kw;
    enum { FLOW, MOVED, MISSING, CHARGE, DISCHARGE, BASELINE, SUMS };
    double sums[SUMS] = {0, (double)controller->states.moved, (double)controller->states.missing};
    const gl_floor_request floors = {0,
                                     solver->fleet.households,
                                     1,
                                     controller->floor_kwh,
                                     controller->shortfall_kwh,
                                     controller->must_charge};
    GL_TRY(gl_fleet_floors(&solver->fleet, &floors, error));
    GL_TRY(gl_solver_fetch(solver, 0, solver->fleet.households, 1, c, d, error));
    /* Under own use small powers are the home's own, and stay. */
    for (size_t i = 0; !solver->fleet.homes.own_use && i < solver->fleet.households; i++)
        if (gl_is_negligible(c[i], d[i], threshold) && !controller->must_charge[i])
            c[i] = d[i] = 0;
    gl_ledger *ledger = &controller->ledger;
    GL_TRY(gl_ledger_settle(ledger, &solver->fleet, controller->steps == controller->missed, c, d,
                            error));
    for (size_t i = 0; i < solver->fleet.households; i++) {
        const gl_battery *battery = &solver->fleet.batteries[i];
        sums[BASELINE] += ledger->baseline_kw ? ledger->baseline_kw[i] : 0;
        controller->next_soc_kwh[i] =
            gl_battery_advance(battery, config->step_hours, battery->soc_kwh, c[i], d[i], true);
        controller->battery_kw[i] = gl_battery_flow(battery, c[i], d[i]);
        sums[FLOW] += controller->battery_kw[i];
        sums[CHARGE] += c[i];
        sums[DISCHARGE] += d[i];
    }
    GL_TRY(gl_group_sum(config->group, sums, SUMS, error));
    controller->opposed_kw = gl_opposed_kw(&sums[CHARGE], &sums[DISCHARGE], 1);
    const gl_window *window = &solver->window;
    const double demand_kw = window->net_kw[0] + sums[FLOW] / (double)solver->fleet.total;
    controller->control = (gridlasso_control){
        .size = sizeof(gridlasso_control),
        .step = controller->steps,
        .charge_kw = c,
        .discharge_kw = d,
        .soc_kwh = controller->next_soc_kwh,
        .cycles = controller->cycles,
        .net_kw = window->net_kw[0],
        .reference_kw = gl_window_nearest(window, 0, demand_kw),
        .demand_kw = demand_kw,
        .weights_changed = controller->control.weights_changed,
        .plan = &controller->plan,
        .price = gl_batch_outcome(solver->batch, 0)->price[0],
        .min_kw = window->min_kw[0],
        .max_kw = window->max_kw[0],
        .floor_kwh = controller->floor_kwh,
        .shortfall_kwh = controller->shortfall_kwh,
        .state_repairs = controller->states.repairs,
        .moved_states = (size_t)sums[MOVED],
        .missing_states = (size_t)sums[MISSING],
        .battery_kw = controller->battery_kw,
        .baseline_kw = window->net_kw[0] + sums[BASELINE] / (double)solver->fleet.total,
        .homes = ledger->complete && controller->homes_measured ? &ledger->figures : NULL,
        .called = ledger->called};
    return gl_feeder_loads_find(&controller->loads, solver, ledger->baseline_kw,
                                &controller->control, error);
}

gridlasso_code gl_controller_plan(gridlasso_controller *controller,
                                  const gridlasso_changes *measured, gl_watch *watch,
                                  gridlasso_error *error) {
    const double started = gl_now();
    GL_TRY(pose(controller, measured, error));
    controller->solver->setup_seconds += gl_now() - started;
    GL_TRY(gl_solver_run(controller->solver, watch, &controller->plan, error));
    return take_first_step(controller, error);
}

/* Random weights undo the order of the households, on which their lanes and their sample rely. So
 * they are sorted by the next step's, now that this one can no longer be taken back. The plans stay
 * where they are: one that was made for a like weight is the better guess. */
static gridlasso_code sort_ahead(gridlasso_controller *controller, gridlasso_error *error) {
    if (controller->loop.weights != GRIDLASSO_WEIGHTS_RANDOM || controller->weights_measured)
        return GRIDLASSO_OK;
    const gridlasso_changes next = {.size = sizeof next,
                                    .soc_kwh = controller->soc_kwh,
                                    .weight = gl_weights_propose(controller)};
    if (!next.weight)
        return GRIDLASSO_OK;
    GL_TRY(gl_fleet_update(&controller->solver->fleet, &next, error));
    return gl_solver_sort(controller->solver, error);
}

gridlasso_code gl_controller_apply(gridlasso_controller *controller, gridlasso_error *error) {
    gridlasso_solver *solver = controller->solver;
    const gl_backend_config *config = gl_batch_config(solver->batch);
    double cycles = 0;
    for (size_t i = 0; i < solver->fleet.households; i++) {
        const gl_battery *battery = &solver->fleet.batteries[i];
        const double kw = controller->charge_kw[i] + controller->discharge_kw[i];
        controller->cycles[i] += gl_cycles(config->step_hours * kw, battery->capacity_kwh);
        controller->soc_kwh[i] = controller->next_soc_kwh[i];
        controller->weight[i] = battery->weight;
        cycles += controller->cycles[i];
    }
    GL_TRY(gl_group_sum(config->group, &cycles, 1, error));
    controller->mean_cycles = cycles / fmax(controller->batteries, 1);
    if (controller->weights_measured)
        GL_TRY(gl_weights_adopt(controller, error));
    if (controller->new_band.steps > 0) {
        gl_band_free(&controller->band);
        controller->band = controller->new_band;
        controller->new_band = (gl_band){0};
        controller->band_step = controller->steps;
    }
    controller->aim = solver->aim;
    gl_ledger_apply(&controller->ledger, &solver->fleet, controller->homes_measured);
    controller->steps++;
    controller->missed = 0;
    solver->now++;
    gl_window_shift(&solver->window, 1);
    /* A household that must charge is exempt from the threshold, which only the host knows. So it
     * is with a baseline. */
    if (controller->simulated && solver->fleet.needs.obliged == 0 && !solver->fleet.homes.own_use)
        GL_TRY(gl_batch_advance(solver->batch, 0, controller->loop.threshold_kw, &solver->advanced,
                                error));
    GL_TRY(sort_ahead(controller, error));
    return gl_batch_shift(solver->batch, 0, error);
}

/* Every step brings its own demand, target and states, so those need no restoring. */
static gridlasso_code take_back(gridlasso_controller *controller, gridlasso_error *error) {
    const gridlasso_changes before = {.size = sizeof before, .weight = controller->weight};
    gl_feeder_loads_restore_limits(&controller->loads, &controller->solver->fleet.feeders);
    controller->solver->aim = controller->aim;
    if (controller->former_limits.horizon > 0) {
        gl_limits_free(&controller->solver->fleet.limits);
        controller->solver->fleet.limits = controller->former_limits;
        controller->former_limits = (gl_limits){0};
    }
    return gridlasso_update(controller->solver, &before, error);
}

gridlasso_code gridlasso_controller_step(gridlasso_controller *controller,
                                         const gridlasso_changes *given,
                                         const gridlasso_control **control,
                                         gridlasso_error *error) {
    gridlasso_changes measured;
    GL_TRY(gl_import(&measured, sizeof measured, given, "measured", error));
    if (!controller || !control || !(measured.net_kw || measured.feeder_kw || measured.home_kw))
        return GL_BAD_INPUT(
            error, "controller, control or measured.net_kw is NULL; a step needs all three");
    if (controller->loads.own_demand && !measured.feeder_kw && !measured.home_kw)
        return GL_BAD_INPUT(error,
                            "the feeders have a demand of their own, but this step brings no "
                            "feeder_kw; give their forecast");
    gl_watch watch = gl_setup_watch(&controller->solver->setup, gl_now());
    gl_batch_mark(controller->solver->batch);
    const gridlasso_code code = gl_controller_plan(controller, &measured, &watch, error);
    if (code == GRIDLASSO_BAD_INPUT) /* too many obliged households show only once it is posed */
        take_back(controller, NULL);
    GL_TRY(code);
    if (watch.stopped == GRIDLASSO_INTERRUPTED) {
        gl_batch_rewind(controller->solver->batch);
        controller->plan.status = GRIDLASSO_INTERRUPTED;
        GL_TRY(take_back(controller, error));
    } else {
        GL_TRY(gl_controller_apply(controller, error));
    }
    *control = &controller->control;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_controller_skip(gridlasso_controller *controller, size_t steps,
                                         gridlasso_error *error) {
    if (!controller)
        return GL_BAD_INPUT(error, "controller is NULL; create one first");
    if (steps > GRIDLASSO_MAX_STEPS)
        return GL_BAD_INPUT(error,
                            "%zu steps are to be skipped; the limit is %d, so create a "
                            "controller with a later start",
                            steps, GRIDLASSO_MAX_STEPS);
    if (steps == 0)
        return GRIDLASSO_OK;
    gridlasso_solver *solver = controller->solver;
    for (size_t i = 0; i < solver->fleet.households; i++)
        controller->soc_kwh[i] *=
            gl_retention_over((double)steps, solver->fleet.batteries[i].retention, 1);
    gl_ledger_skip(&controller->ledger, &solver->fleet, steps);
    gl_window_shift(&solver->window, steps);
    gl_batch_start_cold(solver->batch, 0);
    controller->steps += steps;
    controller->missed += steps;
    solver->now += steps;
    return GRIDLASSO_OK;
}
