#include "report/reports.h"

#include <stdlib.h>

#include "base/status.h"

/* A sweep's report marks the largest kappa that keeps this share of the improvement. */
#define MARKED_SHARE 0.95
#define KW_PER_MW 1000.0

static void show_peaks(FILE *page, const gridlasso_result *result) {
    gl_peak peaks[2];
    const size_t count = gl_peaks_of(result, peaks);
    for (size_t k = 0; k < count; k++)
        gl_page_figure(page,
                       count == 1          ? "Peak per household"
                       : peaks[k].exported ? "Export peak per household"
                                           : "Import peak per household",
                       "%s \u2192 %s kW", gl_amount_phrase(peaks[k].before_kw).text,
                       gl_amount_phrase(peaks[k].after_kw).text);
}

/* Says what becomes of the larger peak, and of the other if it ends up above where that began. */
static gl_sentence peak_clause(const gridlasso_result *result) {
    gl_peak peaks[2];
    gl_sentence clause = {0};
    const bool both = gl_peaks_of(result, peaks) == 2;
    const double cut = gl_percent_saved(peaks[0].before_kw, peaks[0].after_kw);
    if (peaks[0].before_kw == 0)
        gl_sentence_add(&clause, "the peak rises to %s kW",
                        gl_amount_phrase(fmax(peaks[0].after_kw, peaks[1].after_kw)).text);
    else
        gl_sentence_add(&clause, "the %s%speak %s by %.0f%%", both ? gl_side_of(peaks[0]) : "",
                        both ? " " : "", cut < 0 ? "rises" : "falls", fabs(cut));
    if (peaks[0].before_kw > 0 && peaks[1].after_kw > peaks[0].before_kw)
        gl_sentence_add(&clause, ", the %s peak rises to %s kW", gl_side_of(peaks[1]),
                        gl_amount_phrase(peaks[1].after_kw).text);
    return clause;
}

static void show_violations(FILE *page, const char *label, size_t before, size_t after,
                            size_t all) {
    if (all > 0)
        gl_page_figure(page, label, "%s \u2192 %s of %s", gl_count_phrase(before).text,
                       gl_count_phrase(after).text, gl_count_phrase(all).text);
}

/* A planner thinks in totals. */
static void show_network_figures(FILE *page, const gridlasso_result *result) {
    const double mw = (double)result->households / KW_PER_MW;
    gl_peak peaks[2];
    const size_t count = result->feeders > 0 ? gl_peaks_of(result, peaks) : 0;
    for (size_t k = 0; k < count; k++)
        gl_page_figure(page, peaks[k].exported ? "Export peak in all" : "Import peak in all",
                       "%s \u2192 %s MW", gl_amount_phrase(mw * peaks[k].before_kw).text,
                       gl_amount_phrase(mw * peaks[k].after_kw).text);
    show_violations(page, "Feeders overloaded", result->feeders_overloaded_before,
                    result->feeders_overloaded_after, result->feeders);
    show_violations(page, "Constraints violated", result->constraints_violated_before,
                    result->constraints_violated_after, result->constraints);
}

static void show_figures(FILE *page, const gridlasso_result *result) {
    show_peaks(page, result);
    gl_page_figure(page, "Tracking error (RMS)", "%s \u2192 %s kW",
                   gl_amount_phrase(sqrt(result->tracking_before)).text,
                   gl_amount_phrase(sqrt(result->tracking_after)).text);
    show_network_figures(page, result);
    if (result->tariffs > 0)
        gl_page_figure(page, "Owners' extra cost (largest)", "%s (%s)",
                       gl_amount_phrase(result->owners_cost).text,
                       gl_amount_phrase(result->largest_owner_cost).text);
    if (result->friction_kw > 0)
        gl_page_figure(page, "Friction", "%.3g kW", result->friction_kw);
    gl_page_figure(page, "Throughput", "%s kWh", gl_amount_phrase(result->throughput_kwh).text);
    if (gl_opposes_notably(result))
        gl_page_figure(page, "Of that, opposed", "%s kWh",
                       gl_amount_phrase(result->opposed_kwh).text);
    if (result->simultaneous_steps > 0)
        gl_page_figure(page, "Of that, both ways at once", "%s kWh",
                       gl_amount_phrase(result->two_way_kwh).text);
    if (result->short_households > 0)
        gl_page_figure(page, "Shortfall", "%s kWh", gl_amount_phrase(result->shortfall_kwh).text);
    gl_page_figure(page, "Proven gap and time", "%.0e in %s", result->gap,
                   gl_duration_phrase(result->solve_seconds).text);
}

