/* Newton's move of a price, on the host. With M the matrix and g the gradient at the price p, the
 * move e = y - p maximises
 *
 *     model(y) = g'e - e'M e / 2 - kinks(y).
 *
 * For a reference there are no kinks, and that is one linear system. A band has a kink where a
 * price is 0, and at the steps whose demand lies inside it the price stays exactly there. Once
 * those steps and the signs of the others are known, it is a linear system again. So a sweep that
 * maximises over one price at a time takes turns with that system, until the signs repeat. Both
 * raise the model. */
#ifndef GL_MOVE_H
#define GL_MOVE_H

#include "backends/backend.h"
#include "methods/common/shared_cost.h"

/* The values of scratch that a move needs. */
size_t gl_move_scratch_size(size_t horizon);

/* Moves the request's price to the best one by its matrix and gradient, and clears the matrix. */
void gl_move_price(gl_request *request, const gl_shared_cost *cost, double *scratch);

/* The households' H is about 2 / rho at most, so this share of the gradient loses no ground. */
static inline double gl_safe_length(double rho) { return 1 / (1 + 2 / rho); }

/* The best price for step n alone, if the model's curvature there is `curvature`. */
double gl_best_price_alone(const gl_shared_cost *cost, size_t n, double price, double slope,
                           double curvature);

#endif
