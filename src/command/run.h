/* The command. main.c reads the options (options.h), opens a run and calls the file of that
 * command's name. A run is what they all share: the scenario, the ranks, the summary and the
 * output. recorder.h streams a schedule into its files, and present.h prints its figures. Only this
 * folder prints or handles signals. */
#ifndef GL_RUN_H
#define GL_RUN_H

#include "base/status.h"
#include "command/options.h"
#include "command/terminal.h"
#include "files/scenario/scenario.h"
#include "mpi/team.h"
#include "report/digest.h"
#include "results/bills.h"
#include "results/loadings.h"
#include "results/output.h"
#include "results/record.h"
#include "results/shortfalls.h"

typedef struct {
    gl_options options;
    const gl_team *team; /* NULL without --mpi */
    gridlasso_group group;
    gridlasso_settings settings;
    gridlasso_scenario *scenario;
    gl_output output; /* open on rank 0 only */
    gl_summary summary;
    gl_bar bar;
    gl_digest *digest;        /* on rank 0, while a schedule is recorded */
    gl_shortfalls shortfalls; /* on rank 0 */
    gl_bills bills;           /* on rank 0, with the homes' demand */
    gl_loadings loadings;     /* on rank 0, with feeders */
    double idle_kappa;        /* if the penalty is why no battery acts; otherwise 0 */
    gridlasso_status status;
    /* A failure that all ranks know of, so they can end in order. */
    bool failed_together;
    /* A failure inside a callback, which cancels the library's call. */
    gridlasso_error deferred;
} gl_run;

gridlasso_code gl_run_start(gl_run *run, gridlasso_error *error);
void gl_run_free(gl_run *run);

static inline bool gl_run_leads(const gl_run *run) { return run->group.rank == 0; }
/* Whether to print for a person. */
static inline bool gl_run_talks(const gl_run *run) {
    return gl_run_leads(run) && !run->options.json;
}

/* The settings' progress callback. */
int gl_run_progress(const gridlasso_progress *progress, void *run);

enum { GL_EXIT_FINISHED, GL_EXIT_STOPPED_EARLY, GL_EXIT_BAD_INPUT, GL_EXIT_MACHINE };
static inline int gl_exit_status(gridlasso_code code) {
    return code == GRIDLASSO_BAD_INPUT ? GL_EXIT_BAD_INPUT : GL_EXIT_MACHINE;
}

/* If there are other ranks, which may be waiting for this one, ends them all with the message. */
void gl_run_abandon(gl_run *run, const gridlasso_error *error);

/* Gives every rank the failure of the first rank that has one. */
gridlasso_code gl_run_agree(gl_run *run, gridlasso_code code, gridlasso_error *error);
/* What came of a library call that made callbacks. */
gridlasso_code gl_run_outcome(gl_run *run, gridlasso_code code, gridlasso_error *error);

/* Reads the scenario, says what it understood, and opens the folder for the files `names`. */
gridlasso_code gl_run_load(gl_run *run, gl_scenario_needs needs, const char *const *names,
                           gridlasso_error *error);

/* Writes the summary, puts all pending files in place, and prints the JSON or where they are. */
gridlasso_code gl_run_publish(gl_run *run, gridlasso_error *error);

gridlasso_code gl_command_solve(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_simulate(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_sweep(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_tune(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_fewest(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_inspect(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_example(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_paper(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_bench(gl_run *run, gridlasso_error *error);
gridlasso_code gl_command_devices(gl_run *run, gridlasso_error *error);

#endif
