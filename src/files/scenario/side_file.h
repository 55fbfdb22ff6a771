/* Reading the solar, or a series of prices, and lining it up with the demand by its times. */
#ifndef GL_SIDE_FILE_H
#define GL_SIDE_FILE_H

#include "files/scenario/contents.h"

/* Reads the file that the object names, once its key and any options beyond the object's are set,
 * and the problem has its start. Free it also after a failure. */
gridlasso_code gl_side_file_read(gl_side_file *file, gridlasso_scenario *scenario,
                                 const cJSON *object, gridlasso_error *error);
void gl_side_file_free(gl_side_file *file);

/* Fails unless it has sound values for the demand's steps from `first` up to `end`. */
gridlasso_code gl_side_file_check(const gl_side_file *file, const gridlasso_scenario *scenario,
                                  size_t first, size_t end, gridlasso_error *error);
/* How many of the demand's steps from `first` on it has sound values for, in a row. */
size_t gl_side_file_reach(const gl_side_file *file, size_t first);

/* Has a failure of the meter reader speak of this file's keys, and not of the demand's. */
gridlasso_code gl_side_file_blame(const gl_side_file *file, gridlasso_code code,
                                  gridlasso_error *error);

#endif
