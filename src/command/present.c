#include "command/present.h"

/* Above this share of the throughput, going both ways is worth a hint. */
#define NOTABLE_TWO_WAY 0.01
enum { PRINTED_SHORTFALLS = 3 };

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
        puts("           An inverter cannot do both; \"one_way\": true in the scenario rules it "
             "out");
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
    gl_summary_record(&run->summary, run->summary.root, &record, false);
    gl_summary_number(&run->summary, run->summary.root, "batteries", (double)result->batteries);
    if (run->idle_kappa > 0)
        gl_summary_number(&run->summary, run->summary.root, "idle_kappa", run->idle_kappa);
    for (size_t k = 0; k < run->shortfalls.count; k++) {
        cJSON *entry = gl_summary_append(&run->summary, "largest_shortfalls");
        gl_summary_text(&run->summary, entry, "household", run->shortfalls.largest[k].id);
        gl_summary_number(&run->summary, entry, "shortfall_kwh", run->shortfalls.largest[k].kwh);
    }
    run->status = result->status;
    gl_present_feeders(run, result);
    if (!gl_run_talks(run))
        return;
    printf("Peak       %s kW per household before, %s kW after\n",
           gl_amount_phrase(result->peak_before_kw).text,
           gl_amount_phrase(result->peak_after_kw).text);
    printf("Tracking   %s kW from the %s before, %s kW after (root mean square)\n",
           gl_amount_phrase(sqrt(result->tracking_before)).text,
           run->scenario->problem.band ? "band" : "reference",
           gl_amount_phrase(sqrt(result->tracking_after)).text);
    printf("Batteries  %s of %s used, %s kWh throughput, %.1f%% of the powers non-zero\n",
           gl_count_phrase(result->active_households).text, gl_count_phrase(result->batteries).text,
           gl_amount_phrase(result->throughput_kwh).text, result->nonzero_percent);
    if (run->idle_kappa > 0)
        printf("           All are idle from kappa = %.4g on (times households: %.4g); choose a "
               "smaller one\n",
               run->idle_kappa, run->idle_kappa * (double)result->households);
    print_two_way(result);
    print_shortfalls(run, result);
    printf("Gap        %.1e%s, %s%s, after %s passes\n", result->gap,
           run->options.command == GL_SIMULATE ? " at worst" : "",
           gl_finished(result->status) ? "" : "stopped early: ",
           gridlasso_status_name(result->status), gl_amount_phrase(result->passes).text);
    printf("Time       %s on %s\n", gl_duration_phrase(result->solve_seconds).text,
           result->backend);
}

void gl_present_figures(FILE *page, const gridlasso_result *result) {
    gl_page_figure(page, "Peak per household", "%s \u2192 %s kW",
                   gl_amount_phrase(result->peak_before_kw).text,
                   gl_amount_phrase(result->peak_after_kw).text);
    gl_page_figure(page, "Tracking error (RMS)", "%s \u2192 %s kW",
                   gl_amount_phrase(sqrt(result->tracking_before)).text,
                   gl_amount_phrase(sqrt(result->tracking_after)).text);
    if (result->feeders > 0)
        gl_page_figure(page, "Feeders overloaded", "%s \u2192 %s of %s",
                       gl_count_phrase(result->feeders_overloaded_before).text,
                       gl_count_phrase(result->feeders_overloaded_after).text,
                       gl_count_phrase(result->feeders).text);
    gl_page_figure(page, "Throughput", "%s kWh", gl_amount_phrase(result->throughput_kwh).text);
    if (result->simultaneous_steps > 0)
        gl_page_figure(page, "Of that, both ways at once", "%s kWh",
                       gl_amount_phrase(result->two_way_kwh).text);
    if (result->short_households > 0)
        gl_page_figure(page, "Shortfall", "%s kWh", gl_amount_phrase(result->shortfall_kwh).text);
    gl_page_figure(page, "Proven gap and time", "%.0e in %s", result->gap,
                   gl_duration_phrase(result->solve_seconds).text);
}

gridlasso_code gl_present_report(gl_run *run, const gridlasso_result *result,
                                 const gridlasso_loop_result *loop, gridlasso_error *error) {
    FILE *page = NULL;
    if (!gl_output_wanted(&run->output))
        return GRIDLASSO_OK;
    GL_TRY(gl_output_file(&run->output, "report.html", &page, error));
    const double cut = gl_percent_saved(result->peak_before_kw, result->peak_after_kw);
    const char *command = gl_command_names[run->options.command];
    if (result->active_households == 0)
        gl_page_begin(
            page, command, run->options.file,
            "None of the %s batteries is used at \u03ba = %.3g, so the demand stays as it is.",
            gl_count_phrase(result->batteries).text, result->kappa);
    else
        gl_page_begin(
            page, command, run->options.file,
            "With %s of %s batteries in use, the peak %s by %.0f%% and the tracking error %s by "
            "%.0f%%.",
            gl_count_phrase(result->active_households).text,
            gl_count_phrase(result->batteries).text, cut < 0 ? "rises" : "falls", fabs(cut),
            result->tracking_after > result->tracking_before ? "rises" : "falls",
            fabs(gl_percent_saved(sqrt(result->tracking_before), sqrt(result->tracking_after))));
    gl_present_figures(page, result);
    if (run->idle_kappa > 0)
        gl_page_figure(page, "All are idle from", "\u03ba = %.4g", run->idle_kappa);
    if (loop) {
        gl_page_figure(page, "Ramping per step", "%s \u2192 %s kW",
                       gl_amount_phrase(loop->ramping_before_kw).text,
                       gl_amount_phrase(loop->ramping_after_kw).text);
        gl_page_figure(page, "Load factor", "%.2f \u2192 %.2f", loop->load_factor_before,
                       loop->load_factor_after);
        gl_page_figure(page, "Cycles per battery", "%.3g \u00b1 %.2g", loop->cycles_mean,
                       loop->cycles_std);
        gl_page_figure(page, "Most-cycled battery", "%.3g cycles", loop->cycles_max);
    }
    gl_page_body(page, result->status);
    gl_picture_demand(page, run->digest, "Demand");
    gl_present_feeder_pictures(page, run, result);
    gl_picture_pattern(page, run->digest, "Who charges and discharges when");
    gl_picture_stored(page, run->digest);
    gl_picture_shortfalls(page, &run->shortfalls, result);
    gl_picture_cycles(page, run->digest);
    gl_picture_gap(page, run->digest,
                   loop ? "The gap over the first step's passes" : "The gap over the passes",
                   run->settings.tol);
    gl_page_end(page);
    return GRIDLASSO_OK;
}
