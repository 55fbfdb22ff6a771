/* A user's program that calls every function that release 0.2.0 added, and sets every field. */
#include <math.h>
#include <string.h>

#include "guarded.h"

enum { HOUSEHOLDS = 6, FEEDERS = 2, HORIZON = 4, STEPS = 6, CELLS = HOUSEHOLDS * HORIZON };

static double *doubles(size_t count) { return guarded(count * sizeof(double)); }

static const double net_kw[STEPS] = {1, 1, 3, 1, 2, 1};
static const double feeder_kw[FEEDERS * STEPS] = {3, 3, 12, 3, 6, 3, 3, 3, 6, 3, 6, 3};

static void on_choice(const gridlasso_device *device, void *context) {
    (void)context;
    printf("choice %s\n", device->backend);
}

static int on_case(const gridlasso_case *finished, void *context) {
    (void)context;
    printf("case %zu %zu %zu %.9g\n", finished->index, finished->max_active, finished->start,
           finished->result->objective);
    return 0;
}

static void solve_and_report(const gridlasso_problem *problem, const gridlasso_settings *settings) {
    double *charge = doubles(CELLS), *discharge = doubles(CELLS), *soc = doubles(CELLS);
    double *floors = doubles(CELLS), *shortfalls = doubles(HOUSEHOLDS), *price = doubles(HORIZON);
    double *reference = doubles(HORIZON), *demand = doubles(HORIZON), kappa = 0;
    double *before = doubles((size_t)FEEDERS * HORIZON),
           *after = doubles((size_t)FEEDERS * HORIZON);
    unsigned char *unholdable = guarded(FEEDERS);
    gridlasso_solver *solver = NULL;
    char *html = NULL;
    SIZED(gridlasso_result, result, .norm = 0);
    require(gridlasso_create(problem, settings, &solver, error));
    require(gridlasso_solve(solver, result, error));
    show("solve", result);
    printf("figures %zu %zu %zu %.9g %zu %.9g\n", result->batteries, result->feeders,
           result->feeders_overloaded_before, result->overload_before_kw, result->short_households,
           result->shortfall_kwh);
    require(gridlasso_get_schedule(solver, 0, HOUSEHOLDS, charge, discharge, soc, error));
    require(gridlasso_get_aggregate(solver, NULL, reference, demand, error));
    require(gridlasso_get_floors(solver, 0, HOUSEHOLDS, floors, shortfalls, error));
    require(gridlasso_get_price(solver, price, error));
    require(gridlasso_get_feeders(solver, before, after, NULL, error));
    require(gridlasso_find_unholdable(solver, unholdable, error));
    printf("answer %.9g %.9g %d %.9g %.9g %d\n", floors[0], shortfalls[HOUSEHOLDS - 1],
           isfinite(price[2]) != 0, before[2], after[2], unholdable[0]);
    SIZED(gridlasso_report, report, "old", problem, result, NULL, NULL, NULL, 0, net_kw, reference,
          demand, charge, discharge, soc, floors, shortfalls, before, after, unholdable, NULL,
          (const char *const[]){"north", "south"}, &(const int64_t){0}, NULL, 0, NULL);
    require(gridlasso_report_html(report, &html, error));
    printf("report %d\n", strstr(html, "north") != NULL);
    gridlasso_report_free(html);
    require(gridlasso_idle_kappa(solver, &kappa, error));
    printf("idle %.9g\n", kappa);
    gridlasso_free(solver);
}

static void control(const gridlasso_problem *problem, const gridlasso_settings *settings) {
    gridlasso_controller *controller = NULL;
    const gridlasso_control *step = NULL;
    SIZED(gridlasso_loop, loop, .repair_states = 1);
    SIZED(gridlasso_changes, measured, .soc_kwh = (const double[]){5, NAN, 5, 5, 5, 5},
          .band = problem->band, .limits = problem->limits,
          .reserve_kwh = problem->fleet->reserve_kwh,
          .final_soc_kwh = problem->fleet->final_soc_kwh, .max_active = &(const size_t){SIZE_MAX},
          .feeder_kw = (const double[]){12, 3, 3, 3, 6, 3, 3, 3},
          .max_import_kw = problem->feeders->max_import_kw,
          .max_export_kw = problem->feeders->max_export_kw);
    require(gridlasso_controller_create(problem, loop, settings, &controller, error));
    require(gridlasso_controller_step(controller, measured, &step, error));
    printf("step %.9g %.9g %.9g %zu %d %.9g %d\n", step->max_kw, step->floor_kwh[0],
           step->shortfall_kwh[HOUSEHOLDS - 1], step->missing_states, step->state_repairs[1],
           step->feeder_after_kw[0], step->unholdable[0]);
    gridlasso_controller_free(controller);
}

