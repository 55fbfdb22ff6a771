/* The keys of a scenario that say which files to read, and how. The options that they fill point
 * into the JSON, which must outlive them. */
#ifndef GL_SCENARIO_FILES_H
#define GL_SCENARIO_FILES_H

#include "files/meters/demand.h"
#include "files/scenario/keys.h"

/* The caller frees the path, which is relative to the scenario. Without an item it stays as it is.
 */
gridlasso_code gl_read_path(const gl_json *json, const cJSON *item, char **path,
                            gridlasso_error *error);
/* That of `file`, and the keys that stand beside it. */
gridlasso_code gl_read_table_keys(const gl_json *json, const cJSON *object, char **path,
                                  gl_format *format, gridlasso_error *error);

/* `step_hours` or `step_minutes`. */
gridlasso_code gl_read_step_keys(const gl_json *json, const cJSON *object, double *step_hours,
                                 gridlasso_error *error);

/* The keys that say how to read a meter file. */
gridlasso_code gl_read_meter_keys(const gl_json *json, const cJSON *object,
                                  gl_demand_options *options, gridlasso_error *error);

/* One name or a list of them. A meter's name may be a number. */
gridlasso_code gl_read_names(const gl_json *json, const cJSON *item, gl_names *names,
                             gridlasso_error *error);

#endif
