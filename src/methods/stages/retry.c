/* The first passes of a warm solve can be worse than the plan that it started from. So one that
 * ends early tries that plan too, repaired for the present data. */
#include "methods/stages/stages.h"

/* At a price of 0 and so large a rho, a response is the feasible schedule nearest to its centre. */
#define OVERWHELMING_RHO 0x1p300

gridlasso_code gl_retry_plans(const gl_level *l, gridlasso_error *error) {
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_request *request = task->pool->request;
        request->active = gl_answer_wanted(l, task) && task->plan != GL_IDLE &&
                          !gl_finished(task->outcome.status);
        if (!request->active)
            continue;
        request->matrix = NULL;
        request->terms = (gl_terms){.penalty = request->terms.penalty,
                                    .friction = task->objective.friction_kw,
                                    .rho = OVERWHELMING_RHO,
                                    .norm = request->terms.norm,
                                    .kind = GL_PASS_PLAIN,
                                    .limited = request->terms.limited,
                                    .billed = request->terms.billed,
                                    .members = request->terms.members,
                                    .centre = task->plan,
                                    .guess = task->plan};
        memset(request->price, 0, task->pool->prices * sizeof *request->price);
    }
    return gl_level_evaluate(l, error);
}
