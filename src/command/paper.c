/* The experiments of the paper's Section 4. */
#include <stdlib.h>

#include "base/random.h"
#include "command/present.h"
#include "command/recorder.h"
#include "model/fleet.h"
#include "studies/study.h"

enum {
    HORIZON = 24,
    FLEET = 50,
    LARGEST_FLEET = 100,
    DRAWS = 20,
    KAPPAS = 16,
    LOOP_STEPS = 48,
    SEED = 1
};
#define STEP_HOURS 0.5
#define KAPPA 1e-3

/* The paper's Table 2, and its closed loop's percentages by norm. */
static const struct {
    int norm;
    size_t households;
    gl_statistics printed;
} table_2[] = {{2, 25, {30.67, 0.85, 30.33}},  {2, 50, {24.41, 0.46, 24.17}},
               {2, 100, {18.73, 0.26, 18.75}}, {1, 25, {8.48, 0.36, 8.38}},
               {1, 50, {4.65, 0.10, 4.65}},    {1, 100, {3.82, 0.06, 3.81}}};
static const double printed_loop[] = {8, 34};

typedef struct {
    gl_run *run;
    gl_demand demand;
    double columns[GL_BATTERY_FIELDS * LARGEST_FLEET];
    gridlasso_fleet fleet;
    gridlasso_problem problem;
    gl_recorder recorder;
    FILE *page;
    gl_statistics measured[GL_LENGTH(table_2)];
    gl_record cases[2 * KAPPAS];
} experiments;

static gridlasso_code load_demand(experiments *e, size_t start, gridlasso_error *error) {
    const gl_options *options = &e->run->options;
    const gl_demand_options file = {.path = options->file,
                                    .step_hours = STEP_HOURS,
                                    .sum_of = gl_or(options->sum_of, 0),
                                    .unit = options->unit ? gl_unit_named(options->unit) : NULL};
    const size_t end = start + LOOP_STEPS + HORIZON - 1;
    if (options->unit && !file.unit)
        return GL_BAD_INPUT(error, "--unit is \"%.60s\"; it must be kW, W, kWh or Wh",
                            options->unit);
    if (!options->file) {
        e->demand = (gl_demand){.steps = end,
                                .net_kw = gl_allocate(end, sizeof(double)),
                                .clock.step_seconds = gl_step_seconds(STEP_HOURS)};
        if (!e->demand.net_kw)
            return GL_NO_MEMORY(error, "the demand");
        gridlasso_generate_demand(SEED, STEP_HOURS, end, e->demand.net_kw);
        return GRIDLASSO_OK;
    }
    GL_TRY(gl_demand_read(&e->demand, &file, error));
    fprintf(stderr, "Read %s: %s\n  %s\n", options->file, e->demand.description.text,
            e->demand.roles.text);
    if (end > e->demand.steps)
        return GL_BAD_INPUT(
            error, "%s has %zu half hours, but %zu are needed with --start %zu; start earlier",
            options->file, e->demand.steps, end, start);
    GL_TRY(gl_demand_check_span(&e->demand, options->file, start + 1 - HORIZON, end, error));
    if (fabs(e->demand.net_kw[start]) > 10)
        fprintf(stderr, "That is %.0f kW per household; if the file is a total, give --sum-of\n",
                e->demand.net_kw[start]);
    return GRIDLASSO_OK;
}

static void pose(experiments *e, size_t households, int norm, double kappa) {
    e->fleet = gl_fleet_of_columns(e->columns, households, LARGEST_FLEET);
    e->problem.norm = norm;
    e->problem.kappa = kappa;
}

/* Adds a row to the summary's list of that name. */
static cJSON *note(const experiments *e, const char *list, double nonzero_percent,
                   gridlasso_status status) {
    gl_summary *summary = &e->run->summary;
    cJSON *row = gl_summary_append(summary, list);
    gl_summary_number(summary, row, "norm", e->problem.norm);
    gl_summary_number(summary, row, "households", (double)e->fleet.households);
    gl_summary_number(summary, row, "kappa", e->problem.kappa);
    gl_summary_number(summary, row, "nonzero_percent", nonzero_percent);
    e->run->status = gl_worse_status(e->run->status, status);
    return row;
}

/* One fleet, and many draws of its weights. */
static gridlasso_code measure_sparsity(experiments *e, size_t row, gridlasso_error *error) {
    gridlasso_solver *solver = NULL;
    gridlasso_status status = GRIDLASSO_OPTIMAL;
    double percent[DRAWS] = {0}, weight[LARGEST_FLEET];
    pose(e, table_2[row].households, table_2[row].norm, KAPPA);
    gridlasso_code code = gridlasso_create(&e->problem, &e->run->settings, &solver, error);
    for (size_t draw = 0; !code && draw < DRAWS; draw++) {
        gridlasso_result result = {.size = sizeof result};
        gl_random random = gl_random_at(SEED, GL_DRAW_WEIGHTS, draw);
        for (size_t i = 0; i < LARGEST_FLEET; i++)
            weight[i] = fabs(gl_normal(&random));
        code = gridlasso_update(
            solver, &(gridlasso_changes){.size = sizeof(gridlasso_changes), .weight = weight},
            error);
        if (!code)
            code = gridlasso_warm_start(solver, NULL, NULL, error);
        if (!code)
            code = gridlasso_solve(solver, &result, error);
        percent[draw] = result.nonzero_percent;
        status = gl_worse_status(status, result.status);
    }
    gridlasso_free(solver);
    GL_TRY(code);
    const gl_statistics ours = e->measured[row] = gl_statistics_of(percent, DRAWS);
    cJSON *entry = note(e, "table_2", ours.mean, status);
    gl_summary_number(&e->run->summary, entry, "std", ours.std);
    gl_summary_number(&e->run->summary, entry, "median", ours.median);
    gl_summary_number(&e->run->summary, entry, "paper", table_2[row].printed.mean);
    return GRIDLASSO_OK;
}

