/* The stages that follow a convex solve, or a choice of households. Each looks for a schedule that
 * is nicer in some way, and leaves the task's bound as it is. Each runs only for the tasks that
 * need it, so it costs the others nothing. */
#ifndef GL_STAGES_H
#define GL_STAGES_H

#include "methods/loop/loop.h"

/* For a warm solve that ended early: tries the plan that it started from. */
gridlasso_code gl_retry_plans(const gl_level *l, gridlasso_error *error);

/* Gives each task the state of tidying. A failure shows in the store. */
void gl_tidying_create(gl_batch *batch);
/* Where batteries pay no penalty: seeks the optimum of least throughput. */
gridlasso_code gl_tidy(const gl_level *l, gridlasso_error *error);

/* Replaces a schedule in which some step goes both ways. */
gridlasso_code gl_make_one_way(const gl_level *l, gridlasso_error *error);

#endif
