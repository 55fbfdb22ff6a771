#include "model/problem.h"

#include <stdlib.h>
#include <string.h>

#include "model/battery.h"

gridlasso_code gl_check_series(const double *values, size_t count, const char *name,
                               gridlasso_error *error) {
    for (size_t n = 0; values && n < count; n++)
        if (!(fabs(values[n]) <= GL_LARGEST_VALUE))
            return GL_BAD_INPUT(error, "%s[%zu] is %g; it must be a number from -1e12 to 1e12",
                                name, n, values[n]);
    return GRIDLASSO_OK;
}

gridlasso_code gl_check_kappa(double kappa, gridlasso_error *error) {
    if (kappa >= 0 && kappa <= GL_LARGEST_VALUE)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "kappa is %g; it must be a number from 0 to 1e12", kappa);
}

gridlasso_code gl_check_norm(int norm, gridlasso_error *error) {
    return norm == 1 || norm == 2 ? GRIDLASSO_OK
                                  : GL_BAD_INPUT(error, "norm is %d; it must be 1 or 2", norm);
}

static gridlasso_code check_demand(const gridlasso_problem *problem, size_t loop_steps,
                                   gridlasso_error *error) {
    if (!problem->net_kw)
        return GL_BAD_INPUT(error, "net_kw is NULL; give the mean demand per household");
    if (problem->steps > GRIDLASSO_MAX_STEPS || problem->start > GRIDLASSO_MAX_STEPS ||
        loop_steps > GRIDLASSO_MAX_STEPS)
        return GL_BAD_INPUT(
            error, "steps is %zu, start %zu and the run's length %zu; the limit for each is %d",
            problem->steps, problem->start, loop_steps, GRIDLASSO_MAX_STEPS);
    const size_t ahead = problem->horizon + loop_steps - 1;
    const size_t history = problem->reference_kw ? 0 : problem->horizon - 1;
    if (problem->start < history)
        return GL_BAD_INPUT(error,
                            "start is %zu, but the moving average needs %zu steps of history; "
                            "start later or give a reference",
                            problem->start, history);
    if (problem->start + ahead > problem->steps)
        return GL_BAD_INPUT(error,
                            "net_kw has %zu values, but %zu are needed from start %zu; give more "
                            "demand or run fewer steps",
                            problem->steps, ahead, problem->start);
    GL_TRY(gl_check_series(problem->net_kw, problem->start + ahead, "net_kw", error));
    return gl_check_series(problem->reference_kw, ahead, "reference_kw", error);
}

gridlasso_code gl_problem_import(gridlasso_problem *problem, const gridlasso_problem *given,
                                 size_t loop_steps, gridlasso_error *error) {
    GL_TRY(gl_import(problem, sizeof *problem, given, "problem", error));
    if (problem->horizon < 1 || problem->horizon > GRIDLASSO_MAX_HORIZON)
        return GL_BAD_INPUT(error, "horizon is %zu; it must be from 1 to %d", problem->horizon,
                            GRIDLASSO_MAX_HORIZON);
    if (!(problem->step_hours >= 1e-6 && problem->step_hours <= 1e6))
        return GL_BAD_INPUT(error, "step_hours is %g; it must be from 1e-6 to 1e6",
                            problem->step_hours);
    if ((unsigned)problem->terminal > GRIDLASSO_TERMINAL_FREE)
        return GL_BAD_INPUT(error, "terminal is %d; use a gridlasso_terminal",
                            (int)problem->terminal);
    GL_TRY(gl_check_norm(problem->norm, error));
    GL_TRY(gl_check_kappa(problem->kappa, error));
    if (problem->steps == 0)
        problem->steps = problem->start + problem->horizon;
    return check_demand(problem, loop_steps, error);
}

void gl_moving_average(const double *net_kw, size_t horizon, double *reference_kw) {
    for (size_t n = 0; n < horizon; n++) {
        const double *oldest = net_kw + n + 1 - horizon;
        double sum = 0;
        for (size_t j = 0; j < horizon; j++)
            sum += oldest[j];
        reference_kw[n] = sum / (double)horizon;
    }
}

gridlasso_code gl_window_create(gl_window *window, const gridlasso_problem *problem,
                                gridlasso_error *error) {
    const size_t horizon = problem->horizon;
    double *memory = gl_allocate_zeroed(4 * horizon, sizeof *memory);
    if (!memory)
        return GL_NO_MEMORY(error, "the demand");
    *window = (gl_window){.horizon = horizon,
                          .history_kw = memory,
                          .net_kw = memory + horizon - 1,
                          .reference_kw = memory + 2 * horizon,
                          .wanted_flow = memory + 3 * horizon,
                          .averaged = !problem->reference_kw};
    const double *now = problem->net_kw + problem->start;
    if (window->averaged)
        memcpy(window->history_kw, now + 1 - horizon, (horizon - 1) * sizeof *now);
    gl_window_set(window, now, problem->reference_kw);
    return GRIDLASSO_OK;
}

void gl_window_free(gl_window *window) { free(window->history_kw); }

void gl_window_set(gl_window *window, const double *net_kw, const double *reference_kw) {
    const size_t bytes = window->horizon * sizeof(double);
    if (net_kw)
        memcpy(window->net_kw, net_kw, bytes);
    if (reference_kw)
        memcpy(window->reference_kw, reference_kw, bytes);
    else if (net_kw && window->averaged)
        gl_moving_average(window->net_kw, window->horizon, window->reference_kw);
    for (size_t n = 0; n < window->horizon; n++)
        window->wanted_flow[n] = window->reference_kw[n] - window->net_kw[n];
}

void gl_window_shift(gl_window *window) {
    gl_shift_series(window->history_kw, 2 * window->horizon - 1);
    gl_shift_series(window->reference_kw, window->horizon);
}

void gl_shift_series(double *values, size_t count) {
    memmove(values, values + 1, (count - 1) * sizeof *values);
}
