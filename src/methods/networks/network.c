#include "methods/networks/inside.h"

#include <float.h>
#include <omp.h>

enum { THREADED_FEEDERS = 64, WAVE_BYTES = 16 << 20, LEAST_WAVE = 4 };

size_t gl_network_sums_size(size_t horizon) {
    return GL_TALLIES + horizon + sizeof(gl_network_sums) / sizeof(double);
}

static void set_up(gl_pool *pool, gl_request *requests, double *base_flows) {
    const gl_network *network = pool->network;
    const gl_feeders *model = network->model;
    const size_t n = pool->horizon;
    for (size_t f = 0; f < model->count; f++) {
        gl_feeder *feeder = &network->feeders[f];
        feeder->request = &requests[f];
        feeder->sums = network->feeder_sums + f * gl_feeder_sums_size(n);
        feeder->last.flow = feeder->sums + GL_TALLIES;
        feeder->base.flow = base_flows + f * n;
    }
    network->constraints[0] =
        (gl_constraint){.size = pool->households, .price = pool->request->price};
    for (size_t k = 0; k < model->topology.constraints; k++)
        network->constraints[k + 1] = (gl_constraint){
            .cost = {n, model->min_flow + k * n, model->max_flow + k * n, true, model->weight},
            .size = model->topology.size[k],
            .price = pool->request->price + (k + 1) * n};
}

void gl_network_create(gl_store *store, const gl_engine *engine, gl_pool *pool,
                       gl_request *requests, const gl_feeders *feeders, int centre_slot) {
    const size_t n = pool->horizon, count = feeders->count,
                 constraints = feeders->topology.constraints;
    const size_t buffer_bytes = gl_sums_size(n, GRIDLASSO_METHOD_NEWTON) * sizeof(double);
    const size_t buffers = gl_min_size(count, gl_max_size(LEAST_WAVE, WAVE_BYTES / buffer_bytes));
    gl_network *network = pool->network = gl_store_take(store, 1, sizeof *network);
    if (!network)
        return;
    const int threads = engine->config.threads > 0 ? engine->config.threads : omp_get_max_threads();
    *network = (gl_network){
        .engine = engine,
        .store = store,
        .model = feeders,
        .topology = &feeders->topology,
        .threads = count >= THREADED_FEEDERS ? threads : 1,
        .centre_slot = centre_slot,
        .feeders = gl_store_take(store, count + 1, sizeof *network->feeders),
        .feeder_sums = gl_store_take(store, count, gl_feeder_sums_size(n) * sizeof(double)),
        .constraints = gl_store_take(store, constraints + 1, sizeof *network->constraints),
        .flows = gl_store_take(store, constraints, n * sizeof(double)),
        .sums = (const gl_network_sums *)(pool->sums.flow + n),
        .zones = gl_store_take(store, count + 1, sizeof(gl_zone *)),
        .buffers = gl_store_take(store, buffers, buffer_bytes),
        .buffer_count = buffers};
    double *base_flows = gl_store_take(store, count, n * sizeof(double));
    if (!store->failed)
        set_up(pool, requests, base_flows);
}

size_t gl_network_feeders(const gl_pool *pool) { return pool->network->topology->feeders; }

gl_feeder_view gl_network_feeder(const gl_pool *pool, size_t f) {
    const gl_topology *topology = pool->network->topology;
    const gl_feeder *feeder = &pool->network->feeders[f];
    const gl_constraint *limit = &pool->network->constraints[f + 1];
    return (gl_feeder_view){&limit->cost,       limit->size,
                            limit->price,       feeder->zone->price,
                            feeder->last.bound, feeder->best_paid,
                            limit->conjugate,   topology->end[f] == topology->place[f] + 1};
}

double gl_network_overload(const gl_pool *pool) { return pool->network->sums->overload; }

double gl_network_share_run(const gl_pool *pool) {
    return pool->network->sums->households_run / pool->households;
}

void gl_network_drop_plan(gl_pool *pool) { pool->network->phase = GL_NETWORK_IDLE; }

