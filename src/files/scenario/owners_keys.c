#include "files/scenario/owners_keys.h"

#include <stdlib.h>

#include "files/scenario/keys.h"
#include "files/scenario/price.h"
#include "files/scenario/side_file.h"

enum { IMPORT, EXPORT, SIDES };
static const char *const sides[SIDES] = {"import", "export"};

gridlasso_code gl_scenario_name_tariffs(gridlasso_scenario *scenario, gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    const cJSON *tariffs = gl_json_get(json->root, "tariffs");
    if (tariffs && (!cJSON_IsObject(tariffs) || !tariffs->child || gl_json_get(tariffs, "import")))
        return GL_BAD_ITEM(json, tariffs, error,
                           "it must give each tariff a name, as in {\"flat\": {\"import\": 0.3, "
                           "\"export\": 0.08}}");
    for (const cJSON *item = tariffs ? tariffs->child : NULL; item; item = item->next) {
        const size_t before = scenario->tariff_names.count;
        size_t number = 0;
        if (!gl_names_intern(&scenario->tariff_names, item->string, &number))
            return GL_NO_MEMORY(error, "the tariffs");
        if (number < before || !*item->string)
            return GL_BAD_ITEM(json, item, error,
                               "that name is empty or a duplicate; give each tariff its own");
        GL_TRY(gl_check_keys(json, item, GL_IN_TARIFF, error));
    }
    return GRIDLASSO_OK;
}

static gridlasso_code require_homes(const gridlasso_scenario *scenario, const cJSON *item,
                                    gridlasso_error *error) {
    if (scenario->per == GL_PER_HOUSEHOLD)
        return GRIDLASSO_OK;
    return GL_BAD_ITEM(&scenario->json, item, error,
                       "that needs each home's own demand; give a demand file with a series for "
                       "each, and \"per\": \"household\"");
}

static gridlasso_code read_prices(gridlasso_scenario *scenario, const cJSON *tariff, size_t needed,
                                  size_t wanted, gl_price *prices, gridlasso_error *error) {
    for (size_t side = 0; side < SIDES; side++) {
        const cJSON *item = gl_json_get(tariff, sides[side]);
        gl_sentence key = {0};
        if (!item)
            return GL_BAD_ITEM(&scenario->json, tariff, error,
                               "it needs \"%s\", a price per kWh, which may be 0", sides[side]);
        gl_sentence_add(&key, "tariffs.%.100s.%s", tariff->string, sides[side]);
        GL_TRY(gl_price_read(&prices[side], scenario, item, key.text, needed, wanted, error));
    }
    return GRIDLASSO_OK;
}

static gridlasso_code join(gridlasso_scenario *scenario, const cJSON *tariffs,
                           const gl_price *prices, size_t steps, gridlasso_error *error) {
    const size_t count = scenario->tariff_names.count;
    double *bought = scenario->prices =
        gl_allocate_zeroed(count, (SIDES * steps + 1) * sizeof(double));
    if (!bought)
        return GL_NO_MEMORY(error, "the tariffs");
    double *sold = bought + count * steps, *wear = sold + count * steps;
    scenario->tariffs = (gridlasso_tariffs){
        sizeof scenario->tariffs, count, scenario->table.tariff, steps, bought, sold, wear};
    scenario->problem.tariffs = &scenario->tariffs;
    for (const cJSON *tariff = tariffs->child; tariff; tariff = tariff->next, prices += SIDES) {
        GL_TRY(gl_json_number(&scenario->json, gl_json_get(tariff, "wear"), 0, GL_LARGEST_VALUE,
                              wear++, error));
        for (size_t n = 0; n < steps; n++, bought++, sold++) {
            char time[GL_STAMP_BYTES];
            *bought = gl_price_at(&prices[IMPORT], n);
            *sold = gl_price_at(&prices[EXPORT], n);
            if (*sold <= *bought)
                continue;
            gl_clock_format(&scenario->demand.clock, (double)(scenario->problem.start + n), time);
            return GL_BAD_ITEM(&scenario->json, gl_json_get(tariff, "export"), error,
                               "in step %zu, at %s, it is %.10g, above the import price of %.10g; "
                               "lower it to that, since such a bill is not convex",
                               n, time, *sold, *bought);
        }
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_scenario_read_tariffs(gridlasso_scenario *scenario, size_t needed, size_t wanted,
                                        size_t *reach, gridlasso_error *error) {
    const cJSON *root = scenario->json.root, *tariffs = gl_json_get(root, "tariffs");
    const size_t count = scenario->tariff_names.count;
    *reach = SIZE_MAX;
    if (scenario->problem.baseline == GRIDLASSO_BASELINE_OWN_USE)
        GL_TRY(require_homes(scenario, gl_json_get(root, "baseline"), error));
    if (!tariffs)
        return GRIDLASSO_OK;
    GL_TRY(require_homes(scenario, tariffs, error));
    if (count > 1 && !scenario->fleet_path)
        return GL_BAD_ITEM(&scenario->json, tariffs, error,
                           "a generated fleet has one tariff; keep one, or give a fleet file with "
                           "a column tariff");
    gl_price *prices = gl_allocate_zeroed(count, SIDES * sizeof *prices), *next = prices;
    gridlasso_code code = prices ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the tariffs");
    for (const cJSON *tariff = tariffs->child; !code && tariff;
         tariff = tariff->next, next += SIDES)
        code = read_prices(scenario, tariff, needed, wanted, next, error);
    for (size_t k = 0; !code && k < SIDES * count; k++)
        *reach =
            prices[k].values ? gl_min_size(gl_min_size(*reach, wanted), prices[k].steps) : *reach;
    if (!code)
        code = join(scenario, tariffs, prices, *reach == SIZE_MAX ? 1 : *reach, error);
    for (size_t k = 0; prices && k < SIDES * count; k++)
        free(prices[k].values);
    free(prices);
    return code;
}

gridlasso_code gl_scenario_read_solar(gridlasso_scenario *scenario, size_t needed, size_t *reach,
                                      gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    const cJSON *object = gl_json_get(json->root, "solar");
    gl_side_file *file = &scenario->solar;
    *reach = SIZE_MAX;
    if (!object)
        return GRIDLASSO_OK;
    GL_TRY(gl_check_keys(json, object, GL_IN_SOLAR, error));
    GL_TRY(
        gl_json_choice(json, gl_json_get(object, "per"), GL_LIST("household"), &(int){0}, error));
    file->key = "solar";
    file->options.homes = scenario->table.total;
    GL_TRY(gl_side_file_read(file, scenario, object, error));
    if (file->series.adds && file->series.subtracts)
        return GL_BAD_ITEM(
            json, object, error,
            "%s holds what is drawn as well as what is generated; name the second in solar.columns",
            file->path);
    GL_TRY(gl_side_file_check(file, scenario, scenario->problem.start,
                              scenario->problem.start + needed, error));
    *reach = gl_side_file_reach(file, scenario->problem.start);
    return gl_names_append(&scenario->side_notes, file->series.description.text)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the solar");
}
