/* What code needs that is compiled both for the host and for a GPU. */
#ifndef GL_ANYWHERE_H
#define GL_ANYWHERE_H

#include <stdbool.h>
#include <stddef.h>

/* For a function that both call. */
#ifdef __CUDACC__
#define GL_ANYWHERE static inline __host__ __device__
#else
#define GL_ANYWHERE static inline
#endif

static inline size_t gl_min_size(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t gl_max_size(size_t a, size_t b) { return a > b ? a : b; }
static inline size_t gl_divide_up(size_t a, size_t b) { return (a + b - 1) / b; }

#endif
