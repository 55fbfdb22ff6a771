/* A row per day: the header has its times of day, or numbers its periods. */
#ifndef GL_DAYS_H
#define GL_DAYS_H

#include "files/meters/common/layout.h"

/* Makes the layout GL_ROW_PER_DAY if the header has a column per time of day. */
gridlasso_code gl_find_day_columns(gl_layout *layout, const gl_table *table,
                                   const gl_demand_options *options, gridlasso_error *error);

#endif
