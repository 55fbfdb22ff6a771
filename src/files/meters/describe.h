/* What was understood of a meter file, in two sentences for the user to check. */
#ifndef GL_DESCRIBE_H
#define GL_DESCRIBE_H

#include "files/meters/common/meter_file.h"

/* Sets the demand's `description` and `roles`. */
void gl_describe_demand(const gl_meter_file *file);

#endif
