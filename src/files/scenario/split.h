/* A scenario's demand by feeder or by household. */
#ifndef GL_SCENARIO_FEEDERS_H
#define GL_SCENARIO_FEEDERS_H

#include "files/scenario/contents.h"

/* Matches the series of the solar, and of a demand with a `per`, with the ids. Keeps each home's
 * and each feeder's for the steps from `first` up to the problem's end. */
gridlasso_code gl_scenario_split_demand(gridlasso_scenario *scenario, size_t first,
                                        gridlasso_error *error);

#endif
