/* A user's program that calls every function of release 0.1.0. */
#include "guarded.h"

enum { HOUSEHOLDS = 20, HORIZON = 12, START = 30, STEPS = 96, COLUMNS = 8 };

static int on_case(const gridlasso_case *finished, void *context) {
    printf("%s %zu %.9g %.9g\n", (const char *)context, finished->index,
           finished->result->objective, finished->kept);
    return 0;
}

static int on_step(const gridlasso_control *control, void *context) {
    (void)context;
    printf("step %zu %.9g %.9g\n", control->step, control->demand_kw, control->soc_kwh[0]);
    return 0;
}

static int on_progress(const gridlasso_progress *progress, void *passes) {
    *(double *)passes = progress->passes;
    return 0;
}

static void on_device(const gridlasso_device *device, void *usable) {
    *(int *)usable |= device->usable;
}

static void solve_twice(const gridlasso_problem *problem, const gridlasso_settings *settings) {
    const size_t bytes = sizeof(double) * HOUSEHOLDS * HORIZON;
    double *charge = guarded(bytes), *discharge = guarded(bytes), *soc = guarded(bytes);
    double *demand = guarded(HORIZON * sizeof(double));
    const double kappa = 3e-3;
    gridlasso_solver *solver = NULL;
    SIZED(gridlasso_result, result, .norm = 0);
    SIZED(gridlasso_changes, changes, .kappa = &kappa);
    require(gridlasso_create(problem, settings, &solver, error));
    require(gridlasso_solve(solver, result, error));
    show("solve", result);
    require(gridlasso_get_schedule(solver, 0, HOUSEHOLDS, charge, discharge, soc, error));
    require(gridlasso_get_aggregate(solver, NULL, NULL, demand, error));
    printf("schedule %.9g %.9g\n", soc[HORIZON / 2], demand[HORIZON - 1]);
    require(gridlasso_update(solver, changes, error));
    require(gridlasso_warm_start(solver, charge, discharge, error));
    require(gridlasso_solve(solver, result, error));
    show("update", result);
    gridlasso_free(solver);
}

static void study(const gridlasso_problem *problem, const gridlasso_settings *settings) {
    gridlasso_controller *controller = NULL;
    const gridlasso_control *control = NULL;
    gridlasso_status status = GRIDLASSO_INTERRUPTED;
    SIZED(gridlasso_result, result, .norm = 0);
    SIZED(gridlasso_result, baseline, .norm = 0);
    SIZED(gridlasso_loop_result, figures, .steps = 0);
    SIZED(gridlasso_loop, loop, .weights = GRIDLASSO_WEIGHTS_WEAR, .steps = 3, .on_step = on_step);
    SIZED(gridlasso_changes, measured, .net_kw = problem->net_kw + START);
    SIZED(gridlasso_grid, grid, .kappas = (const double[]){1e-3, 1e-2}, .kappa_count = 2,
          .on_case = on_case, .context = "case");
    SIZED(gridlasso_goal, goal, .keep = 0.9);
    require(gridlasso_controller_create(problem, loop, settings, &controller, error));
    require(gridlasso_controller_step(controller, measured, &control, error));
    show("plan", control->plan);
    gridlasso_controller_free(controller);
    require(gridlasso_simulate(problem, loop, settings, result, figures, error));
    printf("loop %zu %.9g\n", figures->steps, figures->cycles_max);
    require(gridlasso_sweep(problem, grid, settings, &status, error));
    require(gridlasso_tune(problem, goal, settings, result, baseline, NULL, error));
    printf("tune %s %.9g %.9g\n", gridlasso_status_name(status), result->kappa,
           baseline->tracking_after);
}

int main(int count, char **arguments) {
    double *columns = guarded(sizeof(double) * COLUMNS * HOUSEHOLDS), *of[COLUMNS];
    double *net_kw = guarded(STEPS * sizeof(double)), passes = 0;
    int usable = 0;
    gridlasso_scenario *scenario = NULL;
    error = guarded(sizeof *error);
    gridlasso_generate_fleet(3, 0, HOUSEHOLDS, columns);
    gridlasso_generate_demand(3, 0.5, STEPS, net_kw);
    for (size_t k = 0; k < COLUMNS; k++)
        of[k] = columns + k * HOUSEHOLDS;
    SIZED(gridlasso_fleet, fleet, HOUSEHOLDS, of[0], of[1], of[2], of[3], of[4], of[5], of[6],
          of[7]);
    SIZED(gridlasso_problem, problem, fleet, HORIZON, 0.5, net_kw, STEPS, START, NULL, 1e-3, 2,
          GRIDLASSO_TERMINAL_FREE);
    SIZED(gridlasso_group, group, .ranks = 1);
    group->sum =
        (int (*)(double *, size_t, void *))(void (*)(void))abort; /* one rank adds nothing */
    SIZED(gridlasso_settings, settings, .backend = "cpu", .tol = 1e-9, .progress = on_progress,
          .context = &passes, .group = group);
    solve_twice(problem, settings);
    printf("progress %d\n", passes > 0);
    study(problem, settings);
    require(gridlasso_scenario_read(arguments[count - 1], 1, &scenario, error));
    printf("scenario %zu\n", gridlasso_scenario_problem(scenario)->fleet->households);
    gridlasso_scenario_free(scenario);
    gridlasso_list_devices(on_device, &usable);
    printf("devices %d %d\n", usable, gridlasso_version()[0] != '\0');
    return 0;
}
