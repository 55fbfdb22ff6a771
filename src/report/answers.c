#include "base/status.h"
#include "model/profile.h"
#include "report/reports.h"

size_t gl_peaks_of(const gridlasso_result *result, gl_peak peaks[2]) {
    const bool exported_first = gl_export_leads(result);
    peaks[exported_first] =
        (gl_peak){false, fmax(result->peak_before_kw, 0), fmax(result->peak_after_kw, 0)};
    peaks[!exported_first] =
        (gl_peak){true, result->export_peak_before_kw, result->export_peak_after_kw};
    return gl_ever_exports(result) ? 2 : 1;
}

static void add_worst(gl_sentence *sentence, const gl_loadings *loadings, int moment) {
    const size_t worst = gl_loadings_worst(loadings, moment);
    gl_sentence_add(sentence, " (the worst, %.60s, by %s %s)", gl_loading_id(loadings, worst),
                    gl_amount_phrase(loadings->all[worst].at[moment].overload.excess).text,
                    loadings->from_power_flow ? "kVA" : "kW");
}

static gl_phrase count_or_none(size_t count) {
    return count > 0 ? gl_count_phrase(count) : (gl_phrase){"none"};
}

gl_sentence gl_feeders_sentence(const gl_loadings *loadings, const gridlasso_result *result,
                                bool own_use) {
    const size_t before = result->feeders_overloaded_before,
                 after = result->feeders_overloaded_after;
    gl_sentence sentence = {0};
    gl_sentence_add(&sentence, "%s of %s feeder%s %s overloaded %s",
                    before > 0 ? gl_count_phrase(before).text : "None",
                    gl_count_phrase(result->feeders).text, result->feeders == 1 ? "" : "s",
                    before > 1 ? "are" : "is", own_use ? "under own use" : "with idle batteries");
    if (before > 0)
        add_worst(&sentence, loadings, GL_BEFORE);
    gl_sentence_add(&sentence, ", and %s with this schedule", count_or_none(after).text);
    if (after > 0)
        add_worst(&sentence, loadings, GL_AFTER);
    gl_sentence_add(&sentence, ".");
    if (result->constraints > 0)
        gl_sentence_add(&sentence, " Of %s other constraint%s, %s %s violated before and %s after.",
                        gl_count_phrase(result->constraints).text,
                        result->constraints == 1 ? "" : "s",
                        count_or_none(result->constraints_violated_before).text,
                        result->constraints_violated_before > 1 ? "are" : "is",
                        count_or_none(result->constraints_violated_after).text);
    return sentence;
}

static gl_sentence holders_sentence(const gridlasso_result *chosen,
                                    const gridlasso_benefit *benefit) {
    const size_t used = chosen->active_households, beyond = benefit->feeders_overloaded_all;
    gl_sentence answer = {0};
    if (gl_cut_short(chosen->status)) {
        gl_sentence_add(&answer,
                        "The search was cut short; it had proven that no fewer than %s can hold "
                        "the feeders.",
                        gl_batteries_phrase(benefit->no_fewer_than).text);
        return answer;
    }
    gl_sentence_add(&answer, "%s of %s %s every feeder%s%s, and no fewer than %s can.",
                    gl_count_phrase(used).text, gl_batteries_phrase(chosen->batteries).text,
                    gl_violations_after(chosen) > beyond ? "fail to hold"
                    : used == 1                          ? "holds"
                                                         : "hold",
                    chosen->constraints > 0 ? " and constraint" : "",
                    beyond > 0 ? " that can be held" : "",
                    gl_count_phrase(benefit->no_fewer_than).text);
    return answer;
}

