/* A scenario file and the files it names, as a problem. json.h reads the file, and keys.h knows its
 * keys. scenario.c then reads the feeders, the fleet, the demand and the limits, in that order,
 * since each refers to those before. file_keys.h tells their readers how, target.h reads the
 * target, owners_keys.h the tariffs and the solar, and split.h deals the demand out by id.
 * single_file.h reads one such file without a scenario. */
#ifndef GL_SCENARIO_H
#define GL_SCENARIO_H

#include "files/scenario/contents.h"

typedef struct {
    size_t steps; /* closed-loop steps: 1 for a single solve, 0 for as many as the demand allows */
    const char *const *settings; /* NULL, or "key=value" for gl_json_set, ending in NULL */
    gl_share share;
    bool kappa_optional;
    bool leave_generated; /* a generated fleet gets a size and no batteries */
    bool leave_unsplit;   /* the caller will choose the span of gl_scenario_split_demand */
} gl_scenario_needs;

gridlasso_code gl_scenario_read(const char *path, const gl_scenario_needs *needs,
                                gridlasso_scenario **scenario, gridlasso_error *error);

#endif