static void present_table(const experiments *e) {
    const char *source = e->run->options.file ? e->run->options.file : "on synthetic demand";
    if (gl_run_talks(e->run))
        printf("Table 2: percent of non-zero powers at kappa = %g, over %d draws of the "
               "weights\nnorm households    mean   std  median | paper:  mean   std  median\n",
               KAPPA, DRAWS);
    if (e->page) {
        gl_page_begin(e->page, "paper", source,
                      "With 50 households, %.1f%% of the powers are non-zero under norm 2 and "
                      "%.1f%% under norm 1; the paper has %.1f%% and %.1f%%.",
                      e->measured[1].mean, e->measured[4].mean, table_2[1].printed.mean,
                      table_2[4].printed.mean);
        gl_page_body(e->page, e->run->status);
        gl_page_section(
            e->page, "Table 2",
            "Percent of non-zero powers at \u03ba = %g, over %d draws of the weights. The paper "
            "gives neither its day, its weights nor its threshold for zero, so the figures differ.",
            KAPPA, DRAWS);
        fputs("<table><tr><th>Norm<th>Households<th>Mean<th>Standard "
              "deviation<th>Median<th>Paper's mean<th>Paper's deviation<th>Paper's median</tr>",
              e->page);
    }
    for (size_t row = 0; row < GL_LENGTH(table_2); row++) {
        const gl_statistics ours = e->measured[row], theirs = table_2[row].printed;
        if (gl_run_talks(e->run))
            printf("%4d %10zu %7.2f %5.2f %7.2f | %12.2f %5.2f %7.2f\n", table_2[row].norm,
                   table_2[row].households, ours.mean, ours.std, ours.median, theirs.mean,
                   theirs.std, theirs.median);
        if (e->page)
            fprintf(e->page,
                    "<tr><td>%d<td>%zu<td>%.2f<td>%.2f<td>%.2f<td>%.2f<td>%.2f<td>%.2f</tr>",
                    table_2[row].norm, table_2[row].households, ours.mean, ours.std, ours.median,
                    theirs.mean, theirs.std, theirs.median);
    }
    if (e->page)
        fputs("</table>", e->page);
}

static gridlasso_code new_digest(const experiments *e, size_t steps, gridlasso_error *error) {
    free(e->run->digest);
    e->run->digest = gl_digest_create(&e->demand.clock, e->problem.start, FLEET, steps);
    return e->run->digest ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the report");
}

static void present_pattern(const experiments *e, const char *list, const char *kind,
                            const gridlasso_result *result, double printed) {
    char title[160], paper[40] = "";
    cJSON *entry = note(e, list, result->nonzero_percent, result->status);
    gl_summary_number(&e->run->summary, entry, "active_households",
                      (double)result->active_households);
    gl_summary_number(&e->run->summary, entry, "simultaneous_steps",
                      (double)result->simultaneous_steps);
    if (printed > 0)
        snprintf(paper, sizeof paper, " (paper: about %g%%)", printed);
    snprintf(title, sizeof title,
             "%s, norm %d, kappa %g: %.1f%% non-zero%s, %zu of %d batteries used", kind,
             result->norm, result->kappa, result->nonzero_percent, paper, result->active_households,
             FLEET);
    if (gl_run_talks(e->run))
        puts(title);
    if (e->page)
        gl_picture_pattern(e->page, e->run->digest, title);
}

static gridlasso_code open_loop(experiments *e, int norm, double kappa, gridlasso_error *error) {
    gridlasso_solver *solver = NULL;
    gridlasso_result result = {.size = sizeof result};
    pose(e, FLEET, norm, kappa);
    GL_TRY(new_digest(e, HORIZON, error));
    GL_TRY(gridlasso_create(&e->problem, &e->run->settings, &solver, error));
    gridlasso_code code = gridlasso_solve(solver, &result, error);
    if (!code)
        code = gl_record_solution(&e->recorder, solver, &e->problem, &result, error);
    gridlasso_free(solver);
    if (!code)
        present_pattern(e, "open_loop", "Open loop", &result, 0);
    return code;
}

static int on_case(const gridlasso_case *finished, void *context) {
    experiments *e = context;
    e->cases[finished->index] = gl_record_of_case(finished, e->run->settings.method, HORIZON);
    return 0;
}

