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

static void add_worst(gl_sentence *sentence, const gl_loadings *loadings, bool after) {
    const size_t worst = gl_loadings_worst(loadings, after);
    const gl_loading *own = &loadings->feeders[worst];
    gl_sentence_add(sentence, " (the worst, %.60s, by %s kW)",
                    gl_name(&loadings->table->ids, worst),
                    gl_amount_phrase((after ? own->after : own->before).excess_kw).text);
}

gl_sentence gl_feeders_sentence(const gl_loadings *loadings, const gridlasso_result *result) {
    const size_t before = result->feeders_overloaded_before,
                 after = result->feeders_overloaded_after;
    gl_sentence sentence = {0};
    gl_sentence_add(&sentence, "%s of %s feeder%s %s overloaded with idle batteries",
                    before > 0 ? gl_count_phrase(before).text : "None",
                    gl_count_phrase(result->feeders).text, result->feeders == 1 ? "" : "s",
                    before > 1 ? "are" : "is");
    if (before > 0)
        add_worst(&sentence, loadings, false);
    gl_sentence_add(&sentence, ", and %s with this schedule",
                    after > 0 ? gl_count_phrase(after).text : "none");
    if (after > 0)
        add_worst(&sentence, loadings, true);
    gl_sentence_add(&sentence, ".");
    return sentence;
}

gl_sentence gl_fewest_sentence(const gridlasso_result *chosen, double keep,
                               const gridlasso_benefit *benefit) {
    const size_t used = chosen->active_households;
    gl_sentence answer = {0};
    if (gl_cut_short(chosen->status))
        gl_sentence_add(&answer,
                        "The search was cut short; it had proven that no fewer than %s can keep "
                        "%g%% of the benefit.",
                        gl_batteries_phrase(benefit->no_fewer_than).text, 100 * keep);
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

double gl_kept_at(const gl_case_table *trials, double kappa) {
    for (size_t k = 0; k < trials->count; k++)
        if (trials->cases[k].result.kappa == kappa)
            return trials->cases[k].kept;
    return NAN;
}
