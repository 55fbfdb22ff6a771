/* The reference backend: plain, slow C that shares no maths with kernels/. That independence is its
 * job, since the tests hold the other backends to it. reference.c runs a pass, household by
 * household. local.c solves one household's problem, with projections.c and its owner's limits.c.
 */
#ifndef GL_REFERENCE_H
#define GL_REFERENCE_H

#include "backends/backend.h"

extern const gl_backend gl_reference_backend;

#endif
