/* A batch's memory and its samples. The solve itself is in solve.c. */
#include "methods/batch.h"

#include <stdlib.h>

#include "model/problem.h"

enum { TASK_VECTORS = 9, SAMPLE_STRIDE = 10, SMALLEST_SAMPLE = 15 };

void gl_batch_free(gl_batch *batch) {
    if (!batch)
        return;
    gl_batch_free(batch->sample);
    if (batch->engine.instance)
        batch->engine.backend->destroy(batch->engine.instance);
    free(batch->engine.matrix);
    free(batch->tasks);
    free(batch->requests);
    free(batch->fleets);
    free(batch->households);
    free(batch->vectors);
    free(batch->exchange);
    free(batch->sample_order);
    free(batch);
}

static bool allocate(gl_batch *batch, const gl_batch_fleet *fleets) {
    gl_backend_config *config = &batch->engine.config;
    const size_t horizon = config->horizon,
                 per_task =
                     TASK_VECTORS * horizon + GL_TALLIES +
                     (config->method == GRIDLASSO_METHOD_NEWTON ? gl_packed_size(horizon) : 0);
    const size_t sums = gl_sums_size(horizon, config->method);
    batch->tasks = gl_allocate_zeroed(config->problems, sizeof *batch->tasks);
    batch->requests = gl_allocate_zeroed(config->problems, sizeof *batch->requests);
    batch->fleets = gl_allocate(config->problems, sizeof *batch->fleets);
    config->households = batch->households = gl_allocate(config->problems, sizeof(size_t));
    batch->vectors = gl_allocate_zeroed(config->problems, per_task * sizeof(double));
    batch->exchange = gl_allocate_zeroed(GL_VOTES + config->problems * sums, sizeof(double));
    batch->engine.matrix = gl_allocate(sums, sizeof(double));
    if (!batch->tasks || !batch->requests || !batch->fleets || !batch->households ||
        !batch->vectors || !batch->exchange || !batch->engine.matrix)
        return false;
    for (size_t p = 0; p < config->problems; p++) {
        double *vector = batch->vectors + p * per_task;
        batch->fleets[p] = fleets[p];
        batch->households[p] = fleets[p].households;
        batch->requests[p] = (gl_request){.fleet_size = (double)fleets[p].total,
                                          .price = vector,
                                          .sums = batch->exchange + GL_VOTES + p * sums};
        batch->tasks[p] =
            (gl_task){.horizon = horizon,
                      .typical_kw = fleets[p].typical_kw,
                      .best = GL_IDLE,
                      .request = &batch->requests[p],
                      .residual = vector + horizon,
                      .answer_price = vector + 2 * horizon,
                      .sample_offset = vector + 3 * horizon,
                      .newton = {.base = vector + 4 * horizon,
                                 .gradient = vector + 5 * horizon,
                                 .scratch = vector + 6 * horizon,
                                 .matrix = vector + TASK_VECTORS * horizon + GL_TALLIES},
                      .best_sums = vector + 8 * horizon};
    }
    return true;
}

static size_t sample_size(const gl_batch_fleet *fleet) {
    return fleet->total >= (size_t)SAMPLE_STRIDE * SMALLEST_SAMPLE
               ? fleet->households / SAMPLE_STRIDE
               : 0;
}

/* Ranks agree on the samples' sizes, and so on whether there are any. */
static gridlasso_code create_sample(gl_batch *batch, gridlasso_error *error) {
    const gl_backend_config *config = &batch->engine.config;
    double *totals = batch->exchange, everyone = 0;
    size_t own = 0;
    for (size_t p = 0; p < config->problems; p++) {
        totals[p] = (double)sample_size(&batch->fleets[p]);
        own += sample_size(&batch->fleets[p]);
    }
    GL_TRY(gl_group_sum(config->group, totals, config->problems, error));
    for (size_t p = 0; p < config->problems; p++)
        everyone += totals[p];
    if (everyone == 0)
        return GRIDLASSO_OK;

    batch->sample_order = gl_allocate(own, sizeof *batch->sample_order);
    gl_batch_fleet *fleets =
        batch->sample_order ? gl_allocate(config->problems, sizeof *fleets) : NULL;
    if (!fleets)
        return GL_NO_MEMORY(error, "the sample");
    const uint32_t *order = batch->sample_order;
    for (size_t p = 0; p < config->problems; p++) {
        fleets[p] =
            (gl_batch_fleet){batch->fleets[p].batteries, order, sample_size(&batch->fleets[p]),
                             (size_t)totals[p], batch->fleets[p].typical_kw};
        order += fleets[p].households;
    }
    const gridlasso_code code =
        gl_batch_create(batch->engine.backend, config, fleets, &batch->sample, error);
    free(fleets);
    return code;
}

gridlasso_code gl_batch_create(const gl_backend *backend, const gl_backend_config *config,
                               const gl_batch_fleet *fleets, gl_batch **created,
                               gridlasso_error *error) {
    gl_batch *batch = gl_allocate_zeroed(1, sizeof *batch);
    if (!batch)
        return GL_NO_MEMORY(error, "the batch");
    batch->engine = (gl_engine){.backend = backend, .config = *config};
    gridlasso_code code = allocate(batch, fleets) ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the batch");
    if (!code)
        code = backend->create(&batch->engine.config, &batch->engine.instance, error);
    if (!code && config->method == GRIDLASSO_METHOD_NEWTON)
        code = create_sample(batch, error);
    if (code)
        gl_batch_free(batch);
    *created = code ? NULL : batch;
    return code;
}

gridlasso_code gl_batch_load(gl_batch *batch, size_t problem, gl_battery_field first_field,
                             gridlasso_error *error) {
    for (; batch; batch = batch->sample) {
        const gl_batch_fleet *fleet = &batch->fleets[problem];
        GL_TRY(batch->engine.backend->load(batch->engine.instance, problem, fleet->batteries,
                                           fleet->order, first_field, error));
        if (!batch->sample)
            break;
        /* The middle one of each stratum. */
        const gl_batch_fleet *sample = &batch->sample->fleets[problem];
        uint32_t *order = batch->sample_order + (sample->order - batch->sample_order);
        for (size_t i = 0; i < sample->households; i++)
            order[i] = fleet->order[(2 * i + 1) * fleet->households / (2 * sample->households)];
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_batch_shift(gl_batch *batch, size_t problem, gridlasso_error *error) {
    for (; batch; batch = batch->sample) {
        gl_task *task = &batch->tasks[problem];
        gl_shift_series(task->answer_price, task->horizon);
        gl_shift_series(task->sample_offset, task->horizon);
        if (batch->engine.config.method == GRIDLASSO_METHOD_NEWTON)
            gl_newton_shift(task);
        if (task->best != GL_IDLE)
            GL_TRY(
                batch->engine.backend->shift(batch->engine.instance, problem, task->best, error));
    }
    return GRIDLASSO_OK;
}
