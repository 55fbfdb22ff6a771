/* The Cholesky factor L of a packed matrix, a square at a time:
 *
 *     L(i, j) = (A(i, j) - the sum over k < j of L(i, k) L(j, k)) / L(j, j).
 *
 * LAPACK's own packed routine is some thirty times slower at 288 steps, where it would take as long
 * as the fleet. Its fast ones are threaded in most builds, so their bits depend on the threads. */
#ifndef GL_CHOLESKY_H
#define GL_CHOLESKY_H

#include <string.h>

#include "backends/cpu/simd/square.h"
#include "base/base.h"
#include "terms.h"

/* This many rows advance together, so that each earlier one is fetched once for them all. */
enum { GL_PANEL_ROWS = 8 * GL_SIDE };

GL_KERNEL lanes gl_load_unaligned(const double *values) {
    lanes loaded;
    memcpy(&loaded, values, sizeof loaded);
    return loaded;
}

/* Rows beyond the matrix repeat its last. */
GL_KERNEL double *gl_row_of(double *matrix, size_t order, size_t row) {
    return matrix + gl_packed_size(gl_min_size(row, order - 1));
}

GL_KERNEL bool gl_factorise_square(double *matrix, size_t order, size_t top, size_t left) {
    const size_t whole = left / LANE_COUNT * LANE_COUNT;
    lanes sums[GL_SIDE][GL_SIDE] = {0};
    for (size_t k = 0; k < whole; k += LANE_COUNT)
        GL_FOR_SQUARE(i, j) {
            sums[i][j] += gl_load_unaligned(gl_row_of(matrix, order, top + i) + k) *
                          gl_load_unaligned(gl_row_of(matrix, order, left + j) + k);
        }
    double products[GL_SIDE][GL_SIDE];
    GL_FOR_SQUARE(i, j) { products[i][j] = whole > 0 ? lane_sum(sums[i][j]) : 0; }
    for (size_t j = left; j < gl_min_size(left + GL_SIDE, order); j++) {
        const double *earlier = gl_row_of(matrix, order, j);
        for (size_t i = gl_max_size(top, j); i < gl_min_size(top + GL_SIDE, order); i++) {
            double *row = gl_row_of(matrix, order, i);
            const double rest = row[j] - products[i - top][j - left] -
                                gl_dot(row + whole, earlier + whole, j - whole);
            if (i == j && !(rest > 0))
                return false;
            row[j] = i == j ? sqrt(rest) : rest / earlier[j];
        }
    }
    return true;
}

static bool gl_factorise_packed(double *matrix, size_t order) {
    for (size_t panel = 0; panel < order; panel += GL_PANEL_ROWS) {
        const size_t end = gl_min_size(panel + GL_PANEL_ROWS, order);
        for (size_t left = 0; left < end; left += GL_SIDE)
            for (size_t top = gl_max_size(panel, left); top < end; top += GL_SIDE)
                if (!gl_factorise_square(matrix, order, top, left))
                    return false;
    }
    return true;
}

#endif
