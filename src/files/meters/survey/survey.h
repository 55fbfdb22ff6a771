/* The second stage, and the first to read every row: what each candidate's numbers are like, and
 * when each series has readings. It keeps sums and counts, from which the roles are told. */
#ifndef GL_SURVEY_H
#define GL_SURVEY_H

#include "files/meters/common/meter_file.h"

gridlasso_code gl_survey(gl_meter_file *file, gridlasso_error *error);

#endif
