#include "command/present.h"

/* Above this share of the throughput, going both ways is worth a hint. */
#define NOTABLE_TWO_WAY 0.01
/* A peak that rises by less than this share of itself is not worth a warning. */
#define NOTABLE_RISE 0.005
enum { PRINTED_SHORTFALLS = 3 };

/* The smaller peak may rise for as long as it stays below what the larger one was. */
static void warn_of_peaks(const gridlasso_result *result) {
    gl_peak peaks[2];
    const size_t count = gl_peaks_of(result, peaks);
    for (const gl_peak *peak = peaks; peak < peaks + count; peak++)
        if (peak->after_kw > (1 + NOTABLE_RISE) * peaks[0].before_kw)
            fprintf(stderr,
                    "Warning: this schedule raises the %speak, from %s to %s kW per household. The "
                    "default reference lags the demand, and required states force charging; "
                    "\"reference\": \"flat\" or a \"band\" aims at the peak\n",
                    peak->exported ? "export " : "", gl_amount_phrase(peak->before_kw).text,
                    gl_amount_phrase(peak->after_kw).text);
}

static void print_peaks(const gridlasso_result *result) {
    gl_peak peaks[2];
    const size_t count = gl_peaks_of(result, peaks);
    printf("Peak       %s kW%s per household before, %s kW after",
           gl_amount_phrase(peaks[0].before_kw).text, peaks[0].exported ? " of export" : "",
           gl_amount_phrase(peaks[0].after_kw).text);
    if (count > 1)
        printf(" (%s: %s before, %s after)", gl_side_of(peaks[1]),
               gl_amount_phrase(peaks[1].before_kw).text, gl_amount_phrase(peaks[1].after_kw).text);
    putchar('\n');
}

static void print_two_way(const gridlasso_result *result) {
    if (result->simultaneous_steps == 0)
        return;
    printf("Two-way    %s kWh (%.2g%% of the throughput) in %s household step%s that both charge "
           "and discharge\n",
           gl_amount_phrase(result->two_way_kwh).text,
           100 * result->two_way_kwh / result->throughput_kwh,
           gl_count_phrase(result->simultaneous_steps).text,
           result->simultaneous_steps == 1 ? "" : "s");
    gl_present_two_way_hint(result->two_way_kwh / result->throughput_kwh);
}

void gl_present_two_way_hint(double share) {
    if (share > NOTABLE_TWO_WAY)
        puts("           An inverter cannot do both. \"friction_kw\": \"auto\" in the scenario "
             "ends it, and \"one_way\": true rules it out");
}

static void print_opposed(const gridlasso_result *result) {
    if (gl_opposes_notably(result))
        printf("Opposed    %s kWh (%.2g%% of the throughput) cancels out: the fleet charges and "
               "discharges in the same step\n",
               gl_amount_phrase(result->opposed_kwh).text,
               100 * result->opposed_kwh / result->throughput_kwh);
}

static void print_owners(const gl_run *run, const gridlasso_result *result) {
    if (result->friction_kw > 0)
        printf("Friction   %.3g kW\n", result->friction_kw);
    if (result->tariffs > 0)
        printf("Owners     pay %s\n", gl_owners_clause(result).text);
    if (run->bills.risen > 0)
        printf("Peaks      of their own rise at %s of the homes, most at %s, by %s kW\n",
               gl_count_phrase(run->bills.risen).text, run->bills.risers.largest[0].id,
               gl_amount_phrase(run->bills.risers.largest[0].kwh).text);
}

