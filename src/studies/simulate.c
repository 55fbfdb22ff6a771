/* Runs the controller over a demand series. Only running sums are kept, so memory does not grow
 * with the number of steps. */
#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "base/random.h"
#include "model/profile.h"
#include "studies/controller.h"
#include "studies/study.h"

enum {
    NONZERO,
    SIMULTANEOUS,
    THROUGHPUT,
    TWO_WAY,
    ACTIVE,
    SQUARED_LEADS,
    SHORTFALL,
    SHORT,
    FLEET_SUMS
};

typedef struct {
    gridlasso_controller *controller;
    gridlasso_result result;
    gl_profile before, after; /* under the baseline, and with the applied controls */
    double sums[FLEET_SUMS];
    double *shortfall_kwh;  /* each household's largest */
    gl_overload *overloads; /* each constraint's, before and after */
    double *forecast_kw;    /* the mean's, then each feeder's */
    gridlasso_homes homes;  /* the problem's */
    double *home_kw, *solar_kw;
} simulation;

static void record(simulation *run) {
    const gridlasso_control *control = &run->controller->control;
    gl_profile_extend(&run->before, control->baseline_kw, control->min_kw, control->max_kw);
    gl_profile_extend(&run->after, control->demand_kw, control->min_kw, control->max_kw);
    for (size_t i = 0; i < run->controller->solver->fleet.households; i++) {
        const double c = control->charge_kw[i], d = control->discharge_kw[i];
        run->sums[NONZERO] += (c > 0) + (d > 0);
        run->sums[SIMULTANEOUS] += c > 0 && d > 0;
        run->sums[THROUGHPUT] += c + d;
        run->sums[TWO_WAY] += c > 0 && d > 0 ? c + d : 0;
        if (control->shortfall_kwh[i] > 0)
            run->shortfall_kwh[i] = fmax(run->shortfall_kwh[i], control->shortfall_kwh[i]);
    }
    const gl_feeders *feeders = &run->controller->solver->fleet.feeders;
    for (size_t k = 0; k < 2 * feeders->topology.constraints; k++)
        gl_overload_include(&run->overloads[k],
                            (k % 2 ? control->network->after : control->network->before)[k / 2],
                            gl_rating_at(feeders, k / 2, 0));
    run->result.status = gl_worse_status(run->result.status, control->plan->status);
    run->result.opposed_kwh += run->controller->opposed_kw;
    run->result.objective += control->plan->objective;
    run->result.lower_bound += control->plan->lower_bound;
    run->result.friction_kw = fmax(run->result.friction_kw, control->plan->friction_kw);
    run->result.gap = fmax(run->result.gap, control->plan->gap);
}

/* The homes' rows from step `now` on, each with the mean's error if that is given. */
static const double *cut_rows(const simulation *run, const double *rows, size_t now,
                              const double *true_kw, double *cut) {
    const gl_homes *homes = &run->controller->solver->fleet.homes;
    for (size_t i = 0; rows && i < homes->households; i++) {
        const double *row = rows + i * run->homes.steps + (now - run->homes.first_step);
        for (size_t n = 0; n < homes->horizon; n++)
            cut[i * homes->horizon + n] = row[n] + (true_kw ? run->forecast_kw[n] - true_kw[n] : 0);
    }
    return rows ? cut : NULL;
}

/* Every household's forecast has the same error. */
static gridlasso_changes forecast(const simulation *run, const gridlasso_problem *problem,
                                  size_t step) {
    const gridlasso_loop *loop = &run->controller->loop;
    const gl_feeders *feeders = &run->controller->solver->fleet.feeders;
    const gridlasso_feeders *given =
        problem->feeders && problem->feeders->demand_kw ? problem->feeders : NULL;
    const size_t horizon = problem->horizon, now = problem->start + step;
    double *feeder_kw = run->forecast_kw + horizon;
    gl_random noise = gl_random_at(loop->seed, GL_DRAW_FORECAST, step);
    for (size_t n = 0; n < horizon; n++) {
        const double miss =
            n > 0 && loop->forecast_noise_kw > 0 ? loop->forecast_noise_kw * gl_normal(&noise) : 0;
        run->forecast_kw[n] = problem->net_kw[now + n] + miss;
        for (size_t f = 0; given && f < given->count; f++)
            feeder_kw[f * horizon + n] =
                given->demand_kw[f * given->steps + now + n - given->first_step] +
                feeders->topology.households[f] * miss;
    }
    return (gridlasso_changes){
        .size = sizeof(gridlasso_changes),
        .net_kw = run->forecast_kw,
        .feeder_kw = given ? feeder_kw : NULL,
        .home_kw = cut_rows(run, run->homes.demand_kw, now, problem->net_kw + now, run->home_kw),
        .solar_kw = cut_rows(run, run->homes.solar_kw, now, NULL, run->solar_kw)};
}

