/* A batch's memory, and what callers may do with it. The solve itself is in solve.c. */
#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "methods/loop/task.h"

void gl_batch_free(gl_batch *batch) {
    if (!batch)
        return;
    gl_batch_free(batch->sample);
    if (batch->engine.instance)
        batch->engine.backend->destroy(batch->engine.instance);
    for (size_t p = 0; batch->pools && p < batch->problems; p++)
        gl_network_free(batch->pools[p].network);
    if (batch->section_requests != batch->requests)
        free(batch->section_requests);
    free(batch->sections);
    free(batch->tasks);
    free(batch->pools);
    free(batch->requests);
    free(batch->fleets);
    free(batch->households);
    free(batch->vectors);
    free(batch->exchange);
    free(batch->agreement);
    free(batch->scratch);
    free(batch->added_slots);
    free(batch->added_powers);
    free(batch->sample_order);
    free(batch->marked_tasks);
    free(batch->marked_vectors);
    free(batch);
}

/* Deals `memory` out to the pool's series and matrix, and returns how many values they take. With
 * NULL it only counts them. */
static size_t lay_out(gl_pool *pool, const gl_backend_config *config, double *memory) {
    const size_t n = config->horizon, prices = pool->prices;
    const struct {
        double **array;
        size_t count;
    } parts[] = {
        {&pool->request->price, prices},
        {&pool->residual, n},
        {&pool->scratch, 3 * n},
        {&pool->best_flow, prices},
        {&pool->answer_price, prices},
        {&pool->stage_price, prices},
        {&pool->search_price, prices},
        {&pool->earlier_price, n},
        {&pool->sample_offset, n},
        {&pool->newton.base, n},
        {&pool->newton.gradient, n},
        {&pool->newton.matrix, config->method == GRIDLASSO_METHOD_NEWTON ? gl_packed_size(n) : 0}};
    size_t used = 0;
    for (size_t k = 0; k < GL_LENGTH(parts); used += parts[k++].count)
        *parts[k].array = memory ? memory + used : NULL;
    return used;
}

static size_t feeders_of(const gl_batch_fleet *fleet) {
    return fleet->feeders ? fleet->feeders->count : 0;
}

static size_t prices_of(const gl_batch_fleet *fleet, size_t horizon) {
    return (1 + feeders_of(fleet)) * horizon;
}

static bool allocate(gl_batch *batch, const gl_batch_fleet *fleets) {
    gl_backend_config *config = &batch->engine.config;
    const size_t pools = config->pools, horizon = config->horizon;
    const bool networked = config->feeders = pools > 0 && fleets[0].feeders;
    batch->problems = pools;
    batch->stage_slots = config->slots;
    batch->pool_sums = networked ? GL_TALLIES + horizon + sizeof(gl_network_sums) / sizeof(double)
                                 : gl_sums_size(horizon, config->method);
    config->slots += networked;
    config->section_count = networked ? 0 : pools;
    for (size_t p = 0; p < pools; p++) {
        gl_pool counted = {.prices = prices_of(&fleets[p], horizon), .request = &(gl_request){0}};
        batch->vector_bytes += lay_out(&counted, config, NULL) * sizeof(double);
        config->section_count += feeders_of(&fleets[p]);
    }
    batch->tasks = gl_allocate_zeroed(pools, sizeof *batch->tasks);
    batch->pools = gl_allocate_zeroed(pools, sizeof *batch->pools);
    batch->requests = gl_allocate_zeroed(pools, sizeof *batch->requests);
    batch->fleets = gl_allocate(pools, sizeof *batch->fleets);
    config->households = batch->households = gl_allocate(2 * pools, sizeof(size_t));
    config->sections = batch->sections = gl_allocate(config->section_count, sizeof(gl_section));
    batch->section_requests =
        networked ? gl_allocate_zeroed(config->section_count, sizeof(gl_request)) : batch->requests;
    batch->vectors = gl_allocate_zeroed(batch->vector_bytes, 1);
    batch->exchange = gl_allocate_zeroed(GL_VOTES + pools * batch->pool_sums, sizeof(double));
    batch->agreement = gl_allocate(gl_agreement_size(config), sizeof(double));
    batch->scratch = gl_allocate(gl_move_scratch_size(horizon), sizeof(double));
    batch->added_slots = gl_allocate(pools, sizeof *batch->added_slots);
    batch->added_powers = gl_allocate(2 * pools * horizon, sizeof(double));
    if (batch->stage_slots > GL_SLOTS) {
        batch->marked_tasks = gl_allocate(pools, sizeof *batch->tasks);
        batch->marked_vectors = gl_allocate(batch->vector_bytes, 1);
        if (!batch->marked_tasks || !batch->marked_vectors)
            return false;
    }
    return batch->tasks && batch->pools && batch->requests && batch->fleets && batch->households &&
           batch->sections && batch->section_requests && batch->vectors && batch->exchange &&
           batch->agreement && batch->scratch && batch->added_slots && batch->added_powers;
}