static void print_shortfalls(const gl_run *run, const gridlasso_result *result) {
    const size_t named = gl_min_size(run->shortfalls.count, PRINTED_SHORTFALLS);
    if (result->short_households == 0)
        return;
    printf("Shortfall  %s kWh of the required states is out of reach:",
           gl_amount_phrase(result->shortfall_kwh).text);
    for (size_t k = 0; k < named; k++)
        printf("%s %s (%s kWh)", k > 0 ? "," : "", run->shortfalls.largest[k].id,
               gl_amount_phrase(run->shortfalls.largest[k].kwh).text);
    if (result->short_households > named)
        printf(" and %s more, %s", gl_count_phrase(result->short_households - named).text,
               run->options.out ? "in shortfall.csv" : "which --out lists");
    putchar('\n');
}

void gl_present_result(gl_run *run, const gridlasso_result *result) {
    const size_t *max_active = run->scenario->problem.max_active;
    gl_record record =
        gl_record_of_result(result, run->settings.method, run->scenario->problem.horizon);
    record.max_active = max_active ? (double)*max_active : NAN;
    record.idle_kappa = run->idle_kappa;
    if (run->loadings.count > 0)
        gl_loadings_rank(&run->loadings);
    record.feeders_unholdable = run->loadings.unholdable_feeders;
    record.constraints_unholdable = run->loadings.unholdable_constraints;
    gl_summary_record(&run->summary, run->summary.root, &record, false);
    for (size_t k = 0; k < run->shortfalls.count; k++) {
        cJSON *entry = gl_summary_append(&run->summary, "largest_shortfalls");
        gl_summary_text(&run->summary, entry, "household", run->shortfalls.largest[k].id);
        gl_summary_number(&run->summary, entry, "shortfall_kwh", run->shortfalls.largest[k].kwh);
    }
    run->status = result->status;
    gl_present_feeders(run, result);
    if (gl_run_leads(run))
        warn_of_peaks(result);
    if (!gl_run_talks(run))
        return;
    print_peaks(result);
    printf("Tracking   %s kW from the %s before, %s kW after (root mean square)\n",
           gl_amount_phrase(sqrt(result->tracking_before)).text,
           run->scenario->problem.band ? "band" : "reference",
           gl_amount_phrase(sqrt(result->tracking_after)).text);
    printf("Batteries  %s of %s %s, %s kWh throughput, %.1f%% of the powers non-zero\n",
           gl_count_phrase(result->active_households).text, gl_count_phrase(result->batteries).text,
           run->scenario->problem.baseline == GRIDLASSO_BASELINE_OWN_USE ? "called" : "used",
           gl_amount_phrase(result->throughput_kwh).text, result->nonzero_percent);
    if (run->idle_kappa > 0)
        printf("           All are idle from kappa = %.4g on (times households: %.4g); choose a "
               "smaller one\n",
               run->idle_kappa, run->idle_kappa * (double)result->households);
    print_owners(run, result);
    print_opposed(result);
    print_two_way(result);
    print_shortfalls(run, result);
    printf(
        "Gap        %.1e%s, %s%s, after %s pass%s\n", result->gap,
        run->options.command == GL_SIMULATE ? " at worst" : "",
        gl_finished(result->status) ? "" : "stopped early: ", gridlasso_status_name(result->status),
        gl_amount_phrase(result->passes).text, result->passes == 1 ? "" : "es");
    printf("Time       %s on %s\n", gl_duration_phrase(result->solve_seconds).text,
           result->backend);
}

gridlasso_code gl_present_report(gl_run *run, const gridlasso_result *result,
                                 const gridlasso_loop_result *loop, gridlasso_error *error) {
    FILE *page = NULL;
    if (!gl_output_wanted(&run->output))
        return GRIDLASSO_OK;
    GL_TRY(gl_output_file(&run->output, "report.html", &page, error));
    const gl_story story = gl_story_of(run, result);
    gl_report_schedule(page, &story, loop);
    return GRIDLASSO_OK;
}

gl_story gl_story_of(const gl_run *run, const gridlasso_result *result) {
    return (gl_story){run->options.file, result,          run->digest,       &run->loadings,
                      &run->shortfalls,  run->idle_kappa, run->settings.tol, &run->bills};
}
