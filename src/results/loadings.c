#include "results/loadings.h"

#include <stdlib.h>

gridlasso_code gl_loadings_create(gl_loadings *loadings, const gl_names *feeder_ids,
                                  const gl_names *constraint_ids, size_t steps, double step_hours,
                                  bool for_report, gridlasso_error *error) {
    const size_t count = feeder_ids->count + constraint_ids->count,
                 steps_per_bin = gl_divide_up(steps, GL_LOADING_BINS),
                 bins = gl_divide_up(steps, steps_per_bin);
    gl_load_sample *samples =
        for_report ? gl_allocate(GL_MOMENTS * count, bins * sizeof *samples) : NULL;
    *loadings = (gl_loadings){.feeder_ids = feeder_ids,
                              .constraint_ids = constraint_ids,
                              .count = count,
                              .bins = bins,
                              .steps_per_bin = steps_per_bin,
                              .step_hours = step_hours,
                              .all = gl_allocate_zeroed(count, sizeof *loadings->all),
                              .samples = {samples, samples ? samples + count * bins : NULL},
                              .order = gl_allocate(count, sizeof *loadings->order)};
    return loadings->all && loadings->order && (samples || !for_report)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the feeders' loads");
}

void gl_loadings_free(gl_loadings *loadings) {
    free(loadings->all);
    free(loadings->samples[GL_BEFORE]);
    free(loadings->order);
}

static void add_load(gl_load *load, double value, double loading, double min, double max) {
    const bool over = loading > 1 + GL_OVERLOAD_MARGIN;
    load->overload.excess = fmax(load->overload.excess, fmax(value - max, min - value));
    load->overload.overloaded |= over;
    load->steps_over += over;
    if (!(loading > load->peak))
        return;
    load->peak = loading;
    load->upper = gl_faces_upper_limit(value, min, max);
    load->by_zero = (load->upper ? max : min) == 0;
}

void gl_loadings_add(gl_loadings *loadings, size_t k, size_t step,
                     const gridlasso_network_series *series, size_t at, bool unholdable) {
    gl_loading *own = &loadings->all[k];
    const double values[] = {series->before[at], series->after[at]},
                 shares[] = {series->loading_before[at], series->loading_after[at]};
    for (int moment = 0; moment < GL_MOMENTS; moment++) {
        add_load(&own->at[moment], values[moment], shares[moment], series->min[at],
                 series->max[at]);
        if (!loadings->samples[moment])
            continue;
        gl_load_sample *sample =
            &loadings->samples[moment][k * loadings->bins + step / loadings->steps_per_bin];
        if (step % loadings->steps_per_bin == 0 || shares[moment] > sample->loading)
            *sample = (gl_load_sample){(float)values[moment], (float)shares[moment],
                                       (float)series->min[at], (float)series->max[at]};
    }
    if (unholdable && !own->unholdable)
        ++*(gl_is_feeder(loadings, k) ? &loadings->unholdable_feeders
                                      : &loadings->unholdable_constraints);
    own->unholdable |= unholdable;
    loadings->steps = gl_max_size(loadings->steps, step + 1);
}

/* Those that are still overloaded come first, and the rest by how loaded they were. */
static int by_loading(const void *a, const void *b, void *all) {
    const uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    const gl_load *x = ((gl_loading *)all)[i].at, *y = ((gl_loading *)all)[j].at;
    const bool over = x[GL_AFTER].overload.overloaded;
    if (over != y[GL_AFTER].overload.overloaded)
        return over ? -1 : 1;
    const int moment = over ? GL_AFTER : GL_BEFORE;
    const double lead = x[moment].peak - y[moment].peak;
    return lead > 0 ? -1 : lead < 0 ? 1 : (i > j) - (i < j);
}

void gl_loadings_rank(gl_loadings *loadings) {
    for (uint32_t k = 0; k < loadings->count; k++)
        loadings->order[k] = k;
    qsort_r(loadings->order, loadings->count, sizeof *loadings->order, by_loading, loadings->all);
}

const char *gl_loading_id(const gl_loadings *loadings, size_t k) {
    return gl_is_feeder(loadings, k)
               ? gl_name(loadings->feeder_ids, k)
               : gl_name(loadings->constraint_ids, k - loadings->feeder_ids->count);
}

size_t gl_loadings_worst(const gl_loadings *loadings, int moment) {
    const gl_loading *all = loadings->all;
    size_t worst = 0;
    for (size_t f = 1; f < loadings->feeder_ids->count; f++)
        if (all[f].at[moment].overload.excess > all[worst].at[moment].overload.excess)
            worst = f;
    return worst;
}
