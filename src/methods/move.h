/* Newton's move of a price, on the host. */
#ifndef GL_MOVE_H
#define GL_MOVE_H

#include "backends/backend.h"
#include "methods/shared_cost.h"

/* The values of scratch that a move needs. */
size_t gl_move_scratch_size(size_t horizon);

/* Moves the request's price to the best one by its matrix and gradient, and clears the matrix. */
void gl_move_price(gl_request *request, const gl_shared_cost *cost, double *scratch);

bool gl_all_finite(const double *values, size_t count);

#endif
