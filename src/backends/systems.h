/* The small linear systems of a Newton move. With M a symmetric N x N matrix and A its free steps,
 *
 *     K = M(A, A) + shift * identity.
 *
 * A system's solution is K^-1 times its right side on A, and 0 elsewhere. Its coupling is
 * weight * M(., A) K^-1 M(A, .): what a feeder takes back of its curvature by moving its own price.
 */
#ifndef GL_SYSTEMS_H
#define GL_SYSTEMS_H

#include "backends/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

bool gl_all_finite(const double *values, size_t count);

/* The values of scratch for one system, and for gl_solve_systems. */
size_t gl_system_scratch_size(size_t horizon);
size_t gl_systems_scratch_size(size_t horizon);

void gl_solve_system(gl_system *system, size_t horizon, double *scratch);

/* Solves them all. If `coupling` is not NULL, it instead receives the sum of their couplings,
 * packed, with the same bits at any number of threads. A system that fails adds none. */
void gl_solve_systems(gl_system *systems, size_t count, size_t horizon, int threads,
                      double *coupling, double *scratch);

#ifdef __cplusplus
}
#endif
#endif
