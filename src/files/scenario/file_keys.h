/* The keys of a scenario that say which files to read, and how. The options that they fill point
 * into the JSON, which must outlive them. */
#ifndef GL_SCENARIO_FILES_H
#define GL_SCENARIO_FILES_H

#include "files/meters/demand.h"
#include "files/scenario/json.h"

#define GL_LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define GL_STEP_KEYS "step_hours", "step_minutes"
#define GL_TABLE_KEYS "file", "decimal", "encoding", "sheet"
#define GL_METER_KEYS                                                                              \
    "unit", "sum_of", "columns", "generation", "combine", "counter", "time", "meter", "channel",   \
        "row", "interval_minutes", "stamps", "dates", "timezone", "gaps"

/* The object's GL_TABLE_KEYS. The caller frees the path, which is relative to the scenario. */
gridlasso_code gl_read_table_keys(const gl_json *json, const cJSON *object, char **path,
                                  gl_format *format, gridlasso_error *error);

/* The object's GL_STEP_KEYS. */
gridlasso_code gl_read_step_keys(const gl_json *json, const cJSON *object, double *step_hours,
                                 gridlasso_error *error);

/* The object's GL_METER_KEYS. */
gridlasso_code gl_read_meter_keys(const gl_json *json, const cJSON *object,
                                  gl_demand_options *options, gridlasso_error *error);

/* One name or a list of them. A meter's name may be a number. */
gridlasso_code gl_read_names(const gl_json *json, const cJSON *item, gl_names *names,
                             gridlasso_error *error);

#endif
