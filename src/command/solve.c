#include "command/present.h"
#include "command/recorder.h"

gridlasso_code gl_command_solve(gl_run *run, gridlasso_error *error) {
    static const char *const names[] = {"schedule.csv", "aggregate.csv", "report.html",
                                        "summary.json", NULL};
    GL_TRY(gl_run_load(run, (gl_scenario_needs){.steps = 1}, names, error));
    const gridlasso_problem *problem = &run->scenario->problem;
    gl_recorder recorder;
    gridlasso_solver *solver = NULL;
    gridlasso_result result = {.size = sizeof result};
    GL_TRY(gl_recorder_open(&recorder, run, problem->horizon, error));
    GL_TRY(gridlasso_create(problem, &run->settings, &solver, error));
    gridlasso_code code = gl_run_outcome(run, gridlasso_solve(solver, &result, error), error);
    if (!code)
        code = gl_record_solution(&recorder, solver, problem, &result, error);
    const bool priced_out = result.active_households == 0 && result.kappa > 0 &&
                            result.status == GRIDLASSO_OPTIMAL &&
                            !(problem->max_active && *problem->max_active == 0);
    if (!code && priced_out)
        code = gridlasso_idle_kappa(solver, &run->idle_kappa, error);
    gridlasso_free(solver);
    GL_TRY(code);
    gl_present_result(run, &result);
    GL_TRY(gl_present_report(run, &result, NULL, error));
    return gl_run_publish(run, error);
}
