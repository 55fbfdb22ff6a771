#include "files/scenario/split.h"

#include <stdlib.h>

#include "files/text/number.h"

typedef struct {
    const gridlasso_scenario *scenario;
    bool *met; /* for each feeder of all ranks, or each household of this one */
} matcher;

static gl_id_place look_up(const gridlasso_scenario *scenario, const char *id, size_t *number) {
    if (scenario->per == GL_PER_HOUSEHOLD)
        return gl_fleet_table_find(&scenario->table, scenario->share, id, number);
    return gl_names_find(&scenario->feeders.ids, id, number) ? GL_ID_OWN : GL_ID_UNKNOWN;
}

static gridlasso_code find_row(void *context, const char *name, bool part, size_t *row,
                               gridlasso_error *error) {
    const matcher *m = context;
    const gridlasso_scenario *scenario = m->scenario;
    const gl_feeder_table *feeders = &scenario->feeders;
    const bool per_feeder = scenario->per == GL_PER_FEEDER;
    char stem[GL_LONGEST_NAME];
    size_t number = 0;
    gl_id_place place = look_up(scenario, name, &number);
    if (place != GL_ID_OWN)
        place = look_up(scenario, gl_without_unit(name, stem), &number);
    *row = SIZE_MAX;
    if (place == GL_ID_UNKNOWN)
        return GL_BAD_INPUT(
            error,
            "%s: the series \"%.60s\" is not %s; correct its name, add it there, or "
            "list the others in demand.columns",
            scenario->demand_path, name,
            per_feeder ? "a feeder of the feeders' file" : "a household of the fleet");
    if (place == GL_ID_ELSEWHERE)
        return GRIDLASSO_OK;
    if (m->met[number] && !part)
        return GL_BAD_INPUT(error, "%s: \"%.60s\" has two series; remove one",
                            scenario->demand_path, name);
    m->met[number] = true;
    if (per_feeder && number - feeders->first < feeders->view.count)
        *row = number - feeders->first;
    else if (!per_feeder && feeders->feeder)
        *row = feeders->feeder[number];
    return GRIDLASSO_OK;
}

static gridlasso_code check_all_met(const matcher *m, size_t count, gridlasso_error *error) {
    const gridlasso_scenario *scenario = m->scenario;
    const bool per_feeder = scenario->per == GL_PER_FEEDER;
    const gl_names *ids = per_feeder ? &scenario->feeders.ids : &scenario->table.ids;
    for (size_t k = 0; k < count; k++) {
        char unnamed[GL_NUMBER_BYTES + 1] = "h";
        if (m->met[k])
            continue;
        *gl_write_count(unnamed + 1, scenario->table.first + k) = '\0';
        return GL_BAD_INPUT(error, "%s: the %s \"%.60s\" has no series here; add one under that id",
                            scenario->demand_path, per_feeder ? "feeder" : "household",
                            ids->count > 0 ? gl_name(ids, k) : unnamed);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_scenario_split_demand(gridlasso_scenario *scenario, size_t first,
                                        gridlasso_error *error) {
    gl_feeder_table *feeders = &scenario->feeders;
    if (scenario->per == GL_PER_NOTHING)
        return GRIDLASSO_OK;
    if (scenario->per == GL_PER_HOUSEHOLD)
        GL_TRY(gl_fleet_table_index(&scenario->table, error));
    const size_t count =
        scenario->per == GL_PER_FEEDER ? feeders->ids.count : scenario->table.households;
    feeders->view.first_step = first;
    feeders->view.steps = scenario->problem.steps - first;
    feeders->view.demand_kw = feeders->demand_kw =
        gl_allocate_zeroed(feeders->view.count, feeders->view.steps * sizeof(double));
    matcher m = {scenario, feeders->demand_kw ? gl_allocate_zeroed(count, sizeof(bool)) : NULL};
    if (!m.met)
        return GL_NO_MEMORY(error, "the feeders' demand");
    const gl_split split = {find_row, &m, first, scenario->problem.steps, feeders->demand_kw};
    gridlasso_code code = gl_demand_split(&scenario->demand, &split, error);
    if (!code)
        code = check_all_met(&m, count, error);
    free(m.met);
    return code;
}
