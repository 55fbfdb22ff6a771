/* What a pass is told and what it adds up: the plain data shared by the methods, the backends and
 * the household maths. The objective is scaled by I * N / 2 throughout (docs/method.md). */
#ifndef GL_TERMS_H
#define GL_TERMS_H

#include <stdbool.h>
#include <stddef.h>

#include "anywhere.h"
#include "gridlasso.h"

/* A slot is the memory for one schedule of every household in a pool. Three are needed: a pass
 * writes one, while the centre and the best schedule so far stay. A fourth lets a whole solve be
 * taken back, and feeders need one for their own centres. */
enum {
    GL_SLOTS = 3,
    GL_MOST_SLOTS = 5,
    GL_IDLE = -1 /* the slot number of the all-zero schedule */
};

typedef enum {
    GL_PASS_NET,   /* no response: makes the centre one-way, and stores each step's direction */
    GL_PASS_WORTH, /* stores each household's worth; the bound adds up the obliged alone */
    GL_PASS_PLAIN,
    GL_PASS_CURVATURE,  /* also sums -d(flow)/d(price) */
    GL_PASS_ADMM_FIRST, /* Algorithm 1, taking the multipliers that the price implies */
    GL_PASS_ADMM        /* Algorithm 1, with the stored multipliers */
} gl_pass_kind;

/* What a pass asks. With u its powers and g(u) what they add to its demand, every household solves
 *
 *     minimise  penalty * weight * |u|_norm + friction * |u|_1 + price' g(u)
 *               + (rho_i / 2) |u - centre|^2.
 *
 * The last term holds it near an earlier answer, so that its answer changes smoothly with the
 * price. */
typedef struct {
    double penalty; /* kappa * I * N / 2 */
    double friction;
    double rho;
    /* If typical_kw is positive, rho_i = rho * typical_kw / min(the battery's larger power limit,
     * useful_kw), so that large and small batteries cross the range that they use over the same
     * change of price. */
    double typical_kw, useful_kw;
    double accuracy;     /* under norm 2, the share by which |u| may be off; 0 for rounding alone */
    double previous_rho; /* ADMM: that of the consensus which gave the price */
    int norm;
    gl_pass_kind kind;
    bool limited;     /* the constraints differ from step to step: see step_limits.h */
    bool billed;      /* and it is measured from a baseline, in money: see billed_response.h */
    bool directed;    /* each step may go only in its stored direction */
    unsigned members; /* if not 0, only that set responds: see choice.h */
    gridlasso_projection projection;
    int centre, guess, out; /* slots; the guess only speeds the response up, and may be `out` */
} gl_terms;

/* The run of a pool's positions that answers one price: all of them, or a feeder's. */
typedef struct {
    size_t pool, first, end;
} gl_section;

/* Households that act but gain next to nothing are a sign that fewer would do as well. One counts
 * as indifferent if its gain is below this share of its penalty or, if that is more, of the penalty
 * for one step at full power. */
#define GL_INDIFFERENCE 1e-2

/* The single numbers that a pass adds up over the households. */
typedef struct {
    double penalty, proximal;
    double bound; /* at most min over u of penalty + price' g(u) */
    double active, nonzero, simultaneous, throughput;
    double two_way;     /* the throughput of the simultaneous steps */
    double indifferent; /* those that act, but gain next to nothing by it */
    double admm_gain;   /* 1 + gamma^2 */
    double admm_primal,
        admm_dual; /* |u - v|^2 and |v - previous v|^2 if the price stayed as it is */
} gl_tallies;

/* Their places in an array, which is how the kernels hold them. */
#define GL_TALLY(name) (offsetof(gl_tallies, name) / sizeof(double))
enum {
    GL_PENALTY = GL_TALLY(penalty),
    GL_PROXIMAL = GL_TALLY(proximal),
    GL_BOUND = GL_TALLY(bound),
    GL_ACTIVE = GL_TALLY(active),
    GL_NONZERO = GL_TALLY(nonzero),
    GL_SIMULTANEOUS = GL_TALLY(simultaneous),
    GL_THROUGHPUT = GL_TALLY(throughput),
    GL_TWO_WAY = GL_TALLY(two_way),
    GL_INDIFFERENT = GL_TALLY(indifferent),
    GL_ADMM_GAIN = GL_TALLY(admm_gain),
    GL_ADMM_PRIMAL = GL_TALLY(admm_primal),
    GL_ADMM_DUAL = GL_TALLY(admm_dual),
    GL_TALLIES = sizeof(gl_tallies) / sizeof(double)
};

/* A view of a pass's sums, which are one run of doubles: the tallies, the flow, and then the part
 * of one method or the other. */
typedef struct {
    gl_tallies *tallies;
    double *flow;                   /* N values of g(u) */
    double *curvature;              /* Newton's method: a packed N x N matrix */
    double *copy_flow, *drift_flow; /* ADMM: N values each of g(v) and g(lambda + G' price) */
} gl_sums;

static inline gl_sums gl_view_sums(double *values, size_t horizon) {
    double *flow = values + GL_TALLIES;
    const gl_sums sums = {(gl_tallies *)values, flow, flow + horizon, flow + horizon,
                          flow + 2 * horizon};
    return sums;
}

/* Where a household's cell lies in an array of tiles: `width` households each, `cells` apiece. */
GL_ANYWHERE size_t gl_tiled(size_t position, size_t cell, size_t cells, size_t width) {
    return (position / width * cells + cell) * width + position % width;
}

/* The household of a sample that stands for the one at `position` in the fleet. */
GL_ANYWHERE size_t gl_stratum(size_t position, size_t households, size_t sampled) {
    return position * sampled / households;
}

/* The entries in the lower half of a symmetric n x n matrix, which is stored row by row. */
GL_ANYWHERE size_t gl_packed_size(size_t n) { return n * (n + 1) / 2; }

GL_ANYWHERE size_t gl_packed_diagonal(size_t n) { return gl_packed_size(n) + n; }

GL_ANYWHERE size_t gl_packed_index(size_t row, size_t column) {
    return row > column ? gl_packed_size(row) + column : gl_packed_size(column) + row;
}

/* Whether a pass adds up no more than the tallies and the flow. */
GL_ANYWHERE bool gl_sums_flow_alone(const gl_terms *terms) { return terms->kind <= GL_PASS_PLAIN; }

GL_ANYWHERE bool gl_is_admm(const gl_terms *terms) { return terms->kind >= GL_PASS_ADMM_FIRST; }

static inline size_t gl_sums_size(size_t horizon, gridlasso_method method) {
    return GL_TALLIES + horizon +
           (method == GRIDLASSO_METHOD_ADMM ? 2 * horizon : gl_packed_size(horizon));
}

#endif
