#include "model/problem.h"

#include "model/band.h"
#include "model/battery.h"
#include "model/feeders.h"
#include "model/homes.h"

gridlasso_code gl_check_kappa(double kappa, gridlasso_error *error) {
    if (kappa >= 0 && kappa <= GL_LARGEST_VALUE)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "kappa is %g; it must be a number from 0 to 1e12", kappa);
}

gridlasso_code gl_check_norm(int norm, bool tariffs, gridlasso_error *error) {
    if (tariffs && norm != 1)
        return GL_BAD_INPUT(
            error,
            "norm is %d, but with tariffs the penalty is money and not a norm; leave norm out",
            norm);
    return norm == 1 || norm == 2 ? GRIDLASSO_OK
                                  : GL_BAD_INPUT(error, "norm is %d; it must be 1 or 2", norm);
}

gridlasso_code gl_check_friction(double friction_kw, gridlasso_error *error) {
    if ((friction_kw >= 0 && friction_kw <= GL_LARGEST_VALUE) ||
        friction_kw == GRIDLASSO_AUTO_FRICTION)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "friction_kw is %g; it must be a number from 0 to 1e12, or auto",
                        friction_kw);
}

gridlasso_code gl_check_penalty(bool own_use, bool tariffs, double kappa, gridlasso_error *error) {
    if (!own_use || tariffs || kappa == 0)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(
        error,
        "kappa is %g, but under the baseline own_use only tariffs say what a call costs; "
        "add tariffs, or set kappa to 0 and limit the calls with max_active",
        kappa);
}

size_t gl_history_needed(const gridlasso_problem *problem) {
    const bool averaged = !problem->reference_kw && !problem->band &&
                          problem->reference == GRIDLASSO_REFERENCE_MOVING_AVERAGE;
    return averaged ? problem->horizon - 1 : 0;
}

static gridlasso_code check_target(const gridlasso_problem *problem, gridlasso_error *error) {
    if ((unsigned)problem->reference > GRIDLASSO_REFERENCE_FLAT)
        return GL_BAD_INPUT(error, "reference is %d; use a gridlasso_reference",
                            (int)problem->reference);
    if (!!problem->reference_kw + !!problem->band +
            (problem->reference == GRIDLASSO_REFERENCE_FLAT) >
        1)
        return GL_BAD_INPUT(error, "more than one of reference_kw, a flat reference and a band is "
                                   "given; choose one target");
    return GRIDLASSO_OK;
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
    const size_t history = gl_history_needed(problem);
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
    GL_TRY(gl_band_check(problem->band, ahead, error));
    GL_TRY(gl_feeders_check(problem->feeders, problem->start, problem->start + ahead, error));
    GL_TRY(gl_homes_check(problem, ahead, error));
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
    if ((unsigned)problem->terminal > GRIDLASSO_TERMINAL_RETURN)
        return GL_BAD_INPUT(error, "terminal is %d; use a gridlasso_terminal",
                            (int)problem->terminal);
    if ((unsigned)problem->ties > GRIDLASSO_TIES_ANY)
        return GL_BAD_INPUT(error, "ties is %d; use a gridlasso_ties", (int)problem->ties);
    GL_TRY(check_target(problem, error));
    if (problem->tariffs && problem->norm == 0)
        problem->norm = 1;
    GL_TRY(gl_check_norm(problem->norm, problem->tariffs, error));
    GL_TRY(gl_check_friction(problem->friction_kw, error));
    GL_TRY(gl_check_kappa(problem->kappa, error));
    if (problem->steps == 0)
        problem->steps = problem->start + problem->horizon;
    return check_demand(problem, loop_steps, error);
}
