#include "base/base.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, LARGEST_STRUCT = 4096 };

const char *gridlasso_version(void) { return GRIDLASSO_VERSION; }

void gl_set_error(gridlasso_error *error, gridlasso_code code, const char *format, ...) {
    if (!error)
        return;
    char message[sizeof error->message]; /* an argument may be the previous message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    error->code = code;
    memcpy(error->message, message, strlen(message) + 1);
}

void *gl_allocate(size_t count, size_t size) {
    size_t bytes = 0;
    void *memory = NULL;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    /* Huge pages spare a large array most of its page faults. */
    const bool huge = bytes >= HUGE_PAGE / 2;
    if (huge)
        bytes = gl_divide_up(bytes, HUGE_PAGE) * HUGE_PAGE;
    if (posix_memalign(&memory, huge ? HUGE_PAGE : CACHE_LINE, gl_max_size(bytes, 1)))
        return NULL;
    if (huge)
        madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
}

void *gl_allocate_zeroed(size_t count, size_t size) { return calloc(gl_max_size(count, 1), size); }

bool gl_reserve(void *array, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity)
        return true;
    const size_t grown = gl_max_size(gl_max_size(needed, 16), *capacity + *capacity / 2);
    char *memory = NULL;
    memcpy(&memory, array, sizeof memory);
    memory = reallocarray(memory, grown, size);
    if (!memory)
        return false;
    memset(memory + *capacity * size, 0, (grown - *capacity) * size);
    memcpy(array, &memory, sizeof memory);
    *capacity = grown;
    return true;
}

double gl_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

gridlasso_code gl_check_size(const void *theirs, const char *name, gridlasso_error *error) {
    const size_t size = theirs ? *(const size_t *)theirs : sizeof size;
    if (size >= sizeof size && size <= LARGEST_STRUCT)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s.size is %zu; set it to the struct's sizeof", name, size);
}

gridlasso_code gl_import(void *ours, size_t our_size, const void *theirs, const char *name,
                         gridlasso_error *error) {
    GL_TRY(gl_check_size(theirs, name, error));
    memset(ours, 0, our_size);
    const size_t size = theirs ? *(const size_t *)theirs : 0;
    for (size_t i = our_size; i < size; i++)
        if (((const char *)theirs)[i])
            return GL_BAD_INPUT(error,
                                "%s sets a field that gridlasso " GRIDLASSO_VERSION
                                " does not know; upgrade the library",
                                name);
    if (theirs)
        memcpy(ours, theirs, gl_min_size(size, our_size));
    *(size_t *)ours = our_size;
    return GRIDLASSO_OK;
}

void gl_export(void *theirs, const void *ours, size_t our_size) {
    if (!theirs)
        return;
    const size_t size = *(size_t *)theirs;
    memcpy(theirs, ours, gl_min_size(size, our_size));
    *(size_t *)theirs = size;
}

uint64_t gl_hash(uint64_t hash, const void *bytes, size_t count) {
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3U;
    return hash;
}