static gridlasso_code run_steps(simulation *run, const gridlasso_problem *problem, gl_watch *watch,
                                gridlasso_error *error) {
    gridlasso_controller *controller = run->controller;
    const gridlasso_loop *loop = &controller->loop;
    for (size_t k = 0; k < loop->steps && watch->stopped == GRIDLASSO_OPTIMAL; k++) {
        const double started = gl_now();
        const gridlasso_changes measured = forecast(run, problem, k);
        GL_TRY(gl_controller_plan(controller, &measured, watch, error));
        run->result.passes += controller->plan.passes;
        if (gl_cut_short(controller->plan.status))
            break; /* not worth applying */
        GL_TRY(gl_controller_apply(controller, error));
        record(run);
        run->result.solve_seconds += gl_now() - started;
        if (loop->on_step && loop->on_step(&controller->control, loop->context))
            watch->cancel = true;
        watch->done++;
        GL_TRY(gl_watch_poll(watch, controller->solver->setup.settings.group, error));
    }
    if (controller->steps < loop->steps)
        run->result.status = watch->stopped;
    return GRIDLASSO_OK;
}

/* Adds the fleet's sums over the ranks. A sum cannot take extremes, so each rank gets its own pair.
 */
static gridlasso_code measure_fleet(simulation *run, gridlasso_loop_result *figures,
                                    gridlasso_error *error) {
    const gridlasso_controller *controller = run->controller;
    const gridlasso_group *group = controller->solver->setup.settings.group;
    const size_t ranks = group ? (size_t)group->ranks : 1, count = FLEET_SUMS + 2 * ranks;
    double *sums = gl_allocate_zeroed(count, sizeof *sums);
    if (!sums)
        return GL_NO_MEMORY(error, "the ranks");
    memcpy(sums, run->sums, sizeof run->sums);
    double *own = sums + FLEET_SUMS + 2 * (group ? (size_t)group->rank : 0);
    own[0] = INFINITY;
    for (size_t i = 0; i < controller->solver->fleet.households; i++) {
        sums[SHORTFALL] += run->shortfall_kwh[i];
        sums[SHORT] += run->shortfall_kwh[i] > 0;
        if (controller->solver->fleet.batteries[i].capacity_kwh == 0)
            continue;
        const double cycles = controller->cycles[i];
        sums[ACTIVE] +=
            (controller->solver->fleet.homes.own_use ? controller->ledger.figures.called_steps[i]
                                                     : cycles) > 0;
        sums[SQUARED_LEADS] +=
            (cycles - controller->mean_cycles) * (cycles - controller->mean_cycles);
        own[0] = fmin(own[0], cycles);
        own[1] = fmax(own[1], cycles);
    }
    const gridlasso_code code = gl_group_sum(group, sums, count, error);
    memcpy(run->sums, sums, sizeof run->sums);
    figures->cycles_min = figures->cycles_mean = controller->mean_cycles;
    figures->cycles_std = sqrt(sums[SQUARED_LEADS] / fmax(controller->batteries, 1));
    for (size_t rank = 0; rank < ranks; rank++) {
        figures->cycles_min = fmin(figures->cycles_min, sums[FLEET_SUMS + 2 * rank]);
        figures->cycles_max = fmax(figures->cycles_max, sums[FLEET_SUMS + 2 * rank + 1]);
    }
    free(sums);
    return code;
}

static gridlasso_code measure_feeders(simulation *run, gridlasso_error *error) {
    const gl_feeders *feeders = &run->controller->solver->fleet.feeders;
    gridlasso_result *result = &run->result;
    result->feeders = result->feeders_overloaded_before = result->feeders_overloaded_after = 0;
    result->constraints = result->constraints_violated_before = result->constraints_violated_after =
        0;
    result->overload_before_kw = result->overload_after_kw = 0;
    for (size_t k = 0; k < feeders->topology.constraints; k++)
        gl_result_add_constraint(result, k >= feeders->count, run->overloads[2 * k],
                                 run->overloads[2 * k + 1]);
    return gl_result_gather_feeders(result, feeders->apart, error);
}

