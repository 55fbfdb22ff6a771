/* A solve, stage by stage. */
#include <string.h>

#include "base/group.h"
#include "methods/batch.h"
#include "methods/convex/convex.h"
#include "methods/networks/networks.h"
#include "methods/sample.h"
#include "methods/sets/sets.h"
#include "methods/stages/stages.h"
#include "model/profile.h"

/* A sample gets this many passes, and at most this many for each that the fleet may take. */
#define SAMPLE_PASSES 60.0
#define SAMPLE_PASSES_PER_PASS 4
/* With fewer passes than this, the fleet needs them all for itself. */
#define FEWEST_PASSES_WITH_SAMPLE 2

/* Finds each task's price and bound, and a first schedule. The samples go first, from the smallest
 * up, since each tells the next where to start. */
static gridlasso_code solve_level(const gl_level *l, gridlasso_error *error) {
    gl_batch *batch = l->batch;
    if (batch->sample && l->max_passes >= FEWEST_PASSES_WITH_SAMPLE) {
        const gl_level below = {batch->sample, l->whole, l->watch,
                                fmin(SAMPLE_PASSES, SAMPLE_PASSES_PER_PASS * l->max_passes)};
        gl_sample_pose(batch);
        GL_TRY(solve_level(&below, error));
    }
    GL_TRY(gl_convex_solve(l, error));
    GL_TRY(gl_select(l, error));
    gl_convex_conclude(l);
    return GRIDLASSO_OK;
}

/* A pass adds up only the net flow, so the two directions are added up here, once. */
static gridlasso_code measure_opposed(const gl_level *l, gridlasso_error *error) {
    const gl_batch *batch = l->batch;
    const gl_engine *engine = &batch->engine;
    const size_t horizon = engine->config.horizon, count = 2 * batch->problems * horizon;
    for (size_t p = 0; p < batch->problems; p++)
        batch->added_slots[p] = batch->tasks[p].posed ? batch->tasks[p].best : GL_IDLE;
    memset(batch->added_powers, 0, count * sizeof(double));
    GL_TRY(engine->backend->add_powers(engine->instance, batch->added_slots, batch->added_powers,
                                       error));
    GL_TRY(gl_group_sum(engine->config.group, batch->added_powers, count, error));
    for (size_t p = 0; p < batch->problems; p++) {
        const double *charge_kw = batch->added_powers + 2 * p * horizon;
        if (batch->tasks[p].posed)
            batch->tasks[p].outcome.opposed =
                gl_opposed_kw(charge_kw, charge_kw + horizon, horizon);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code run_stages(const gl_level *l, gridlasso_error *error) {
    GL_TRY(solve_level(l, error));
    gl_review_frictions(l);
    GL_TRY(gl_retry_plans(l, error));
    GL_TRY(gl_tidy(l, error));
    GL_TRY(gl_break_ties(l, error));
    if (l->batch->engine.config.one_way)
        GL_TRY(gl_make_one_way(l, error));
    return measure_opposed(l, error);
}

static gridlasso_code solve_posed(gl_batch *batch, gl_watch *watch, gridlasso_error *error) {
    const gridlasso_code code =
        run_stages(&(gl_level){batch, batch, watch, watch->max_passes}, error);
    for (; batch; batch = batch->sample) {
        for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
            if (code && task->posed)
                task->start = GL_START_COLD;
            task->posed = false;
            if (task->pool->network)
                gl_network_drop_plan(task->pool);
        }
    }
    return code;
}

gridlasso_code gl_batch_solve(gl_batch *batch, gl_watch *watch, gridlasso_error *error) {
    gl_guess_frictions(batch);
    do
        GL_TRY(solve_posed(batch, watch, error));
    while (gl_retry_frictions(batch));
    return GRIDLASSO_OK;
}
