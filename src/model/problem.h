/* The model: the library's own checked copies of what a caller's problem points to. Nothing here
 * solves, and no other folder checks a problem's values.
 *
 * This header checks the single fields. Each larger part has a file: fleet.h with battery.h, the
 * owners' limits.h with the floors.h that they come to, band.h, feeders.h, and homes.h with
 * tariffs.h and the settlement.h of what owners pay. window.h cuts one horizon out of the demand,
 * profile.h sums a demand up, and likeness.h orders the households for speed. */
#ifndef GL_PROBLEM_H
#define GL_PROBLEM_H

#include "base/base.h"

/* Copies the struct and checks it for a run of `loop_steps` horizons, 1 for a single solve. */
gridlasso_code gl_problem_import(gridlasso_problem *problem, const gridlasso_problem *given,
                                 size_t loop_steps, gridlasso_error *error);

/* The steps before `start` that the target depends on. */
size_t gl_history_needed(const gridlasso_problem *problem);

gridlasso_code gl_check_kappa(double kappa, gridlasso_error *error);
gridlasso_code gl_check_norm(int norm, bool tariffs, gridlasso_error *error);
gridlasso_code gl_check_friction(double friction_kw, gridlasso_error *error);
/* Fails for a kappa that has nothing to weigh. */
gridlasso_code gl_check_penalty(bool own_use, bool tariffs, double kappa, gridlasso_error *error);

#endif
