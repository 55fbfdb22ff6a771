/* The CPU's unit of work. The files in simd/ are compiled once for each instruction set. */
#ifndef GL_CHUNK_H
#define GL_CHUNK_H

#include "backends/backend.h"

/* As gl_cpu_eliminate, for one instruction set. */
typedef bool (*gl_eliminator)(double *matrix, size_t order, size_t pivots);

/* One schedule for each household, as schedule.h stores it. The first cells lie tile by tile. The
 * second lie step by step, since steps that go both ways come at the same times for all, and so
 * most of their pages are never touched. */
typedef struct {
    double *first, *second;
    bool *acts; /* per tile; where false, the schedule is 0 and its memory is stale */
} gl_cpu_slot;

/* A pool's households, in tiles of one SIMD register's width. */
typedef struct {
    size_t households, tiles, width, horizon;
    double *batteries;
    gl_cpu_slot slots[GL_MOST_SLOTS];
    gl_roster roster;
    gl_worths worths;
    double *directions; /* one-way problems only */
    double *multiplier; /* ADMM only */
} gl_cpu_pool;

/* Some whole tiles of a section and, at its ends, its lanes of the tiles that it shares. */
typedef struct {
    const gl_backend_config *config;
    const gl_request *request;
    const gl_cpu_pool *fleet;
    size_t first_tile, end_tile;
    size_t first, end; /* positions */
    double *sums;
} gl_chunk;

/* How many of its sums the chunk's pass fills. */
static inline size_t gl_chunk_sums_size(const gl_chunk *chunk) {
    const gl_backend_config *config = chunk->config;
    return gl_sums_flow_alone(&chunk->request->terms)
               ? GL_TALLIES + config->horizon
               : gl_sums_size(config->horizon, config->method);
}

/* Adds the whole tiles' responses to sums by lane in the scratch. `*begun` tells whether those hold
 * anything yet. */
typedef void (*gl_chunk_runner)(const gl_chunk *chunk, void *scratch, bool *begun);

typedef struct {
    size_t width; /* households per tile */
    size_t (*scratch_bytes)(const gl_backend_config *config);
    gl_chunk_runner plain, limited, billed, admm;
    /* Adds the lanes up into the chunk's sums. */
    void (*finish)(const gl_chunk *chunk, void *scratch, bool begun);
    /* As gl_copy_schedule, for a tile. */
    void (*copy_tile)(const gl_cpu_pool *fleet, size_t tile, int to, int from, int dropped);
    /* Adds some tiles' powers up, and returns those 2 N sums, which lie in the scratch. */
    const double *(*add_tiles)(const gl_cpu_pool *fleet, int slot, size_t first_tile,
                               size_t end_tile, void *scratch);
    gl_eliminator eliminate;
} gl_chunk_kernel;

/* packing.c: runs the households of a chunk that do not fill tiles. Those are all that respond if
 * only a set does, and otherwise the lanes at its ends. `more` is scratch of the given size. */
size_t gl_packing_scratch_bytes(const gl_backend_config *config);
void gl_run_packed(const gl_chunk *chunk, gl_chunk_runner run, void *scratch, void *more,
                   bool *begun);

/* households.c: the schedules of single households. */

/* Makes a tile's memory hold its schedule, so that its lanes can be written one by one. */
void gl_open_tile(const gl_cpu_pool *fleet, int slot, size_t tile);

typedef struct {
    const gl_cpu_pool *fleet;
    int slot;
    size_t position;
} gl_cpu_place;

/* Leaves a tile closed if it can. */
void gl_copy_household(gl_cpu_place to, gl_cpu_place from);
void gl_fetch_household(gl_cpu_place from, size_t steps, double *charge_kw, double *discharge_kw);
void gl_store_household(gl_cpu_place to, const double *charge_kw, const double *discharge_kw);

extern const gl_chunk_kernel gl_chunk_portable, gl_chunk_avx2, gl_chunk_avx512;

#endif
