#include "files/scenario/side_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/scenario/file_keys.h"

gridlasso_code gl_side_file_blame(const gl_side_file *file, gridlasso_code code,
                                  gridlasso_error *error) {
    static const char theirs[] = " demand.";
    if (!code || !error)
        return code;
    gl_sentence said = {0};
    const char *rest = error->message;
    for (const char *found; (found = strstr(rest, theirs)); rest = found + strlen(theirs))
        gl_sentence_add(&said, "%.*s %s.", (int)(found - rest), rest, file->key);
    return GL_FAIL(error, code, "%s%s", said.text, rest);
}

/* A file in UTC beside one on the local clock would be an hour or two off, unnoticed. */
static gridlasso_code line_up(gl_side_file *file, const gridlasso_scenario *scenario,
                              const cJSON *object, gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    const gl_clock *own = &file->series.clock, *demand = &scenario->demand.clock;
    char time[GL_STAMP_BYTES];
    if (own->dated != demand->dated)
        return GL_BAD_ITEM(json, object, error,
                           "only one of %s and the demand has dates, so they cannot be lined up; "
                           "give both or neither dates",
                           file->path);
    if (!own->dated)
        return GRIDLASSO_OK;
    if (own->zoned != demand->zoned && !file->options.timezone)
        return GL_BAD_ITEM(json, object, error,
                           "only one of %s and the demand has UTC offsets, so they cannot be lined "
                           "up; name the zone of the other in %s.timezone",
                           file->path, own->zoned ? "demand" : file->key);
    gl_clock_format(demand, (double)scenario->problem.start, time);
    if (gl_clock_find(own, time, GL_ORDER_UNKNOWN, &file->lead) != GL_ON_STEP)
        return GL_BAD_ITEM(json, object, error,
                           "counted from the first time of %s, no step begins at the start, %s; "
                           "have that file begin at a step of the demand",
                           file->path, time);
    file->lead -= (int64_t)scenario->problem.start;
    return GRIDLASSO_OK;
}

gridlasso_code gl_side_file_read(gl_side_file *file, gridlasso_scenario *scenario,
                                 const cJSON *object, gridlasso_error *error) {
    gl_demand_options *options = &file->options;
    GL_TRY(gl_read_table_keys(&scenario->json, object, &file->path, &options->format, error));
    GL_TRY(gl_read_meter_keys(&scenario->json, object, options, error));
    if (!gl_names_append(&scenario->side_paths, file->path))
        return GL_NO_MEMORY(error, "a path");
    options->path = file->path;
    options->step_hours = scenario->problem.step_hours;
    GL_TRY(gl_side_file_blame(file, gl_demand_read(&file->series, options, error), error));
    return line_up(file, scenario, object, error);
}

void gl_side_file_free(gl_side_file *file) {
    gl_demand_free(&file->series);
    gl_demand_options_free(&file->options);
    free(file->path);
}

gridlasso_code gl_side_file_check(const gl_side_file *file, const gridlasso_scenario *scenario,
                                  size_t first, size_t end, gridlasso_error *error) {
    const int64_t from = (int64_t)first + file->lead, to = (int64_t)end + file->lead;
    char times[4][GL_STAMP_BYTES];
    if (from >= 0 && to <= (int64_t)file->series.steps)
        return gl_side_file_blame(
            file, gl_demand_check_span(&file->series, file->path, (size_t)from, (size_t)to, error),
            error);
    gl_clock_format(&file->series.clock, 0, times[0]);
    gl_clock_format(&file->series.clock, (double)file->series.steps, times[1]);
    gl_clock_format(&scenario->demand.clock, (double)first, times[2]);
    gl_clock_format(&scenario->demand.clock, (double)end, times[3]);
    return GL_BAD_INPUT(error,
                        "%s: the series of %s runs from %s to %s, which is too short for a run "
                        "from %s to %s; lengthen it, or shorten the run",
                        file->path, file->key, times[0], times[1], times[2], times[3]);
}

size_t gl_side_file_reach(const gl_side_file *file, size_t first) {
    const size_t from = (size_t)((int64_t)first + file->lead);
    size_t to = from;
    while (to < file->series.steps && !file->series.gaps[to].fault)
        to++;
    return to - from;
}
