#include "command/run.h"

#include <float.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backends/backend.h"
#include "base/group.h"
#include "base/module.h"
#include "report/page.h"

int gl_run_progress(const gridlasso_progress *progress, void *context) {
    gl_run *run = context;
    if (run->digest && progress->done == 0 && progress->passes > 0)
        gl_digest_add_pass(run->digest, progress->passes, progress->gap);
    gl_bar_update(&run->bar, progress);
    return gl_interrupted() || run->deferred.code != GRIDLASSO_OK;
}

static void say_why(const gridlasso_device *choice, void *run) {
    if (gl_run_leads(run))
        fprintf(stderr, "Backend %s: %s\n", choice->backend, choice->description);
}

static void warn(const char *message, void *run) {
    if (gl_run_leads(run))
        fprintf(stderr, "Warning: %s\n", message);
}

/* mpirun binds a rank to one core unless told otherwise, and the rank cannot know if that was
 * meant. */
static int share_of_cores(const gl_run *run, int local_ranks) {
    const int share = (int)fmax(1, floor((double)sysconf(_SC_NPROCESSORS_ONLN) / local_ranks));
    const int allowed = omp_get_max_threads();
    if (allowed < share && gl_run_leads(run))
        fprintf(stderr,
                "This rank is bound to %d of the %d cores that are its share; to use them all, "
                "give mpirun --bind-to none\n",
                allowed, share);
    return allowed < share ? allowed : share;
}

/* The ranks on one machine divide its GPUs and its cores. */
static gridlasso_code join_team(gl_run *run, gridlasso_error *error) {
    gridlasso_settings *settings = &run->settings;
    int local_rank = 0, local_ranks = 1, gpus = 0;
    char path[GL_MODULE_PATH];
    if (!gl_module_find("mpi", path))
        return GL_FAIL(error, GRIDLASSO_UNAVAILABLE,
                       "MPI was missing when gridlasso was built; install libopenmpi-dev and build "
                       "again, or leave out --mpi");
    /* Open MPI's plugins count on finding its library's symbols. */
    GL_TRY(gl_module_symbol(path, GL_MODULE_TEAM, "MPI", true, (const void **)&run->team, error));
    run->team->start(&run->group, &local_rank, &local_ranks);
    settings->group = &run->group;
    if (run->options.device < 0 &&
        (!settings->backend || gl_name_among(settings->backend, "auto cuda")))
        gpus = gl_count_gpus();
    if (gpus > 0)
        settings->device = local_rank % gpus;
    if (settings->threads == 0 && !getenv("OMP_NUM_THREADS"))
        settings->threads = share_of_cores(run, local_ranks);
    return GRIDLASSO_OK;
}

gridlasso_code gl_run_start(gl_run *run, gridlasso_error *error) {
    const gl_options *options = &run->options;
    run->group = (gridlasso_group){.size = sizeof run->group, .ranks = 1};
    run->settings = (gridlasso_settings){
        .size = sizeof run->settings,
        .backend = options->backend,
        .method = (gridlasso_method)gl_or(options->method, 0),
        .projection = (gridlasso_projection)gl_or(options->projection, 0),
        .tol = gl_or(options->tol, 1e-6),
        .max_passes = (size_t)gl_or(options->max_passes, 0),
        .time_limit = options->time_limit < 0 ? 0 : fmax(options->time_limit, DBL_MIN),
        .threads = (int)gl_or(options->threads, 0),
        .device = (int)gl_or(options->device, 0),
        .progress = gl_run_progress,
        .context = run,
        .on_choice = options->why ? say_why : NULL,
        .on_warning = warn};
    run->summary.root = cJSON_CreateObject();
    if (options->mpi)
        GL_TRY(join_team(run, error));
    run->bar = (gl_bar){.enabled = gl_run_leads(run) && isatty(STDERR_FILENO),
                        .tol = run->settings.tol,
                        .things = options->command == GL_SIMULATE ? "steps" : "cases"};
    gl_catch_interrupts();
    return GRIDLASSO_OK;
}

void gl_run_free(gl_run *run) {
    gl_output_close(&run->output);
    gridlasso_scenario_free(run->scenario);
    cJSON_Delete(run->summary.root);
    gl_loadings_free(&run->loadings);
    free(run->digest);
    gl_options_free(&run->options);
}

void gl_run_abandon(gl_run *run, const gridlasso_error *error) {
    if (run->group.ranks <= 1)
        return;
    fprintf(stderr, "gridlasso, rank %d: %s\n", run->group.rank, error->message);
    gl_output_close(&run->output);
    run->team->abort(gl_exit_status(error->code));
}

gridlasso_code gl_run_agree(gl_run *run, gridlasso_code code, gridlasso_error *error) {
    char *failures = NULL;
    size_t size = 0;
    if (!run->team)
        return code;
    GL_TRY(gl_group_gather(&run->group, error, code ? sizeof *error : 0, &failures, &size, error));
    if (size > 0)
        memcpy(error, failures, sizeof *error);
    free(failures);
    run->failed_together = size > 0;
    return size > 0 ? error->code : GRIDLASSO_OK;
}