static void study(const gridlasso_problem *problem, const gridlasso_settings *settings) {
    double *path = doubles(GRIDLASSO_MAX_PATH);
    size_t count = 0;
    gridlasso_status status = GRIDLASSO_INTERRUPTED;
    SIZED(gridlasso_result, chosen, .norm = 0);
    SIZED(gridlasso_benefit, benefit, .kept = 0);
    SIZED(gridlasso_goal, goal, .keep = 0.9, .curve_points = 2);
    SIZED(gridlasso_grid, grid, .on_case = on_case, .max_actives = (const size_t[]){HOUSEHOLDS},
          .max_active_count = 1, .starts = (const size_t[]){0, 1}, .start_count = 2);
    require(gridlasso_kappa_path(problem, grid, settings, path, &count, error));
    printf("path %zu %.9g\n", count, path[0]);
    require(gridlasso_sweep(problem, grid, settings, &status, error));
    require(gridlasso_fewest(problem, goal, settings, chosen, benefit, NULL, error));
    printf("fewest %zu %zu %.9g\n", chosen->active_households, benefit->no_fewer_than,
           benefit->objective_none);
}

/* From the release's own folder. */
static void read_files(void) {
    const char *const keys[] = {"horizon=6", NULL};
    const char *const meter_keys[] = {"unit=kW", "combine=sum", "sum_of=800", NULL};
    int64_t *seconds = guarded(sizeof *seconds);
    int offset = 1;
    gridlasso_scenario *scenario = NULL;
    gridlasso_demand_file *demand = NULL;
    gridlasso_fleet_file *fleet = NULL;
    require(gridlasso_scenario_read_with("suburb/with-feeders.json", keys, 1, &scenario, error));
    const int dated = gridlasso_scenario_times(scenario, 1, seconds);
    printf("scenario %s %s %d t%lld\n", gridlasso_scenario_household(scenario, 1),
           gridlasso_scenario_feeder(scenario, 1), dated, (long long)*seconds);
    gridlasso_scenario_free(scenario);
    require(gridlasso_demand_file_read("suburb/demand.csv", meter_keys, &demand, error));
    *seconds = gridlasso_demand_file_time(demand, 1, &offset);
    printf("demand %zu %.9g %d %d t%lld %d\n", demand->steps, demand->net_kw[0], demand->dated,
           demand->zoned, (long long)*seconds, offset);
    gridlasso_demand_file_free(demand);
    require(gridlasso_fleet_file_read("suburb/fleet.csv", NULL, &fleet, error));
    printf("fleet %zu %s %s %.9g\n", fleet->fleet->households, fleet->ids[0], fleet->feeders[0],
           fleet->fleet->retention[0]);
    gridlasso_fleet_file_free(fleet);
}

int main(void) {
    const double capacity_kwh[] = {10, 9, 8, 7, 6, 20}, power_kw[] = {2, 1.5, 1, 2, 2, 1};
    const double soc_kwh[] = {5, 5, 5, 5, 5, 5}, reserve_kwh[] = {1, 1, 1, 1, 1, 1};
    error = guarded(sizeof *error);
    SIZED(gridlasso_fleet, fleet, HOUSEHOLDS, capacity_kwh, power_kw, power_kw, NULL, NULL, NULL,
          soc_kwh, NULL, reserve_kwh, (const double[]){0, 0, 0, 0, 0, 20});
    SIZED(gridlasso_band, band, 1, (const double[]){0}, (const double[]){1.5});
    SIZED(gridlasso_limits, limits, 1, (const size_t[]){3}, (const size_t[]){0},
          (const size_t[]){STEPS}, (const double[]){NAN}, (const double[]){0},
          (const double[]){NAN});
    SIZED(gridlasso_feeders, feeders, FEEDERS, (const size_t[]){0, 0, 0, 1, 1, 1},
          (const double[]){7, 8}, (const double[]){NAN, 4}, feeder_kw, 0, STEPS, 100);
    SIZED(gridlasso_problem, problem, fleet, HORIZON, 1, net_kw, STEPS, 0, NULL, 1e-2, 1,
          GRIDLASSO_TERMINAL_BOUNDED, GRIDLASSO_REFERENCE_MOVING_AVERAGE, band, limits, 1,
          GRIDLASSO_TIES_ANY, &(const size_t){HOUSEHOLDS}, feeders);
    SIZED(gridlasso_settings, settings, .backend = "cpu", .tol = 1e-9, .on_choice = on_choice);
    solve_and_report(problem, settings);
    control(problem, settings);
    study(problem, settings);
    read_files();
    return 0;
}
