/* The inside of a batch, for the files of this folder. */
#ifndef GL_TASK_H
#define GL_TASK_H

#include "methods/batch.h"
#include "methods/pool.h"

/* A problem while it is solved: what is certified, and stops, as one. All its households are in
 * one pool. */
typedef struct {
    gl_objective objective;
    bool posed; /* for the next solve, or the one under way */
    gl_start start;
    gl_pool *pool;
    gl_outcome outcome; /* so far */
    int best;           /* the slot of its schedule */
    double bound_size;  /* the magnitudes of its bound's terms, added up */
    int own_passes;     /* leaving out its sample's */
    int plan;           /* the slot that it started from, until that is overwritten */
    int marked;         /* the slot that gl_batch_rewind needs */
} gl_task;

struct gl_batch {
    gl_engine engine;
    size_t problems;
    gl_task *tasks;
    /* By pool. */
    gl_pool *pools;
    gl_request *requests;
    gl_batch_fleet *fleets;
    size_t *households;
    double *vectors; /* the memory of their series and matrices */
    size_t vector_bytes;
    /* The votes to stop, then each pool's sums: what ranks add up in one call. */
    double *exchange;
    double *agreement; /* for gl_agree */
    double *scratch;   /* for gl_move_price */
    /* Every few households of each large pool. Their price is where the full pool starts. */
    gl_batch *sample;
    uint32_t *sample_order;
    /* The tasks and vectors at the last mark; NULL unless there is a slot to spare for it. */
    gl_task *marked_tasks;
    double *marked_vectors;
};

/* sample.c */
gridlasso_code gl_sample_create(gl_batch *batch, gridlasso_error *error);
/* Picks the sample's households from the pool's present order. */
void gl_sample_choose(gl_batch *batch, size_t pool);
/* Poses the samples of the posed tasks, where one helps. */
void gl_sample_pose(gl_batch *batch);
/* NULL if the problem's sample was not posed. */
const gl_task *gl_sample_of(const gl_batch *batch, size_t problem);

/* agreement.c */
size_t gl_agreement_size(const gl_backend_config *config);
gridlasso_code gl_agree(gl_batch *batch, gridlasso_error *error);

/* certificate.c */
/* Starts from what holds without a pass. */
void gl_certificate_begin(gl_task *task);
/* Keeps the last pass's schedule and its bound, each if it is the best so far. Fails if the best
 * bound then lies above the best objective by more than rounding. */
gridlasso_code gl_certificate_update(gl_task *task, gridlasso_error *error);
/* False if either number is NaN. */
bool gl_certified(const gl_task *task, double tol);

#endif
