#include "results/loadings.h"

#include <stdlib.h>

gridlasso_code gl_loadings_create(gl_loadings *loadings, const gl_feeder_table *table, size_t steps,
                                  bool for_report, gridlasso_error *error) {
    const size_t count = table->ids.count, steps_per_bin = gl_divide_up(steps, GL_LOADING_BINS);
    *loadings = (gl_loadings){.table = table,
                              .count = count,
                              .bins = gl_divide_up(steps, steps_per_bin),
                              .steps_per_bin = steps_per_bin,
                              .feeders = gl_allocate_zeroed(count, sizeof *loadings->feeders),
                              .order = gl_allocate(count, sizeof *loadings->order)};
    if (for_report)
        loadings->before = gl_allocate(2 * count, loadings->bins * sizeof *loadings->before);
    if (!loadings->feeders || !loadings->order || (for_report && !loadings->before))
        return GL_NO_MEMORY(error, "the feeders' loads");
    if (for_report)
        loadings->after = loadings->before + count * loadings->bins;
    return GRIDLASSO_OK;
}

void gl_loadings_free(gl_loadings *loadings) {
    free(loadings->feeders);
    free(loadings->before);
    free(loadings->order);
}

gl_rating gl_loading_rating(const gl_loadings *loadings, size_t feeder) {
    const gl_feeder_table *table = loadings->table;
    return (gl_rating){table->max_import_kw[feeder], table->max_export_kw[feeder],
                       table->households[feeder]};
}

double gl_loading_share(const gl_loadings *loadings, size_t feeder, double load_kw) {
    return gl_load_share(load_kw, gl_loading_rating(loadings, feeder));
}

static void widen(gl_load_range *range, bool first, double kw) {
    range->low_kw = first ? (float)kw : fminf(range->low_kw, (float)kw);
    range->high_kw = first ? (float)kw : fmaxf(range->high_kw, (float)kw);
}

void gl_loadings_add(gl_loadings *loadings, size_t feeder, size_t step, double before_kw,
                     double after_kw, bool unholdable) {
    gl_loading *own = &loadings->feeders[feeder];
    gl_overload_include(&own->before, before_kw, gl_loading_rating(loadings, feeder));
    gl_overload_include(&own->after, after_kw, gl_loading_rating(loadings, feeder));
    own->peak_before = fmax(own->peak_before, gl_loading_share(loadings, feeder, before_kw));
    own->peak_after = fmax(own->peak_after, gl_loading_share(loadings, feeder, after_kw));
    loadings->unholdable += unholdable && !own->unholdable;
    own->unholdable |= unholdable;
    loadings->steps = gl_max_size(loadings->steps, step + 1);
    if (!loadings->before)
        return;
    const size_t at = feeder * loadings->bins + step / loadings->steps_per_bin;
    widen(&loadings->before[at], step % loadings->steps_per_bin == 0, before_kw);
    widen(&loadings->after[at], step % loadings->steps_per_bin == 0, after_kw);
}

/* Those that are still overloaded come first, and the rest by how loaded they were. */
static int by_loading(const void *a, const void *b, void *feeders) {
    const uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    const gl_loading *x = (gl_loading *)feeders + i, *y = (gl_loading *)feeders + j;
    if (x->after.overloaded != y->after.overloaded)
        return x->after.overloaded ? -1 : 1;
    const double lead =
        x->after.overloaded ? x->peak_after - y->peak_after : x->peak_before - y->peak_before;
    return lead > 0 ? -1 : lead < 0 ? 1 : (i > j) - (i < j);
}

void gl_loadings_rank(gl_loadings *loadings) {
    for (uint32_t f = 0; f < loadings->count; f++)
        loadings->order[f] = f;
    qsort_r(loadings->order, loadings->count, sizeof *loadings->order, by_loading,
            loadings->feeders);
}

size_t gl_loadings_worst(const gl_loadings *loadings, bool after) {
    const gl_loading *feeders = loadings->feeders;
    size_t worst = 0;
    for (size_t f = 1; f < loadings->count; f++)
        if (after ? feeders[f].after.excess_kw > feeders[worst].after.excess_kw
                  : feeders[f].before.excess_kw > feeders[worst].before.excess_kw)
            worst = f;
    return worst;
}
