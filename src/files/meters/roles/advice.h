/* Refusing a meter file: what is in doubt, and what would settle it. */
#ifndef GL_ADVICE_H
#define GL_ADVICE_H

#include "files/meters/common/meter_file.h"

/* Refuses the file for that reason, with the candidates that are still open and the scenario's
 * lines that would settle it. */
gridlasso_code gl_refuse_roles(const gl_meter_file *file, const char *reason,
                               gridlasso_error *error);
/* The same where the candidate may or may not be a register. */
gridlasso_code gl_refuse_counter(const gl_meter_file *file, const gl_candidate *candidate,
                                 gridlasso_error *error);

#endif
