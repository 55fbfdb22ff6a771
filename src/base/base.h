/* What every part uses: errors, memory, the clock and size-versioned structs. A function that can
 * fail returns a code and fills in an error, and GL_TRY passes that on. Beside this header are
 * seeded random numbers (random.h), sums over ranks (group.h), statuses (status.h) and on-demand
 * loading (module.h). */
#ifndef GL_BASE_H
#define GL_BASE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#include "anywhere.h"
#include "gridlasso.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GL_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Returns from the calling function if `call` fails. */
#define GL_TRY(call)                                                                               \
    do {                                                                                           \
        const gridlasso_code tried = (call);                                                       \
        if (tried != GRIDLASSO_OK)                                                                 \
            return tried;                                                                          \
    } while (0)

void gl_set_error(gridlasso_error *error, gridlasso_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* These fill in `error`, which may be NULL, and evaluate to the code. */
#define GL_FAIL(error, code, ...) (gl_set_error(error, code, __VA_ARGS__), code)
#define GL_BAD_INPUT(error, ...) GL_FAIL(error, GRIDLASSO_BAD_INPUT, __VA_ARGS__)
#define GL_NO_MEMORY(error, what)                                                                  \
    GL_FAIL(error, GRIDLASSO_NO_MEMORY,                                                            \
            "out of memory for %s; free some memory or use fewer households or steps", what)

/* Uninitialised, aligned for any vector type, on huge pages where that pays. Release with free. */
void *gl_allocate(size_t count, size_t size);
/* Zeroed. Like gl_allocate, it does not return NULL for a count of 0. */
void *gl_allocate_zeroed(size_t count, size_t size);
/* Makes room for `needed` elements in the array at `*array`, zeroing those added. On failure the
 * array is unchanged. */
bool gl_reserve(void *array, size_t *capacity, size_t needed, size_t size);

#define GL_HASH_START 0xcbf29ce484222325U
/* FNV-1a, continued from `hash`. */
uint64_t gl_hash(uint64_t hash, const void *bytes, size_t count);

/* Seconds from a fixed point in the past. */
double gl_now(void);

/* Copies a caller's struct, of this release or an earlier one, into ours. NULL gives defaults. */
gridlasso_code gl_import(void *ours, size_t our_size, const void *theirs, const char *name,
                         gridlasso_error *error);
/* Fills as much of a caller's struct, which may be NULL, as its size covers. */
void gl_export(void *theirs, const void *ours, size_t our_size);
/* Fails if the caller has not set the size of a struct that is to be filled. */
gridlasso_code gl_check_size(const void *theirs, const char *name, gridlasso_error *error);

static inline double gl_dot(const double *a, const double *b, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static inline void gl_add_multiple(double *__restrict sum, double factor,
                                   const double *__restrict values, size_t count) {
    for (size_t i = 0; i < count; i++)
        sum[i] += factor * values[i];
}

static inline double gl_root_mean_square(const double *values, size_t count) {
    return sqrt(gl_dot(values, values, count) / (double)count);
}

/* Drops the first value and repeats the last. */
static inline void gl_shift_series(double *values, size_t count) {
    for (size_t i = 1; i < count; i++)
        values[i - 1] = values[i];
}

#ifdef __cplusplus
}
#endif
#endif
