/* A batch, and each of its problems while it is solved. */
#ifndef GL_TASK_H
#define GL_TASK_H

#include "methods/common/objective.h"
#include "methods/common/pool.h"

typedef struct gl_task gl_task;

/* Whether the last pass's schedule, which has that merit, is to replace the task's best. */
typedef bool (*gl_acceptance)(const gl_task *task, double merit);

/* A stage is a run of passes on one problem. That is the user's own, or a narrower one that is
 * posed to get a schedule of some kind: by few households, with little throughput, or one-way. Such
 * a stage minimises a merit: the objective, plus the cost of any friction. Its bounds say nothing
 * of the user's problem, and are kept apart. */
typedef struct {
    bool narrower;
    gl_acceptance accepts;
    double best_merit;  /* of the task's best schedule */
    double least_merit; /* of any pass */
    double merit_bound;
    bool within_room; /* the task's bound certifies the last pass's schedule */
    bool improved;    /* the stage has replaced the task's best schedule */
} gl_stage;

/* A problem while it is solved: what is certified, and stops, as one. */
struct gl_task {
    gl_objective objective;
    bool posed; /* for the next solve, or the one under way */
    gl_start start;
    gl_pool *pool;
    gl_outcome outcome; /* so far */
    gl_stage stage;
    double earlier_passes; /* of this solve, at other frictions */
    double own_passes;     /* in this stage, leaving out its sample's */

    /* The slots that a pass must not write to, or GL_IDLE. */
    int best;   /* the outcome's schedule */
    int plan;   /* what the solve started from, until its slot is needed */
    int marked; /* what gl_batch_rewind would go back to */

    /* The rest of the certificate. */
    double idle_objective; /* infinite if idling is not feasible */
    double bound_size;     /* the magnitudes of the bound's terms, which its rounding goes by */
    double indifferent;    /* households that act but gain next to nothing, at the bound's price */
    /* A gap that no convex solve could close, as that of a set of households is. Later stages leave
     * it out when they judge how much room they have. */
    double excused_gap;
    double convex_violations; /* of constraints, before steps were made one-way; else infinite */

    /* Each is known only to its own folder. */
    struct gl_convex *convex;     /* convex/ */
    struct gl_search *search;     /* sets/ */
    struct gl_tidying *tidying;   /* stages/ */
    struct gl_friction *friction; /* stages/ */
};

typedef struct gl_batch {
    gl_engine engine;
    gl_store store; /* of all the memory below, but for the sample */
    size_t problems;
    /* By problem. */
    gl_task *tasks;
    gl_pool *pools;
    gl_request *requests; /* without feeders, these are also the engine's */
    gl_batch_fleet *fleets;
    int stage_slots;  /* the others are the feeders' */
    size_t pool_sums; /* the values in each pool's sums */
    /* The votes to stop, then each pool's sums: what ranks add up in one call. */
    double *exchange;
    double *agreement; /* for gl_agree */
    double *scratch;   /* for gl_move_price */
    /* For the backend's add_powers. */
    int *added_slots;
    double *added_powers;
    /* Every few households of each large pool. Their price is where the full pool starts. */
    struct gl_batch *sample;
    uint32_t *sample_order;
} gl_batch;

/* Its place in its batch, which is also that of its pool in the backend. */
static inline size_t gl_number_of(const gl_batch *batch, const gl_task *task) {
    return (size_t)(task - batch->tasks);
}

/* NULL unless the problem's sample takes part in this solve. */
static inline const gl_task *gl_sample_of(const gl_batch *batch, size_t problem) {
    return batch->sample && batch->sample->tasks[problem].posed ? &batch->sample->tasks[problem]
                                                                : NULL;
}

/* A friction of the problem's own leaves nothing to tidy. */
static inline bool gl_tidies(const gl_task *task) {
    return task->objective.tidies && task->objective.friction_kw == 0;
}

/* Whether only some of its households may act. */
static inline bool gl_selects(const gl_task *task) {
    return task->objective.max_active < task->pool->households;
}

#endif
