/* Tells a packed file by its first bytes, and has the module in packed/ turn it into text. */
#ifndef GL_UNPACK_H
#define GL_UNPACK_H

#include "files/packed/packed.h"

/* Replaces `packed->file` by what it holds. Plain text is left as it is, and loads no module. */
gridlasso_code gl_unpack_file(gl_packed *packed, gridlasso_error *error);

#endif
