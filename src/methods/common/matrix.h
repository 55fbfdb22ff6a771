/* A Newton matrix with a memory. When rho is small the dual function is full of kinks, and the
 * curvature at one price says little of the next. So the matrix is a running mean of the passes'
 * curvatures, stiffened wherever a move met more resistance than it predicted. All are packed. */
#ifndef GL_MATRIX_H
#define GL_MATRIX_H

#include "base/base.h"

/* matrix = keep * matrix + take * curvature. With a `keep` of 0 it may hold anything. */
void gl_matrix_blend(double *matrix, size_t horizon, double keep, double take,
                     const double *curvature);

/* values -= matrix * move. */
void gl_matrix_resist(const double *matrix, size_t horizon, const double *move, double *values);

/* If the gradient fell by more along `move` than the matrix predicts, a symmetric update by an
 * outer product makes up the difference. Overwrites `fall`. */
void gl_matrix_stiffen(double *matrix, size_t horizon, const double *move, double *fall);

bool gl_all_finite(const double *values, size_t count);

#endif
