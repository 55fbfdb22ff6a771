/* The stages that follow a convex solve, or a choice of households. Each looks for a schedule that
 * is nicer in some way, and leaves the task's bound as it is; only the search for a friction has
 * the solve begin again. Each runs only for the tasks that need it, so it costs the others nothing.
 */
#ifndef GL_STAGES_H
#define GL_STAGES_H

#include "methods/loop/loop.h"

/* Gives each task the state of a search for its friction. A failure shows in the store. */
void gl_frictions_create(gl_batch *batch);
/* Gives the posed tasks that leave their friction open a first one. */
void gl_guess_frictions(gl_batch *batch);
/* Once they have their prices: withdraws those whose friction was wrong from the rest of the solve.
 */
void gl_review_frictions(const gl_level *l);
/* Poses those again, with a better one. Returns whether there are any. */
bool gl_retry_frictions(gl_batch *batch);

/* For a warm solve that ended early: tries the plan that it started from. */
gridlasso_code gl_retry_plans(const gl_level *l, gridlasso_error *error);

/* Gives each task the state of tidying. A failure shows in the store. */
void gl_tidying_create(gl_batch *batch);
/* Where batteries pay no penalty: seeks the optimum of least throughput. */
gridlasso_code gl_tidy(const gl_level *l, gridlasso_error *error);

/* Replaces a schedule in which some step goes both ways. */
gridlasso_code gl_make_one_way(const gl_level *l, gridlasso_error *error);

#endif
