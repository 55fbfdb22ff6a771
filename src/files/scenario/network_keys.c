#include "files/scenario/network_keys.h"

#include <stdlib.h>

#include "files/scenario/file_keys.h"
#include "model/feeders.h"

static const char *const path_keys[GL_NETWORK_PATHS] = {"constraints", "factors", "limits",
                                                        "constraint_limits"};

static gridlasso_code read_paths(gridlasso_scenario *scenario, const cJSON *object,
                                 gridlasso_error *error) {
    char **paths = scenario->network_paths;
    for (size_t k = 0; k < GL_NETWORK_PATHS; k++) {
        GL_TRY(gl_read_path(&scenario->json, gl_json_get(object, path_keys[k]), &paths[k], error));
    }
    for (size_t k = 0; k < GL_NETWORK_PATHS; k++) {
        const size_t needed = k == GL_CONSTRAINTS_PATH ? GL_FACTORS_PATH : GL_CONSTRAINTS_PATH;
        if (paths[k] && k != GL_FEEDER_LIMITS_PATH && !paths[needed])
            return GL_BAD_ITEM(&scenario->json, gl_json_get(object, path_keys[k]), error,
                               "it needs \"%s\" beside it; add that file's name",
                               path_keys[needed]);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_scenario_read_network(gridlasso_scenario *scenario, gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    const cJSON *object = gl_json_get(json->root, "feeders");
    gl_feeder_table *feeders = &scenario->feeders;
    char *const *paths = scenario->network_paths;
    if (!object)
        return GRIDLASSO_OK;
    GL_TRY(gl_check_keys(json, object, GL_IN_FEEDERS, error));
    GL_TRY(gl_read_table_keys(json, object, &scenario->feeders_path, &scenario->network_format,
                              error));
    GL_TRY(read_paths(scenario, object, error));
    GL_TRY(gl_feeder_table_read(feeders, scenario->feeders_path, scenario->network_format, error));
    scenario->network_format.sheet = NULL; /* that was the feeders' */
    scenario->problem.feeders = &feeders->view;
    if (paths[GL_CONSTRAINTS_PATH]) {
        GL_TRY(gl_constraint_table_read(&scenario->constraints, paths[GL_CONSTRAINTS_PATH],
                                        paths[GL_FACTORS_PATH], scenario->network_format, feeders,
                                        error));
        feeders->view.constraints = &scenario->constraints.view;
        feeders->view.shared = true;
    }
    return gl_json_number(json, gl_json_get(object, "overload_weight"), GL_LEAST_OVERLOAD_WEIGHT,
                          GL_MOST_OVERLOAD_WEIGHT, &feeders->view.overload_weight, error);
}

static gridlasso_code warn_of_empty_constraints(gridlasso_scenario *scenario,
                                                gridlasso_error *error) {
    const gl_constraint_table *t = &scenario->constraints;
    bool *counts = gl_allocate_zeroed(t->ids.count, sizeof *counts);
    size_t empty = 0, first = 0;
    if (!counts)
        return GL_NO_MEMORY(error, "the constraints");
    for (size_t row = 0; row < t->view.rows; row++)
        counts[t->constraint[row]] |=
            t->factor[row] != 0 && scenario->feeders.households[t->feeder[row]] > 0;
    for (size_t c = t->ids.count; c-- > 0;) {
        empty += !counts[c];
        first = counts[c] ? first : c;
    }
    free(counts);
    if (empty == 0)
        return GRIDLASSO_OK;
    gl_sentence said = {0};
    gl_sentence_add(&said, "the constraint \"%.60s\"", gl_name(&t->ids, first));
    if (empty > 1)
        gl_sentence_add(&said, " and %zu more", empty - 1);
    gl_sentence_add(
        &said,
        " in %.200s %s over no household, so no battery can help; a factor counts only the "
        "homes that hang on its feeder directly",
        t->path, empty > 1 ? "are" : "is");
    return gl_names_append(&scenario->warnings, said.text) ? GRIDLASSO_OK
                                                           : GL_NO_MEMORY(error, "a warning");
}

gridlasso_code gl_scenario_finish_network(gridlasso_scenario *scenario, gridlasso_error *error) {
    const gl_timeline timeline = gl_timeline_of(scenario);
    char *const *paths = scenario->network_paths;
    for (size_t k = GL_FEEDER_LIMITS_PATH; k <= GL_CONSTRAINT_LIMITS_PATH; k++)
        if (paths[k])
            GL_TRY(gl_timed_table_read(
                &scenario->timed, paths[k], scenario->network_format, &timeline, &scenario->feeders,
                k == GL_FEEDER_LIMITS_PATH ? NULL : &scenario->constraints, error));
    if (scenario->timed.count > 0) {
        GL_TRY(gl_timed_table_finish(&scenario->timed, &scenario->feeders, error));
        scenario->feeders.view.limits = &scenario->timed.view;
    }
    return warn_of_empty_constraints(scenario, error);
}