void gl_network_restart(gl_pool *pool) {
    pool->request->terms.guess = pool->request->terms.out;
    if (pool->request->terms.centre == GL_IDLE)
        pool->request->terms.centre = pool->request->terms.out;
    pool->network->phase = GL_NETWORK_RESTARTED;
}

/* As in certificate.c, and for adding up over the constraints. */
static double rounding_of(const gl_pool *pool) {
    return (double)(pool->horizon + 4 + pool->network->topology->constraints) * DBL_EPSILON;
}

static bool is_within_limits(const gl_constraint *constraint, const double *flow) {
    const gl_shared_cost *cost = &constraint->cost;
    int beyond = 0;
    for (size_t n = 0; n < cost->horizon; n++)
        beyond |= (flow[n] < constraint->size * cost->low[n]) |
                  (flow[n] > constraint->size * cost->high[n]);
    return !beyond;
}

static void assess(const gl_pool *pool, gl_constraint *constraint, const double *flow) {
    const gl_shared_cost *cost = &constraint->cost;
    constraint->overload =
        constraint->size == 0 || is_within_limits(constraint, flow)
            ? 0
            : constraint->size * gl_cost_value(cost, flow, constraint->size, pool->scratch);
    constraint->conjugate =
        constraint->tight ? constraint->size * (gl_cost_conjugate(cost, constraint->price) +
                                                rounding_of(pool) *
                                                    gl_cost_conjugate_size(cost, constraint->price))
                          : 0;
}

/* The constraints' conjugates go into the households' bound, which then is all that the pool's
 * certificate needs beside its own cost. Of ranks that share their feeders, the first counts them.
 */
void gl_network_collect(gl_pool *pool) {
    const gl_network *network = pool->network;
    const gl_topology *topology = network->topology;
    const gridlasso_group *sharing = network->model->sharing;
    const size_t horizon = pool->horizon, count = gl_feeder_sums_size(horizon);
    gl_network_sums sums = {0};
    memset(pool->request->sums, 0, count * sizeof(double));
    for (size_t f = 0; f < topology->feeders; f++) {
        const gl_feeder *feeder = &network->feeders[f];
        gl_add_multiple(pool->request->sums, 1, feeder->sums, count);
        pool->sums.tallies->bound -= rounding_of(pool) * fabs(feeder->last.bound);
        sums.households_run += feeder->runs ? topology->households[f] : 0;
        memcpy(network->flows + f * horizon, feeder->last.flow, horizon * sizeof(double));
    }
    gl_topology_add_up(topology, horizon, network->flows);
    for (size_t k = 0; k < topology->constraints; k++) {
        gl_constraint *constraint = &network->constraints[k + 1];
        assess(pool, constraint, network->flows + k * horizon);
        pool->sums.tallies->bound -= constraint->conjugate;
        sums.overload += constraint->overload;
    }
    memcpy(pool->request->sums + count, &sums, sizeof sums);
    if (sharing && sharing->rank > 0)
        memset(pool->request->sums, 0, gl_network_sums_size(horizon) * sizeof(double));
}

void gl_network_keep(gl_pool *pool) {
    const gl_network *network = pool->network;
    memcpy(pool->best_flow + pool->horizon, network->flows,
           (pool->prices - pool->horizon) * sizeof(double));
    for (size_t f = 0; f < network->topology->feeders; f++) {
        const gl_tallies *tallies = gl_view_sums(network->feeders[f].sums, pool->horizon).tallies;
        network->feeders[f].best_paid =
            tallies->penalty + pool->request->terms.friction * tallies->throughput;
    }
}

void gl_network_price_idle(gl_pool *pool) {
    for (size_t k = 1; k <= gl_constraint_count(pool); k++)
        gl_cost_value(&pool->network->constraints[k].cost, NULL, 1,
                      pool->network->constraints[k].price);
}

void gl_admit_prices(gl_pool *pool) {
    gl_cost_admit(&pool->cost, pool->request->price);
    for (size_t k = 1; k <= gl_constraint_count(pool); k++)
        gl_cost_admit(&pool->network->constraints[k].cost, pool->network->constraints[k].price);
}
