/* Searches for a set of households that alone act: the best set of a given size (select.c), or a
 * small one that does as well as all (ties.c).
 *
 * Both go by a household's worth: the most that it can gain at a price. They work in rounds. A
 * valuation, which is one pass, finds every worth. The worthiest make a trial set, and the convex
 * problem is solved on that. Its price is the next valuation's. search.c runs the rounds, and with
 * feeders, feeder_worths.c allows for each feeder needing only a few, and on_networks.h has what
 * follows. */
#ifndef GL_SETS_H
#define GL_SETS_H

#include "methods/loop/loop.h"

/* Gives each task a search's state. A failure shows in the store. */
void gl_searches_create(gl_batch *batch);

/* In place of the convex problem's passes, for the tasks with a max_active. */
gridlasso_code gl_select(const gl_level *l, gridlasso_error *error);

/* For the tasks that are certified and have ties. */
gridlasso_code gl_break_ties(const gl_level *l, gridlasso_error *error);

#endif