static void conclude(simulation *run, double step_hours, gridlasso_loop_result *figures) {
    gridlasso_result *result = &run->result;
    const double steps = fmax((double)run->controller->steps, 1);
    result->objective /= steps;
    result->lower_bound /= steps;
    result->active_households = (size_t)run->sums[ACTIVE];
    result->nonzero_percent = 100 * run->sums[NONZERO] / (2 * steps * (double)result->households);
    result->simultaneous_steps = (size_t)run->sums[SIMULTANEOUS];
    result->throughput_kwh = step_hours * run->sums[THROUGHPUT];
    result->two_way_kwh = step_hours * run->sums[TWO_WAY];
    result->opposed_kwh *= step_hours;
    result->shortfall_kwh = run->sums[SHORTFALL];
    result->short_households = (size_t)run->sums[SHORT];
    gl_result_set_peaks(result, &run->before, &run->after);
    result->tracking_before = run->before.tracking / steps;
    result->tracking_after = run->after.tracking / steps;
    figures->steps = run->controller->steps;
    figures->ramping_before_kw = run->before.ramps_kw / fmax(steps - 1, 1);
    figures->ramping_after_kw = run->after.ramps_kw / fmax(steps - 1, 1);
    figures->load_factor_before = gl_load_factor(&run->before);
    figures->load_factor_after = gl_load_factor(&run->after);
}

gridlasso_code gridlasso_simulate(const gridlasso_problem *given, const gridlasso_loop *given_loop,
                                  const gridlasso_settings *settings, gridlasso_result *result,
                                  gridlasso_loop_result *loop_result, gridlasso_error *error) {
    const double started = gl_now();
    gridlasso_problem problem;
    gridlasso_loop loop;
    GL_TRY(gl_check_size(result, "result", error));
    GL_TRY(gl_check_size(loop_result, "loop_result", error));
    GL_TRY(gl_import(&loop, sizeof loop, given_loop, "loop", error));
    if (loop.steps == 0)
        return GL_BAD_INPUT(error, "steps is 0; simulate at least 1");
    GL_TRY(gl_problem_import(&problem, given, loop.steps, error));
    problem.steps = problem.start + loop.steps + problem.horizon - 1;
    simulation run = {.before.span = 1, .after.span = 1};
    GL_TRY(gl_import(&run.homes, sizeof run.homes, problem.homes, "homes", error));
    GL_TRY(gl_controller_create(&problem, &loop, settings, true, &run.controller, error));
    const gridlasso_solver *solver = run.controller->solver;
    run.result = gl_describe(solver->batch, 0, &solver->fleet, &solver->window, solver->aim.norm,
                             solver->aim.kappa);
    run.result.solve_seconds = gl_now() - started;
    gl_watch watch = gl_setup_watch(&solver->setup, started);
    watch.total = loop.steps;
    watch.drops_unfinished = true;
    gridlasso_loop_result figures = {.size = sizeof figures};
    const size_t feeders = solver->fleet.feeders.count;
    run.forecast_kw = gl_allocate(1 + feeders, problem.horizon * sizeof *run.forecast_kw);
    run.overloads =
        gl_allocate_zeroed(2 * solver->fleet.feeders.topology.constraints, sizeof *run.overloads);
    run.shortfall_kwh = gl_allocate_zeroed(solver->fleet.households, sizeof *run.shortfall_kwh);
    const size_t households = solver->fleet.households,
                 row_bytes = problem.horizon * sizeof(double);
    run.home_kw = gl_allocate(run.homes.demand_kw ? households : 0, row_bytes);
    run.solar_kw = gl_allocate(run.homes.solar_kw ? households : 0, row_bytes);
    gridlasso_code code =
        run.forecast_kw && run.overloads && run.shortfall_kwh && run.home_kw && run.solar_kw
            ? run_steps(&run, &problem, &watch, error)
            : GL_NO_MEMORY(error, "the simulation");
    if (!code)
        code = measure_fleet(&run, &figures, error);
    if (!code)
        code = measure_feeders(&run, error);
    if (!code)
        code = gl_ledger_conclude(&run.controller->ledger, &solver->fleet,
                                  solver->setup.settings.group, &run.result, error);
    if (!code) {
        conclude(&run, problem.step_hours, &figures);
        gl_export(result, &run.result, sizeof run.result);
        gl_export(loop_result, &figures, sizeof figures);
    }
    free(run.forecast_kw);
    free(run.home_kw);
    free(run.solar_kw);
    free(run.overloads);
    free(run.shortfall_kwh);
    gridlasso_controller_free(run.controller);
    return code;
}
