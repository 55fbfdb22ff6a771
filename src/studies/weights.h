/* The weights of a closed loop, which its rule changes every few hours. */
#ifndef GL_WEIGHTS_H
#define GL_WEIGHTS_H

#include "studies/controller_state.h"

/* Takes the fleet's present weights as the batteries' own, which the wear rule starts from. */
gridlasso_code gl_weights_adopt(gridlasso_controller *controller, gridlasso_error *error);

/* Those of the step to come, or NULL if they stay as they are. */
const double *gl_weights_propose(const gridlasso_controller *controller);

#endif
