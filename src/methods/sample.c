#include "methods/sample.h"

#include <stdlib.h>

#include "base/group.h"

enum { FEWEST_SAMPLED_MEMBERS = 5 };
enum { PLACES = 610, GOLDEN_PLACES = 377 }; /* Fibonacci numbers */

static size_t sample_size(const gl_batch_fleet *fleet) {
    return gl_sample_size(fleet->households, fleet->total);
}

/* Ranks agree on the samples' sizes, and so on whether there are any. */
gridlasso_code gl_sample_fleets(gl_batch *batch, gl_batch_fleet **made, gridlasso_error *error) {
    *made = NULL;
    const gl_backend_config *config = &batch->engine.config;
    double *totals = batch->exchange, everyone = 0;
    size_t own = 0;
    for (size_t p = 0; p < config->pools; p++) {
        totals[p] = (double)sample_size(&batch->fleets[p]);
        own += sample_size(&batch->fleets[p]);
    }
    GL_TRY(gl_group_sum(config->group, totals, config->pools, error));
    for (size_t p = 0; p < config->pools; p++)
        everyone += totals[p];
    if (everyone == 0)
        return GRIDLASSO_OK;

    batch->sample_order = gl_store_take(&batch->store, own, sizeof *batch->sample_order);
    gl_batch_fleet *fleets = *made =
        batch->sample_order ? gl_allocate(config->pools, sizeof *fleets) : NULL;
    if (!fleets)
        return GL_NO_MEMORY(error, "the sample");
    const uint32_t *order = batch->sample_order;
    for (size_t p = 0; p < config->pools; p++) {
        fleets[p] = batch->fleets[p];
        fleets[p].roster.order = order;
        fleets[p].feeders = NULL;
        fleets[p].households = sample_size(&batch->fleets[p]);
        fleets[p].total = (size_t)totals[p];
        order += fleets[p].households;
    }
    return GRIDLASSO_OK;
}

/* The pool's order is cut into equal runs, and the middle household of each is taken. With feeders
 * the order starts again in each feeder, and the middles could all be of one kind. So there the
 * place within the run goes round by the golden ratio. */
void gl_sample_choose(gl_batch *batch, size_t pool) {
    const gl_batch_fleet *fleet = &batch->fleets[pool], *sample = &batch->sample->fleets[pool];
    uint32_t *order = batch->sample_order + (sample->roster.order - batch->sample_order);
    for (size_t i = 0; i < sample->households; i++) {
        const size_t place = fleet->feeders ? i * GOLDEN_PLACES % PLACES : PLACES / 2;
        order[i] =
            fleet->roster.order[(i * fleet->households + place * fleet->households / PLACES) /
                                sample->households];
    }
}

void gl_sample_pose(gl_batch *batch) {
    for (size_t p = 0; p < batch->problems; p++) {
        const gl_task *task = &batch->tasks[p];
        gl_task *sample = &batch->sample->tasks[p];
        if (!task->posed)
            continue;
        gl_objective objective = task->objective;
        objective.max_active =
            round(objective.max_active * sample->pool->households / task->pool->households);
        objective.wants_marginal = false;
        const bool telling =
            sample->pool->households > 0 && objective.max_active >= FEWEST_SAMPLED_MEMBERS;
        if (telling && task->start != GL_START_GIVEN) {
            sample->objective = objective;
            sample->posed = true;
        }
        if (task->start != GL_START_WARM || !telling)
            sample->start = GL_START_COLD;
    }
}
