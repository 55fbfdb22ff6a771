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

#include "backends/systems.h"
#include "methods/common/shared_cost.h"

/* The values of scratch that a move needs. */
size_t gl_move_scratch_size(size_t horizon);

/* Moves the request's price to the best one by its matrix and gradient, and clears the matrix. */
void gl_move_price(gl_request *request, const gl_shared_cost *cost, double *scratch);

/* The households' H is about 2 / rho at most, so this share of the gradient loses no ground. */
static inline double gl_safe_length(double rho) { return 1 / (1 + 2 / rho); }

/* A move in a band, for callers that solve the systems of many at once. */
typedef struct {
    const gl_shared_cost *cost;
    const double *matrix;
    double shift;  /* M is the matrix with this added to its diagonal */
    double *price; /* y so far */
    double *slope; /* g - M e at that price */
    double *work;  /* GL_MOVE_WORK series */
    int rounds;    /* 0 at the start */
    bool stopped;  /* a price, at 0, in the last round */
} gl_band_move;

enum { GL_MOVE_WORK = 3 };

/* Begins a round. Returns false if the move is complete, and otherwise sets its system. */
bool gl_band_move_pose(gl_band_move *move, gl_system *system);
/* Ends the round, once that is solved. */
void gl_band_move_advance(gl_band_move *move);

/* The best price for step n alone, if the model's curvature there is `curvature`. */
double gl_best_price_alone(const gl_shared_cost *cost, size_t n, double price, double slope,
                           double curvature);

#endif
