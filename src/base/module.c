#include "base/module.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* From a build tree, the installed library and the installed command. */
static const char *const places[] = {".", "gridlasso", GL_MODULES_FROM_COMMAND};

static bool own_folder(char *folder) {
    Dl_info info;
    struct link_map *object = NULL;
    if (!dladdr1(places, &info, (void **)&object, RTLD_DL_LINKMAP)) return false;
    if (!realpath(object->l_name[0] ? object->l_name : "/proc/self/exe", folder)) return false;
    char *slash = strrchr(folder, '/');
    if (slash) *slash = '\0';
    return slash != NULL;
}

gridlasso_code gl_module_symbol(const char *name, const char *symbol, const char *if_absent,
                                const void **address, gridlasso_error *error) {
    char folder[PATH_MAX], path[2 * PATH_MAX];
    for (size_t i = 0; i < GL_LENGTH(places) && own_folder(folder); i++) {
        snprintf(path, sizeof path, "%s/%s/libgridlasso-%s.so", folder, places[i], name);
        if (access(path, F_OK) != 0) continue;
        void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
        *address = module ? dlsym(module, symbol) : NULL;
        if (!*address)
            gl_set_error(error, GRIDLASSO_UNAVAILABLE,
                         "the %s module cannot be loaded (%s); install the library it needs or "
                         "add its folder to LD_LIBRARY_PATH", name, dlerror());
        if (module) dlclose(module);
        return *address ? GRIDLASSO_OK : GRIDLASSO_UNAVAILABLE;
    }
    return GL_FAIL(error, GRIDLASSO_UNAVAILABLE, "%s", if_absent);
}
