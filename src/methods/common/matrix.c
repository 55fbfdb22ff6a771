#include "methods/common/matrix.h"

#include "terms.h"

#define SURPRISE 0.1 /* the share of a move's resistance, unforeseen, that stiffens */

void gl_matrix_blend(double *matrix, size_t horizon, double keep, double take,
                     const double *curvature) {
    const size_t size = gl_packed_size(horizon);
    for (size_t i = 0; i < size; i++)
        matrix[i] = (keep > 0 ? keep * matrix[i] : 0) + take * curvature[i];
}

void gl_matrix_resist(const double *matrix, size_t horizon, const double *move, double *values) {
    for (size_t n = 0; n < horizon; matrix += ++n) {
        values[n] -= gl_dot(matrix, move, n + 1);
        gl_add_multiple(values, -move[n], matrix, n);
    }
}

void gl_matrix_stiffen(double *matrix, size_t horizon, const double *move, double *fall) {
    const double met = gl_dot(move, fall, horizon);
    gl_matrix_resist(matrix, horizon, move, fall);
    const double surplus = gl_dot(move, fall, horizon);
    if (!(met > 0 && surplus > SURPRISE * met))
        return;
    for (size_t n = 0; n < horizon; matrix += ++n)
        gl_add_multiple(matrix, fall[n] / surplus, fall, n + 1);
}

bool gl_all_finite(const double *values, size_t count) {
    double zero = 0; /* in any order, unless a value is not finite */
#pragma omp simd reduction(+ : zero)
    for (size_t i = 0; i < count; i++)
        zero += 0 * values[i];
    return zero == 0;
}
