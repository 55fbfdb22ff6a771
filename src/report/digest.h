/* What the pictures need of a schedule, gathered as it streams past. Its size is fixed, however
 * many households and steps there are. */
#ifndef GL_DIGEST_H
#define GL_DIGEST_H

#include "files/text/stamp.h"
#include "results/block.h"

enum {
    GL_DIGEST_ROWS = 100,
    GL_DIGEST_COLUMNS = 336,
    GL_DIGEST_BINS = 1500,
    GL_DIGEST_PASSES = 512
};

/* A household, or several: a run of them, or those of like weight. */
typedef struct {
    char id[64]; /* the first one's, perhaps cut short, or the lowest weight */
    double lowest_weight;
    size_t households;
    double cycles, most_cycles;
    double charge[GL_DIGEST_COLUMNS], discharge[GL_DIGEST_COLUMNS]; /* sums over the first steps */
} gl_digest_row;

/* A step, or a run of them. */
typedef struct {
    size_t steps;
    double net_kw, demand_kw;     /* the largest import or export */
    double min_kw, max_kw;        /* the band at its widest, or the reference */
    double stored_kwh, floor_kwh; /* the sums */
} gl_digest_bin;

typedef struct {
    const gl_clock *clock;
    size_t start, households, steps_per_bin;
    size_t steps; /* seen so far */
    bool by_weight, banded, own_use;
    gl_digest_row rows[GL_DIGEST_ROWS];
    gl_digest_bin bins[GL_DIGEST_BINS];
    bool reweighted[GL_DIGEST_COLUMNS];
    /* The first solve's gap; every other point is dropped whenever these fill up. */
    double pass[GL_DIGEST_PASSES], gap[GL_DIGEST_PASSES];
    size_t points, passes_seen, passes_per_point;
} gl_digest;

/* Release with free. NULL without memory. */
gl_digest *gl_digest_create(const gl_clock *clock, size_t start, size_t households, size_t steps);
/* Fills the rows of a large fleet by the quantiles of these weights, if they differ enough for
 * that. */
void gl_digest_order_by_weight(gl_digest *digest, const double *weights, size_t count);
void gl_digest_add_block(gl_digest *digest, const gl_block *block);
void gl_digest_add_step(gl_digest *digest, const gridlasso_control *step);
void gl_digest_add_pass(gl_digest *digest, double passes, double gap);

static inline const char *gl_before_label(const gl_digest *digest) {
    return digest->own_use ? "before (own use)" : "before (batteries idle)";
}

static inline size_t gl_digest_rows(const gl_digest *digest) {
    return gl_min_size(digest->households, GL_DIGEST_ROWS);
}

#endif
