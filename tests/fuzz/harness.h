/* The readers take paths, so a harness puts its input in a file in memory. */
#ifndef FUZZ_HARNESS_H
#define FUZZ_HARNESS_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/base.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require(bool condition) {
    if (!condition)
        abort();
}

static inline const char *as_file(const uint8_t *data, size_t size) {
    static int descriptor = -1;
    static char path[64];
    if (descriptor < 0)
        descriptor = memfd_create("input", 0);
    require(ftruncate(descriptor, 0) == 0 && pwrite(descriptor, data, size, 0) == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return path;
}

/* A reader may refuse its input, but only as bad input and with a message. */
static inline bool accepted(gridlasso_code code, const gridlasso_error *error) {
    require(code == GRIDLASSO_OK ||
            (code == GRIDLASSO_BAD_INPUT && error->code == code && error->message[0]));
    return code == GRIDLASSO_OK;
}

#endif
