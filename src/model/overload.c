#include "model/overload.h"

#include <stdlib.h>

#include "base/group.h"

double gl_limit_scale(gl_rating rating, double limit) {
    if (!rating.weighted)
        return limit == 0 ? GL_ZERO_LIMIT_SCALE_KW * fmax(rating.reach, 1) : fabs(limit);
    const double scale = fmax(fabs(limit), GL_ZERO_LIMIT_SCALE_KW * rating.reach);
    return scale > 0 ? scale : 1;
}

void gl_overload_include(gl_overload *overload, double value, gl_rating rating) {
    if (!(value > rating.max || value < rating.min))
        return;
    const double limit = value > rating.max ? rating.max : rating.min, excess = fabs(value - limit);
    overload->excess = fmax(overload->excess, excess);
    overload->overloaded |= excess > GL_OVERLOAD_MARGIN * gl_limit_scale(rating, limit);
}

double gl_load_share(double value, gl_rating rating) {
    const double limit =
        gl_faces_upper_limit(value, rating.min, rating.max) ? rating.max : rating.min;
    if (value > rating.max || value < rating.min)
        return 1 + fabs(value - limit) / gl_limit_scale(rating, limit);
    return isnan(limit) || value == 0 ? 0 : value / limit;
}

double gridlasso_overload_kw(const double *load_kw, size_t steps, double max_import_kw,
                             double max_export_kw, size_t households, double *loading) {
    const gl_rating rating = {-max_export_kw, max_import_kw, (double)households, false};
    gl_overload overload = {0, false};
    double highest = 0;
    for (size_t n = 0; load_kw && n < steps; n++) {
        gl_overload_include(&overload, load_kw[n], rating);
        highest = fmax(highest, gl_load_share(load_kw[n], rating));
    }
    if (loading)
        *loading = highest;
    return overload.overloaded ? overload.excess : 0;
}

enum { SERIES = 7 };

size_t gl_network_series_bytes(size_t rows, size_t steps) {
    return rows * (SERIES * steps * sizeof(double) + 1);
}

gridlasso_network_series gl_network_series_in(void *memory, size_t rows, size_t steps) {
    gridlasso_network_series s = {.size = sizeof s};
    double **const arrays[SERIES] = {&s.before, &s.after,          &s.price,        &s.min,
                                     &s.max,    &s.loading_before, &s.loading_after};
    for (size_t k = 0; k < SERIES; k++)
        *arrays[k] = (double *)memory + k * rows * steps;
    s.unholdable = (unsigned char *)(s.before + SERIES * rows * steps);
    return s;
}

void gl_result_add_constraint(gridlasso_result *result, bool weighted, gl_overload before,
                              gl_overload after) {
    if (weighted) {
        result->constraints++;
        result->constraints_violated_before += before.overloaded;
        result->constraints_violated_after += after.overloaded;
        return;
    }
    result->feeders++;
    result->feeders_overloaded_before += before.overloaded;
    result->feeders_overloaded_after += after.overloaded;
    result->overload_before_kw = fmax(result->overload_before_kw, before.excess);
    result->overload_after_kw = fmax(result->overload_after_kw, after.excess);
}

gridlasso_code gl_result_gather_feeders(gridlasso_result *result, const gridlasso_group *group,
                                        gridlasso_error *error) {
    char *all = NULL;
    size_t bytes = 0;
    if (!group)
        return GRIDLASSO_OK;
    GL_TRY(gl_group_gather(group, result, sizeof *result, &all, &bytes, error));
    for (size_t rank = 0; rank < (size_t)group->ranks; rank++) {
        const gridlasso_result *other = (const gridlasso_result *)all + rank;
        if (rank == (size_t)group->rank)
            continue;
        result->feeders += other->feeders;
        result->feeders_overloaded_before += other->feeders_overloaded_before;
        result->feeders_overloaded_after += other->feeders_overloaded_after;
        result->overload_before_kw = fmax(result->overload_before_kw, other->overload_before_kw);
        result->overload_after_kw = fmax(result->overload_after_kw, other->overload_after_kw);
    }
    free(all);
    return GRIDLASSO_OK;
}
