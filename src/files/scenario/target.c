#include "files/scenario/target.h"

#include <stdlib.h>
#include <string.h>

static gridlasso_code read_list(const gl_json *json, const cJSON *item, size_t needed,
                                double **values, size_t *steps, gridlasso_error *error) {
    size_t count = 0;
    GL_TRY(gl_json_series(json, item, values, &count, error));
    *steps = gl_min_size(*steps, count);
    if (count >= needed)
        return GRIDLASSO_OK;
    return GL_BAD_ITEM(json, item, error, "it has %zu values, but the run needs %zu; lengthen it",
                       count, needed);
}

/* One side of a band: a list, or else one number. */
typedef struct {
    double number, *list;
} side;

static double side_at(const side *s, size_t step) { return s->list ? s->list[step] : s->number; }

static gridlasso_code read_side(const gl_json *json, const cJSON *item, size_t needed, side *s,
                                size_t *steps, gridlasso_error *error) {
    return cJSON_IsArray(item)
               ? read_list(json, item, needed, &s->list, steps, error)
               : gl_json_number(json, item, -GL_LARGEST_VALUE, GL_LARGEST_VALUE, &s->number, error);
}

static gridlasso_code join_sides(gridlasso_scenario *scenario, const gl_json *json,
                                 const cJSON *object, const side *low, const side *high,
                                 size_t steps, gridlasso_error *error) {
    gl_band *band = &scenario->band;
    GL_TRY(gl_band_create(band, steps == SIZE_MAX ? 1 : steps, error));
    for (size_t n = 0; n < band->steps; n++) {
        band->min_kw[n] = side_at(low, n);
        band->max_kw[n] = side_at(high, n);
        if (band->min_kw[n] > band->max_kw[n])
            return GL_BAD_ITEM(
                json, gl_json_get(object, "min_kw"), error,
                "%zu steps after the start it is %g, above the max_kw of %g; swap or correct them",
                n, band->min_kw[n], band->max_kw[n]);
    }
    scenario->band_view = gl_band_from(band, 0);
    scenario->problem.band = &scenario->band_view;
    return GRIDLASSO_OK;
}

static gridlasso_code read_band(gridlasso_scenario *scenario, const gl_json *json,
                                const cJSON *object, size_t needed, size_t *steps,
                                gridlasso_error *error) {
    side low = {.number = -INFINITY}, high = {.number = INFINITY};
    GL_TRY(gl_check_keys(json, object, GL_IN_BAND, error));
    if (!object->child)
        return GL_BAD_ITEM(json, object, error, "it needs \"min_kw\", \"max_kw\" or both");
    gridlasso_code code =
        read_side(json, gl_json_get(object, "min_kw"), needed, &low, steps, error);
    if (!code)
        code = read_side(json, gl_json_get(object, "max_kw"), needed, &high, steps, error);
    if (!code)
        code = join_sides(scenario, json, object, &low, &high, *steps, error);
    free(low.list);
    free(high.list);
    return code;
}

static bool is_text(const cJSON *item, const char *text) {
    return cJSON_IsString(item) && strcmp(item->valuestring, text) == 0;
}

gridlasso_code gl_scenario_read_target(gridlasso_scenario *scenario, const gl_json *json,
                                       size_t needed, size_t *steps, gridlasso_error *error) {
    const cJSON *reference = gl_json_get(json->root, "reference"),
                *band = gl_json_get(json->root, "band");
    *steps = SIZE_MAX;
    if (band && reference)
        return GL_BAD_ITEM(json, band, error, "it does not go with \"reference\"; remove one");
    if (band)
        return read_band(scenario, json, band, needed, steps, error);
    if (is_text(reference, "flat"))
        scenario->problem.reference = GRIDLASSO_REFERENCE_FLAT;
    if (!reference || is_text(reference, "moving_average") || is_text(reference, "flat"))
        return GRIDLASSO_OK;
    if (!cJSON_IsArray(reference))
        return GL_BAD_ITEM(json, reference, error,
                           "it must be \"moving_average\", \"flat\" or a list of kW per household");
    GL_TRY(read_list(json, reference, needed, &scenario->reference_kw, steps, error));
    scenario->problem.reference_kw = scenario->reference_kw;
    return GRIDLASSO_OK;
}
