/* The paper's Algorithm 2, one step at a time. */
#include "studies/controller.h"

#include <stdlib.h>

#include "base/group.h"
#include "base/random.h"

/* A battery that has cycled twice as much as the mean gains this many mean weights. */
#define WEAR_GAIN 4.0
#define WEAR_FLOOR 0.25 /* of its own weight, so that none comes to cycle for free */
/* Added to the mean, so that the first hours' small differences do not swing the weights. */
#define WEAR_PRIOR_CYCLES 1.0

void gridlasso_controller_free(gridlasso_controller *controller) {
    if (!controller)
        return;
    gridlasso_free(controller->solver);
    free(controller->charge_kw);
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

static gridlasso_code set_up(gridlasso_controller *controller, gridlasso_error *error) {
    const gl_fleet *fleet = &controller->solver->fleet;
    const gl_backend_config *config = gl_batch_config(controller->solver->batch);
    if (config->horizon == 1 && config->terminal == GRIDLASSO_TERMINAL_FREE)
        return GL_BAD_INPUT(error, "with horizon 1 a free terminal state would let the applied "
                                   "step leave its bounds; use bounded");
    double **arrays[] = {&controller->charge_kw, &controller->discharge_kw, &controller->soc_kwh,
                         &controller->cycles,    &controller->base_weight,  &controller->weight};
    double *memory = gl_allocate_zeroed(fleet->households, GL_LENGTH(arrays) * sizeof *memory);
    if (!memory)
        return GL_NO_MEMORY(error, "the controller");
    for (size_t k = 0; k < GL_LENGTH(arrays); k++)
        *arrays[k] = memory + k * fleet->households;
    double sums[2] = {0, 0};
    for (size_t i = 0; i < fleet->households; i++) {
        controller->soc_kwh[i] = fleet->batteries[i].soc_kwh;
        controller->base_weight[i] = fleet->batteries[i].weight;
        if (fleet->batteries[i].capacity_kwh == 0)
            continue;
        sums[0]++;
        sums[1] += fleet->batteries[i].weight;
    }
    GL_TRY(gl_group_sum(config->group, sums, 2, error));
    controller->batteries = sums[0];
    controller->mean_weight = sums[1] > 0 ? sums[1] / sums[0] : 1;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_controller_create(const gridlasso_problem *problem,
                                           const gridlasso_loop *loop,
                                           const gridlasso_settings *settings,
                                           gridlasso_controller **created, gridlasso_error *error) {
    if (!created)
        return GL_BAD_INPUT(error, "controller is NULL; pass the address of a pointer");
    gridlasso_controller *controller = *created = gl_allocate_zeroed(1, sizeof *controller);
    if (!controller)
        return GL_NO_MEMORY(error, "the controller");
    gridlasso_code code = import_loop(&controller->loop, loop, error);
    if (!code)
        code = gridlasso_create(problem, settings, &controller->solver, error);
    if (!code)
        code = set_up(controller, error);
    if (code) {
        gridlasso_controller_free(controller);
        *created = NULL;
    }
    return code;
}

/* The number of the period, between changes of weights, that a step begins in. */
static uint64_t period_of(const gridlasso_controller *controller, size_t step) {
    const double hours = gl_batch_config(controller->solver->batch)->step_hours;
    return (uint64_t)((double)step * fmin(1, hours / controller->loop.reweight_hours) + 1e-9);
}

/* Batteries that lag get cheaper as those that lead get dearer. Raising weights alone would price
 * one battery after another out, until the whole fleet slept. */
static double worn_weight(const gridlasso_controller *controller, size_t i) {
    const double lead = (controller->cycles[i] - controller->mean_cycles) /
                        (controller->mean_cycles + WEAR_PRIOR_CYCLES);
    const double weight = controller->base_weight[i] + WEAR_GAIN * controller->mean_weight * lead;
    return fmin(GL_LARGEST_VALUE, fmax(WEAR_FLOOR * controller->base_weight[i], weight));
}

/* NULL while the weights stay as they are. */
static const double *new_weights(gridlasso_controller *controller) {
    const gridlasso_loop *loop = &controller->loop;
    const gl_fleet *fleet = &controller->solver->fleet;
    const uint64_t period = period_of(controller, controller->steps);
    if (loop->weights == GRIDLASSO_WEIGHTS_FIXED ||
        (controller->steps > 0 && period == period_of(controller, controller->steps - 1)))
        return NULL;
    for (size_t i = 0; i < fleet->households; i++) {
        gl_random random = gl_random_at(loop->seed, GL_DRAW_WEIGHTS + period, fleet->first + i);
        controller->weight[i] = loop->weights == GRIDLASSO_WEIGHTS_RANDOM
                                    ? fabs(gl_normal(&random))
                                    : worn_weight(controller, i);
    }
    return controller->weight;
}

gridlasso_code gl_controller_plan(gridlasso_controller *controller,
                                  const gridlasso_changes *measured, gl_watch *watch,
                                  gridlasso_error *error) {
    const double started = gl_now();
    gridlasso_solver *solver = controller->solver;
    GL_TRY(gl_check_series(measured->net_kw, solver->window.horizon, "net_kw", error));
    GL_TRY(gl_check_series(measured->reference_kw, solver->window.horizon, "reference_kw", error));
    const gridlasso_changes changes = {
        .size = sizeof changes,
        .kappa = measured->kappa,
        .soc_kwh = measured->soc_kwh ? measured->soc_kwh : controller->soc_kwh,
        .weight = measured->weight ? measured->weight : new_weights(controller)};
    GL_TRY(gridlasso_update(solver, &changes, error));
    for (size_t i = 0; measured->weight && i < solver->fleet.households; i++)
        controller->base_weight[i] = measured->weight[i];
    controller->control.weights_changed = changes.weight != NULL;
    if (controller->shift_due) {
        controller->shift_due = false;
        gl_window_shift(&solver->window);
        GL_TRY(gl_batch_shift(solver->batch, 0, error));
    }
    gl_window_set(&solver->window, measured->net_kw, measured->reference_kw);
    solver->setup_seconds += gl_now() - started;
    return gl_solver_run(solver, watch, &controller->plan, error);
}

gridlasso_code gl_controller_apply(gridlasso_controller *controller, gridlasso_error *error) {
    const gridlasso_solver *solver = controller->solver;
    const gl_backend_config *config = gl_batch_config(solver->batch);
    const double threshold = controller->loop.threshold_kw;
    double *c = controller->charge_kw, *d = controller->discharge_kw, flow = 0, cycles = 0;
    GL_TRY(gl_solver_fetch(solver, 0, solver->fleet.households, 1, c, d, error));
    for (size_t i = 0; i < solver->fleet.households; i++) {
        const gl_battery *battery = &solver->fleet.batteries[i];
        if (c[i] * c[i] + d[i] * d[i] < threshold * threshold)
            c[i] = d[i] = 0;
        controller->cycles[i] +=
            gl_cycles(config->step_hours * (c[i] + d[i]), battery->capacity_kwh);
        controller->soc_kwh[i] =
            gl_battery_advance(battery, config->step_hours, battery->soc_kwh, c[i], d[i], true);
        flow += gl_battery_flow(battery, c[i], d[i]);
        cycles += controller->cycles[i];
    }
    double sums[2] = {flow, cycles};
    GL_TRY(gl_group_sum(config->group, sums, 2, error));
    controller->mean_cycles = sums[1] / fmax(controller->batteries, 1);
    controller->control = (gridlasso_control){
        .size = sizeof(gridlasso_control),
        .step = controller->steps,
        .charge_kw = c,
        .discharge_kw = d,
        .soc_kwh = controller->soc_kwh,
        .cycles = controller->cycles,
        .net_kw = solver->window.net_kw[0],
        .reference_kw = solver->window.reference_kw[0],
        .demand_kw = solver->window.net_kw[0] + sums[0] / (double)solver->fleet.total,
        .weights_changed = controller->control.weights_changed,
        .plan = &controller->plan};
    controller->steps++;
    controller->shift_due = true;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_controller_step(gridlasso_controller *controller,
                                         const gridlasso_changes *given,
                                         const gridlasso_control **control,
                                         gridlasso_error *error) {
    gridlasso_changes measured;
    GL_TRY(gl_import(&measured, sizeof measured, given, "measured", error));
    if (!controller || !control || !measured.net_kw)
        return GL_BAD_INPUT(
            error, "controller, control or measured.net_kw is NULL; a step needs all three");
    gl_watch watch = gl_setup_watch(&controller->solver->setup, gl_now());
    GL_TRY(gl_controller_plan(controller, &measured, &watch, error));
    GL_TRY(gl_controller_apply(controller, error));
    *control = &controller->control;
    return GRIDLASSO_OK;
}
