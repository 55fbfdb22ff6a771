#include "files/scenario/split.h"

#include <stdlib.h>

#include "files/scenario/side_file.h"
#include "files/text/number.h"

typedef struct {
    const gridlasso_scenario *scenario;
    const char *path;
    bool per_feeder;
    bool *met; /* for each feeder of all ranks, or each household of this one */
} matcher;

static gl_id_place look_up(const matcher *m, const char *id, size_t *number) {
    const gridlasso_scenario *scenario = m->scenario;
    if (!m->per_feeder)
        return gl_fleet_table_find(&scenario->table, scenario->share, id, number);
    return gl_names_find(&scenario->feeders.ids, id, number) ? GL_ID_OWN : GL_ID_UNKNOWN;
}

static gridlasso_code find_row(void *context, const char *name, bool part, size_t *row,
                               gridlasso_error *error) {
    const matcher *m = context;
    const gridlasso_scenario *scenario = m->scenario;
    const gl_feeder_table *feeders = &scenario->feeders;
    const bool per_feeder = m->per_feeder;
    char stem[GL_LONGEST_NAME];
    size_t number = 0;
    gl_id_place place = look_up(m, name, &number);
    if (place != GL_ID_OWN)
        place = look_up(m, gl_without_unit(name, stem), &number);
    *row = SIZE_MAX;
    if (place == GL_ID_UNKNOWN)
        return GL_BAD_INPUT(
            error,
            "%s: the series \"%.60s\" is not %s; correct its name, add it there, or "
            "list the others in demand.columns",
            m->path, name,
            per_feeder ? "a feeder of the feeders' file" : "a household of the fleet");
    if (place == GL_ID_ELSEWHERE)
        return GRIDLASSO_OK;
    if (m->met[number] && !part)
        return GL_BAD_INPUT(error, "%s: \"%.60s\" has two series; remove one", m->path, name);
    m->met[number] = true;
    if (per_feeder && number - feeders->first < feeders->view.count)
        *row = number - feeders->first;
    else if (!per_feeder)
        *row = number;
    return GRIDLASSO_OK;
}

static gridlasso_code check_all_met(const matcher *m, size_t count, gridlasso_error *error) {
    const gridlasso_scenario *scenario = m->scenario;
    const bool per_feeder = m->per_feeder;
    const gl_names *ids = per_feeder ? &scenario->feeders.ids : &scenario->table.ids;
    for (size_t k = 0; k < count; k++) {
        char unnamed[GL_NUMBER_BYTES + 1] = "h";
        const bool is_junction =
            per_feeder && scenario->feeders.parent && scenario->feeders.households[k] == 0;
        if (m->met[k] || is_junction)
            continue;
        *gl_write_count(unnamed + 1, scenario->table.first + k) = '\0';
        return GL_BAD_INPUT(error, "%s: the %s \"%.60s\" has no series here; add one under that id",
                            m->path, per_feeder ? "feeder" : "household",
                            ids->count > 0 ? gl_name(ids, k) : unnamed);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code split_demand(gridlasso_scenario *scenario, size_t first,
                                   gridlasso_error *error) {
    gl_feeder_table *feeders = &scenario->feeders;
    const bool per_feeder = scenario->per == GL_PER_FEEDER;
    const size_t count = per_feeder ? feeders->ids.count : scenario->table.households,
                 steps = scenario->problem.steps - first;
    feeders->view.first_step = first;
    feeders->view.steps = steps;
    feeders->view.demand_kw = feeders->demand_kw =
        gl_allocate_zeroed(feeders->view.count, steps * sizeof(double));
    if (!per_feeder)
        scenario->homes.demand_kw = scenario->home_kw =
            gl_allocate_zeroed(count, steps * sizeof(double));
    matcher m = {scenario, scenario->demand_path, per_feeder, NULL};
    if (feeders->demand_kw && (per_feeder || scenario->home_kw))
        m.met = gl_allocate_zeroed(count, sizeof(bool));
    if (!m.met)
        return GL_NO_MEMORY(error, per_feeder ? "the feeders' demand" : "the homes' demand");
    const gl_split split = {find_row,
                            &m,
                            first,
                            scenario->problem.steps,
                            per_feeder ? feeders->demand_kw : scenario->home_kw,
                            per_feeder ? NULL : feeders->feeder,
                            feeders->demand_kw};
    gridlasso_code code = gl_demand_split(&scenario->demand, &split, error);
    if (!code)
        code = check_all_met(&m, count, error);
    free(m.met);
    if (!per_feeder && feeders->view.shared && scenario->share.ranks > 1)
        feeders->view.demand_kw =
            NULL; /* it has this rank's homes alone; the library adds up all */
    return code;
}

/* A file may count generation as negative, and the reader does so with what is named as such. */
static gridlasso_code split_solar(gridlasso_scenario *scenario, size_t first,
                                  gridlasso_error *error) {
    gl_side_file *file = &scenario->solar;
    const size_t count = scenario->table.households, steps = scenario->problem.steps - first;
    GL_TRY(gl_side_file_check(file, scenario, first, scenario->problem.steps, error));
    scenario->homes.solar_kw = scenario->solar_kw =
        gl_allocate_zeroed(count, steps * sizeof(double));
    matcher m = {scenario, file->path, false,
                 scenario->solar_kw ? gl_allocate_zeroed(count, sizeof(bool)) : NULL};
    if (!m.met)
        return GL_NO_MEMORY(error, "the solar");
    const size_t from = (size_t)((int64_t)first + file->lead);
    const gl_split split = {find_row, &m, from, from + steps, scenario->solar_kw, NULL, NULL};
    const gridlasso_code code = gl_demand_split(&file->series, &split, error);
    free(m.met);
    for (size_t at = 0; file->series.mean_kw < 0 && at < count * steps; at++)
        scenario->solar_kw[at] = 0 - scenario->solar_kw[at];
    return gl_side_file_blame(file, code, error);
}

gridlasso_code gl_scenario_split_demand(gridlasso_scenario *scenario, size_t first,
                                        gridlasso_error *error) {
    if (scenario->per == GL_PER_HOUSEHOLD || scenario->solar.path) {
        GL_TRY(gl_fleet_table_index(&scenario->table, error));
        scenario->homes = (gridlasso_homes){.size = sizeof scenario->homes,
                                            .first_step = first,
                                            .steps = scenario->problem.steps - first};
        scenario->problem.homes = &scenario->homes;
    }
    if (scenario->per != GL_PER_NOTHING)
        GL_TRY(split_demand(scenario, first, error));
    return scenario->solar.path ? split_solar(scenario, first, error) : GRIDLASSO_OK;
}
