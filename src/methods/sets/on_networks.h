/* What follows the search for at most K batteries on a network, if it has left a gap. Each takes
 * one task, while no other's request is active, and all ranks call it together. */
#ifndef GL_ON_NETWORKS_H
#define GL_ON_NETWORKS_H

#include "methods/sets/inside.h"

/* rivals.c. The first comes before the search, and notes who acts in the plan that it starts from.
 * The second tries those, and then the K that are busiest when all may act. */
gridlasso_code gl_note_last_set(const gl_level *l, gl_task *task, gridlasso_error *error);
gridlasso_code gl_try_rivals(const gl_level *l, gl_task *task, gridlasso_error *error);

/* Solves the problem of the K worthiest, by worths that the caller has changed. If that is the best
 * so far, they become the search's set, and the price is the search's. */
gridlasso_code gl_try_worthiest(const gl_level *l, gl_task *task, const gl_worths *worths,
                                gridlasso_error *error);
/* Whether more passes are of use and allowed. */
bool gl_may_improve(const gl_level *l, const gl_task *task);

/* counts.c: a bound, and sets, with a whole number of batteries on each feeder. */
gridlasso_code gl_try_whole_counts(const gl_level *l, gl_task *task, gridlasso_error *error);

#endif
