/* The loop that every stage of a solve runs: a pass over the households, an update of the
 * certificate (certificate.h), the stage's verdict, and a correction of the price. A stage brings
 * only its first request and that verdict. The tasks of a batch (task.h) go through the loop side
 * by side, and one takes part for as long as its request is active. */
#ifndef GL_LOOP_H
#define GL_LOOP_H

#include "methods/common/watch.h"
#include "methods/loop/certificate.h"

/* A batch has a sample, which has a sample in turn. A level is one of those batches within a solve.
 */
typedef struct {
    gl_batch *batch;
    const gl_batch *whole;
    gl_watch *watch;
    double max_passes;
} gl_level;

static inline bool gl_is_sample(const gl_level *l) { return l->batch != l->whole; }

static inline bool gl_passes_spent(const gl_level *l, const gl_task *task) {
    return task->outcome.passes + 1 > l->max_passes;
}

/* Whether the caller will look at a task's answer. */
static inline bool gl_answer_wanted(const gl_level *l, const gl_task *task) {
    return task->posed && !(l->watch->drops_unfinished && gl_cut_short(task->outcome.status));
}

/* Sets the task's status and returns true if its stage is to take no further pass. */
typedef bool (*gl_stage_end)(const gl_level *l, gl_task *task);

/* Runs passes over the tasks whose requests are active, until each has ended. */
gridlasso_code gl_level_iterate(const gl_level *l, gl_stage_end ends, gridlasso_error *error);
/* Each runs the active requests once, if there are any. The second does not count that as a pass.
 */
gridlasso_code gl_level_pass(const gl_level *l, gridlasso_error *error);
gridlasso_code gl_level_evaluate(const gl_level *l, gridlasso_error *error);

/* The gap that a level's problems are solved to. */
double gl_level_tol(const gl_level *l, const gl_task *task);
/* Whether stopping now would leave what the caller, or the level above, has a use for. */
bool gl_may_stop(const gl_level *l, const gl_task *task);

/* Says that a request's terms were changed after its last pass, within a stage. */
void gl_change_terms(gl_pool *pool);

/* Runs the pools' active requests and nothing more, and leaves this rank's part in their sums. */
gridlasso_code gl_batch_pass(gl_batch *batch, gridlasso_error *error);

#endif
