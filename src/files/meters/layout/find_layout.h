/* The first stage: where a meter file keeps what, from its header and its first rows. times.c finds
 * the rows of data and the columns that date them, days.c whether a row holds a whole day, and
 * find_layout.c the columns of meters, channels and units. */
#ifndef GL_FIND_LAYOUT_H
#define GL_FIND_LAYOUT_H

#include "files/meters/common/layout.h"

/* Free `layout->values` also after a failure. */
gridlasso_code gl_layout_find(gl_layout *layout, gl_table *table, const gl_demand_options *options,
                              gridlasso_error *error);

#endif
