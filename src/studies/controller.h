/* The inside of gridlasso_controller, for the simulation that drives it. */
#ifndef GL_CONTROLLER_H
#define GL_CONTROLLER_H

#include "solver/solver.h"

struct gridlasso_controller {
    gridlasso_solver *solver;
    gridlasso_loop loop;
    size_t steps;   /* applied so far */
    bool shift_due; /* the solver still holds the horizon of the last applied step */
    double *charge_kw, *discharge_kw; /* this and the next three lines: I values each */
    double *soc_kwh, *cycles;
    double *base_weight, *weight;
    double mean_cycles, mean_weight; /* over all ranks' batteries */
    double batteries;
    gridlasso_result plan;
    gridlasso_control control;
};

/* Algorithm 2's steps 1 to 3, with the shift of step 5 that the previous call left to do. */
gridlasso_code gl_controller_plan(gridlasso_controller *controller,
                                  const gridlasso_changes *measured, gl_watch *watch,
                                  gridlasso_error *error);
/* Its step 4. */
gridlasso_code gl_controller_apply(gridlasso_controller *controller, gridlasso_error *error);

#endif
