/* A scenario's demand by feeder or by household. */
#ifndef GL_SCENARIO_FEEDERS_H
#define GL_SCENARIO_FEEDERS_H

#include "files/scenario/contents.h"

/* If the demand has a `per`, matches its series with the ids, and keeps each feeder's demand for
 * the steps from `first` up to the problem's end. */
gridlasso_code gl_scenario_split_demand(gridlasso_scenario *scenario, size_t first,
                                        gridlasso_error *error);

#endif
