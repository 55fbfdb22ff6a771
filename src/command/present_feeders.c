/* The network in a few sentences, and in the summary. */
#include "command/present.h"

enum { NAMED = 10, PRINTED = 3 };

static size_t count_unholdable(const gl_loadings *loadings) {
    return loadings->unholdable_feeders + loadings->unholdable_constraints;
}

static void print_unholdable(const gl_loadings *loadings) {
    size_t named = 0;
    printf("           Even all its batteries cannot hold");
    for (size_t k = 0; k < loadings->count && named < PRINTED; k++)
        if (loadings->all[loadings->order[k]].unholdable)
            printf("%s %s", named++ > 0 ? "," : "", gl_loading_id(loadings, loadings->order[k]));
    if (count_unholdable(loadings) > named)
        printf(" and %s more", gl_count_phrase(count_unholdable(loadings) - named).text);
    putchar('\n');
}

static void list_worst(gl_summary *summary, const gl_loadings *loadings, bool feeders) {
    for (size_t place = 0, named = 0; place < loadings->count && named < NAMED; place++) {
        const size_t k = loadings->order[place];
        const gl_loading *own = &loadings->all[k];
        if (!own->at[GL_AFTER].overload.overloaded || gl_is_feeder(loadings, k) != feeders)
            continue;
        cJSON *entry =
            gl_summary_append(summary, feeders ? "overloaded_feeders" : "violated_constraints");
        gl_summary_text(summary, entry, feeders ? "feeder" : "constraint",
                        gl_loading_id(loadings, k));
        gl_summary_number(summary, entry, feeders ? "overload_kw" : "excess",
                          own->at[GL_AFTER].overload.excess);
        summary->incomplete |= !cJSON_AddBoolToObject(entry, "unholdable", own->unholdable);
        named++;
    }
}

void gl_present_feeders(gl_run *run, const gridlasso_result *result) {
    const gl_loadings *loadings = &run->loadings;
    if (loadings->count == 0)
        return;
    list_worst(&run->summary, loadings, true);
    list_worst(&run->summary, loadings, false);
    if (!gl_run_talks(run))
        return;
    printf("Feeders    %s\n",
           gl_feeders_sentence(loadings, result,
                               run->scenario->problem.baseline == GRIDLASSO_BASELINE_OWN_USE)
               .text);
    if (count_unholdable(loadings) > 0)
        print_unholdable(loadings);
    if (gl_violations_after(result) > count_unholdable(loadings))
        puts("           More batteries, a smaller kappa or a larger overload_weight may hold the "
             "rest");
}
