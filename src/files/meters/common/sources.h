/* Whose a cell is. A meter's channel gets its series when the first scan meets it. */
#ifndef GL_SOURCES_H
#define GL_SOURCES_H

#include "files/meters/common/meter_file.h"

/* The first series of the current row's meter and channel. */
gridlasso_code gl_find_source(gl_meter_file *file, size_t meter_at, const size_t *channels,
                              size_t channel_count, size_t unit_at, gl_series **series,
                              gridlasso_error *error);
/* Hands the visitor a cell of the current row. */
gridlasso_code gl_emit(gl_meter_file *file, gl_series *series, gl_moment moment, size_t column,
                       gridlasso_error *error);

#endif
