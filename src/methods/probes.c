/* Questions to a batch outside a solve. They run passes of their own, and leave the last answer as
 * it is. */
#include "base/group.h"
#include "methods/batch.h"
#include "methods/loop/loop.h"
#include "methods/networks/networks.h"

gridlasso_code gl_batch_find_unholdable(gl_batch *batch, size_t problem, unsigned char *suspects,
                                        gridlasso_error *error) {
    const gl_task *task = &batch->tasks[problem];
    return gl_network_find_unholdable(task->pool, task->objective.limited, suspects, error);
}

/* Whatever rho is, a response around idle is idle only if nothing else pays. */
gridlasso_code gl_batch_count_tempted(gl_batch *batch, size_t problem,
                                      const gl_objective *objective, double *active,
                                      gridlasso_error *error) {
    const gl_engine *engine = &batch->engine;
    const gl_task *task = &batch->tasks[problem];
    gl_pool *pool = task->pool;
    for (size_t p = 0; p < engine->config.pools; p++)
        batch->requests[p].active = p == problem;
    gl_cost_value(&objective->cost, NULL, pool->households, pool->request->price);
    gl_network_price_idle(pool);
    const double scale =
        fmax(gl_root_mean_square(pool->request->price, pool->horizon), objective->forced_kw);
    pool->request->matrix = NULL;
    pool->request->terms = (gl_terms){.penalty = gl_penalty_of(objective),
                                      .rho = scale > 0 ? scale / pool->typical_kw : 1,
                                      .norm = objective->norm,
                                      .kind = GL_PASS_PLAIN,
                                      .limited = objective->limited,
                                      .billed = objective->billed,
                                      .friction = fmax(objective->friction_kw, 0),
                                      .centre = GL_IDLE,
                                      .guess = GL_IDLE};
    while (pool->request->terms.out == task->best || pool->request->terms.out == task->marked)
        pool->request->terms.out++;
    GL_TRY(gl_batch_pass(batch, error));
    *active = pool->sums.tallies->active;
    return gl_group_sum(engine->config.group, active, 1, error);
}

gridlasso_code gl_batch_repeat_plain_pass(gl_batch *batch, gridlasso_error *error) {
    for (size_t p = 0; p < batch->engine.config.pools; p++) {
        gl_request *request = &batch->requests[p];
        request->active = true;
        request->matrix = NULL;
        request->terms.kind = GL_PASS_PLAIN;
        request->terms.guess = GL_IDLE;
    }
    return gl_batch_pass(batch, error);
}

gridlasso_code gl_batch_measure(const gl_batch *batch, double *bytes_held, double *copy_rate,
                                gridlasso_error *error) {
    const gl_engine *engine = &batch->engine;
    return engine->backend->measure
               ? engine->backend->measure(engine->instance, bytes_held, copy_rate, error)
               : GRIDLASSO_OK;
}
