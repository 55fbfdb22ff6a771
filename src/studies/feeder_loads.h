/* The network in a closed loop: its loads in the step under way, and what taking it back needs. */
#ifndef GL_FEEDER_LOADS_H
#define GL_FEEDER_LOADS_H

#include "solver/solver.h"

typedef struct {
    bool own_demand; /* the problem's feeders have one, so every step must bring it */
    gridlasso_network_series series;
    gl_network_limits former; /* if the step under way changes the limits; otherwise zeroed */
} gl_feeder_loads;

/* Free them also after a failure. */
gridlasso_code gl_feeder_loads_create(gl_feeder_loads *loads, const gl_feeders *feeders,
                                      gridlasso_error *error);
void gl_feeder_loads_free(gl_feeder_loads *loads);

/* Adds the loads under its powers to a control, and those under a baseline of these flows, which
 * may be NULL. */
gridlasso_code gl_feeder_loads_find(gl_feeder_loads *loads, const gridlasso_solver *solver,
                                    const double *baseline_kw, gridlasso_control *control,
                                    gridlasso_error *error);

/* The first comes before a step's changes are made, and the second undoes them. */
gridlasso_code gl_feeder_loads_keep_limits(gl_feeder_loads *loads, const gl_feeders *feeders,
                                           const gridlasso_changes *changes,
                                           gridlasso_error *error);
void gl_feeder_loads_restore_limits(gl_feeder_loads *loads, gl_feeders *feeders);

#endif
