/* The feeders in a sentence, and in the summary. */
#include "command/present.h"

enum { NAMED = 10, PRINTED = 3 };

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
    const gl_loadings *loadings = &run->loadings;
    gl_summary *summary = &run->summary;
    if (loadings->count == 0)
        return;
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
    printf("Feeders    %s\n",
           gl_feeders_sentence(loadings, result,
                               run->scenario->problem.baseline == GRIDLASSO_BASELINE_OWN_USE)
               .text);
    if (loadings->unholdable > 0)
        print_unholdable(loadings);
    if (result->feeders_overloaded_after > loadings->unholdable)
        puts("           More batteries, a smaller kappa or a larger overload_weight may hold the "
             "rest");
}
