#ifndef GL_REFERENCE_H
#define GL_REFERENCE_H

#include "backends/backend.h"

/* Plain, slow C that shares no maths with kernels/. That independence is its job. */
extern const gl_backend gl_reference_backend;

#endif
