/* The tuned CPU backend. A tile is the households that fill one SIMD register, and a chunk is the
 * tiles that a thread takes at a time. cpu.c deals the chunks out and adds up their sums in a fixed
 * order, so the bits do not depend on the threads. simd/ runs a chunk (chunk.h), and is compiled
 * once for each instruction set. packing.c gathers scattered households into full tiles. */
#ifndef GL_CPU_H
#define GL_CPU_H

#include "backends/backend.h"

/* "cpu", which takes the widest instruction set, then one backend for each set. */
enum { GL_CPU_BACKENDS = 4 };
extern const gl_backend gl_cpu_backends[GL_CPU_BACKENDS];

/* The households that "cpu" takes at a time. */
size_t gl_cpu_width(void);

/* Replaces the first `pivots` columns of a packed symmetric matrix with those of its Cholesky
 * factor, and the rest with what their elimination leaves. A whole factor is in the form of
 * LAPACK's dpptrf("U"). Returns false if that part is not positive definite. */
bool gl_cpu_eliminate(double *matrix, size_t order, size_t pivots);

#endif
