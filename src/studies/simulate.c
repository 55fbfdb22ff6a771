/* Runs the controller over a demand series. Only running sums are kept, so memory does not grow
 * with the number of steps. */
#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "base/random.h"
#include "studies/controller.h"
#include "studies/study.h"

/* Of a demand curve: with idle batteries, or with the applied controls. */
typedef struct {
    double peak, sum, ramps, squared_error, last;
} curve;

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
    curve before, after;
    double sums[FLEET_SUMS];
    double *shortfall_kwh; /* each household's largest */
} simulation;

static void extend(curve *c, const gridlasso_control *control, double kw) {
    c->peak = control->step == 0 ? kw : fmax(c->peak, kw);
    c->ramps += control->step == 0 ? 0 : fabs(kw - c->last);
    const double miss = kw - gl_nearest_within(kw, control->min_kw, control->max_kw);
    c->squared_error += miss * miss;
    c->sum += kw;
    c->last = kw;
}

static void record(simulation *run) {
    const gridlasso_control *control = &run->controller->control;
    extend(&run->before, control, control->net_kw);
    extend(&run->after, control, control->demand_kw);
    for (size_t i = 0; i < run->controller->solver->fleet.households; i++) {
        const double c = control->charge_kw[i], d = control->discharge_kw[i];
        run->sums[NONZERO] += (c > 0) + (d > 0);
        run->sums[SIMULTANEOUS] += c > 0 && d > 0;
        run->sums[THROUGHPUT] += c + d;
        run->sums[TWO_WAY] += c > 0 && d > 0 ? c + d : 0;
        if (control->shortfall_kwh[i] > 0)
            run->shortfall_kwh[i] = fmax(run->shortfall_kwh[i], control->shortfall_kwh[i]);
    }
    run->result.status = gl_worse_status(run->result.status, control->plan->status);
    run->result.objective += control->plan->objective;
    run->result.lower_bound += control->plan->lower_bound;
    run->result.gap = fmax(run->result.gap, control->plan->gap);
}

static gridlasso_code run_steps(simulation *run, const gridlasso_problem *problem, double *forecast,
                                gl_watch *watch, gridlasso_error *error) {
    gridlasso_controller *controller = run->controller;
    const gridlasso_loop *loop = &controller->loop;
    for (size_t k = 0; k < loop->steps && watch->stopped == GRIDLASSO_OPTIMAL; k++) {
        const double started = gl_now();
        gl_random noise = gl_random_at(loop->seed, GL_DRAW_FORECAST, k);
        memcpy(forecast, problem->net_kw + problem->start + k, problem->horizon * sizeof *forecast);
        for (size_t n = 1; loop->forecast_noise_kw > 0 && n < problem->horizon; n++)
            forecast[n] += loop->forecast_noise_kw * gl_normal(&noise);
        const gridlasso_changes measured = {.size = sizeof measured, .net_kw = forecast};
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
        sums[ACTIVE] += cycles > 0;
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

static double load_factor(const curve *c, double steps) {
    return c->peak != 0 ? c->sum / steps / c->peak : 0;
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
    result->shortfall_kwh = run->sums[SHORTFALL];
    result->short_households = (size_t)run->sums[SHORT];
    result->peak_before_kw = run->before.peak;
    result->peak_after_kw = run->after.peak;
    result->tracking_before = run->before.squared_error / steps;
    result->tracking_after = run->after.squared_error / steps;
    figures->steps = run->controller->steps;
    figures->ramping_before_kw = run->before.ramps / fmax(steps - 1, 1);
    figures->ramping_after_kw = run->after.ramps / fmax(steps - 1, 1);
    figures->load_factor_before = load_factor(&run->before, steps);
    figures->load_factor_after = load_factor(&run->after, steps);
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
    simulation run = {0};
    GL_TRY(gl_controller_create(&problem, &loop, settings, false, &run.controller, error));
    const gridlasso_solver *solver = run.controller->solver;
    run.result = gl_describe(solver->batch, 0, &solver->fleet, &solver->window, solver->aim.norm,
                             solver->aim.kappa);
    run.result.solve_seconds = gl_now() - started;
    gl_watch watch = gl_setup_watch(&solver->setup, started);
    watch.total = loop.steps;
    watch.drops_unfinished = true;
    gridlasso_loop_result figures = {.size = sizeof figures};
    double *forecast = gl_allocate(problem.horizon, sizeof *forecast);
    run.shortfall_kwh = gl_allocate_zeroed(solver->fleet.households, sizeof *run.shortfall_kwh);
    gridlasso_code code = forecast && run.shortfall_kwh
                              ? run_steps(&run, &problem, forecast, &watch, error)
                              : GL_NO_MEMORY(error, "the simulation");
    if (!code)
        code = measure_fleet(&run, &figures, error);
    if (!code) {
        conclude(&run, problem.step_hours, &figures);
        gl_export(result, &run.result, sizeof run.result);
        gl_export(loop_result, &figures, sizeof figures);
    }
    free(forecast);
    free(run.shortfall_kwh);
    gridlasso_controller_free(run.controller);
    return code;
}
