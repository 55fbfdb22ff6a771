/* Sums over a square of a matrix, which stay in registers while their terms stream by. */
#ifndef GL_SQUARE_H
#define GL_SQUARE_H

#include "lanes.h"

/* AVX-512 has 32 registers, and the others 16. */
enum { GL_SIDE = LANE_COUNT == 8 ? 4 : 3 };

#define GL_FOR_SQUARE(row, column)                                                                 \
    GL_UNROLLED for (size_t row = 0; (row) < GL_SIDE; (row)++)                                     \
        GL_UNROLLED for (size_t column = 0; (column) < GL_SIDE; (column)++)

#endif
