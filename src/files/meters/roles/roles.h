/* The third stage: which candidates are read. What the scenario names is. Of the rest, those are
 * set aside that cannot be the demand, and what is left must make one certain picture, by its names
 * and by its numbers: one side that is drawn and perhaps one that is fed in, each a single
 * candidate, the parts of one home, or separate homes. Anything else is refused, in the words of
 * advice.c. */
#ifndef GL_ROLES_H
#define GL_ROLES_H

#include "files/meters/common/meter_file.h"

gridlasso_code gl_assign_roles(gl_meter_file *file, gridlasso_error *error);

#endif
