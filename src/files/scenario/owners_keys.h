/* The keys that give a scenario its homes: `tariffs` and `solar`. */
#ifndef GL_OWNERS_KEYS_H
#define GL_OWNERS_KEYS_H

#include "files/scenario/contents.h"

/* Before the fleet is read, which refers to these names. */
gridlasso_code gl_scenario_name_tariffs(gridlasso_scenario *scenario, gridlasso_error *error);

/* Once the problem has its start: the prices and the solar, which must cover `needed` steps. More
 * than `wanted` are of no use. `reach` receives how many they do cover, or SIZE_MAX for any number.
 */
gridlasso_code gl_scenario_read_tariffs(gridlasso_scenario *scenario, size_t needed, size_t wanted,
                                        size_t *reach, gridlasso_error *error);
gridlasso_code gl_scenario_read_solar(gridlasso_scenario *scenario, size_t needed, size_t *reach,
                                      gridlasso_error *error);

#endif
