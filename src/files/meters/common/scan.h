/* Any layout as one stream of cells, each of a series and with its moment. */
#ifndef GL_SCAN_H
#define GL_SCAN_H

#include "files/meters/common/meter_file.h"

/* Reads the file from its first row of data. */
gridlasso_code gl_scan(gl_meter_file *file, gl_reading_visitor visit, void *context,
                       gridlasso_error *error);

#endif
