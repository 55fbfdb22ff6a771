/* Setting a batch up, and what callers may do with it between solves. */
#include "methods/batch.h"

#include <stdlib.h>
#include <string.h>

#include "methods/common/move.h"
#include "methods/convex/convex.h"
#include "methods/loop/agreement.h"
#include "methods/networks/networks.h"
#include "methods/price/price.h"
#include "methods/sample.h"
#include "methods/sets/sets.h"
#include "methods/stages/stages.h"

/* A pool's series: those as long as a price, and those of one value a step. */
enum { PRICE_SERIES = 4, SCRATCH_SERIES = 3, STEP_SERIES = 1 + SCRATCH_SERIES };

void gl_batch_free(gl_batch *batch) {
    if (!batch)
        return;
    gl_batch_free(batch->sample);
    if (batch->engine.instance)
        batch->engine.backend->destroy(batch->engine.instance);
    gl_store_free(&batch->store);
    free(batch);
}

static size_t feeders_of(const gl_batch_fleet *fleet) {
    return fleet->feeders ? fleet->feeders->count : 0;
}

/* The values in one of its prices. */
static size_t prices_of(const gl_batch_fleet *fleet, size_t horizon) {
    return (1 + (fleet->feeders ? fleet->feeders->topology.constraints : 0)) * horizon;
}

static size_t matrix_size(const gl_backend_config *config) {
    return config->method == GRIDLASSO_METHOD_NEWTON ? gl_packed_size(config->horizon) : 0;
}

static void take_memory(gl_batch *batch, const gl_batch_fleet *fleets) {
    gl_backend_config *config = &batch->engine.config;
    gl_store *store = &batch->store;
    const size_t pools = batch->problems = config->pools, horizon = config->horizon;
    const bool networked = config->feeders = pools > 0 && fleets[0].feeders;
    batch->stage_slots = config->slots;
    batch->pool_sums =
        networked ? gl_network_sums_size(horizon) : gl_sums_size(horizon, config->method);
    store->rewindable = config->slots > GL_SLOTS;
    config->slots += networked;
    config->section_count = networked ? 0 : pools;
    for (size_t p = 0; p < pools; p++)
        config->section_count += feeders_of(&fleets[p]);
    batch->tasks = gl_store_take_lasting(store, pools, sizeof *batch->tasks);
    batch->pools = gl_store_take(store, pools, sizeof *batch->pools);
    batch->requests = gl_store_take(store, pools, sizeof *batch->requests);
    batch->fleets = gl_store_take(store, pools, sizeof *batch->fleets);
    batch->engine.requests = networked
                                 ? gl_store_take(store, config->section_count, sizeof(gl_request))
                                 : batch->requests;
    batch->exchange = gl_store_take(store, GL_VOTES + pools * batch->pool_sums, sizeof(double));
    batch->agreement = gl_store_take(store, gl_agreement_size(config), sizeof(double));
    batch->scratch = gl_store_take(store, gl_move_scratch_size(horizon), sizeof(double));
    batch->added_slots = gl_store_take(store, pools, sizeof *batch->added_slots);
    batch->added_powers = gl_store_take(store, 2 * pools * horizon, sizeof(double));
    if (!store->failed)
        memcpy(batch->fleets, fleets, pools * sizeof *fleets);
}

static void set_up_pool(gl_batch *batch, size_t p, double **memory) {
    const gl_batch_fleet *fleet = &batch->fleets[p];
    const size_t horizon = batch->engine.config.horizon, prices = prices_of(fleet, horizon);
    gl_request *request = &batch->requests[p];
    gl_pool *pool = &batch->pools[p];
    *request = (gl_request){.households = (double)fleet->total,
                            .price = gl_deal(memory, prices),
                            .sums = batch->exchange + GL_VOTES + p * batch->pool_sums};
    *pool = (gl_pool){.horizon = horizon,
                      .prices = prices,
                      .households = (double)fleet->total,
                      .typical_kw = fleet->typical_kw,
                      .request = request,
                      .sums = gl_view_sums(request->sums, horizon)};
    pool->best_flow = gl_deal(memory, prices);
    pool->answer_price = gl_deal(memory, prices);
    pool->stage_price = gl_deal(memory, prices);
    pool->residual = gl_deal(memory, horizon);
    pool->scratch = gl_deal(memory, SCRATCH_SERIES * horizon);
    pool->matrix = gl_deal(memory, matrix_size(&batch->engine.config));
    batch->tasks[p] = (gl_task){.pool = pool,
                                .outcome = {.households = pool->households,
                                            .flow = pool->best_flow,
                                            .price = pool->answer_price},
                                .best = GL_IDLE,
                                .marked = GL_IDLE};
}

