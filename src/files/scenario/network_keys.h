/* A scenario's `feeders`, with the files that it names. */
#ifndef GL_NETWORK_KEYS_H
#define GL_NETWORK_KEYS_H

#include "files/scenario/contents.h"

/* Both do nothing without that key. The first comes before the fleet, which refers to the feeders.
 * The second comes after the fleet and the demand, whose clock the limits go by. */
gridlasso_code gl_scenario_read_network(gridlasso_scenario *scenario, gridlasso_error *error);
gridlasso_code gl_scenario_finish_network(gridlasso_scenario *scenario, gridlasso_error *error);

#endif
