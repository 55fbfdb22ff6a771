#ifndef GL_CPU_H
#define GL_CPU_H

#include "backends/backend.h"

/* "cpu", which takes the widest instruction set, then one backend for each set. */
enum { GL_CPU_BACKENDS = 4 };
extern const gl_backend gl_cpu_backends[GL_CPU_BACKENDS];

#endif
