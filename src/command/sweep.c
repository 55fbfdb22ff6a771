#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "command/present.h"
#include "command/starts.h"
#include "files/scenario/split.h"
#include "results/sweep_store.h"
#include "studies/grid.h"

enum { MOST_PRINTED_ROWS = 64, MOST_JSON_ROWS = 10000 };

typedef struct {
    gl_run *run;
    gridlasso_grid grid;
    double path[GRIDLASSO_MAX_PATH];
    gl_starts starts;
    size_t *households, *max_actives;
    int *norms;
    char *skip;
    gl_case_table table; /* on rank 0 */
    gl_case_statistics *by_kappa;
    gl_sweep_store store;
    size_t resumed;
} sweep;

static gridlasso_code add_counts_and_starts(sweep *s, gridlasso_error *error) {
    const gl_options *options = &s->run->options;
    s->grid.max_actives = s->max_actives =
        gl_allocate(options->max_actives.count, sizeof *s->max_actives);
    if (!s->max_actives)
        return GL_NO_MEMORY(error, "the lists");
    for (; s->grid.max_active_count < options->max_actives.count; s->grid.max_active_count++)
        s->max_actives[s->grid.max_active_count] =
            (size_t)options->max_actives.values[s->grid.max_active_count];
    if (options->starts)
        GL_TRY(gl_starts_read(&s->starts, options->starts, s->run->scenario, error));
    s->grid.starts = s->starts.steps;
    s->grid.start_count = s->starts.count;
    size_t first = s->run->scenario->problem.start;
    for (size_t k = 0; k < s->starts.count; k++)
        first = gl_min_size(first, s->starts.steps[k]);
    return gl_scenario_split_demand(s->run->scenario, first, error);
}

static gridlasso_code find_path(sweep *s, gridlasso_error *error) {
    GL_TRY(gridlasso_kappa_path(&s->run->scenario->problem, &s->grid, &s->run->settings, s->path,
                                &s->grid.kappa_count, error));
    s->grid.kappas = s->path;
    s->grid.kappa_times_households = true;
    if (gl_run_leads(s->run))
        fprintf(stderr, "Every case is idle from kappa times households = %.4g on\n", s->path[0]);
    return GRIDLASSO_OK;
}

static gridlasso_code make_grid(sweep *s, gridlasso_error *error) {
    const gl_options *options = &s->run->options;
    const gridlasso_scenario *scenario = s->run->scenario;
    const gl_list *kappas =
        gl_list_given(&options->kappas) ? &options->kappas : &options->scaled_kappas;
    if (!gl_list_given(kappas) && scenario->given_kappa < 0)
        return GL_BAD_INPUT(error, "%s gives no kappa; add --kappa or --kappa-times-households",
                            options->file);
    if (options->seeds > 1 && scenario->fleet_path)
        return GL_BAD_INPUT(error,
                            "--seeds is %.0f, but the fleet comes from %s and has no seed; "
                            "generate it with \"fleet\": {\"households\": 50}",
                            options->seeds, scenario->fleet_path);
    s->grid =
        (gridlasso_grid){.size = sizeof s->grid,
                         .kappas = kappas->count ? kappas->values : &scenario->given_kappa,
                         .kappa_count = gl_max_size(kappas->count, 1),
                         .kappa_times_households = kappas->count ? kappas == &options->scaled_kappas
                                                                 : scenario->kappa_times_households,
                         .households_count = gl_max_size(options->households.count, 1),
                         .norm_count = gl_max_size(options->norms.count, 1),
                         .first_seed = scenario->seed,
                         .seeds = scenario->fleet_path ? 0 : (size_t)gl_or(options->seeds, 1),
                         .context = s};
    s->grid.households = s->households =
        gl_allocate(s->grid.households_count, sizeof *s->households);
    s->grid.norms = s->norms = gl_allocate(s->grid.norm_count, sizeof *s->norms);
    if (!s->households || !s->norms)
        return GL_NO_MEMORY(error, "the lists");
    for (size_t k = 0; k < s->grid.households_count; k++)
        s->households[k] = options->households.count ? (size_t)options->households.values[k]
                                                     : scenario->table.total;
    for (size_t k = 0; k < s->grid.norm_count; k++)
        s->norms[k] = options->norms.count ? (int)options->norms.values[k] : scenario->problem.norm;
    GL_TRY(add_counts_and_starts(s, error));
    if (kappas->automatic)
        GL_TRY(find_path(s, error));
    gl_grid checked;
    GL_TRY(gl_grid_import(&checked, &scenario->problem, &s->grid, error));
    s->table = (gl_case_table){
        .count = checked.cases, .kappas = s->grid.kappa_count, .repeats = checked.repeats};
    return GRIDLASSO_OK;
}

static gridlasso_code open_store(sweep *s, gridlasso_error *error) {
    if (!gl_run_leads(s->run))
        return GRIDLASSO_OK;
    s->table.cases = gl_allocate_zeroed(s->table.count, sizeof *s->table.cases);
    if (!s->table.cases)
        return GL_NO_MEMORY(error, "the sweep's table");
    s->store = (gl_sweep_store){.output = &s->run->output, .table = &s->table};
    return gl_sweep_store_open(
        &s->store, gl_sweep_fingerprint(&s->run->scenario->problem, &s->grid, &s->run->settings),
        error);
}

