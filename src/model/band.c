#include "model/band.h"

#include <stdlib.h>

#include "model/battery.h"

double gl_band_min(const gridlasso_band *band, size_t step) {
    return band->min_kw ? band->min_kw[band->steps == 1 ? 0 : step] : -INFINITY;
}

double gl_band_max(const gridlasso_band *band, size_t step) {
    return band->max_kw ? band->max_kw[band->steps == 1 ? 0 : step] : INFINITY;
}

gridlasso_code gl_band_check(const gridlasso_band *given, size_t needed, gridlasso_error *error) {
    gridlasso_band band;
    if (!given)
        return GRIDLASSO_OK;
    GL_TRY(gl_import(&band, sizeof band, given, "band", error));
    if (!band.min_kw && !band.max_kw)
        return GL_BAD_INPUT(error, "the band has neither min_kw nor max_kw; give at least one");
    if ((band.steps != 1 && band.steps < needed) || band.steps > GRIDLASSO_MAX_STEPS)
        return GL_BAD_INPUT(error,
                            "the band has %zu steps; give from %zu to %d, or 1 that holds for all",
                            band.steps, needed, GRIDLASSO_MAX_STEPS);
    for (size_t n = 0; n < band.steps; n++) {
        const double low = gl_band_min(&band, n), high = gl_band_max(&band, n);
        const bool numbers = (fabs(low) <= GL_LARGEST_VALUE || low == -INFINITY) &&
                             (fabs(high) <= GL_LARGEST_VALUE || high == INFINITY);
        if (!numbers || low > high)
            return GL_BAD_INPUT(error,
                                "the band's min_kw[%zu] is %g and its max_kw[%zu] %g; they must be "
                                "numbers from -1e12 to 1e12, the first no larger than the second",
                                n, low, n, high);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_band_create(gl_band *band, size_t steps, gridlasso_error *error) {
    double *memory = gl_allocate(steps, 2 * sizeof *memory);
    if (!memory)
        return GL_NO_MEMORY(error, "the band");
    *band = (gl_band){steps, memory, memory + steps};
    return GRIDLASSO_OK;
}

gridlasso_code gl_band_copy(gl_band *band, const gridlasso_band *given, gridlasso_error *error) {
    GL_TRY(gl_band_create(band, given->steps, error));
    for (size_t n = 0; n < band->steps; n++) {
        band->min_kw[n] = gl_band_min(given, n);
        band->max_kw[n] = gl_band_max(given, n);
    }
    return GRIDLASSO_OK;
}

void gl_band_free(gl_band *band) {
    free(band->min_kw);
    *band = (gl_band){0};
}

gridlasso_band gl_band_from(const gl_band *band, size_t step) {
    const size_t first = band->steps == 1 ? 0 : gl_min_size(step, band->steps);
    return (gridlasso_band){sizeof(gridlasso_band), band->steps - first, band->min_kw + first,
                            band->max_kw + first};
}
