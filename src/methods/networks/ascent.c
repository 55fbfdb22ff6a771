/* The safeguard. For fixed centres the dual function is concave, with a bounded curvature. A
 * group's prices stay only if they raised it by a share of what the models promised. Otherwise they
 * go back to the base, and the models stiffen, which shortens the next move. Once those are as
 * stiff as the households, a move must succeed. So the prices converge on any network. */
#include "base/group.h"
#include "methods/common/matrix.h"
#include "methods/networks/inside.h"

#define ENOUGH_OF_PROMISE 1e-3
/* After a rejection, a zone's matrix gains this share of the curvature where the move ended. And
 * what the move met beyond the model is also expected, to this share, in every other direction. */
#define REJECTED_SHARE 0.35
#define SPREAD_SURPRISE 0.4
enum { GENTLE_REJECTIONS = 2 }; /* in a row; each further one doubles the matrix */

void gl_damp(gl_zone *zone, size_t horizon, double curvature) {
    for (size_t n = 0; n < horizon; n++)
        zone->matrix[gl_packed_diagonal(n)] += curvature;
}

/* The rise of a zone's value. By concavity it lies between what the move costs at the flows of its
 * two ends, which keeps a small one clear of the values' rounding. A stale base's value is not
 * known, but no centres can put it below the bound. */
static double rise_of(const gl_zone *zone, size_t horizon) {
    if (zone->stale)
        return zone->last.value - zone->base.bound;
    return fmax(
        gl_dot(zone->last.flow, zone->move, horizon),
        fmin(zone->last.value - zone->base.value, gl_dot(zone->base.flow, zone->move, horizon)));
}

static gridlasso_code judge_group(const gl_pool *pool, const gl_zone *top, gridlasso_error *error) {
    const gl_network *network = pool->network;
    const gridlasso_group *ranks = gl_ranks_of(network, top);
    enum { RISE, SIZE, SUMS };
    double sums[SUMS] = {0, 0};
    for (size_t z = top->place; z < top->end; z++) {
        sums[RISE] += rise_of(network->zones[z], pool->horizon);
        sums[SIZE] += network->zones[z]->stale ? fabs(network->zones[z]->last.value) : 0;
    }
    gl_walk walk = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&walk));) {
        const bool counted = c != network->constraints || !ranks || ranks->rank == 0;
        const double change =
            counted ? c->size * gl_cost_conjugate_change(&c->cost, c->base, c->price) : 0;
        sums[RISE] -= change;
        sums[SIZE] += fabs(change);
    }
    GL_TRY(gl_group_sum(ranks, sums, SUMS, error));
    const bool rejected =
        network->has_base && top->promised > 0 &&
        !(sums[RISE] >= ENOUGH_OF_PROMISE * top->promised - GL_VALUE_ROUNDING * sums[SIZE]);
    for (size_t z = top->place; z < top->end; z++)
        network->zones[z]->rejected = rejected;
    return GRIDLASSO_OK;
}

static void learn(const gl_pool *pool, gl_zone *zone) {
    const size_t horizon = pool->horizon;
    const bool compared = pool->network->has_base && !zone->stale;
    double *fall = zone->foreseen, surprise = 0;
    for (size_t n = 0; n < horizon; n++)
        fall[n] = zone->base.flow[n] - zone->last.flow[n];
    if (zone->rejected) {
        gl_matrix_resist(zone->matrix, horizon, zone->move, fall);
        surprise = gl_dot(fall, zone->move, horizon);
        for (size_t n = 0; n < horizon; n++)
            fall[n] = zone->base.flow[n] - zone->last.flow[n];
    }
    zone->rejections = zone->rejected ? zone->rejections + 1 : 0;
    const gl_blend shares =
        zone->rejected ? (gl_blend){zone->rejections > GENTLE_REJECTIONS ? 2 : 1, REJECTED_SHARE}
                       : (gl_blend){zone->trust, 1 - zone->trust};
    gl_matrix_blend(zone->matrix, horizon, shares.keep, shares.take, zone->curvature);
    if (compared)
        gl_matrix_stiffen(zone->matrix, horizon, zone->move, fall);
    if (surprise > 0)
        gl_damp(zone, horizon,
                SPREAD_SURPRISE * surprise / gl_dot(zone->move, zone->move, horizon));
    if (!gl_all_finite(zone->matrix, gl_packed_size(horizon)))
        gl_matrix_blend(zone->matrix, horizon, 0, 1, zone->curvature);
    zone->trust = GL_ZONE_MEMORY;
}

static void rebase(const gl_pool *pool) {
    const gl_network *network = pool->network;
    const size_t bytes = pool->horizon * sizeof(double);
    for (size_t f = 0; f < network->topology->feeders; f++) {
        gl_feeder *feeder = &network->feeders[f];
        if (!feeder->runs || feeder->zone->rejected)
            continue;
        double *flow = memcpy(feeder->base.flow, feeder->last.flow, bytes);
        feeder->base = feeder->last;
        feeder->base.flow = flow;
    }
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        zone->stale &= zone->rejected;
        for (const gl_link *link = zone->links; zone->runs && link < zone->links + zone->home_count;
             link++) {
            const gl_constraint *c = link->constraint;
            memcpy(zone->rejected ? c->price : c->base, zone->rejected ? c->base : c->price, bytes);
        }
    }
}

gridlasso_code gl_judge_pass(gl_pool *pool, gridlasso_error *error) {
    gl_network *network = pool->network;
    gl_add_up_zones(pool, false);
    for (size_t z = 0; z < network->zone_count; z++) {
        const gl_zone *zone = network->zones[z];
        if (gl_is_top(zone))
            GL_TRY(judge_group(pool, zone, error));
        if (zone->runs && zone->households > 0)
            GL_TRY(gl_group_sum(network->model->sharing, zone->curvature,
                                gl_packed_size(pool->horizon), error));
    }
#pragma omp parallel for schedule(dynamic, 8) num_threads(network->threads)
    for (size_t z = 0; z < network->zone_count; z++)
        if (network->zones[z]->runs && network->zones[z]->households > 0)
            learn(pool, network->zones[z]);
    rebase(pool);
    network->has_base = true;
    return GRIDLASSO_OK;
}