/* Rank 0 tells the others which cases are done. One that hit the pass limit is tried again. */
static gridlasso_code share_done_cases(sweep *s, gridlasso_error *error) {
    size_t size = gl_run_leads(s->run) ? gl_divide_up(s->table.count, 4) * 4 : 0;
    char *done = gl_allocate_zeroed(size, 1);
    if (!done)
        return GL_NO_MEMORY(error, "the sweep's table");
    for (size_t k = 0; size > 0 && k < s->table.count; k++) {
        done[k] = (char)(gl_case_done(&s->table.cases[k]) &&
                         gl_finished(s->table.cases[k].result.status));
        s->resumed += (size_t)done[k];
    }
    const gridlasso_code code =
        gl_group_gather(s->run->settings.group, done, size, &s->skip, &size, error);
    free(done);
    s->grid.skip = (const unsigned char *)s->skip;
    if (s->resumed > 0)
        fprintf(stderr, "Resuming: %zu of %zu cases are done\n", s->resumed, s->table.count);
    return code;
}

static int on_case(const gridlasso_case *finished, void *context) {
    sweep *s = context;
    if (!s->table.cases)
        return 0;
    s->table.cases[finished->index] =
        gl_record_of_case(finished, s->run->settings.method, s->run->scenario->problem.horizon);
    s->store.unsaved = true;
    return 0;
}

/* Progress follows every batch of cases and every pass, so no row waits long to be saved. */
static int on_progress(const gridlasso_progress *progress, void *context) {
    sweep *s = context;
    if (s->table.cases && !s->run->deferred.code)
        gl_sweep_store_save(&s->store, &s->run->deferred);
    return gl_run_progress(progress, s->run);
}

static void print_points(const sweep *s) {
    const size_t count = s->table.count / s->table.repeats;
    const bool counted = s->grid.max_active_count > 0, days = s->grid.start_count > 1;
    const bool exports = gl_cases_export(s->by_kappa, count);
    printf("norm households%s      kappa  kept %%%s  peak kW%s  used %%  non-zero %%%s  deviation "
           "%%%s%s\n",
           counted ? " max_active" : "", days ? " (std)" : "", exports ? "  export kW" : "",
           s->table.repeats > 1 ? " (std, median)" : "",
           s->run->scenario->problem.feeders ? "  overloaded" : "",
           s->run->scenario->problem.tariffs ? "  owners' cost  largest" : "");
    for (const gl_case_statistics *g = s->by_kappa;
         g < s->by_kappa + gl_min_size(count, MOST_PRINTED_ROWS); g++) {
        if (g->repeats == 0)
            continue;
        const gridlasso_result *r = &g->first->result;
        printf("%4d %10zu", r->norm, r->households);
        if (counted)
            printf(" %10.0f", g->first->max_active);
        printf(" %10.3g %7.1f", r->kappa, 100 * g->of[GL_STAT_KEPT].mean);
        if (days)
            printf(" %5.1f", 100 * g->of[GL_STAT_KEPT].std);
        printf(" %8.3f", g->of[GL_STAT_PEAK].mean);
        if (exports)
            printf(" %10s", gl_fixed_phrase(g->of[GL_STAT_EXPORT_PEAK].mean).text);
        printf(" %7.1f %11.2f", 100 * g->of[GL_STAT_ACTIVE].mean / (double)r->households,
               g->of[GL_STAT_NONZERO].mean);
        if (s->table.repeats > 1)
            printf(" (%4.1f, %5.1f)", g->of[GL_STAT_NONZERO].std, g->of[GL_STAT_NONZERO].median);
        printf(" %12.1f", 100 * g->of[GL_STAT_DEVIATION].mean);
        if (r->feeders > 0)
            printf(" %11.4g", g->overloaded);
        if (r->tariffs > 0)
            printf(" %13.4g %8.3g", g->owners_cost, g->largest_owner_cost);
        putchar('\n');
    }
    if (count > MOST_PRINTED_ROWS)
        printf("... and %zu more rows, which --out writes in full\n", count - MOST_PRINTED_ROWS);
}

typedef struct {
    size_t done;
    double gap, passes, seconds;
    double opposed_share, two_way_share, shortfall_kwh; /* the largest of any case */
} totals;