static gl_sentence count_sentence(const gridlasso_result *chosen, double keep,
                                  const gridlasso_benefit *benefit, bool own_use) {
    const size_t used = chosen->active_households;
    gl_sentence answer = {0};
    if (benefit->overload_weight > 0)
        return holders_sentence(chosen, benefit);
    if (gl_cut_short(chosen->status))
        gl_sentence_add(&answer,
                        "The search was cut short; it had proven that no fewer than %s can keep "
                        "%g%% of the benefit.",
                        gl_batteries_phrase(benefit->no_fewer_than).text, 100 * keep);
    else if (own_use)
        gl_sentence_add(&answer,
                        "%s of %s homes with a battery need be called to keep %g%% of the benefit, "
                        "and no fewer than %s can.",
                        gl_count_phrase(used).text, gl_count_phrase(chosen->batteries).text,
                        100 * keep, gl_count_phrase(benefit->no_fewer_than).text);
    else if (!(benefit->objective_all < benefit->objective_none))
        gl_sentence_add(&answer,
                        "Batteries bring no benefit here at \u03ba = %.3g, so only the %s that "
                        "must charge %s used.",
                        chosen->kappa, gl_count_phrase(used).text, used == 1 ? "is" : "are");
    else
        gl_sentence_add(&answer, "%s of %s keep%s %g%% of the benefit, and no fewer than %s can.",
                        gl_count_phrase(used).text, gl_batteries_phrase(chosen->batteries).text,
                        used == 1 ? "s" : "", 100 * keep,
                        gl_count_phrase(benefit->no_fewer_than).text);
    return answer;
}

gl_sentence gl_owners_clause(const gridlasso_result *result) {
    gl_sentence clause = {0};
    gl_sentence_add(&clause, "%s %s in all, and ", gl_amount_phrase(fabs(result->owners_cost)).text,
                    result->owners_cost < 0 ? "less" : "more");
    if (result->largest_owner_cost > 0)
        gl_sentence_add(&clause, "none more than %s extra",
                        gl_amount_phrase(result->largest_owner_cost).text);
    else
        gl_sentence_add(&clause, "none pays extra");
    return clause;
}

gl_sentence gl_fewest_sentence(const gridlasso_result *chosen, double keep,
                               const gridlasso_benefit *benefit, bool own_use) {
    gl_sentence answer = count_sentence(chosen, keep, benefit, own_use);
    if (chosen->tariffs > 0 && !gl_cut_short(chosen->status))
        gl_sentence_add(&answer, " Their owners pay %s.", gl_owners_clause(chosen).text);
    return answer;
}

gl_sentence gl_benefit_parts_sentence(const gridlasso_result *chosen,
                                      const gridlasso_benefit *benefit) {
    const size_t left = gl_violations_after(chosen), by_all = benefit->feeders_overloaded_all;
    gl_sentence parts = {0};
    if (chosen->feeders == 0 || gl_cut_short(chosen->status))
        return parts;
    gl_sentence_add(
        &parts,
        "That is %.0f%% of the tracking improvement of all batteries and %.0f%% of their "
        "relief of the feeders, with %s left overloaded",
        100 * benefit->kept_tracking, floor(100 * benefit->kept_overload),
        count_or_none(left).text);
    if (left != by_all)
        gl_sentence_add(&parts, " where all batteries leave %s", count_or_none(by_all).text);
    gl_sentence_add(&parts, ".");
    return parts;
}

gl_record gl_trial_at(const gl_case_table *trials, double kappa) {
    for (size_t k = 0; k < trials->count; k++)
        if (trials->cases[k].result.kappa == kappa)
            return trials->cases[k];
    return (gl_record){.kept = NAN, .kept_tracking = NAN, .kept_overload = NAN};
}

gl_sentence gl_kept_clause(const gl_record *trial, int decimals) {
    const gridlasso_result *result = &trial->result;
    gl_sentence clause = {0};
    gl_sentence_add(&clause, "keeps %.*f%% of the tracking improvement", decimals,
                    100 * (result->feeders > 0 ? trial->kept_tracking : trial->kept));
    if (gl_violations_after(result) > 0)
        gl_sentence_add(&clause, " and %.*f%% of the feeders' relief", decimals,
                        100 * trial->kept_overload);
    else if (result->feeders > 0)
        gl_sentence_add(&clause, " and holds every feeder");
    return clause;
}
