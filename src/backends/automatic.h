/* The choice of "auto" between the CPU and a GPU. */
#ifndef GL_AUTOMATIC_H
#define GL_AUTOMATIC_H

#include "backends/backend.h"

/* What a call is expected to solve. */
typedef struct {
    size_t horizon;
    double households; /* of the problems that are solved together */
    double smallest;   /* of one of them. A larger one that does not fit goes to the CPU alone */
    double rounds;     /* of such solves, one after another */
} gl_workload;

typedef struct {
    const gl_backend *backend;
    char reason[400];
} gl_backend_choice;

bool gl_is_automatic(const char *name);
/* The settings' backend is an automatic one. */
gl_backend_choice gl_choose_backend(const gridlasso_settings *settings, gl_workload work);

#endif
