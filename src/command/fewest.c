#include <stdlib.h>

#include "command/present.h"
#include "command/recorder.h"
#include "command/trials.h"

enum { CURVE_POINTS = 10 };

typedef struct {
    gl_run *run;
    gl_trials trials;
    gridlasso_goal goal;
    gridlasso_result chosen;
    gridlasso_benefit benefit;
    gl_kinds kinds;
} search;

static void present(search *s) {
    gl_run *run = s->run;
    const gl_traits *used = &s->kinds.used, *all = &s->kinds.all;
    const gridlasso_benefit *benefit = &s->benefit;
    const gl_sentence parts = gl_benefit_parts_sentence(&s->chosen, benefit);
    if (gl_run_talks(run))
        puts(gl_fewest_sentence(&s->chosen, s->goal.keep, benefit,
                                run->scenario->problem.baseline == GRIDLASSO_BASELINE_OWN_USE)
                 .text);
    if (gl_run_talks(run) && parts.length > 0)
        puts(parts.text);
    if (gl_run_talks(run) && !s->goal.hold_feeders &&
        gl_violations_after(&s->chosen) > benefit->feeders_overloaded_all)
        puts("For the fewest that hold every feeder that can be held, give --hold-feeders.");
    if (gl_run_talks(run) && used->batteries > 0)
        printf("Chosen     %.3g kWh and %.3g kW on average, %.0f%% charged; the fleet has %.3g kWh "
               "and %.3g kW, %.0f%% charged\n",
               used->capacity_kwh / used->batteries, used->max_discharge_kw / used->batteries,
               100 * used->soc_kwh / used->capacity_kwh, all->capacity_kwh / all->batteries,
               all->max_discharge_kw / all->batteries, 100 * all->soc_kwh / all->capacity_kwh);
    gl_present_result(run, &s->chosen);
    gl_summary_number(&run->summary, run->summary.root, "keep",
                      s->goal.hold_feeders ? NAN : s->goal.keep);
    gl_summary_fields(&run->summary, run->summary.root, GL_OF_BENEFIT, benefit,
                      (s->chosen.feeders > 0 ? GL_WITH_FEEDERS : 0) |
                          (s->goal.hold_feeders ? GL_WITH_HOLDING : 0));
}

static void write_trials(const gl_case_table *trials, FILE *file) {
    fputs("max_active,active_households,objective,lower_bound,kept,kept_at_most,peak_after_kw,"
          "throughput_kwh,feeders_overloaded_after,export_peak_after_kw\n",
          file);
    for (const gl_record *trial = trials->cases; trial < trials->cases + trials->count; trial++) {
        const gridlasso_result *r = &trial->result;
        const double row[] = {trial->max_active,
                              (double)r->active_households,
                              r->objective,
                              r->lower_bound,
                              trial->kept,
                              trial->kept_at_most,
                              r->peak_after_kw,
                              r->throughput_kwh,
                              r->feeders > 0 ? (double)r->feeders_overloaded_after : NAN,
                              r->export_peak_after_kw};
        gl_write_numbers(file, row, GL_LENGTH(row));
    }
}

static gridlasso_code write_files(const search *s, gridlasso_error *error) {
    gl_run *run = s->run;
    FILE *file = NULL, *page = NULL;
    GL_TRY(gl_output_file(&run->output, "fewest.csv", &file, error));
    GL_TRY(gl_output_file(&run->output, "report.html", &page, error));
    write_trials(&s->trials.table, file);
    const gl_story story = gl_story_of(run, &s->chosen);
    gl_report_fewest(page, &story, &s->trials.table, s->goal.keep, &s->benefit, &s->kinds);
    return GRIDLASSO_OK;
}

gridlasso_code gl_command_fewest(gl_run *run, gridlasso_error *error) {
    static const char *const names[] = {"schedule.csv", "aggregate.csv", "fewest.csv",
                                        "report.html",  "summary.json",  NULL};
    search s = {.run = run, .chosen.size = sizeof s.chosen, .benefit.size = sizeof s.benefit};
    gl_recorder recorder;
    gridlasso_solver *solver = NULL;
    s.goal = gl_trials_open(&s.trials, run);
    s.goal.curve_points = run->options.out ? CURVE_POINTS : 0;
    s.goal.hold_feeders = run->options.hold_feeders;
    s.goal.keep = s.goal.hold_feeders ? 0 : s.goal.keep;
    GL_TRY(gl_run_load(run, (gl_scenario_needs){.steps = 1, .kappa_optional = true}, names, error));
    gridlasso_problem *problem = &run->scenario->problem;
    problem->max_active = NULL;
    GL_TRY(gl_recorder_open(&recorder, run, problem->horizon, error));
    gridlasso_code code = gl_run_outcome(
        run,
        gridlasso_fewest(problem, &s.goal, &run->settings, &s.chosen, &s.benefit, &solver, error),
        error);
    if (!code)
        code = gl_record_solution(&recorder, solver, problem, &s.chosen, error);
    if (!code)
        code = gl_kinds_find(&s.kinds, solver, error);
    gridlasso_free(solver);
    if (!code)
        present(&s);
    if (!code && gl_output_wanted(&run->output))
        code = write_files(&s, error);
    free(s.trials.table.cases);
    return code ? code : gl_run_publish(run, error);
}