static void set_up_pools(gl_batch *batch) {
    const gl_backend_config *config = &batch->engine.config;
    size_t values = config->pools * matrix_size(config);
    for (size_t p = 0; p < config->pools; p++)
        values += PRICE_SERIES * prices_of(&batch->fleets[p], config->horizon) +
                  STEP_SERIES * config->horizon;
    double *memory = gl_store_take_lasting(&batch->store, values, sizeof *memory);
    for (size_t p = 0; memory && p < config->pools; p++)
        set_up_pool(batch, p, &memory);
}

/* Tells the backend's configuration of the pools' sizes, and of the runs that answer one price
 * each. */
static void set_up_sections(gl_batch *batch) {
    gl_backend_config *config = &batch->engine.config;
    size_t *sizes = gl_store_take(&batch->store, 2 * config->pools, sizeof *sizes);
    gl_section *sections = gl_store_take(&batch->store, config->section_count, sizeof *sections);
    if (batch->store.failed)
        return;
    config->households = sizes;
    config->totals = sizes + config->pools;
    config->sections = sections;
    for (size_t p = 0, section = 0; p < config->pools; p++) {
        const gl_feeders *feeders = batch->fleets[p].feeders;
        sizes[p] = batch->fleets[p].households;
        sizes[config->pools + p] = batch->fleets[p].total;
        if (!feeders) {
            sections[section++] = (gl_section){p, 0, sizes[p]};
            continue;
        }
        gl_network_create(&batch->store, &batch->engine, &batch->pools[p],
                          batch->engine.requests + section, feeders, batch->stage_slots);
        for (size_t f = 0; f < feeders->count; f++)
            sections[section++] = (gl_section){p, feeders->first[f], feeders->first[f + 1]};
    }
}

/* Returns false without memory. */
static bool set_up(gl_batch *batch, const gl_batch_fleet *fleets) {
    take_memory(batch, fleets);
    if (!batch->store.failed)
        set_up_pools(batch);
    if (batch->store.failed)
        return false;
    set_up_sections(batch);
    if (batch->engine.config.method == GRIDLASSO_METHOD_NEWTON)
        gl_newton_create(&batch->store, batch->pools, batch->problems);
    else
        gl_admm_create(&batch->store, batch->pools, batch->problems);
    gl_convex_create(batch);
    gl_searches_create(batch);
    gl_tidying_create(batch);
    gl_frictions_create(batch);
    return !batch->store.failed;
}

static gridlasso_code create_sample(gl_batch *batch, gridlasso_error *error) {
    gl_batch_fleet *fleets = NULL;
    gl_backend_config config = batch->engine.config;
    config.larger = batch->engine.instance;
    config.one_way = false;
    config.slots = batch->stage_slots;
    gridlasso_code code = gl_sample_fleets(batch, &fleets, error);
    if (!code && fleets)
        code = gl_batch_create(batch->engine.backend, &config, fleets, &batch->sample, error);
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
    gridlasso_code code = set_up(batch, fleets) ? backend->create(&batch->engine.config,
                                                                  &batch->engine.instance, error)
                                                : GL_NO_MEMORY(error, "the batch");
    if (!code && config->method == GRIDLASSO_METHOD_NEWTON)
        code = create_sample(batch, error);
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
        gl_convex_shift(task);
        if (batch->engine.config.method == GRIDLASSO_METHOD_NEWTON)
            gl_newton_shift(task->pool);
        if (task->best != GL_IDLE)
            GL_TRY(
                batch->engine.backend->shift(batch->engine.instance, problem, task->best, error));
    }
    return GRIDLASSO_OK;
}

/* A solve takes nothing from the one before but the store's lasting memory and the best schedules.
 */
void gl_batch_mark(gl_batch *batch) {
    for (; batch && batch->store.rewindable; batch = batch->sample) {
        for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++)
            task->marked = task->start == GL_START_COLD ? GL_IDLE : task->best;
        gl_store_mark(&batch->store);
    }
}

void gl_batch_rewind(gl_batch *batch) {
    for (; batch; batch = batch->sample)
        gl_store_rewind(&batch->store);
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
