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

/* The file that this code was loaded from. A library's name may be relative to a folder that the
 * program has since left, so its folder is the one that the loader noted at the time. */
static bool own_file(char path[PATH_MAX]) {
    Dl_info info;
    struct link_map *object = NULL;
    char origin[PATH_MAX], loaded[2 * PATH_MAX];
    if (!dladdr1(places, &info, (void **)&object, RTLD_DL_LINKMAP))
        return false;
    if (!object->l_name[0])
        return realpath("/proc/self/exe", path);
    if (dlinfo(object, RTLD_DI_ORIGIN, origin) != 0)
        return false;
    snprintf(loaded, sizeof loaded, "%s/%s", origin, basename(object->l_name));
    return realpath(loaded, path);
}

static bool own_folder(char folder[PATH_MAX]) {
    if (!own_file(folder))
        return false;
    char *slash = strrchr(folder, '/');
    if (slash)
        *slash = '\0';
    return slash != NULL;
}

bool gl_module_find(const char *name, char path[GL_MODULE_PATH]) {
    char folder[PATH_MAX];
    for (size_t i = 0; i < GL_LENGTH(places) && own_folder(folder); i++) {
        snprintf(path, GL_MODULE_PATH, "%s/%s/libgridlasso-%s.so", folder, places[i], name);
        if (access(path, F_OK) == 0)
            return true;
    }
    return false;
}

gridlasso_code gl_module_symbol(const char *path, const char *symbol, const char *needs,
                                bool global, const void **address, gridlasso_error *error) {
    void *module = dlopen(path, RTLD_NOW | (global ? RTLD_GLOBAL : RTLD_LOCAL) | RTLD_NODELETE);
    *address = module ? dlsym(module, symbol) : NULL;
    if (!*address)
        gl_set_error(error, GRIDLASSO_UNAVAILABLE,
                     "%.400s cannot be loaded (%s); install what it was built with, %s, or add the "
                     "folder of those libraries to LD_LIBRARY_PATH",
                     path, dlerror(), needs);
    if (module)
        dlclose(module);
    return *address ? GRIDLASSO_OK : GRIDLASSO_UNAVAILABLE;
}