gridlasso_code gl_run_outcome(gl_run *run, gridlasso_code code, gridlasso_error *error) {
    gl_bar_clear(&run->bar);
    GL_TRY(code);
    *error = run->deferred;
    return gl_run_agree(run, run->deferred.code, error);
}

static void say_what_was_read(const gridlasso_scenario *scenario) {
    if (scenario->demand_path)
        fprintf(stderr, "Read %s: %s\n  %s\n", scenario->demand_path,
                scenario->demand.description.text, scenario->demand.roles.text);
    if (gl_fleet_table_defaults(&scenario->table) || scenario->table.roles.length > 0)
        fprintf(stderr, "Read %s: %s\n", scenario->fleet_path,
                gl_fleet_table_describe(&scenario->table).text);
    for (size_t k = 0; k < scenario->side_notes.count; k++)
        fprintf(stderr, "Read %s: %s\n", gl_name(&scenario->side_paths, k),
                gl_name(&scenario->side_notes, k));
    for (size_t k = 0; k < scenario->warnings.count; k++)
        fprintf(stderr, "Warning: %s\n", gridlasso_scenario_warning(scenario, k));
    if (scenario->feeders_path)
        fprintf(stderr, "Read %s: %s feeder%s, %s\n", scenario->feeders_path,
                gl_count_phrase(scenario->feeders.ids.count).text,
                scenario->feeders.ids.count == 1 ? "" : "s",
                scenario->per == GL_PER_NOTHING ? "drawing the mean demand for each household"
                                                : "with their own demand");
    if (scenario->constraints.path)
        fprintf(stderr, "Read %s: %s constraint%s\n", scenario->constraints.path,
                gl_count_phrase(scenario->constraints.ids.count).text,
                scenario->constraints.ids.count == 1 ? "" : "s");
    if (scenario->limits_path)
        fprintf(stderr, "Read %s: %s row%s, of which %s in the steps that are planned\n",
                scenario->limits_path, gl_count_phrase(scenario->limits.total).text,
                scenario->limits.total == 1 ? "" : "s",
                gl_count_phrase(scenario->limits.in_use).text);
}

gridlasso_code gl_run_load(gl_run *run, gl_scenario_needs needs, const char *const *names,
                           gridlasso_error *error) {
    needs.settings = run->options.settings.texts;
    if (needs.share.ranks == 0)
        needs.share = (gl_share){(size_t)run->group.rank, (size_t)run->group.ranks};
    GL_TRY(gl_run_agree(run, gl_scenario_read(run->options.file, &needs, &run->scenario, error),
                        error));
    gridlasso_code code = GRIDLASSO_OK;
    if (gl_run_leads(run)) {
        char *const *network = run->scenario->network_paths;
        const char *const inputs[] = {run->options.file,
                                      run->scenario->fleet_path,
                                      run->scenario->demand_path,
                                      run->scenario->limits_path,
                                      run->scenario->feeders_path,
                                      network[GL_CONSTRAINTS_PATH],
                                      network[GL_FACTORS_PATH],
                                      network[GL_FEEDER_LIMITS_PATH],
                                      network[GL_CONSTRAINT_LIMITS_PATH]};
        say_what_was_read(run->scenario);
        code = gl_output_open(&run->output, run->options.out, names, inputs, GL_LENGTH(inputs),
                              &run->scenario->side_paths, error);
    }
    return gl_run_agree(run, code, error);
}

gridlasso_code gl_run_publish(gl_run *run, gridlasso_error *error) {
    const gl_folder *folder = &run->output.folder;
    if (!gl_run_leads(run))
        return GRIDLASSO_OK;
    if (run->team)
        gl_summary_number(&run->summary, run->summary.root, "ranks", run->group.ranks);
    if (gl_output_wanted(&run->output)) {
        FILE *file = NULL;
        GL_TRY(gl_output_file(&run->output,
                              run->options.command == GL_BENCH ? "bench.json" : "summary.json",
                              &file, error));
        GL_TRY(gl_summary_print(&run->summary, file, error));
        if (!gl_folder_lock(folder, 1))
            fprintf(stderr, "Waiting for another run to finish with %s\n", folder->path);
        GL_TRY(gl_output_commit(&run->output, error));
    }
    if (*folder->earlier)
        fprintf(stderr, "The results that were in %s are now in %s/%s\n", folder->path,
                folder->path, folder->earlier);
    if (run->options.json)
        return gl_summary_print(&run->summary, stdout, error);
    if (gl_output_wanted(&run->output))
        printf("Results    %s/%s\n", folder->path,
               run->options.command == GL_BENCH ? "bench.json" : " (open report.html)");
    return GRIDLASSO_OK;
}
