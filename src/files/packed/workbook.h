/* One sheet of an .xlsx workbook as text, a line per row. A date or a percentage is a number with a
 * style, and is written as it is shown. The shared strings stay on the disk. */
#ifndef GL_WORKBOOK_H
#define GL_WORKBOOK_H

#include "files/packed/packed.h"

gridlasso_code gl_workbook_to_text(gl_packed *packed, FILE *out, gridlasso_error *error);

#endif
