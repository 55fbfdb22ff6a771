/* A task's certificate: the best schedule and the best lower bound that any pass has given. Every
 * pass gives a feasible schedule and a valid bound, so a solve can stop at any time. The room is by
 * how much the gap between them is below the tolerance. Later stages spend it on a nicer schedule.
 */
#ifndef GL_LOOP_CERTIFICATE_H
#define GL_LOOP_CERTIFICATE_H

#include "methods/loop/task.h"

/* Starts from what holds without a pass, in a stage on the user's own problem. */
void gl_certificate_begin(gl_task *task);
/* Begins a narrower stage, or begins it again after a change of the request's friction. */
void gl_certificate_begin_stage(gl_task *task, gl_acceptance accepts);
/* The usual acceptance. */
bool gl_has_less_merit(const gl_task *task, double merit);
/* Falls back on idle batteries, and keeps the bound. */
void gl_certificate_drop_schedule(gl_task *task);

/* Keeps the last pass's schedule if the stage accepts it, and its bound if that is the best so far.
 * Then checks them. */
gridlasso_code gl_certificate_update(gl_task *task, double tol, gridlasso_error *error);
/* Keeps the bound at the request's price, given the households' part in it. Returns whether it is
 * the best so far. */
bool gl_certificate_offer_bound(gl_task *task, double of_households);
/* Fails if the best bound lies above the best objective by more than rounding. */
gridlasso_code gl_certificate_check(gl_task *task, gridlasso_error *error);

/* The part in the best schedule's merit of a friction that the stage adds. */
double gl_friction_cost(const gl_task *task);
/* The largest gap that counts as optimal, and the task's room. */
double gl_gap_allowed(const gl_task *task, double tol);
double gl_gap_room(const gl_task *task, double tol);
/* False if either number is NaN. */
static inline bool gl_certified(const gl_task *task, double tol) {
    return gl_gap_room(task, tol) >= task->excused_gap;
}

/* Whether fewer batteries are wanted, and might do as well as those of the best schedule. */
bool gl_has_ties(const gl_task *task);

#endif
