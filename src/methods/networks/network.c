#include "methods/networks/inside.h"

#include <float.h>
#include <omp.h>

/* A feeder's series: p, its model's base and flow, and its move's price, slope and work. */
enum { FEEDER_SERIES = 5 + GL_MOVE_WORK, THREADED_FEEDERS = 64 };

size_t gl_network_sums_size(size_t horizon) {
    return GL_TALLIES + horizon + sizeof(gl_network_sums) / sizeof(double);
}

static void lay_out_model(gl_block_model *model, size_t horizon, double **memory) {
    model->base = gl_deal(memory, horizon);
    model->flow = gl_deal(memory, horizon);
    model->matrix = gl_deal(memory, gl_packed_size(horizon));
}

void gl_network_create(gl_store *store, const gl_engine *engine, gl_pool *pool,
                       gl_request *requests, const gl_feeders *feeders, int centre_slot) {
    const size_t n = pool->horizon, count = feeders->count;
    const size_t sums = gl_sums_size(n, GRIDLASSO_METHOD_NEWTON);
    gl_network *network = pool->network = gl_store_take(store, 1, sizeof *network);
    if (!network)
        return;
    const int threads = engine->config.threads > 0 ? engine->config.threads : omp_get_max_threads();
    *network = (gl_network){
        .engine = engine,
        .threads = count >= THREADED_FEEDERS ? threads : 1,
        .centre_slot = centre_slot,
        .count = count,
        .feeders = gl_store_take(store, count, sizeof *network->feeders),
        .sums = (const gl_network_sums *)(pool->sums.flow + n),
        .systems = gl_store_take(store, count, sizeof *network->systems),
        .scratch = gl_store_take(store, gl_systems_scratch_size(n) + gl_move_scratch_size(n),
                                 sizeof(double))};
    /* The network's own series take no more than one more feeder's. */
    double *memory = gl_store_take(store, count + 1,
                                   (sums + FEEDER_SERIES * n + gl_packed_size(n)) * sizeof(double));
    if (store->failed)
        return;
    network->earlier_y = gl_deal(&memory, n);
    network->gradient = gl_deal(&memory, n);
    lay_out_model(&network->slack, n, &memory);
    for (size_t f = 0; f < count; f++) {
        gl_feeder *feeder = &network->feeders[f];
        feeder->request = &requests[f];
        feeder->cost = (gl_shared_cost){n, feeders->min_flow + f * n, feeders->max_flow + f * n,
                                        true, feeders->weight};
        feeder->households = (double)gl_feeder_size(feeders, f);
        feeder->price = pool->request->price + (f + 1) * n;
        requests[f].price = gl_deal(&memory, n);
        requests[f].sums = gl_deal(&memory, sums);
        feeder->move = (gl_band_move){.cost = &feeder->cost, .shift = 1 / feeders->weight};
        feeder->move.price = gl_deal(&memory, n);
        feeder->move.slope = gl_deal(&memory, n);
        feeder->move.work = gl_deal(&memory, GL_MOVE_WORK * n);
        lay_out_model(&feeder->model, n, &memory);
        feeder->move.matrix = feeder->model.matrix;
    }
}

gl_feeder_view gl_network_feeder(const gl_pool *pool, size_t f) {
    const gl_feeder *feeder = &pool->network->feeders[f];
    return (gl_feeder_view){&feeder->cost,
                            feeder->households,
                            feeder->price,
                            feeder->request->price,
                            gl_view_sums(feeder->request->sums, pool->horizon).tallies->bound,
                            feeder->best_paid};
}

double gl_network_overload(const gl_pool *pool) { return pool->network->sums->overload; }

double gl_network_share_run(const gl_pool *pool) {
    return pool->network->sums->households_run / pool->households;
}

void gl_network_drop_plan(gl_pool *pool) { pool->network->phase = GL_NETWORK_IDLE; }

/* A feeder that sits the pass out takes its last schedule along to `out`. */
static void pose_feeder(const gl_pool *pool, gl_feeder *feeder, bool planned) {
    const gl_network *network = pool->network;
    const gl_terms *terms = &pool->request->terms;
    const gl_block_model *block = feeder->tight ? &feeder->model : &network->slack;
    gl_request *request = feeder->request;
    const unsigned out = 1U << terms->out;
    request->active = feeder->runs;
    if (!feeder->runs) {
        request->copy_from = feeder->holders & out ? terms->out : feeder->latest;
        request->copy_to = feeder->latest = terms->out;
        feeder->holders |= out;
        return;
    }
    const int new_centre = !planned               ? terms->centre
                           : block->moves_centres ? feeder->latest
                                                  : GL_IDLE;
    const int centre = planned ? request->terms.centre : GL_IDLE;
    request->terms = *terms;
    request->terms.rho = block->rho;
    request->terms.centre = new_centre == GL_IDLE ? centre : network->centre_slot;
    request->terms.guess = planned ? feeder->latest : terms->guess;
    request->copy_to = network->centre_slot;
    request->copy_from = new_centre == GL_IDLE ? request->copy_to : new_centre;
    feeder->latest = terms->out;
    feeder->holders = out;
    gl_set_feeder_price(pool, feeder);
}

