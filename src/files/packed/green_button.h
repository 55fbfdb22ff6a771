/* Green Button XML as a table in long form. A first reading of the file collects what describes the
 * readings, and this second one writes them out. */
#ifndef GL_GREEN_BUTTON_H
#define GL_GREEN_BUTTON_H

#include "files/packed/packed.h"

gridlasso_code gl_green_button_to_text(const gl_packed *packed, FILE *out, gridlasso_error *error);

#endif
