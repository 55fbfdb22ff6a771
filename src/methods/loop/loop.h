/* The loop that every stage of a solve runs: a pass, the certificate, stop or go on. */
#ifndef GL_LEVEL_H
#define GL_LEVEL_H

#include "methods/loop/task.h"

/* One batch's part in a solve: the whole fleets', or a sample's. */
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

/* In place of the convex problem's stage, for the tasks with a max_active. */
gridlasso_code gl_select(const gl_level *l, gridlasso_error *error);
/* Whether fewer batteries might do as well as those of the task's best schedule. */
bool gl_has_ties(const gl_task *task);

/* The stages that follow the convex problem's, for the tasks that need them. */
gridlasso_code gl_tidy(const gl_level *l, gridlasso_error *error);
gridlasso_code gl_break_ties(const gl_level *l, gridlasso_error *error);
gridlasso_code gl_make_one_way(const gl_level *l, gridlasso_error *error);

#endif