void gl_network_pose(gl_pool *pool) {
    gl_network *network = pool->network;
    const bool planned = network->phase == GL_NETWORK_PLANNED;
    if (pool->request->active && !planned)
        gl_network_begin(pool);
    for (gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count;
         feeder++) {
        feeder->request->active = false;
        feeder->request->copy_from = feeder->request->copy_to;
        if (pool->request->active && feeder->households > 0)
            pose_feeder(pool, feeder, planned);
    }
    network->phase = GL_NETWORK_IDLE;
}

/* The conjugate is rounded up as in certificate.c, and for being added up over the feeders. */
static void assess(const gl_pool *pool, gl_feeder *feeder) {
    const double *flow = gl_view_sums(feeder->request->sums, pool->horizon).flow;
    const double rounding = (double)(pool->horizon + 4 + pool->network->count) * DBL_EPSILON;
    feeder->overload = feeder->households *
                       gl_cost_value(&feeder->cost, flow, feeder->households, feeder->move.work);
    feeder->conjugate =
        feeder->households * (gl_cost_conjugate(&feeder->cost, feeder->price) +
                              rounding * gl_cost_conjugate_size(&feeder->cost, feeder->price)) +
        rounding * fabs(gl_view_sums(feeder->request->sums, pool->horizon).tallies->bound);
    feeder->was_tight = feeder->tight;
    feeder->tight |= feeder->overload > 0;
    feeder->gap = gl_feeder_gap(pool, feeder);
}

static void add_parts(gl_gap_parts *sum, gl_gap_parts parts) {
    sum->loss += parts.loss;
    sum->proximal += parts.proximal;
    sum->mismatch += parts.mismatch;
    sum->distance += parts.distance;
}

/* The feeders' conjugates go into the households' bound, which then is all that the pool's
 * certificate needs beside its own cost. */
void gl_network_collect(gl_pool *pool) {
    const gl_network *network = pool->network;
    const size_t count = GL_TALLIES + pool->horizon;
    gl_network_sums sums = {0};
#pragma omp parallel for num_threads(network->threads)
    for (size_t f = 0; f < network->count; f++)
        if (network->feeders[f].request->active)
            assess(pool, &network->feeders[f]);
    memset(pool->request->sums, 0, count * sizeof(double));
    for (const gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count;
         feeder++) {
        gl_add_multiple(pool->request->sums, 1, feeder->request->sums, count);
        pool->sums.tallies->bound -= feeder->conjugate;
        sums.overload += feeder->overload;
        sums.households_run += feeder->request->active ? feeder->households : 0;
        add_parts(&sums.all, feeder->gap);
        if (feeder->tight)
            continue;
        sums.slack_loss += feeder->gap.loss;
        sums.slack_households += feeder->households;
    }
    memcpy(pool->request->sums + count, &sums, sizeof sums);
}

void gl_network_keep(gl_pool *pool) {
    for (size_t f = 0; f < pool->network->count; f++) {
        gl_feeder *feeder = &pool->network->feeders[f];
        const gl_sums sums = gl_view_sums(feeder->request->sums, pool->horizon);
        memcpy(pool->best_flow + (f + 1) * pool->horizon, sums.flow,
               pool->horizon * sizeof(double));
        feeder->best_paid =
            sums.tallies->penalty + pool->request->terms.friction * sums.tallies->throughput;
    }
}

void gl_network_price_idle(gl_pool *pool) {
    for (size_t f = 0; pool->network && f < pool->network->count; f++)
        gl_cost_value(&pool->network->feeders[f].cost, NULL, 1, pool->network->feeders[f].price);
}

void gl_admit_prices(gl_pool *pool) {
    gl_cost_admit(&pool->cost, pool->request->price);
    for (size_t f = 0; pool->network && f < pool->network->count; f++)
        gl_cost_admit(&pool->network->feeders[f].cost, pool->network->feeders[f].price);
}
