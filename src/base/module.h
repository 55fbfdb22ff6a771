/* Parts that are loaded on demand, so that the rest starts without their libraries. */
#ifndef GL_MODULE_H
#define GL_MODULE_H

#include "base/base.h"

/* Finds `symbol` in libgridlasso-<name>.so, looking only relative to the running code, so that an
 * installation can be moved. A module stays loaded. `if_absent` says how to get it built. */
gridlasso_code gl_module_symbol(const char *name, const char *symbol, const char *if_absent,
                                const void **address, gridlasso_error *error);

#endif
