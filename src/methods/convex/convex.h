/* A solve's first stage: the user's problem, with any number of households and steps that may go
 * both ways. It is convex, so its bound is the one that certifies every later schedule.
 *
 * The loop does the passes. What is decided here is where they start, which saves most of them:
 * from the sample's price, from the last solve's, or from nothing. */
#ifndef GL_CONVEX_H
#define GL_CONVEX_H

#include "methods/loop/loop.h"

/* Gives each task this stage's state. A failure shows in the store. */
void gl_convex_create(gl_batch *batch);

/* Solves the posed tasks, once the level below has. Those that select only get their first price.
 */
gridlasso_code gl_convex_solve(const gl_level *l, gridlasso_error *error);
/* Notes what the next solve will start from, once every posed task has its price. */
void gl_convex_conclude(const gl_level *l);
/* Moves that on by one step of the horizon. */
void gl_convex_shift(const gl_task *task);

#endif