static gridlasso_code deviation(experiments *e, gridlasso_error *error) {
    double kappas[KAPPAS];
    for (int k = 0; k < KAPPAS; k++)
        kappas[k] = pow(10, -5 + 3.0 * k / (KAPPAS - 1));
    const gridlasso_grid grid = {.size = sizeof grid,
                                 .kappas = kappas,
                                 .kappa_count = KAPPAS,
                                 .norms = (const int[]){2, 1},
                                 .norm_count = 2,
                                 .on_case = on_case,
                                 .context = e};
    const gl_case_table table = {e->cases, GL_LENGTH(e->cases), KAPPAS, 1};
    gridlasso_status status = GRIDLASSO_OPTIMAL;
    GL_TRY(gridlasso_sweep(&e->problem, &grid, &e->run->settings, &status, error));
    e->run->status = gl_worse_status(e->run->status, status);
    for (size_t k = 0; k < table.count && gl_case_done(&e->cases[k]); k++) {
        const gl_record *record = &e->cases[k];
        gl_summary_record(&e->run->summary, gl_summary_append(&e->run->summary, "deviation"),
                          record, true);
        if (gl_run_talks(e->run) && k % KAPPAS % 5 == 0)
            printf("Deviation, norm %d, kappa %g: largest %.1f%%, mean %.1f%%\n",
                   record->result.norm, record->result.kappa, 100 * record->deviation,
                   100 * record->deviation_mean);
    }
    if (!e->page)
        return GRIDLASSO_OK;
    gl_case_statistics *by_kappa = gl_case_statistics_of(&table);
    if (!by_kappa)
        return GL_NO_MEMORY(error, "the report");
    gl_picture_deviation(e->page,
                         &(gl_curves){by_kappa, table.count, KAPPAS, 1, INFINITY, INFINITY});
    free(by_kappa);
    return GRIDLASSO_OK;
}

static int on_step(const gridlasso_control *control, void *context) {
    const experiments *e = context;
    return (int)gl_record_control(&e->recorder, control, &e->run->deferred);
}

static gridlasso_code closed_loop(experiments *e, int norm, gridlasso_error *error) {
    const gridlasso_loop loop = {.size = sizeof loop,
                                 .weights = GRIDLASSO_WEIGHTS_RANDOM,
                                 .seed = SEED,
                                 .steps = LOOP_STEPS,
                                 .on_step = on_step,
                                 .context = e};
    gridlasso_result result = {.size = sizeof result};
    pose(e, FLEET, norm, KAPPA);
    GL_TRY(new_digest(e, LOOP_STEPS, error));
    GL_TRY(gl_run_outcome(
        e->run, gridlasso_simulate(&e->problem, &loop, &e->run->settings, &result, NULL, error),
        error));
    present_pattern(e, "closed_loop", "Closed loop", &result, printed_loop[norm - 1]);
    return GRIDLASSO_OK;
}

static gridlasso_code run_experiments(experiments *e, gridlasso_error *error) {
    static const char *const names[] = {"report.html", "summary.json", NULL};
    gl_run *run = e->run;
    const gl_fleet_table fleet = {
        .total = FLEET, .households = FLEET, .columns = e->columns, .stride = LARGEST_FLEET};
    const size_t start = (size_t)gl_or(run->options.start, 72);
    run->bar.enabled = false;
    GL_TRY(load_demand(e, start, error));
    GL_TRY(
        gl_output_open(&run->output, run->options.out, names, &run->options.file, 1, NULL, error));
    if (gl_output_wanted(&run->output))
        GL_TRY(gl_output_file(&run->output, "report.html", &e->page, error));
    gridlasso_generate_fleet(SEED, 0, LARGEST_FLEET, e->columns);
    e->problem = (gridlasso_problem){.size = sizeof e->problem,
                                     .fleet = &e->fleet,
                                     .horizon = HORIZON,
                                     .step_hours = STEP_HOURS,
                                     .net_kw = e->demand.net_kw,
                                     .steps = e->demand.steps,
                                     .start = start,
                                     .terminal = GRIDLASSO_TERMINAL_FREE};
    e->recorder = (gl_recorder){.run = run, .fleet = &fleet};
    for (size_t row = 0; row < GL_LENGTH(table_2); row++)
        GL_TRY(measure_sparsity(e, row, error));
    present_table(e);
    for (int k = 0; k < 4; k++)
        GL_TRY(open_loop(e, 2 - k / 2, k % 2 ? KAPPA : KAPPA / 10, error));
    GL_TRY(deviation(e, error));
    for (int norm = 2; norm >= 1; norm--)
        GL_TRY(closed_loop(e, norm, error));
    if (e->page)
        gl_page_end(e->page);
    gl_summary_text(&run->summary, run->summary.root, "status", gridlasso_status_name(run->status));
    return gl_run_publish(run, error);
}

gridlasso_code gl_command_paper(gl_run *run, gridlasso_error *error) {
    experiments e = {.run = run};
    const gridlasso_code code = run_experiments(&e, error);
    gl_demand_free(&e.demand);
    return code;
}
