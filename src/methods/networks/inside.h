/* A network's state, for the files of this folder.
 *
 * Most feeders are far from their limits, and should cost nothing. So a feeder is slack until it
 * first exceeds one, and tight from then on. Newton's method treats the slack ones as one block,
 * with e = 0. Each tight one is a block of its own, with its own rho and centres. It sits a pass
 * out unless y moves or its part of the gap matters. */
#ifndef GL_NETWORKS_INSIDE_H
#define GL_NETWORKS_INSIDE_H

#include "methods/common/move.h"
#include "methods/networks/networks.h"

/* Some households that Newton's method steers together. Its model of their mean flow is
 * flow - matrix (p - base). */
typedef struct {
    double households, responders;
    double *base, *flow, *matrix;
    double value;    /* their mean cost at the base, with the proximal terms */
    double trust;    /* the share of the matrix that the next accepted pass keeps */
    bool comparable; /* the base has the same households, centres and rho as the current pass */
    double rho;
    bool moves_centres; /* in the next pass */
    gl_pace pace;
} gl_block_model;

/* The parts of a pass's gap. */
typedef struct {
    double loss;     /* what the households lose by being held to centres */
    double proximal; /* the terms that hold them */
    double mismatch; /* of a feeder's price and its flow */
    double distance; /* of that price from the best for these centres, roughly, as a dual value */
} gl_gap_parts;

typedef struct {
    gl_request *request;
    gl_shared_cost cost;
    double households;
    double *price; /* e, within the pool's */
    bool tight, was_tight;
    gl_block_model model; /* if tight */
    double natural_rho;   /* the largest so far */
    gl_gap_parts gap;
    double overload, conjugate; /* I_f f(x), and I_f f*(e) rounded up */
    double best_paid;           /* penalty and friction, in the task's best schedule */
    int latest;                 /* a slot that holds its last pass's schedule */
    unsigned holders;           /* the bits of all that do */
    bool runs;                  /* in the next pass */
    gl_band_move move; /* its plan for e; the slope is the predicted flow less e / lambda */
    bool moving;
} gl_feeder;

/* What follows the flow in the sums of such a pool, so over all ranks. */
typedef struct {
    double overload;
    double households_run;
    gl_gap_parts all;
    double slack_loss, slack_households;
} gl_network_sums;

typedef struct gl_network {
    const gl_engine *engine;
    int threads;
    int centre_slot; /* the feeders' own */
    size_t count;
    gl_feeder *feeders;
    gl_block_model slack;
    const gl_network_sums *sums;
    enum {
        GL_NETWORK_IDLE,      /* the next pass is as the pool's request says */
        GL_NETWORK_RESTARTED, /* the same, though the last pass is yet to be continued from */
        GL_NETWORK_PLANNED    /* each feeder has been told its part in it */
    } phase;
    gl_system *systems; /* room for one per feeder */
    double *scratch;
    double *earlier_y, *gradient; /* within a move of y */
} gl_network;

static inline void gl_set_feeder_price(const gl_pool *pool, const gl_feeder *feeder) {
    for (size_t n = 0; n < pool->horizon; n++)
        feeder->request->price[n] = pool->request->price[n] + feeder->price[n];
}

/* feeder_newton.c */
/* Starts the blocks afresh from the pool's request. */
void gl_network_begin(gl_pool *pool);
/* The feeder's part in its last pass's gap. */
gl_gap_parts gl_feeder_gap(const gl_pool *pool, const gl_feeder *feeder);

/* arrow.c */
/* Plans the prices of the feeders that run, for the present y. */
gridlasso_code gl_plan_feeders(gl_pool *pool, gridlasso_error *error);
/* The same for all of them, together with y. All ranks call this together. */
gridlasso_code gl_plan_network(gl_pool *pool, gridlasso_error *error);

#endif
