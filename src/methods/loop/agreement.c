#include "methods/loop/agreement.h"

#include <string.h>

#include "base/group.h"

enum { CHECKSUM_BITS = 32 };

size_t gl_agreement_size(const gl_backend_config *config) {
    return config->group ? CHECKSUM_BITS + config->pools * config->horizon : 0;
}

static uint64_t checksum(const gl_batch *batch) {
    uint64_t hash = GL_HASH_START;
    for (const gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        const double concluded[] = {task->pool->request->active, task->outcome.objective,
                                    task->outcome.lower_bound};
        hash = gl_hash(hash, concluded, sizeof concluded);
    }
    return hash ^ hash >> CHECKSUM_BITS;
}

gridlasso_code gl_agree(gl_batch *batch, gridlasso_error *error) {
    const gl_backend_config *config = &batch->engine.config;
    const gridlasso_group *group = config->group;
    if (!group)
        return GRIDLASSO_OK;
    const uint64_t own = checksum(batch);
    const size_t horizon = config->horizon;
    double *bits = batch->agreement, *prices = bits + CHECKSUM_BITS;
    for (size_t k = 0; k < CHECKSUM_BITS; k++)
        bits[k] = (double)(own >> k & 1);
    for (size_t i = 0; i < config->pools * horizon; i++)
        prices[i] = group->rank == 0 ? batch->requests[i / horizon].price[i % horizon] : 0;
    GL_TRY(gl_group_sum(group, batch->agreement, gl_agreement_size(config), error));
    for (size_t p = 0; p < config->pools; p++)
        memcpy(batch->requests[p].price, prices + p * horizon, horizon * sizeof *prices);
    for (size_t k = 0; k < CHECKSUM_BITS; k++)
        if (round(bits[k]) != 0 && round(bits[k]) != group->ranks)
            return GL_FAIL(error, GRIDLASSO_IO_FAILED,
                           "the ranks disagree on the objective or its bound; give each the same "
                           "demand, settings and build of gridlasso, and a sum that returns the "
                           "same bits on each");
    return GRIDLASSO_OK;
}