static void show_feeders(FILE *page, const gl_story *story) {
    if (story->loadings->count > 0)
        gl_picture_feeders(
            page, story->loadings, story->digest,
            gl_feeders_sentence(story->loadings, story->result, story->digest->own_use).text);
}

void gl_report_schedule(FILE *page, const gl_story *story, const gridlasso_loop_result *loop) {
    const gridlasso_result *result = story->result;
    const char *command = loop ? "simulate" : "solve";
    if (result->active_households == 0)
        gl_page_begin(page, command, story->source,
                      "No battery is %s at \u03ba = %.3g, so the demand stays as it is.",
                      story->digest->own_use ? "called" : "used", result->kappa);
    else
        gl_page_begin(
            page, command, story->source,
            "With %s of %s %s, %s and the tracking error %s by %.0f%%.",
            gl_count_phrase(result->active_households).text,
            gl_batteries_phrase(result->batteries).text,
            story->digest->own_use ? "called" : "in use", peak_clause(result).text,
            result->tracking_after > result->tracking_before ? "rises" : "falls",
            fabs(gl_percent_saved(sqrt(result->tracking_before), sqrt(result->tracking_after))));
    show_figures(page, result);
    if (story->idle_kappa > 0)
        gl_page_figure(page, "All are idle from", "\u03ba = %.4g", story->idle_kappa);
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
    gl_picture_demand(page, story->digest, "Demand");
    show_feeders(page, story);
    gl_picture_owners(page, story->bills, story->result->tariffs > 0);
    gl_picture_pattern(page, story->digest, "Who charges and discharges when");
    gl_picture_stored(page, story->digest);
    gl_picture_shortfalls(page, story->shortfalls, result);
    gl_picture_cycles(page, story->digest);
    if (story->digest->points > 0)
        gl_picture_gap(page, story->digest,
                       loop ? "The gap over the first step's passes" : "The gap over the passes",
                       story->tol);
    gl_page_end(page);
}

void gl_report_fewest(FILE *page, const gl_story *story, const gl_case_table *trials, double keep,
                      const gridlasso_benefit *benefit, const gl_kinds *kinds) {
    const gridlasso_result *chosen = story->result;
    const gl_sentence parts = gl_benefit_parts_sentence(chosen, benefit);
    gl_page_begin(page, "fewest", story->source, "%s%s%s",
                  gl_fewest_sentence(chosen, keep, benefit, story->digest->own_use).text,
                  parts.length > 0 ? " " : "", parts.text);
    show_figures(page, chosen);
    gl_page_body(page, chosen->status);
    if (benefit->overload_weight == 0)
        gl_picture_benefit(page, trials, keep, (double)chosen->active_households, benefit->kept);
    gl_picture_kinds(page, kinds);
    gl_picture_demand(page, story->digest, "Demand with the chosen batteries");
    show_feeders(page, story);
    gl_picture_owners(page, story->bills, story->result->tariffs > 0);
    gl_picture_stored(page, story->digest);
    gl_picture_shortfalls(page, story->shortfalls, chosen);
    gl_page_end(page);
}

bool gl_report_tuning(FILE *page, const gl_story *story, const gl_case_table *trials, double keep,
                      const gridlasso_result *baseline) {
    const gridlasso_result *chosen = story->result;
    gl_case_statistics *by_kappa = gl_case_statistics_of(trials);
    if (!by_kappa)
        return false;
    const gl_curves curves = {by_kappa, trials->count, gl_max_size(trials->count, 1),
                              1,        keep,          chosen->kappa};
    const gl_record trial = gl_trial_at(trials, chosen->kappa);
    if (gl_cut_short(chosen->status))
        gl_page_begin(page, "tune", story->source,
                      "The search was cut short while it tried \u03ba = %.4g.", chosen->kappa);
    else
        gl_page_begin(page, "tune", story->source,
                      "\u03ba = %.4g %s with %s of %s and "
                      "%.0f%% less throughput than \u03ba = 0.",
                      chosen->kappa, gl_kept_clause(&trial, 1).text,
                      gl_count_phrase(chosen->active_households).text,
                      gl_batteries_phrase(chosen->batteries).text,
                      gl_percent_saved(baseline->throughput_kwh, chosen->throughput_kwh));
    show_figures(page, chosen);
    gl_page_body(page, chosen->status);
    gl_picture_trade_off(page, &curves);
    gl_picture_deviation(page, &curves);
    gl_picture_demand(page, story->digest, "Demand at the chosen \u03ba");
    show_feeders(page, story);
    gl_picture_owners(page, story->bills, story->result->tariffs > 0);
    gl_picture_pattern(page, story->digest, "Who charges and discharges when");
    gl_picture_stored(page, story->digest);
    gl_picture_shortfalls(page, story->shortfalls, chosen);
    gl_picture_table(page, &curves, "tune.csv");
    gl_page_end(page);
    free(by_kappa);
    return true;
}