static bool set_up_pools(gl_batch *batch, const gl_batch_fleet *fleets) {
    const gl_backend_config *config = &batch->engine.config;
    double *vectors = batch->vectors;
    for (size_t p = 0, section = 0; p < config->pools; p++) {
        const gl_feeders *feeders = fleets[p].feeders;
        gl_pool *pool = &batch->pools[p];
        batch->fleets[p] = fleets[p];
        batch->households[p] = fleets[p].households;
        batch->households[config->pools + p] = fleets[p].total;
        batch->requests[p] =
            (gl_request){.households = (double)fleets[p].total,
                         .sums = batch->exchange + GL_VOTES + p * batch->pool_sums};
        *pool = (gl_pool){.horizon = config->horizon,
                          .prices = prices_of(&fleets[p], config->horizon),
                          .households = (double)fleets[p].total,
                          .typical_kw = fleets[p].typical_kw,
                          .request = &batch->requests[p],
                          .sums = gl_view_sums(batch->requests[p].sums, config->horizon)};
        vectors += lay_out(pool, config, vectors);
        batch->tasks[p] = (gl_task){.pool = pool,
                                    .outcome = {.households = pool->households,
                                                .flow = pool->best_flow,
                                                .price = pool->answer_price},
                                    .best = GL_IDLE,
                                    .marked = GL_IDLE};
        if (!feeders) {
            batch->sections[section++] = (gl_section){p, 0, fleets[p].households};
            continue;
        }
        pool->network = gl_network_create(&batch->engine, pool, batch->section_requests + section,
                                          feeders, batch->stage_slots);
        if (!pool->network)
            return false;
        for (size_t f = 0; f < feeders->count; f++)
            batch->sections[section++] = (gl_section){p, feeders->first[f], feeders->first[f + 1]};
    }
    return true;
}

gridlasso_code gl_batch_create(const gl_backend *backend, const gl_backend_config *config,
                               const gl_batch_fleet *fleets, gl_batch **created,
                               gridlasso_error *error) {
    gl_batch *batch = gl_allocate_zeroed(1, sizeof *batch);
    if (!batch)
        return GL_NO_MEMORY(error, "the batch");
    batch->engine = (gl_engine){.backend = backend, .config = *config};
    gridlasso_code code = allocate(batch, fleets) && set_up_pools(batch, fleets)
                              ? GRIDLASSO_OK
                              : GL_NO_MEMORY(error, "the batch");
    if (!code)
        batch->engine.config.totals = batch->households + config->pools;
    if (!code)
        code = backend->create(&batch->engine.config, &batch->engine.instance, error);
    if (!code && config->method == GRIDLASSO_METHOD_NEWTON)
        code = gl_sample_create(batch, error);
    if (code)
        gl_batch_free(batch);
    *created = code ? NULL : batch;
    return code;
}

const gl_backend_config *gl_batch_config(const gl_batch *batch) { return &batch->engine.config; }

const char *gl_batch_backend(const gl_batch *batch) { return batch->engine.backend->name; }

gridlasso_code gl_batch_load(gl_batch *batch, size_t problem, gl_battery_field first_field,
                             gridlasso_error *error) {
    GL_TRY(batch->engine.backend->load(batch->engine.instance, problem,
                                       &batch->fleets[problem].roster, first_field, error));
    return gl_batch_load_samples(batch, problem, first_field, error);
}

gridlasso_code gl_batch_load_samples(gl_batch *batch, size_t problem, gl_battery_field first_field,
                                     gridlasso_error *error) {
    if (!batch->sample)
        return GRIDLASSO_OK;
    gl_sample_choose(batch, problem);
    return gl_batch_load(batch->sample, problem, first_field, error);
}

gridlasso_code gl_batch_advance(gl_batch *batch, size_t problem, double threshold_kw,
                                bool *advanced, gridlasso_error *error) {
    const gl_engine *engine = &batch->engine;
    *advanced = engine->backend->advance != NULL;
    return *advanced ? engine->backend->advance(engine->instance, problem,
                                                batch->tasks[problem].best, threshold_kw, error)
                     : GRIDLASSO_OK;
}

