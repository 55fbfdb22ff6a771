#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "command/present.h"
#include "command/recorder.h"

typedef struct {
    gl_recorder recorder;
    double *cycles;        /* as of the last step */
    double *shortfall_kwh; /* the largest of any plan */
    gl_account *accounts;  /* as of the last step, if they are recorded */
} listener;

static int on_step(const gridlasso_control *control, void *context) {
    const listener *l = context;
    gl_run *run = l->recorder.run;
    memcpy(l->cycles, control->cycles, l->recorder.fleet->households * sizeof *l->cycles);
    for (size_t i = 0; control->plan->short_households > 0 && i < l->recorder.fleet->households;
         i++)
        l->shortfall_kwh[i] = fmax(l->shortfall_kwh[i], control->shortfall_kwh[i]);
    for (size_t i = 0; control->homes && run->options.out && i < l->recorder.fleet->households; i++)
        l->accounts[i] = gl_account_at(*control->homes, i);
    if (gl_record_control(&l->recorder, control, &run->deferred) == GRIDLASSO_OK)
        return 0;
    gl_run_abandon(run, &run->deferred); /* other ranks may be halfway through sending */
    return 1;
}

static void present_loop(gl_run *run, const gridlasso_loop *loop,
                         const gridlasso_loop_result *figures) {
    gl_summary *summary = &run->summary;
    gl_summary_text(summary, summary->root, "weights", gl_weights_names[loop->weights]);
    gl_summary_number(summary, summary->root, "forecast_noise_kw", loop->forecast_noise_kw);
    gl_summary_fields(summary, summary->root, GL_OF_LOOP, figures, GL_ALWAYS);
    if (!gl_run_talks(run))
        return;
    printf("Steps      %s, with %s weights\n", gl_count_phrase(figures->steps).text,
           gl_weights_names[loop->weights]);
    printf(
        "Ramping    %.3g kW per step before, %.3g kW after; load factor %.2f before, %.2f after\n",
        figures->ramping_before_kw, figures->ramping_after_kw, figures->load_factor_before,
        figures->load_factor_after);
    printf("Cycles     %.3g per battery, from %.3g to %.3g, standard deviation %.2g\n",
           figures->cycles_mean, figures->cycles_min, figures->cycles_max, figures->cycles_std);
}

gridlasso_code gl_command_simulate(gl_run *run, gridlasso_error *error) {
    static const char *const names[] = {"schedule.csv", "aggregate.csv", "cycles.csv",
                                        "report.html",  "summary.json",  NULL};
    const gl_options *options = &run->options;
    listener l;
    const gridlasso_loop loop = {.size = sizeof loop,
                                 .weights = (gridlasso_weights)gl_or(options->weights, 0),
                                 .threshold_kw =
                                     options->threshold < 0 ? 0 : fmax(options->threshold, DBL_MIN),
                                 .seed = (uint64_t)gl_or(options->seed, 1),
                                 .steps = (size_t)options->steps,
                                 .forecast_noise_kw = gl_or(options->forecast_noise, 0),
                                 .on_step = on_step,
                                 .context = &l};
    gridlasso_result result = {.size = sizeof result};
    gridlasso_loop_result figures = {.size = sizeof figures};
    GL_TRY(gl_run_load(run, (gl_scenario_needs){.steps = loop.steps}, names, error));
    GL_TRY(gl_recorder_open(&l.recorder, run, loop.steps, error));
    const size_t households = run->scenario->table.households;
    l.cycles = gl_allocate_zeroed(households,
                                  2 * sizeof *l.cycles + l.recorder.by_home * sizeof *l.accounts);
    if (!l.cycles)
        return GL_NO_MEMORY(error, "the cycles");
    l.shortfall_kwh = l.cycles + households;
    l.accounts = (gl_account *)(l.shortfall_kwh + households);
    gridlasso_code code =
        gl_run_outcome(run,
                       gridlasso_simulate(&run->scenario->problem, &loop, &run->settings, &result,
                                          &figures, error),
                       error);
    if (!code)
        code = gl_record_loop(&l.recorder, &result, l.cycles, l.shortfall_kwh, l.accounts, error);
    free(l.cycles);
    GL_TRY(code);
    gl_present_result(run, &result);
    present_loop(run, &loop, &figures);
    GL_TRY(gl_present_report(run, &result, &figures, error));
    return gl_run_publish(run, error);
}
