/* Parts that are loaded on demand, so that the rest starts without their libraries. */
#ifndef GL_MODULE_H
#define GL_MODULE_H

#include "base/base.h"

enum { GL_MODULE_PATH = 8192 };

/* Looks for libgridlasso-<name>.so only relative to the running code, so that an installation can
 * be moved. */
bool gl_module_find(const char *name, char path[GL_MODULE_PATH]);

/* A module stays loaded. With `global`, what is loaded later can use its libraries' symbols.
 * `needs` names those libraries, for the message. */
gridlasso_code gl_module_symbol(const char *path, const char *symbol, const char *needs,
                                bool global, const void **address, gridlasso_error *error);

#endif
