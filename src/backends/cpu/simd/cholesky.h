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
GL_KERNEL void gl_find_rows(double *matrix, size_t order, size_t first, double **rows) {
    GL_UNROLLED for (size_t i = 0; i < GL_SIDE; i++) rows[i] =
        matrix + gl_packed_size(gl_min_size(first + i, order - 1));
}

/* Sets `rest` to the square of A, less the sums over the k to its left. */
GL_KERNEL void gl_reduce_square(double *const *rows, double *const *earlier, size_t left,
                                bool diagonal, double rest[GL_SIDE][GL_SIDE]) {
    const size_t whole = left / LANE_COUNT * LANE_COUNT;
    lanes sums[GL_SIDE][GL_SIDE] = {0};
    for (size_t k = 0; k < whole; k += LANE_COUNT)
        GL_FOR_SQUARE(i, j) {
            sums[i][j] += gl_load_unaligned(rows[i] + k) * gl_load_unaligned(earlier[j] + k);
        }
    GL_FOR_SQUARE(i, j) {
        rest[i][j] = (diagonal ? 0 : rows[i][left + j]) - (whole > 0 ? lane_sum(sums[i][j]) : 0);
    }
    for (size_t k = whole; k < left; k++)
        GL_FOR_SQUARE(i, j) { rest[i][j] -= rows[i][k] * earlier[j][k]; }
}

GL_KERNEL bool gl_factorise_diagonal(double *const *rows, size_t left, size_t count) {
    double rest[GL_SIDE][GL_SIDE];
    gl_reduce_square(rows, rows, left, true, rest);
    for (size_t j = 0; j < count; j++)
        for (size_t i = j; i < count; i++) {
            double *row = rows[i] + left;
            const double value = row[j] + rest[i][j] - gl_dot(row, rows[j] + left, j);
            if (i == j && !(value > 0))
                return false;
            row[j] = i == j ? sqrt(value) : value / rows[j][left + j];
        }
    return true;
}

GL_KERNEL void gl_factorise_below(double *const *rows, double *const *earlier, size_t left) {
    double rest[GL_SIDE][GL_SIDE];
    gl_reduce_square(rows, earlier, left, false, rest);
    GL_FOR_SQUARE(j, i) {
        GL_UNROLLED for (size_t k = 0; k < j; k++) rest[i][j] -= rest[i][k] * earlier[j][left + k];
        rest[i][j] *= 1 / earlier[j][left + j];
    }
    GL_FOR_SQUARE(i, j) { rows[i][left + j] = rest[i][j]; }
}

static bool gl_factorise_packed(double *matrix, size_t order) {
    for (size_t panel = 0; panel < order; panel += GL_PANEL_ROWS) {
        const size_t end = gl_min_size(panel + GL_PANEL_ROWS, order);
        for (size_t left = 0; left < end; left += GL_SIDE) {
            double *earlier[GL_SIDE], *rows[GL_SIDE];
            gl_find_rows(matrix, order, left, earlier);
            if (left >= panel &&
                !gl_factorise_diagonal(earlier, left, gl_min_size(GL_SIDE, order - left)))
                return false;
            for (size_t top = gl_max_size(panel, left + GL_SIDE); top < end; top += GL_SIDE) {
                gl_find_rows(matrix, order, top, rows);
                gl_factorise_below(rows, earlier, left);
            }
        }
    }
    return true;
}

/* The rows after the pivots get their part of L. The last pivots may not fill a square. */
GL_KERNEL void gl_solve_rows(double *matrix, size_t order, size_t pivots, size_t top) {
    const size_t whole = pivots / GL_SIDE * GL_SIDE;
    double *earlier[GL_SIDE], *rows[GL_SIDE];
    gl_find_rows(matrix, order, top, rows);
    for (size_t left = 0; left < whole; left += GL_SIDE) {
        gl_find_rows(matrix, order, left, earlier);
        gl_factorise_below(rows, earlier, left);
    }
    for (size_t i = 0; i < gl_min_size(GL_SIDE, order - top); i++)
        for (size_t j = whole; j < pivots; j++) {
            const double *pivot = matrix + gl_packed_size(j);
            rows[i][j] = (rows[i][j] - gl_dot(rows[i], pivot, j)) / pivot[j];
        }
}

static bool gl_eliminate_packed(double *matrix, size_t order, size_t pivots) {
    if (!gl_factorise_packed(matrix, pivots))
        return false;
    for (size_t top = pivots; pivots > 0 && top < order; top += GL_SIDE) {
        double *earlier[GL_SIDE], *rows[GL_SIDE], rest[GL_SIDE][GL_SIDE];
        gl_solve_rows(matrix, order, pivots, top);
        gl_find_rows(matrix, order, top, rows);
        for (size_t left = pivots; left <= top; left += GL_SIDE) {
            gl_find_rows(matrix, order, left, earlier);
            gl_reduce_square(rows, earlier, pivots, true, rest);
            GL_FOR_SQUARE(i, j) {
                if (top + i < order && left + j <= top + i)
                    rows[i][left + j] += rest[i][j];
            }
        }
    }
    return true;
}

#endif
