/* The inside of a batch, for the files of this folder. */
#ifndef GL_TASK_H
#define GL_TASK_H

#include "methods/batch.h"
#include "methods/networks/inside.h"

/* After the convex problem, a stage solves a narrower one: on a set of households, with friction,
 * or with directions. Its merit is the objective plus the friction's cost. Its bounds hold for that
 * problem alone. */
typedef enum {
    GL_STAGE_CONVEX,
    GL_STAGE_SELECT,
    GL_STAGE_TIDY,
    GL_STAGE_POLISH,
    GL_STAGE_TIES,
    GL_STAGE_ONE_WAY
} gl_stage_kind;

typedef struct {
    gl_stage_kind kind;
    double best_merit;  /* of the task's best schedule */
    double least_merit; /* of any pass */
    double merit_bound;
    bool within_room;    /* the last pass's schedule is certified */
    double wanted_merit; /* in breaking ties: what counts as equally good */
    bool improved;       /* it has replaced the task's best schedule */
} gl_stage;

/* The search for a set of households, in rounds. A round values all households at a price, unless
 * that has been done, and solves the problem on a trial set. */
typedef struct {
    bool open, valued;
    bool guided;    /* by its sample's */
    unsigned set;   /* that the next trial is derived from; 0 before the first */
    double members; /* of that set */

    int rounds, spare_rounds, second_looks;
    double swaps;            /* of the last trial */
    double before, promised; /* the objective before it, and the gain that the worths foretold */
    double slack;            /* how far the set's own optimum may lie below the objective */
} gl_search;

/* A problem while it is solved: what is certified, and stops, as one. All its households are in
 * one pool. */
typedef struct {
    gl_objective objective;
    bool posed; /* for the next solve, or the one under way */
    gl_start start;
    gl_pool *pool;
    gl_outcome outcome;    /* so far */
    int best;              /* the slot of its schedule */
    double bound_size;     /* the magnitudes of its bound's terms, added up */
    double own_passes;     /* in this stage, leaving out its sample's */
    int spare_passes;      /* since it was certified */
    double idle_objective; /* infinite if idling is not feasible */
    double indifferent;    /* households, at the price of the bound */
    double excused_gap; /* the part that is not the convex solves', which leaves them their room */
    double last_penalty, earlier_penalty; /* of the last two solves since a cold start */
    gl_stage stage;
    gl_search search;
    int plan;   /* the slot that it started from, until that is overwritten */
    int marked; /* the slot that gl_batch_rewind needs */
} gl_task;

struct gl_batch {
    gl_engine engine;
    size_t problems;
    gl_task *tasks;
    /* By pool. */
    gl_pool *pools;
    gl_request *requests;
    gl_batch_fleet *fleets;
    size_t *households; /* on this rank, and then over all */
    /* By section. Without feeders, the requests are the pools'. */
    gl_section *sections;
    gl_request *section_requests;
    int stage_slots;  /* the others are the feeders' */
    size_t pool_sums; /* the values in each pool's sums */
    double *vectors;  /* the memory of the pools' series and matrices */
    size_t vector_bytes;
    /* The votes to stop, then each pool's sums: what ranks add up in one call. */
    double *exchange;
    double *agreement; /* for gl_agree */
    double *scratch;   /* for gl_move_price */
    /* For the backend's add_powers. */
    int *added_slots;
    double *added_powers;
    /* Every few households of each large pool. Their price is where the full pool starts. */
    gl_batch *sample;
    uint32_t *sample_order;
    /* The tasks and vectors at the last mark; NULL unless there is a slot to spare for it. */
    gl_task *marked_tasks;
    double *marked_vectors;
};

/* batch.c: runs the pools' active requests, and leaves this rank's part in their sums. */
gridlasso_code gl_batch_pass(gl_batch *batch, gridlasso_error *error);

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
/* Falls back on idle batteries, and keeps the bound. */
void gl_certificate_drop_schedule(gl_task *task);
/* Begins a later stage, or begins it again after a change of the request's friction. */
void gl_certificate_begin_stage(gl_task *task, gl_stage_kind kind);
/* Keeps the last pass's schedule and its bound, each if it is the best so far. Tidying keeps only a
 * schedule that is certified to `tol`. Then checks them. */
gridlasso_code gl_certificate_update(gl_task *task, double tol, gridlasso_error *error);

/* Fails if the best bound lies above the best objective by more than rounding. */
gridlasso_code gl_certificate_check(gl_task *task, gridlasso_error *error);
/* Keeps the bound at the request's price, given the households' part in it. Returns whether it is
 * the best so far. */
bool gl_certificate_offer_bound(gl_task *task, double of_households);

/* What an amount of the passes' scaled objective is in the user's. */
static inline double gl_unscale(const gl_pool *pool) {
    return 2 / (pool->households * (double)pool->horizon);
}
static inline double gl_overload_of(const gl_pool *pool) {
    return pool->network ? gl_unscale(pool) * pool->network->sums->overload : 0;
}
static inline bool gl_selects(const gl_task *task) {
    return task->objective.max_active < task->pool->households;
}
/* The friction's part in the best schedule's merit. */
double gl_friction_cost(const gl_task *task);
/* The largest gap that counts as optimal, and by how much the task's is smaller. */
double gl_gap_allowed(const gl_task *task, double tol);
double gl_gap_room(const gl_task *task, double tol);
/* False if either number is NaN. */
static inline bool gl_certified(const gl_task *task, double tol) {
    return gl_gap_room(task, tol) >= task->excused_gap;
}

#endif
