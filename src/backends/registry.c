/* Finds backends by name and lists them. */
#include <string.h>

#include "backends/backend.h"
#include "backends/cpu/cpu.h"
#include "backends/reference/reference.h"
#include "base/module.h"

/* Below this many household steps a CPU solve is over before a CUDA context exists. */
#define GPU_WORK 2e6

static gridlasso_code load_module(const char *name, const gl_backend **backend, gridlasso_error *error) {
    const char *if_absent = strcmp(name, "cuda") == 0
        ? "the CUDA toolkit was missing when gridlasso was built, so there is no CUDA module; "
          "install the toolkit and build again, or use the cpu backend"
        : "cuda-emulated exists only in a build tree with tests and the CUDA toolkit; use the cpu backend";
    return gl_module_symbol(name, GL_MODULE_BACKEND, if_absent, (const void **)backend, error);
}

typedef struct {
    int device;
    bool usable;
} device_search;

static void note_usable(const gridlasso_device *device, void *context) {
    device_search *search = context;
    search->usable |= device->usable && device->device == search->device;
}

static const gl_backend *choose(double work, int device) {
    const gl_backend *cuda = NULL;
    device_search search = {device, false};
    if (work >= GPU_WORK && load_module("cuda", &cuda, NULL) == GRIDLASSO_OK) cuda->describe(note_usable, &search);
    return search.usable ? cuda : &gl_cpu_backends[0];
}

gridlasso_code gl_find_backend(const char *name, double work, int device, const gl_backend **backend,
                               gridlasso_error *error) {
    *backend = NULL;
    if (strcmp(name, "cuda") == 0 || strcmp(name, "cuda-emulated") == 0) return load_module(name, backend, error);
    if (strcmp(name, "auto") == 0) *backend = choose(work, device);
    if (strcmp(name, gl_reference_backend.name) == 0) *backend = &gl_reference_backend;
    for (size_t i = 0; i < GL_CPU_BACKENDS; i++)
        if (strcmp(name, gl_cpu_backends[i].name) == 0) *backend = &gl_cpu_backends[i];
    if (*backend) return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "backend is \"%.60s\"; use auto, cpu, cuda, reference, or another that `gridlasso devices` lists", name);
}

void gridlasso_list_devices(gridlasso_device_callback visit, void *context) {
    const gl_backend *module = NULL;
    gridlasso_error error;
    for (size_t i = 0; i < GL_CPU_BACKENDS; i++) gl_cpu_backends[i].describe(visit, context);
    gl_reference_backend.describe(visit, context);
    if (load_module("cuda", &module, &error) == GRIDLASSO_OK) module->describe(visit, context);
    else visit(&(gridlasso_device){sizeof(gridlasso_device), "cuda", 0, false, error.message}, context);
    if (load_module("cuda-emulated", &module, NULL) == GRIDLASSO_OK) module->describe(visit, context);
}
