/* The columns that tell a row's time. */
#ifndef GL_TIMES_H
#define GL_TIMES_H

#include "files/meters/common/layout.h"

/* Finds the header, the first row of data and the columns of its time. Leaves the table there. */
gridlasso_code gl_find_times(gl_layout *layout, gl_table *table, const gl_demand_options *options,
                             gridlasso_error *error);

#endif
