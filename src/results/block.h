/* A piece of a schedule in one run of memory, as it travels from a rank to the files. */
#ifndef GL_BLOCK_H
#define GL_BLOCK_H

#include <stdio.h>

#include "files/fleet/fleet_file.h"

typedef struct {
    size_t bytes; /* this header, the values, then each household's id and a terminator */
    size_t first, count, first_step, steps;
    double values[];
} gl_block;

/* Each of the first three has `count` rows of `steps` values; the next three have one per
 * household, and the last one per step. */
typedef enum {
    GL_BLOCK_CHARGE,
    GL_BLOCK_DISCHARGE,
    GL_BLOCK_SOC,
    GL_BLOCK_FIGURES, /* cycles, or shortfalls in a block that is sent for those */
    GL_BLOCK_WEIGHTS,
    GL_BLOCK_EFFICIENCIES, /* of discharging */
    GL_BLOCK_FLOORS        /* added up over the block's households */
} gl_block_part;

static inline double *gl_block_values(const gl_block *block, gl_block_part part) {
    const size_t per_household = gl_min_size(part, GL_BLOCK_FIGURES) * block->steps +
                                 (gl_max_size(part, GL_BLOCK_FIGURES) - GL_BLOCK_FIGURES);
    return (double *)block->values + per_household * block->count;
}
static inline char *gl_block_ids(const gl_block *block) {
    return (char *)(gl_block_values(block, GL_BLOCK_FLOORS) + block->steps);
}

/* For this rank's households from `first`, with ids, weights, efficiencies and floors of 0 but no
 * other values yet. NULL without memory. */
gl_block *gl_block_create(const gl_fleet_table *fleet, size_t first, size_t count,
                          size_t first_step, size_t steps);

enum { GL_LONGEST_CELL = 2 * GL_LONGEST_ID + 8 };

/* Writes an id as a cell, with its comma, and returns its length. */
size_t gl_write_id(char cell[GL_LONGEST_CELL], const char *id);

/* Appends the block's rows to schedule.csv: those where the battery acts, or all if `dense`. */
gridlasso_code gl_block_write_schedule(const gl_block *block, bool dense, int threads, FILE *file,
                                       gridlasso_error *error);
/* Appends each household's id and figure: where that is not 0, or everywhere if `dense`. */
void gl_block_write_figures(const gl_block *block, bool dense, FILE *file);

#endif
