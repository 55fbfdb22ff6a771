/* Finds backends by name and lists them. */
#include <dlfcn.h>
#include <string.h>

#include "backends/backend.h"
#include "backends/cpu/cpu.h"
#include "backends/reference/reference.h"
#include "base/module.h"

/* Asks the driver itself, which is far quicker than loading the module and its libraries. */
static gridlasso_code check_driver(gridlasso_error *error) {
    void *driver = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (!driver)
        return GL_FAIL(error, GRIDLASSO_UNAVAILABLE,
                       "no NVIDIA driver is installed (libcuda.so.1 is missing); install one, or "
                       "use the cpu backend");
    int (*start)(unsigned) = NULL;
    *(void **)&start = dlsym(driver, "cuInit");
    const int status = start ? start(0) : -1;
    dlclose(driver);
    if (status == 0)
        return GRIDLASSO_OK;
    return GL_FAIL(error, GRIDLASSO_UNAVAILABLE,
                   "the NVIDIA driver finds no usable device (its error %d); check nvidia-smi and "
                   "CUDA_VISIBLE_DEVICES, or use the cpu backend",
                   status);
}

static gridlasso_code load_module(const char *name, const gl_backend **backend,
                                  gridlasso_error *error) {
    const bool real = strcmp(name, "cuda") == 0;
    char path[GL_MODULE_PATH];
    if (!gl_module_find(name, path))
        return GL_FAIL(error, GRIDLASSO_UNAVAILABLE, "%s, or use the cpu backend",
                       real ? "the CUDA toolkit was missing when gridlasso was built, so there is "
                              "no CUDA module; install the toolkit and build again"
                            : "cuda-emulated exists only in a build tree with the CUDA toolkit and "
                              "the tests; run make test");
    if (real)
        GL_TRY(check_driver(error));
    return gl_module_symbol(path, GL_MODULE_BACKEND, "the CUDA toolkit", false,
                            (const void **)backend, error);
}

int gl_count_gpus(void) {
    const gl_backend *cuda = NULL;
    return load_module("cuda", &cuda, NULL) == GRIDLASSO_OK ? cuda->count_devices() : 0;
}

gridlasso_code gl_find_backend(const char *name, const gl_backend **backend,
                               gridlasso_error *error) {
    *backend = NULL;
    if (strcmp(name, "cuda") == 0 || strcmp(name, "cuda-emulated") == 0)
        return load_module(name, backend, error);
    if (strcmp(name, gl_reference_backend.name) == 0)
        *backend = &gl_reference_backend;
    for (size_t i = 0; i < GL_CPU_BACKENDS; i++)
        if (strcmp(name, gl_cpu_backends[i].name) == 0)
            *backend = &gl_cpu_backends[i];
    if (*backend)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "backend is \"%.60s\"; use auto, cpu, cuda, reference, or another that "
                        "`gridlasso devices` lists",
                        name);
}

void gridlasso_list_devices(gridlasso_device_callback visit, void *context) {
    const gl_backend *module = NULL;
    gridlasso_error error;
    for (size_t i = 0; i < GL_CPU_BACKENDS; i++)
        gl_cpu_backends[i].describe(visit, context);
    gl_reference_backend.describe(visit, context);
    if (load_module("cuda", &module, &error) == GRIDLASSO_OK)
        module->describe(visit, context);
    else
        visit(&(gridlasso_device){sizeof(gridlasso_device), "cuda", 0, false, error.message},
              context);
    if (load_module("cuda-emulated", &module, NULL) == GRIDLASSO_OK)
        module->describe(visit, context);
}
