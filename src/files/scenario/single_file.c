#include "files/scenario/single_file.h"

#include <stdlib.h>

#include "files/fleet/fleet_columns.h"
#include "files/scenario/file_keys.h"

/* The keys as an object of the scenario, with the file's name. */
static gridlasso_code take_keys(gl_json *json, const char *path, const char *const *keys,
                                char **copy, gl_format *format, gridlasso_error *error) {
    GL_TRY(gl_json_set(json, "file=null", error));
    for (; keys && *keys; keys++)
        GL_TRY(gl_json_set(json, *keys, error));
    if (gl_json_get(json->root, "file"))
        return GL_BAD_ITEM(json, gl_json_get(json->root, "file"), error,
                           "the file is given already; remove this");
    if (!cJSON_AddStringToObject(json->root, "file", path))
        return GL_NO_MEMORY(error, "a path");
    return gl_read_table_keys(json, json->root, copy, format, error);
}

static gridlasso_code read_demand(gl_demand_file *file, const char *path, const char *const *keys,
                                  gridlasso_error *error) {
    const gl_json *json = &file->keys;
    gl_demand *demand = &file->demand;
    GL_TRY(take_keys(&file->keys, path, keys, &file->path, &file->options.format, error));
    GL_TRY(gl_check_keys(json, json->root, GL_FOR_METER_FILE, error));
    GL_TRY(gl_read_meter_keys(json, json->root, &file->options, error));
    GL_TRY(gl_read_step_keys(json, json->root, &file->options.step_hours, error));
    file->options.path = file->path;
    GL_TRY(gl_demand_read(demand, &file->options, error));
    GL_TRY(gl_demand_check_size(demand, path, demand->mean_kw, error));
    size_t sound = 0;
    for (size_t step = 0; step < demand->steps; step++) {
        sound += !demand->gaps[step].fault;
        demand->net_kw[step] = demand->gaps[step].fault ? NAN : demand->net_kw[step];
    }
    if (sound == 0)
        GL_TRY(gl_demand_check_span(demand, path, 0, demand->steps, error));
    gl_sentence_add(&file->understood, "%s; %s", demand->description.text, demand->roles.text);
    file->shown = (gridlasso_demand_file){.size = sizeof file->shown,
                                          .steps = demand->steps,
                                          .step_hours = demand->clock.step_seconds / GL_HOUR,
                                          .net_kw = demand->net_kw,
                                          .understood = file->understood.text,
                                          .dated = demand->clock.dated,
                                          .zoned = demand->clock.zoned};
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_demand_file_read(const char *path, const char *const *keys,
                                          gridlasso_demand_file **demand, gridlasso_error *error) {
    if (!path || !demand)
        return GL_BAD_INPUT(error, "path or demand is NULL; give both");
    *demand = NULL;
    gl_demand_file *file = gl_allocate_zeroed(1, sizeof *file);
    if (!file)
        return GL_NO_MEMORY(error, "the demand");
    const gridlasso_code code = read_demand(file, path, keys, error);
    if (code)
        gridlasso_demand_file_free(&file->shown);
    else
        *demand = &file->shown;
    return code;
}

int64_t gridlasso_demand_file_time(const gridlasso_demand_file *demand, size_t step, int *offset) {
    const gl_clock *clock = &((const gl_demand_file *)demand)->demand.clock;
    if (offset)
        *offset = gl_clock_offset(clock, (double)step);
    return gl_clock_wall(clock, (double)step);
}

void gridlasso_demand_file_free(gridlasso_demand_file *demand) {
    gl_demand_file *file = (gl_demand_file *)demand;
    if (!file)
        return;
    gl_demand_free(&file->demand);
    gl_demand_options_free(&file->options);
    gl_json_free(&file->keys);
    free(file->path);
    free(file);
}

/* Leaves the list NULL if there are none. */
static bool list_names(const gl_names *names, const char ***list) {
    *list = names->count > 0 ? gl_allocate(names->count, sizeof **list) : NULL;
    for (size_t i = 0; *list && i < names->count; i++)
        (*list)[i] = gl_name(names, i);
    return *list || names->count == 0;
}

static gridlasso_code read_fleet(gl_fleet_file *file, gl_fleet_options *options, const char *path,
                                 const char *const *keys, gridlasso_error *error) {
    const gl_json *json = &file->keys;
    const gl_fleet_table *table = &file->table;
    GL_TRY(take_keys(&file->keys, path, keys, &file->path, &options->format, error));
    GL_TRY(gl_check_keys(json, json->root, GL_FOR_FLEET_FILE, error));
    GL_TRY(gl_json_count(json, gl_json_get(json->root, "households"), 1, GRIDLASSO_MAX_HOUSEHOLDS,
                         &options->households, error));
    GL_TRY(gl_read_names(json, gl_json_get(json->root, "ignore"), &options->ignore, error));
    options->path = file->path;
    GL_TRY(gl_fleet_table_read(&file->table, options, error));
    if (!list_names(&table->ids, &file->ids) || !list_names(&file->feeder_names, &file->feeders) ||
        !list_names(&file->tariff_names, &file->tariffs))
        return GL_NO_MEMORY(error, "the ids");
    file->fleet = gl_fleet_table_view(table);
    file->understood = gl_fleet_table_describe(table);
    file->warning = gl_fleet_table_warning(table, path);
    file->shown = (gridlasso_fleet_file){sizeof file->shown,    &file->fleet,       file->ids,
                                         file->understood.text, file->warning.text, file->feeders,
                                         file->tariffs};
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_fleet_file_read(const char *path, const char *const *keys,
                                         gridlasso_fleet_file **fleet, gridlasso_error *error) {
    if (!path || !fleet)
        return GL_BAD_INPUT(error, "path or fleet is NULL; give both");
    *fleet = NULL;
    gl_fleet_file *file = gl_allocate_zeroed(1, sizeof *file);
    if (!file)
        return GL_NO_MEMORY(error, "the fleet");
    gl_fleet_options options = {
        .share = {0, 1}, .feeder_names = &file->feeder_names, .tariff_names = &file->tariff_names};
    const gridlasso_code code = read_fleet(file, &options, path, keys, error);
    gl_names_free(&options.ignore);
    if (code)
        gridlasso_fleet_file_free(&file->shown);
    else
        *fleet = &file->shown;
    return code;
}

void gridlasso_fleet_file_free(gridlasso_fleet_file *fleet) {
    gl_fleet_file *file = (gl_fleet_file *)fleet;
    if (!file)
        return;
    gl_fleet_table_free(&file->table);
    gl_json_free(&file->keys);
    gl_names_free(&file->feeder_names);
    free((void *)file->ids);
    free((void *)file->feeders);
    free((void *)file->tariffs);
    gl_names_free(&file->tariff_names);
    free(file->path);
    free(file);
}

static gridlasso_code find_fleet_header(gl_table *table, bool *found, gridlasso_error *error) {
    do {
        GL_TRY(gl_table_next(table, error));
        *found = gl_heads_fleet(&table->row);
    } while (!*found && table->row.count > 0 && table->row.line < GL_MOST_TITLE_ROWS);
    return GRIDLASSO_OK;
}

gridlasso_code gl_is_fleet_file(const char *path, const char *const *keys, bool *is_fleet,
                                gridlasso_error *error) {
    gl_json json = {0};
    gl_table table;
    gl_format format;
    char *copy = NULL;
    gridlasso_code code = take_keys(&json, path, keys, &copy, &format, error);
    if (!code) {
        code = gl_table_open(&table, path, format, error);
        code = code ? code : find_fleet_header(&table, is_fleet, error);
        gl_table_close(&table);
    }
    free(copy);
    gl_json_free(&json);
    return code;
}
