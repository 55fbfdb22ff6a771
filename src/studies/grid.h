/* A sweep's cases and their numbering. */
#ifndef GL_GRID_H
#define GL_GRID_H

#include "base/base.h"

/* A checked grid in which no list is empty. It points into itself: do not copy. */
typedef struct {
    gridlasso_grid lists;
    gridlasso_problem problem;
    size_t own_households;
    size_t seeds; /* at least 1 */
    size_t cases;
} gl_grid;

typedef struct {
    int norm;
    size_t households;
    double kappa;
    uint64_t seed;
    size_t fleet; /* numbers the pairs of size and seed */
} gl_point;

gridlasso_code gl_grid_import(gl_grid *grid, const gridlasso_problem *problem,
                              const gridlasso_grid *lists, gridlasso_error *error);

gl_point gl_grid_point(const gl_grid *grid, size_t index);

#endif
