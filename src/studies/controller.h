/* The inside of gridlasso_controller, for the simulation that drives it. */
#ifndef GL_CONTROLLER_H
#define GL_CONTROLLER_H

#include "studies/controller_state.h"

/* gridlasso_controller_create. A `simulated` one is never told a state, and takes no step back. */
gridlasso_code gl_controller_create(const gridlasso_problem *problem, const gridlasso_loop *loop,
                                    const gridlasso_settings *settings, bool simulated,
                                    gridlasso_controller **controller, gridlasso_error *error);

/* Algorithm 2 up to the plan, and the control that it calls for. */
gridlasso_code gl_controller_plan(gridlasso_controller *controller,
                                  const gridlasso_changes *measured, gl_watch *watch,
                                  gridlasso_error *error);
/* Takes that control as applied, and moves the plan on by a step. */
gridlasso_code gl_controller_apply(gridlasso_controller *controller, gridlasso_error *error);

#endif
