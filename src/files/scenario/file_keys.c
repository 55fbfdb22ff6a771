#include "files/scenario/file_keys.h"

#include <stdio.h>
#include <string.h>

#include "model/battery.h"

enum { MINUTES_A_DAY = 24 * 60 };

static gridlasso_code read_text(const gl_json *json, const cJSON *item, const char *example,
                                const char **text, gridlasso_error *error) {
    if (item && (!cJSON_IsString(item) || !*item->valuestring))
        return GL_BAD_ITEM(json, item, error, "it must be %s, in quotes", example);
    *text = item ? item->valuestring : NULL;
    return GRIDLASSO_OK;
}

gridlasso_code gl_read_path(const gl_json *json, const cJSON *item, char **path,
                            gridlasso_error *error) {
    const char *name = NULL;
    GL_TRY(read_text(json, item, "a file's path", &name, error));
    if (!name)
        return GRIDLASSO_OK;
    const char *slash = gl_json_was_set(item) || *name == '/' ? NULL : strrchr(json->path, '/');
    const size_t folder = slash ? (size_t)(slash + 1 - json->path) : 0;
    *path = gl_allocate(folder + strlen(name) + 1, 1);
    if (!*path)
        return GL_NO_MEMORY(error, "a path");
    stpcpy(slash ? mempcpy(*path, json->path, folder) : *path, name);
    return GRIDLASSO_OK;
}

gridlasso_code gl_read_table_keys(const gl_json *json, const cJSON *object, char **path,
                                  gl_format *format, gridlasso_error *error) {
    int decimal = 2;
    if (!gl_json_get(object, "file"))
        return GL_BAD_ITEM(json, object, error, "it needs \"file\"");
    GL_TRY(gl_read_path(json, gl_json_get(object, "file"), path, error));
    GL_TRY(
        gl_json_choice(json, gl_json_get(object, "decimal"), GL_LIST(".", ","), &decimal, error));
    format->decimal = ".,"[decimal];
    GL_TRY(read_text(json, gl_json_get(object, "encoding"), "a name such as \"Windows-1250\"",
                     &format->encoding, error));
    return read_text(json, gl_json_get(object, "sheet"), "a sheet's name", &format->sheet, error);
}

gridlasso_code gl_read_step_keys(const gl_json *json, const cJSON *object, double *step_hours,
                                 gridlasso_error *error) {
    const cJSON *hours = gl_json_get(object, "step_hours"),
                *minutes = gl_json_get(object, "step_minutes");
    if (hours && minutes)
        return GL_BAD_ITEM(json, minutes, error, "it does not go with \"step_hours\"; remove one");
    const double scale = minutes ? 60 : 1;
    GL_TRY(gl_json_number(json, minutes ? minutes : hours, 1e-6 * scale, 1e6 * scale, step_hours,
                          error));
    *step_hours /= scale;
    return GRIDLASSO_OK;
}

gridlasso_code gl_read_names(const gl_json *json, const cJSON *item, gl_names *names,
                             gridlasso_error *error) {
    const bool list = cJSON_IsArray(item);
    for (const cJSON *entry = list ? item->child : item; entry; entry = list ? entry->next : NULL) {
        char number[32];
        if (cJSON_IsNumber(entry))
            snprintf(number, sizeof number, "%.16g", entry->valuedouble);
        else if (!cJSON_IsString(entry))
            return GL_BAD_ITEM(json, entry, error,
                               "it must be the name of a column, meter or channel");
        if (!gl_names_append(names, cJSON_IsString(entry) ? entry->valuestring : number))
            return GL_NO_MEMORY(error, "the columns");
    }
    return GRIDLASSO_OK;
}

/* `false` says that the file has no such column. */
static gridlasso_code read_key_columns(const gl_json *json, const cJSON *item, size_t most,
                                       gl_names *names, gridlasso_error *error) {
    if (cJSON_IsFalse(item))
        return gl_names_append(names, "") ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the columns");
    GL_TRY(gl_read_names(json, item, names, error));
    return names->count <= most ? GRIDLASSO_OK
                                : GL_BAD_ITEM(json, item, error, "it takes at most %zu column%s",
                                              most, gl_plural(most));
}

/* The enums of these keys begin with a default, and follow with the choices. */
static gridlasso_code read_choices(const gl_json *json, const cJSON *object,
                                   gl_demand_options *options, gridlasso_error *error) {
    int stamps = -1, dates = -1, combine = -1, row = -1, gaps = 0;
    bool counter = false;
    GL_TRY(gl_json_choice(json, gl_json_get(object, "stamps"), GL_LIST("start", "end"), &stamps,
                          error));
    GL_TRY(gl_json_choice(json, gl_json_get(object, "dates"), GL_LIST("day_first", "month_first"),
                          &dates, error));
    GL_TRY(gl_json_choice(json, gl_json_get(object, "combine"), GL_LIST("mean", "sum"), &combine,
                          error));
    GL_TRY(gl_json_choice(json, gl_json_get(object, "row"), GL_LIST("time", "day"), &row, error));
    GL_TRY(gl_json_choice(json, gl_json_get(object, "gaps"), GL_LIST("error", "interpolate"), &gaps,
                          error));
    GL_TRY(gl_json_flag(json, gl_json_get(object, "counter"), &counter, error));
    options->stamps = (gl_stamps)(stamps + 1);
    options->dates = (gl_date_order)(dates + 1);
    options->combine = (gl_combine)(combine + 1);
    options->row = (gl_row_holds)(row + 1);
    options->interpolate = gaps == 1;
    options->counter = !gl_json_get(object, "counter") ? GL_UNSAID : counter ? GL_YES : GL_NO;
    return GRIDLASSO_OK;
}

gridlasso_code gl_read_meter_keys(const gl_json *json, const cJSON *object,
                                  gl_demand_options *options, gridlasso_error *error) {
    const cJSON *unit = gl_json_get(object, "unit");
    options->unit = cJSON_IsString(unit) ? gl_unit_named(unit->valuestring) : NULL;
    if (unit && !options->unit)
        return GL_BAD_ITEM(json, unit, error, "it must be kW, W, MW, kWh, Wh or MWh");
    GL_TRY(gl_json_number(json, gl_json_get(object, "sum_of"), 1e-6, GL_LARGEST_VALUE,
                          &options->sum_of, error));
    GL_TRY(gl_json_number(json, gl_json_get(object, "interval_minutes"), 1.0 / 60, MINUTES_A_DAY,
                          &options->interval_minutes, error));
    GL_TRY(gl_read_names(json, gl_json_get(object, "columns"), &options->columns, error));
    GL_TRY(gl_read_names(json, gl_json_get(object, "generation"), &options->generation, error));
    GL_TRY(read_key_columns(json, gl_json_get(object, "time"), GL_MOST_TIME_COLUMNS, &options->time,
                            error));
    GL_TRY(read_key_columns(json, gl_json_get(object, "meter"), 1, &options->meter, error));
    GL_TRY(read_key_columns(json, gl_json_get(object, "channel"), GL_MOST_CHANNEL_COLUMNS,
                            &options->channel, error));
    GL_TRY(read_text(json, gl_json_get(object, "timezone"), "a name such as \"Europe/Vienna\"",
                     &options->timezone, error));
    return read_choices(json, object, options, error);
}
