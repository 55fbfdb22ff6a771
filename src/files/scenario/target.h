/* The scenario's target: its `reference` or its `band`. */
#ifndef GL_SCENARIO_TARGET_H
#define GL_SCENARIO_TARGET_H

#include "files/scenario/contents.h"
#include "files/scenario/keys.h"

/* Sets the problem's target, which must cover `needed` steps. `steps` receives how many it does
 * cover: SIZE_MAX for any number. */
gridlasso_code gl_scenario_read_target(gridlasso_scenario *scenario, const gl_json *json,
                                       size_t needed, size_t *steps, gridlasso_error *error);

#endif
