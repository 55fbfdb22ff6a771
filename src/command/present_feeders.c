/* The feeders in a sentence, and in the summary. */
#include "command/present.h"

enum { NAMED = 10, PRINTED = 3 };

static void add_worst(gl_sentence *sentence, const gl_loadings *loadings, bool after) {
    const size_t worst = gl_loadings_worst(loadings, after);
    const gl_loading *own = &loadings->feeders[worst];
    gl_sentence_add(sentence, " (the worst, %.60s, by %s kW)",
                    gl_name(&loadings->table->ids, worst),
                    gl_amount_phrase((after ? own->after : own->before).excess_kw).text);
}

gl_sentence gl_feeders_sentence(const gl_run *run, const gridlasso_result *result) {
    const size_t before = result->feeders_overloaded_before,
                 after = result->feeders_overloaded_after;
    gl_sentence sentence = {0};
    gl_sentence_add(&sentence, "%s of %s feeder%s %s overloaded with idle batteries",
                    before > 0 ? gl_count_phrase(before).text : "None",
                    gl_count_phrase(result->feeders).text, result->feeders == 1 ? "" : "s",
                    before > 1 ? "are" : "is");
    if (before > 0)
        add_worst(&sentence, &run->loadings, false);
    gl_sentence_add(&sentence, ", and %s with this schedule",
                    after > 0 ? gl_count_phrase(after).text : "none");
    if (after > 0)
        add_worst(&sentence, &run->loadings, true);
    gl_sentence_add(&sentence, ".");
    return sentence;
}

static void print_unholdable(const gl_loadings *loadings) {
    size_t named = 0;
    printf("           Even all its batteries cannot hold");
    for (size_t k = 0; k < loadings->count && named < PRINTED; k++)
        if (loadings->feeders[loadings->order[k]].unholdable)
            printf("%s %s", named++ > 0 ? "," : "",
                   gl_name(&loadings->table->ids, loadings->order[k]));
    if (loadings->unholdable > named)
        printf(" and %s more", gl_count_phrase(loadings->unholdable - named).text);
    putchar('\n');
}

void gl_present_feeders(gl_run *run, const gridlasso_result *result) {
    gl_loadings *loadings = &run->loadings;
    gl_summary *summary = &run->summary;
    if (loadings->count == 0)
        return;
    gl_loadings_rank(loadings);
    gl_summary_number(summary, summary->root, "feeders_unholdable", (double)loadings->unholdable);
    for (size_t k = 0; k < gl_min_size(NAMED, result->feeders_overloaded_after); k++) {
        const gl_loading *own = &loadings->feeders[loadings->order[k]];
        cJSON *entry = gl_summary_append(summary, "overloaded_feeders");
        gl_summary_text(summary, entry, "feeder",
                        gl_name(&loadings->table->ids, loadings->order[k]));
        gl_summary_number(summary, entry, "overload_kw", own->after.excess_kw);
        summary->incomplete |= !cJSON_AddBoolToObject(entry, "unholdable", own->unholdable);
    }
    if (!gl_run_talks(run))
        return;
    printf("Feeders    %s\n", gl_feeders_sentence(run, result).text);
    if (loadings->unholdable > 0)
        print_unholdable(loadings);
    if (result->feeders_overloaded_after > loadings->unholdable)
        puts("           More batteries, a smaller kappa or a larger overload_weight may hold the "
             "rest");
}

void gl_present_feeder_pictures(FILE *page, const gl_run *run, const gridlasso_result *result) {
    if (run->loadings.count > 0)
        gl_picture_feeders(page, &run->loadings, run->digest,
                           gl_feeders_sentence(run, result).text);
}
