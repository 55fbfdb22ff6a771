/* A sweep's cases and their numbering. */
#ifndef GL_GRID_H
#define GL_GRID_H

#include "solver/setup.h"

/* A checked grid in which no list is empty. It points into itself: do not copy. */
typedef struct {
    gridlasso_grid lists;
    gridlasso_problem problem;
    size_t own_households, own_max_active;
    size_t seeds;   /* at least 1 */
    size_t repeats; /* starts times seeds: the cases that differ in nothing else */
    size_t curves;  /* runs through the values of kappa */
    size_t cases;
} gl_grid;

typedef struct {
    gl_aim aim;
    size_t households, start;
    uint64_t seed;
    size_t baseline; /* numbers the triples of size, start and seed */
} gl_point;

/* The data of a point. */
typedef struct {
    gl_fleet fleet;
    gl_window window;
} gl_instance;

gridlasso_code gl_grid_import(gl_grid *grid, const gridlasso_problem *problem,
                              const gridlasso_grid *lists, gridlasso_error *error);

gl_point gl_grid_point(const gl_grid *grid, size_t index);

/* Free it also after a failure. */
gridlasso_code gl_instance_create(gl_instance *instance, const gl_grid *grid, gl_point point,
                                  int threads, gridlasso_error *error);
void gl_instance_free(gl_instance *instance);

/* All the cases, if they are solved in so many rounds. */
gl_workload gl_grid_workload(const gl_grid *grid, size_t rounds);

#endif
