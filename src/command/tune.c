#include <stdlib.h>

#include "command/present.h"
#include "command/recorder.h"
#include "command/trials.h"
#include "studies/study.h"

typedef struct {
    gl_run *run;
    gl_trials trials;
    double keep;
    gridlasso_result chosen, baseline;
} tuning;

/* Whether the next kappa that was tried overloads more feeders. The trials are in their order. */
static bool is_capped_by_a_feeder(const tuning *t) {
    const gl_case_table *trials = &t->trials.table;
    for (const gl_record *trial = trials->cases; trial < trials->cases + trials->count; trial++)
        if (trial->result.kappa > t->chosen.kappa)
            return gl_violations_after(&trial->result) > gl_violations_after(&t->chosen);
    return false;
}

static void present_savings(const tuning *t) {
    gl_run *run = t->run;
    const gridlasso_result *chosen = &t->chosen, *baseline = &t->baseline;
    const double batteries =
        (double)baseline->active_households - (double)chosen->active_households;
    const gl_record trial = gl_trial_at(&t->trials.table, chosen->kappa);
    const char *const names[] = {"keep",
                                 "kept",
                                 "kept_tracking",
                                 "kept_overload",
                                 "baseline_tracking_after",
                                 "baseline_active_households",
                                 "baseline_throughput_kwh",
                                 "batteries_saved",
                                 "throughput_saved_kwh"};
    const double values[] = {t->keep,
                             trial.kept,
                             trial.kept_tracking,
                             trial.kept_overload,
                             baseline->tracking_after,
                             (double)baseline->active_households,
                             baseline->throughput_kwh,
                             batteries,
                             baseline->throughput_kwh - chosen->throughput_kwh};
    if (gl_run_talks(run) && gl_cut_short(chosen->status))
        printf("Kappa      The search was cut short while it tried %.4g\n", chosen->kappa);
    else if (gl_run_talks(run)) {
        printf("Kappa      %.4g (times households: %.4g) %s\n", chosen->kappa,
               chosen->kappa * (double)chosen->households, gl_kept_clause(&trial, 2).text);
        if (is_capped_by_a_feeder(t))
            puts("           A larger kappa overloads a feeder that kappa = 0 holds");
        if (chosen->objective <= chosen->tracking_after * (1 + 1e-12) && chosen->kappa > 0 &&
            chosen->tariffs == 0)
            puts("           So does any larger kappa: every battery that has a weight is idle");
        printf("Saves      %s of %s and %.1f%% of the throughput, against kappa = 0\n",
               gl_amount_phrase(batteries).text,
               gl_batteries_phrase(baseline->active_households).text,
               gl_percent_saved(baseline->throughput_kwh, chosen->throughput_kwh));
        if (chosen->tariffs > 0)
            printf("           At kappa = 0 the owners would pay %s\n",
                   gl_owners_clause(baseline).text);
        if (batteries <= 0 && chosen->active_households > 1)
            puts("           `gridlasso fewest` spares batteries where kappa does not");
    }
    gl_present_result(run, chosen);
    for (size_t k = 0; k < GL_LENGTH(names); k++)
        gl_summary_number(&run->summary, run->summary.root, names[k], values[k]);
}

static gridlasso_code write_files(const tuning *t, gridlasso_error *error) {
    gl_run *run = t->run;
    FILE *file = NULL, *page = NULL;
    GL_TRY(gl_output_file(&run->output, "tune.csv", &file, error));
    GL_TRY(gl_output_file(&run->output, "report.html", &page, error));
    gl_case_table_write(&t->trials.table, file);
    const gl_story story = gl_story_of(run, &t->chosen);
    return gl_report_tuning(page, &story, &t->trials.table, t->keep, &t->baseline)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the report");
}

gridlasso_code gl_command_tune(gl_run *run, gridlasso_error *error) {
    static const char *const names[] = {"schedule.csv", "aggregate.csv", "tune.csv",
                                        "report.html",  "summary.json",  NULL};
    tuning t = {.run = run, .chosen.size = sizeof t.chosen, .baseline.size = sizeof t.baseline};
    const gridlasso_goal goal = gl_trials_open(&t.trials, run);
    t.keep = goal.keep;
    gl_recorder recorder;
    gridlasso_solver *solver = NULL;
    GL_TRY(gl_run_load(run, (gl_scenario_needs){.steps = 1, .kappa_optional = true}, names, error));
    const gridlasso_problem *problem = &run->scenario->problem;
    GL_TRY(gl_recorder_open(&recorder, run, problem->horizon, error));
    gridlasso_code code = gl_run_outcome(
        run, gridlasso_tune(problem, &goal, &run->settings, &t.chosen, &t.baseline, &solver, error),
        error);
    if (!code)
        code = gl_record_solution(&recorder, solver, problem, &t.chosen, error);
    gridlasso_free(solver);
    if (!code)
        present_savings(&t);
    if (!code && gl_output_wanted(&run->output))
        code = write_files(&t, error);
    free(t.trials.table.cases);
    return code ? code : gl_run_publish(run, error);
}
