/* Choosing households on feeders. A worth is what one more battery gains, but on an overloaded
 * feeder the first few use that gain up. So the host goes over the outsiders of each innermost
 * feeder that has a price, the worthiest first. All of these follow a valuation, and all ranks call
 * them together. */
#ifndef GL_FEEDER_WORTHS_H
#define GL_FEEDER_WORTHS_H

#include "methods/sets/inside.h"

/* Lowers each outsider's worth to what it adds after the worthier ones of its feeder. */
gridlasso_code gl_discount_worths(const gl_level *l, const gl_task *task, gridlasso_error *error);

/* On each feeder, makes as many outsiders obliged as it needs to gain what the best schedule does
 * there, and the others worthless. Sets `*admitted` to the worth that those had. */
gridlasso_code gl_admit_lacking(const gl_level *l, const gl_task *task, double *admitted,
                                gridlasso_error *error);

/* Notes the prices of the feeders that a round has relieved; before it, the search's price was
 * theirs. */
void gl_note_short_prices(const gl_task *task);

/* Sorts positions by falling worth. */
void gl_sort_by_worth(uint32_t *positions, size_t count, double *worth);

#endif
