/* Adds up the households' curvatures. The factors of a few tiles are piled up first, so that each
 * square of the matrix is loaded and stored once for them all. A square is left out for a tile in
 * which no stretch that moves reaches across it, and under norm 1 that is most of them. */
#ifndef GL_PILE_H
#define GL_PILE_H

#include "backends/cpu/simd/square.h"
#include "base/base.h"
#include "curvature.h"

enum { GL_PILE_TILES = 8 };

/* The factors of GL_SIDE steps. */
typedef struct {
    lanes left[GL_PILE_TILES][GL_SIDE], right[GL_PILE_TILES][GL_SIDE];
    lanes stretch[GL_PILE_TILES][GL_SIDE], radial[GL_PILE_TILES][GL_SIDE];
    unsigned moving; /* a bit for each tile that has a `left` other than 0 here */
} gl_pile_steps;

typedef struct {
    size_t tiles;
    gl_pile_steps steps[];
} gl_pile;

GL_KERNEL size_t gl_pile_bytes(size_t horizon) {
    return sizeof(gl_pile) + gl_divide_up(horizon, GL_SIDE) * sizeof(gl_pile_steps);
}

GL_KERNEL gl_factors gl_piled(const gl_pile_steps *steps, size_t tile, size_t k) {
    return (gl_factors){steps->left[tile][k], steps->right[tile][k], steps->stretch[tile][k],
                        steps->radial[tile][k]};
}

/* Steps beyond the horizon repeat its last, and their sums are dropped. */
GL_KERNEL void gl_pile_up(gl_pile *pile, const gl_household *h, bool radial) {
    const size_t tile = pile->tiles++, horizon = (size_t)h->steps;
    for (size_t first = 0; first < horizon; first += GL_SIDE) {
        gl_pile_steps *steps = &pile->steps[first / GL_SIDE];
        lanes size = ZERO;
        GL_UNROLLED for (size_t k = 0; k < GL_SIDE; k++) {
            const gl_scratch *s = &h->at[gl_min_size(first + k, horizon - 1)];
            size += magnitude(s->left);
            if (radial)
                steps->radial[tile][k] = s->radial;
        }
        const bool moves = any_lane(positive(size));
        steps->moving = (tile > 0 ? steps->moving : 0) | (unsigned)moves << tile;
        for (size_t k = 0; moves && k < GL_SIDE; k++) {
            const gl_scratch *s = &h->at[gl_min_size(first + k, horizon - 1)];
            steps->left[tile][k] = s->left;
            steps->right[tile][k] = s->right;
            steps->stretch[tile][k] = s->stretch;
        }
    }
}

/* Takes those tiles from `reaching` that have no stretch in both runs of steps. Returns the rest,
 * if they move in the earlier. */
GL_KERNEL unsigned gl_tiles_across(const gl_pile_steps *later, const gl_pile_steps *earlier,
                                   unsigned *reaching) {
    for (unsigned tiles = *reaching & earlier->moving; tiles; tiles &= tiles - 1) {
        const int tile = __builtin_ctz(tiles);
        if (!any_lane(at_most(earlier->stretch[tile][GL_SIDE - 1], later->stretch[tile][0])))
            *reaching &= ~(1U << tile);
    }
    return *reaching & earlier->moving;
}

GL_KERNEL void gl_add_square(const gl_pile *pile, size_t top, size_t left, unsigned across,
                             bool radial, size_t horizon, double *matrix) {
    const gl_pile_steps *later = &pile->steps[top / GL_SIDE],
                        *earlier = &pile->steps[left / GL_SIDE];
    lanes sums[GL_SIDE][GL_SIDE] = {0};
    for (size_t tile = 0; radial && tile < pile->tiles; tile++)
        GL_FOR_SQUARE(i, j) {
            sums[i][j] = gl_add_radial_term(sums[i][j], gl_piled(later, tile, i),
                                            gl_piled(earlier, tile, j));
        }
    for (; across; across &= across - 1) {
        const size_t tile = (size_t)__builtin_ctz(across);
        GL_FOR_SQUARE(i, j) {
            sums[i][j] = gl_add_stretch_term(sums[i][j], gl_piled(later, tile, i),
                                             gl_piled(earlier, tile, j));
        }
    }
    GL_FOR_SQUARE(i, j) {
        if (top + i < horizon && left + j <= top + i)
            matrix[gl_packed_size(top + i) + left + j] += lane_sum(sums[i][j]);
    }
}

/* Empties the pile into a packed matrix. The diagonal terms are not in it. */
static void gl_pile_add_to(gl_pile *pile, bool radial, size_t horizon, double *matrix) {
    for (size_t top = 0; pile->tiles > 0 && top < horizon; top += GL_SIDE) {
        const gl_pile_steps *later = &pile->steps[top / GL_SIDE];
        unsigned reaching = later->moving;
        for (size_t back = 0; back <= top && (radial || reaching); back += GL_SIDE) {
            const unsigned across = gl_tiles_across(later, later - back / GL_SIDE, &reaching);
            if (radial || across)
                gl_add_square(pile, top, top - back, across, radial, horizon, matrix);
        }
    }
    pile->tiles = 0;
}

#endif