static const char *improvement_of(const gl_case_table *table) {
    for (size_t k = 0; k < table->count; k++)
        if (table->cases[k].result.feeders > 0)
            return "improvement in tracking and overload";
    return "tracking improvement";
}

static gl_sentence overloaded_sentence(const gl_case_statistics *choice) {
    gl_sentence sentence = {0};
    if (choice && choice->overloaded > 0)
        gl_sentence_add(&sentence, " That leaves %.3g feeder%s overloaded.", choice->overloaded,
                        choice->overloaded == 1 ? "" : "s");
    return sentence;
}

bool gl_report_sweep(FILE *page, const char *source, const gl_case_table *table, size_t counts,
                     gridlasso_status status, double seconds) {
    gl_case_statistics *by_kappa = gl_case_statistics_of(table);
    if (!by_kappa)
        return false;
    size_t done = 0;
    double gap = 0;
    for (const gl_record *record = table->cases; record < table->cases + table->count; record++) {
        done += gl_case_done(record);
        gap = gl_case_done(record) ? fmax(gap, record->result.gap) : gap;
    }
    const gl_curves curves = {by_kappa,      table->count / table->repeats,
                              table->kappas, gl_max_size(counts, 1),
                              MARKED_SHARE,  INFINITY};
    const gl_case_statistics *choice = NULL;
    for (size_t curve = 0; !choice && curve < curves.count / curves.kappas; curve++)
        choice = gl_curve_choice(&curves, curve);
    const char *of_what = improvement_of(table);
    const gl_sentence left = overloaded_sentence(choice);
    if (choice && !isnan(choice->first->max_active))
        gl_page_begin(page, "sweep", source,
                      "For %s and norm %d, using %s keeps %g%% of the %s at \u03ba = %.3g.%s",
                      gl_households_phrase(choice->first->result.households).text,
                      choice->first->result.norm,
                      gl_batteries_phrase((size_t)choice->first->max_active).text,
                      100 * MARKED_SHARE, of_what, choice->first->result.kappa, left.text);
    else if (choice)
        gl_page_begin(
            page, "sweep", source,
            "For %s and norm %d, \u03ba = %.3g is the largest tried that "
            "keeps %g%% of the %s; it uses %s.%s",
            gl_households_phrase(choice->first->result.households).text, choice->first->result.norm,
            choice->first->result.kappa, 100 * MARKED_SHARE, of_what,
            gl_batteries_phrase((size_t)lround(choice->of[GL_STAT_ACTIVE].mean)).text, left.text);
    else
        gl_page_begin(page, "sweep", source,
                      "No %s solved here keeps %g%% of the %s that \u03ba = "
                      "0 achieves.",
                      curves.counts > 1 ? "case" : "\u03ba", 100 * MARKED_SHARE, of_what);
    gl_page_figure(page, "Cases solved", "%s of %s", gl_count_phrase(done).text,
                   gl_count_phrase(table->count).text);
    gl_page_figure(page, "Cases per point", "%zu", table->repeats);
    gl_page_figure(page, "Largest proven gap", "%.1e", gap);
    gl_page_figure(page, "Time", "%s", gl_duration_phrase(seconds).text);
    gl_page_body(page, status);
    if (curves.counts > 1)
        gl_picture_counts(page, &curves);
    if (curves.counts == 1 || curves.kappas > 1) {
        gl_picture_trade_off(page, &curves);
        gl_picture_deviation(page, &curves);
    }
    gl_picture_table(page, &curves, "sweep.csv");
    gl_page_end(page);
    free(by_kappa);
    return true;
}
