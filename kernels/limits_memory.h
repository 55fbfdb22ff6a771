/* Where a tile's households keep their limits and their homes' series. Those lie household by
 * household, and are read lane by lane. */
#ifndef GL_LIMITS_MEMORY_H
#define GL_LIMITS_MEMORY_H

#include "household.h"
#include "owners.h"

/* One step of a schedule's stored directions. */
typedef struct {
    GL_CELL(charging); /* 1 if the step may charge, 0 if it may discharge */
} gl_direction;

typedef struct {
    const gl_owner *owner[LANE_COUNT]; /* NULL for a lane without one */
    gl_owners pool;
    gridlasso_terminal terminal;
    gl_direction *directions; /* one-way problems only */
} gl_limits_memory;

/* Lanes that are filled one by one. */
typedef union {
    lanes all;
    double lane[LANE_COUNT];
} gl_by_lane;

GL_KERNEL lane_mask gl_known_obliged(const gl_limits_memory *memory) {
    gl_by_lane obliged = {ZERO};
    for (int lane = 0; lane < LANE_COUNT; lane++)
        obliged.lane[lane] = memory->owner[lane] && memory->owner[lane]->obliged ? 1 : 0;
    return positive(obliged.all);
}

/* Each lane's number among its pool's owners. A spare lane borrows the first lane's. */
GL_KERNEL size_t gl_owner_number(const gl_limits_memory *memory, int lane) {
    return (size_t)(memory->owner[memory->owner[lane] ? lane : 0] - memory->pool.owners);
}

GL_KERNEL const gl_home *gl_home_at(const gl_limits_memory *memory, int lane) {
    return &memory->pool.homes.homes[gl_owner_number(memory, lane)];
}

/* A series for each lane. */
typedef struct {
    const double *lane[LANE_COUNT];
    size_t stride;
} gl_lane_series;

/* Of an array with a row for each home. A GPU keeps those in tiles, as it does the flags. */
GL_KERNEL gl_lane_series gl_own_series(const gl_limits_memory *memory, const double *rows,
                                       int steps) {
    gl_lane_series series;
    for (int lane = 0; lane < LANE_COUNT; lane++)
        series.lane[lane] =
            rows + gl_tiled(gl_owner_number(memory, lane), 0, (size_t)steps, GL_FLAG_STRIDE);
    series.stride = GL_FLAG_STRIDE;
    return series;
}

GL_KERNEL lanes gl_series_at(const gl_lane_series *series, int n) {
    gl_by_lane values = {ZERO};
    for (int lane = 0; lane < LANE_COUNT; lane++)
        values.lane[lane] = series->lane[lane][(size_t)n * series->stride];
    return values.all;
}

#endif
