/* A backend gives each feeder's curvature as a matrix of its own, but only the zones can afford to
 * keep one. So the feeders answer in waves, into a few buffers that are emptied after each. */
#include "base/group.h"
#include "methods/networks/inside.h"

/* A feeder that sits the pass out takes its last schedule along to `out`. */
static void pose_feeder(const gl_pool *pool, gl_feeder *feeder, bool planned) {
    const gl_network *network = pool->network;
    const gl_terms *terms = &pool->request->terms;
    gl_request *request = feeder->request;
    const unsigned out = 1U << terms->out;
    if (!feeder->runs) {
        request->copy_from = feeder->holders & out ? terms->out : feeder->latest;
        request->copy_to = feeder->latest = terms->out;
        feeder->holders |= out;
        return;
    }
    const int new_centre = !planned                      ? terms->centre
                           : feeder->zone->moves_centres ? feeder->latest
                                                         : GL_IDLE;
    const int centre = planned ? request->terms.centre : GL_IDLE;
    request->terms = *terms;
    request->terms.rho = feeder->zone->rho;
    request->terms.centre = new_centre == GL_IDLE ? centre : network->centre_slot;
    request->terms.guess = planned ? feeder->latest : terms->guess;
    request->price = feeder->zone->price;
    request->copy_to = network->centre_slot;
    request->copy_from = new_centre == GL_IDLE ? request->copy_to : new_centre;
    feeder->latest = terms->out;
    feeder->holders = out;
}

/* Returns false without memory. */
static bool pose(gl_pool *pool) {
    gl_network *network = pool->network;
    const bool planned = network->phase == GL_NETWORK_PLANNED, active = pool->request->active;
    network->phase = GL_NETWORK_IDLE;
    if (active && !planned && !gl_network_begin(pool))
        return false;
    if (active)
        gl_price_zones(pool);
    for (size_t f = 0; f < network->topology->feeders; f++) {
        gl_feeder *feeder = &network->feeders[f];
        const bool posed = active && network->topology->households[f] > 0;
        feeder->runs = posed && feeder->zone->runs;
        if (posed)
            pose_feeder(pool, feeder, planned);
    }
    for (size_t z = 0; active && z < network->zone_count; z++)
        if (network->zones[z]->runs && network->zones[z]->households > 0)
            memset(network->zones[z]->curvature, 0, gl_packed_size(pool->horizon) * sizeof(double));
    return true;
}

/* Returns whether the wave has any work. All copies are made in the first, before any response. */
static bool open_wave(const gl_pool *pool) {
    gl_network *network = pool->network;
    const size_t size = gl_sums_size(pool->horizon, GRIDLASSO_METHOD_NEWTON);
    size_t used = 0;
    for (network->wave_first = network->wave_end;
         network->wave_end < network->topology->feeders && used < network->buffer_count;
         network->wave_end++) {
        const gl_feeder *feeder = &network->feeders[network->wave_end];
        feeder->request->active =
            feeder->runs && gl_feeder_size(network->model, network->wave_end) > 0;
        if (feeder->request->active)
            feeder->request->sums = network->buffers + size * used++;
    }
    return used > 0;
}

static void close_wave(const gl_pool *pool) {
    const gl_network *network = pool->network;
    const size_t count = gl_feeder_sums_size(pool->horizon);
    for (size_t f = 0; network->wave_first == 0 && f < network->topology->feeders; f++)
        network->feeders[f].request->copy_from = network->feeders[f].request->copy_to;
    for (size_t f = network->wave_first; f < network->wave_end; f++) {
        const gl_feeder *feeder = &network->feeders[f];
        gl_request *request = feeder->request;
        if (request->active)
            memcpy(feeder->sums, request->sums, count * sizeof(double));
        else if (feeder->runs)
            memset(feeder->sums, 0, count * sizeof(double));
        if (request->active && request->terms.kind == GL_PASS_CURVATURE)
            gl_add_multiple(feeder->zone->curvature, 1, request->sums + count,
                            gl_packed_size(pool->horizon));
        request->active = false;
        request->sums = feeder->sums;
    }
}

/* Those that sat out have all ranks' sums already, and only the first rank's copy counts. */
static gridlasso_code add_up_ranks(const gl_pool *pool, gridlasso_error *error) {
    const gl_network *network = pool->network;
    const gridlasso_group *sharing = network->model->sharing;
    const size_t count = gl_feeder_sums_size(pool->horizon);
    for (size_t f = 0; sharing && sharing->rank > 0 && f < network->topology->feeders; f++)
        if (!network->feeders[f].runs)
            memset(network->feeders[f].sums, 0, count * sizeof(double));
    return gl_group_sum(sharing, network->feeder_sums, network->topology->feeders * count, error);
}

gridlasso_code gl_run_feeders(gl_pool *pools, size_t count, gridlasso_error *error) {
    const gl_engine *engine = pools->network->engine;
    for (gl_pool *pool = pools; pool < pools + count; pool++)
        pool->network->wave_end = 0;
    for (bool first = true, any = true; any; first = false) {
        any = first;
        for (const gl_pool *pool = pools; pool < pools + count; pool++)
            any |= open_wave(pool);
        const gridlasso_code code =
            any ? engine->backend->pass(engine->instance, engine->requests, error) : GRIDLASSO_OK;
        for (const gl_pool *pool = pools; pool < pools + count; pool++)
            close_wave(pool);
        GL_TRY(code);
    }
    for (const gl_pool *pool = pools; pool < pools + count; pool++)
        GL_TRY(add_up_ranks(pool, error));
    return GRIDLASSO_OK;
}

static void take_answers(const gl_pool *pool) {
    const gl_network *network = pool->network;
    for (size_t f = 0; f < network->topology->feeders; f++) {
        gl_feeder *feeder = &network->feeders[f];
        const gl_tallies *tallies = gl_view_sums(feeder->sums, pool->horizon).tallies;
        if (feeder->runs)
            feeder->last =
                (gl_answer){feeder->last.flow,
                            gl_paid_in_pass(feeder->request, pool->horizon) + tallies->proximal,
                            tallies->proximal, tallies->bound};
    }
}

gridlasso_code gl_network_pass(gl_pool *pools, size_t count, gridlasso_error *error) {
    for (gl_pool *pool = pools; pool < pools + count; pool++)
        if (!pose(pool))
            return GL_NO_MEMORY(error, "the constraints that bind");
    GL_TRY(gl_run_feeders(pools, count, error));
    for (gl_pool *pool = pools; pool < pools + count; pool++) {
        if (!pool->request->active)
            continue;
        take_answers(pool);
        gl_network_collect(pool);
    }
    return GRIDLASSO_OK;
}
