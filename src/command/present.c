#include "command/present.h"

void gl_present_result(gl_run *run, const gridlasso_result *result) {
    const gl_record record =
        gl_record_of_result(result, run->settings.method, run->scenario->problem.horizon);
    gl_summary_record(&run->summary, run->summary.root, &record, false);
    run->status = result->status;
    if (!gl_run_talks(run))
        return;
    printf("Peak       %s kW per household before, %s kW after\n",
           gl_amount_phrase(result->peak_before_kw).text,
           gl_amount_phrase(result->peak_after_kw).text);
    printf("Tracking   %s kW from the reference before, %s kW after (root mean square)\n",
           gl_amount_phrase(sqrt(result->tracking_before)).text,
           gl_amount_phrase(sqrt(result->tracking_after)).text);
    printf("Batteries  %s of %s used, %s kWh throughput, %.1f%% of the powers non-zero\n",
           gl_count_phrase(result->active_households).text,
           gl_count_phrase(result->households).text, gl_amount_phrase(result->throughput_kwh).text,
           result->nonzero_percent);
    if (result->simultaneous_steps > 0)
        printf("           household steps that both charge and discharge, burning energy in "
               "losses: %s\n",
               gl_count_phrase(result->simultaneous_steps).text);
    printf("Gap        %.1e%s, %s%s, after %s passes\n", result->gap,
           run->options.command == GL_SIMULATE ? " at worst" : "",
           result->status == GRIDLASSO_OPTIMAL ? "" : "stopped early: ",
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
    gl_page_figure(page, "Throughput", "%s kWh", gl_amount_phrase(result->throughput_kwh).text);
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
            gl_count_phrase(result->households).text, result->kappa);
    else
        gl_page_begin(
            page, command, run->options.file,
            "With %s of %s batteries in use, the peak %s by %.0f%% and the tracking error %s by "
            "%.0f%%.",
            gl_count_phrase(result->active_households).text,
            gl_count_phrase(result->households).text, cut < 0 ? "rises" : "falls", fabs(cut),
            result->tracking_after > result->tracking_before ? "rises" : "falls",
            fabs(gl_percent_saved(sqrt(result->tracking_before), sqrt(result->tracking_after))));
    gl_present_figures(page, result);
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
    gl_picture_pattern(page, run->digest, "Who charges and discharges when");
    gl_picture_stored(page, run->digest);
    gl_picture_cycles(page, run->digest);
    gl_picture_gap(page, run->digest,
                   loop ? "The gap over the first step's passes" : "The gap over the passes",
                   run->settings.tol);
    gl_page_end(page);
    return GRIDLASSO_OK;
}