static totals summarise(const sweep *s, double seconds) {
    gl_summary *summary = &s->run->summary;
    totals all = {.seconds = seconds};
    const char *backend = "";
    for (const gl_record *record = s->table.cases; record < s->table.cases + s->table.count;
         record++) {
        if (!gl_case_done(record))
            continue;
        all.done++;
        all.gap = fmax(all.gap, record->result.gap);
        all.passes += record->result.passes;
        all.opposed_share =
            fmax(all.opposed_share, record->result.opposed_kwh / record->result.throughput_kwh);
        all.two_way_share =
            fmax(all.two_way_share, record->result.two_way_kwh / record->result.throughput_kwh);
        all.shortfall_kwh = fmax(all.shortfall_kwh, record->result.shortfall_kwh);
        if (gl_finished(record->result.status)) /* also of a case that was resumed */
            s->run->status = gl_worse_status(s->run->status, record->result.status);
        backend = record->result.backend;
    }
    gl_summary_text(summary, summary->root, "status", gridlasso_status_name(s->run->status));
    gl_summary_text(summary, summary->root, "backend", backend);
    gl_summary_text(summary, summary->root, "method", gl_method_names[s->run->settings.method]);
    const char *const names[] = {"horizon", "cases",  "cases_done",   "cases_resumed",
                                 "gap",     "passes", "solve_seconds"};
    const double values[] = {(double)s->run->scenario->problem.horizon,
                             (double)s->table.count,
                             (double)all.done,
                             (double)s->resumed,
                             all.gap,
                             all.passes,
                             seconds};
    for (size_t k = 0; k < GL_LENGTH(names); k++)
        gl_summary_number(summary, summary->root, names[k], values[k]);
    for (size_t k = 0; k < s->table.count && s->table.count <= MOST_JSON_ROWS; k++)
        if (gl_case_done(&s->table.cases[k]))
            gl_summary_record(summary, gl_summary_append(summary, "rows"), &s->table.cases[k],
                              true);
    return all;
}

static gridlasso_code conclude(sweep *s, double seconds, gridlasso_error *error) {
    gl_run *run = s->run;
    FILE *file = NULL;
    s->by_kappa = gl_case_statistics_of(&s->table);
    if (!s->by_kappa)
        return GL_NO_MEMORY(error, "the statistics");
    const totals all = summarise(s, seconds);
    if (gl_run_talks(run)) {
        print_points(s);
        if (all.opposed_share > GL_NOTABLE_OPPOSED)
            printf("Opposed    up to %.2g%% of a case's throughput cancels out\n",
                   100 * all.opposed_share);
        if (all.two_way_share > 0)
            printf("Two-way    up to %.2g%% of a case's throughput, in steps that both charge and "
                   "discharge\n",
                   100 * all.two_way_share);
        gl_present_two_way_hint(all.two_way_share);
        if (all.shortfall_kwh > 0)
            printf("Shortfall  up to %s kWh of the required states is out of reach; solve names "
                   "the households\n",
                   gl_amount_phrase(all.shortfall_kwh).text);
        printf("Cases      %zu of %zu, %s, largest gap %.1e, in %s\n", all.done, s->table.count,
               gridlasso_status_name(run->status), all.gap, gl_duration_phrase(seconds).text);
    }
    if (gl_output_wanted(&run->output)) {
        GL_TRY(gl_sweep_store_write(&s->store, error));
        GL_TRY(gl_output_file(&run->output, "sweep_stats.csv", &file, error));
        gl_case_statistics_write(s->by_kappa, s->table.count / s->table.repeats, file);
        GL_TRY(gl_output_file(&run->output, "report.html", &file, error));
        if (!gl_report_sweep(file, s->run->options.file, &s->table, s->grid.max_active_count,
                             s->run->status, all.seconds))
            return GL_NO_MEMORY(error, "the report");
    }
    return gl_run_publish(run, error);
}

static gridlasso_code run_sweep(sweep *s, gridlasso_error *error) {
    static const char *const names[] = {"sweep.csv",   "sweep.json",   "sweep_stats.csv",
                                        "report.html", "summary.json", NULL};
    gl_run *run = s->run;
    GL_TRY(gl_run_load(run,
                       (gl_scenario_needs){.steps = 1,
                                           .share = {0, 1},
                                           .kappa_optional = true,
                                           .leave_generated = true,
                                           .leave_unsplit = true},
                       names, error));
    GL_TRY(gl_run_agree(run, make_grid(s, error), error));
    GL_TRY(gl_run_agree(run, open_store(s, error), error));
    GL_TRY(share_done_cases(s, error));
    gridlasso_settings settings = run->settings;
    settings.progress = on_progress;
    settings.context = s;
    s->grid.on_case = on_case;
    const double started = gl_now();
    const gridlasso_code code =
        gridlasso_sweep(&run->scenario->problem, &s->grid, &settings, &run->status, error);
    s->store.next_save = 0;
    if (code && s->table.cases && !run->deferred.code)
        gl_sweep_store_save(&s->store, NULL); /* keep what did finish */
    GL_TRY(gl_run_outcome(run, code, error));
    return gl_run_leads(run) ? conclude(s, gl_now() - started, error) : GRIDLASSO_OK;
}

gridlasso_code gl_command_sweep(gl_run *run, gridlasso_error *error) {
    sweep s = {.run = run};
    const gridlasso_code code = run_sweep(&s, error);
    free(s.households);
    free(s.norms);
    free(s.max_actives);
    free(s.starts.steps);
    free(s.skip);
    free(s.table.cases);
    free(s.by_kappa);
    return code;
}