gridlasso_code gl_batch_load_limits(gl_batch *batch, size_t problem, gridlasso_error *error) {
    for (; batch && batch->engine.backend->load_limits; batch = batch->sample)
        GL_TRY(batch->engine.backend->load_limits(batch->engine.instance, problem,
                                                  &batch->fleets[problem].roster, error));
    return GRIDLASSO_OK;
}

void gl_batch_start_cold(gl_batch *batch, size_t problem) {
    batch->tasks[problem].start = GL_START_COLD;
}

bool gl_batch_starts_cold(const gl_batch *batch, size_t problem) {
    return batch->tasks[problem].start == GL_START_COLD;
}

/* The price that such powers imply is their residual. */
gridlasso_code gl_batch_start_from(gl_batch *batch, size_t problem, gl_rows rows,
                                   const double *flow, const gl_shared_cost *cost,
                                   gridlasso_error *error) {
    gl_task *task = &batch->tasks[problem];
    task->start = GL_START_COLD;
    task->best = 0;
    GL_TRY(batch->engine.backend->store(batch->engine.instance, problem, task->best, &rows, error));
    memset(task->pool->answer_price, 0, task->pool->prices * sizeof(double));
    gl_cost_value(cost, flow, task->pool->households, task->pool->answer_price);
    task->start = GL_START_GIVEN;
    return GRIDLASSO_OK;
}

gridlasso_code gl_batch_shift(gl_batch *batch, size_t problem, gridlasso_error *error) {
    for (; batch; batch = batch->sample) {
        const gl_task *task = &batch->tasks[problem];
        for (size_t at = 0; at < task->pool->prices; at += task->pool->horizon)
            gl_shift_series(task->pool->answer_price + at, task->pool->horizon);
        gl_shift_series(task->pool->earlier_price, task->pool->horizon);
        gl_shift_series(task->pool->sample_offset, task->pool->horizon);
        if (batch->engine.config.method == GRIDLASSO_METHOD_NEWTON)
            gl_newton_shift(task->pool);
        if (task->best != GL_IDLE)
            GL_TRY(
                batch->engine.backend->shift(batch->engine.instance, problem, task->best, error));
    }
    return GRIDLASSO_OK;
}

/* A solve takes nothing from the one before but the tasks, the vectors and the best schedules. */
void gl_batch_mark(gl_batch *batch) {
    for (; batch && batch->marked_tasks; batch = batch->sample) {
        for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++)
            task->marked = task->start == GL_START_COLD ? GL_IDLE : task->best;
        memcpy(batch->marked_tasks, batch->tasks, batch->problems * sizeof *batch->tasks);
        memcpy(batch->marked_vectors, batch->vectors, batch->vector_bytes);
    }
}

void gl_batch_rewind(gl_batch *batch) {
    for (; batch && batch->marked_tasks; batch = batch->sample) {
        memcpy(batch->tasks, batch->marked_tasks, batch->problems * sizeof *batch->tasks);
        memcpy(batch->vectors, batch->marked_vectors, batch->vector_bytes);
    }
}

void gl_batch_pose(gl_batch *batch, size_t problem, const gl_objective *objective) {
    batch->tasks[problem].objective = *objective;
    batch->tasks[problem].posed = true;
}

const gl_outcome *gl_batch_outcome(const gl_batch *batch, size_t problem) {
    return &batch->tasks[problem].outcome;
}

gridlasso_code gl_batch_fetch(const gl_batch *batch, size_t problem, gl_rows rows,
                              gridlasso_error *error) {
    const int slot = batch->tasks[problem].best;
    if (slot != GL_IDLE)
        return batch->engine.backend->fetch(batch->engine.instance, problem, slot, &rows, error);
    memset(rows.charge_kw, 0, rows.count * rows.steps * sizeof *rows.charge_kw);
    memset(rows.discharge_kw, 0, rows.count * rows.steps * sizeof *rows.discharge_kw);
    return GRIDLASSO_OK;
}

gridlasso_code gl_batch_pass(gl_batch *batch, gridlasso_error *error) {
    gl_pool *const end = batch->pools + batch->problems;
    for (gl_pool *pool = batch->pools; pool < end && pool->network; pool++)
        gl_network_pose(pool);
    GL_TRY(batch->engine.backend->pass(batch->engine.instance, batch->section_requests, error));
    for (gl_pool *pool = batch->pools; pool < end && pool->network; pool++)
        if (pool->request->active)
            gl_network_collect(pool);
    return GRIDLASSO_OK;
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
