/* Newton's move of y and the feeders' prices together. Each block b has a model of its mean flow,
 * x_b(p) = flow_b - M_b (p - base_b), and the move maximises the dual function that those imply.
 *
 * At a given y that is one move in a band for each tight feeder. While the steps A at which a
 * feeder's price is not 0 stay the same, it follows y linearly, so the system for y is the Schur
 * complement of a block arrow:
 *
 *     identity + the sum of (I_b / I) (M_b - M_b(., A) (M_b(A, A) + identity / lambda)^-1 M_b(A,
 * .)).
 *
 * The two take turns until the models agree with y. Ranks add up that one matrix and a flow. */
#include "base/group.h"
#include "methods/common/matrix.h"
#include "methods/networks/inside.h"

#define AGREED 0.01 /* the share of y's mismatch that a move may leave, by the models */
/* A move that loses by the models has passed a point where some A changes. It is cut to this share.
 */
#define CUT 0.25
enum { MOST_ROUNDS = 12, MOST_CUTS = 16 };

static bool is_planned(const gl_feeder *feeder) { return feeder->tight && feeder->runs; }

/* The model's mean flow at the price y + e, where e may be NULL. Leaves the move in `move`. */
static void predict(const gl_block_model *block, size_t horizon, const double *y, const double *e,
                    double *move, double *flow) {
    for (size_t n = 0; n < horizon; n++) {
        move[n] = y[n] + (e ? e[n] : 0) - block->base[n];
        flow[n] = block->flow[n];
    }
    gl_matrix_resist(block->matrix, horizon, move, flow);
}

static gridlasso_code solve_systems(const gl_network *network, size_t count, double *coupling,
                                    gridlasso_error *error) {
    const gl_engine *engine = network->engine;
    if (engine->backend->solve_systems && count > 0)
        return engine->backend->solve_systems(engine->instance, network->systems, count, coupling,
                                              error);
    gl_solve_systems(network->systems, count, engine->config.horizon, network->threads, coupling,
                     network->scratch);
    return GRIDLASSO_OK;
}

/* One round of every move that is not complete. A move whose system fails keeps what its sweeps
 * have gained. Sets `*count` to how many there were. */
static gridlasso_code advance_moves(const gl_network *network, size_t *count,
                                    gridlasso_error *error) {
#pragma omp parallel for schedule(dynamic, 8) num_threads(network->threads)
    for (size_t f = 0; f < network->count; f++) {
        gl_feeder *feeder = &network->feeders[f];
        feeder->moving = feeder->moving && gl_band_move_pose(&feeder->move, &network->systems[f]);
    }
    *count = 0;
    for (size_t f = 0; f < network->count; f++)
        if (network->feeders[f].moving)
            network->systems[(*count)++] = network->systems[f];
    GL_TRY(solve_systems(network, *count, NULL, error));
    for (size_t f = 0, k = 0; f < network->count; f++)
        if (network->feeders[f].moving)
            network->feeders[f].moving = network->systems[k++].solved;
#pragma omp parallel for schedule(dynamic, 8) num_threads(network->threads)
    for (size_t f = 0; f < network->count; f++)
        if (network->feeders[f].moving)
            gl_band_move_advance(&network->feeders[f].move);
    return GRIDLASSO_OK;
}

gridlasso_code gl_plan_feeders(gl_pool *pool, gridlasso_error *error) {
    const gl_network *network = pool->network;
    const size_t horizon = pool->horizon;
#pragma omp parallel for schedule(dynamic, 8) num_threads(network->threads)
    for (size_t f = 0; f < network->count; f++) {
        gl_feeder *feeder = &network->feeders[f];
        gl_band_move *move = &feeder->move;
        feeder->moving = is_planned(feeder);
        if (!feeder->moving)
            continue;
        memcpy(move->price, feeder->price, horizon * sizeof *move->price);
        predict(&feeder->model, horizon, pool->request->price, move->price, move->work,
                move->slope);
        gl_add_multiple(move->slope, -move->shift, move->price, horizon);
        move->rounds = 0;
    }
    for (size_t count = 1; count > 0;)
        GL_TRY(advance_moves(network, &count, error));
    for (gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count; feeder++)
        if (is_planned(feeder) && gl_all_finite(feeder->move.price, horizon))
            memcpy(feeder->price, feeder->move.price, horizon * sizeof *feeder->price);
    return GRIDLASSO_OK;
}

/* What the models say of the present prices, over all ranks: the whole flow, followed by the dual
 * function less a constant. A block's part in that is (flow_b + x_b)'(p - base_b) / 2 - f*(e). */
static gridlasso_code foresee(gl_pool *pool, double *sums, gridlasso_error *error) {
    const gl_network *network = pool->network;
    const size_t horizon = pool->horizon;
    const double *y = pool->request->price;
    double *value = sums + horizon;
    memset(sums, 0, (horizon + 1) * sizeof *sums);
    if (network->slack.households > 0) {
        double *move = network->scratch, *flow = move + horizon;
        predict(&network->slack, horizon, y, NULL, move, flow);
        gl_add_multiple(sums, network->slack.households, flow, horizon);
        *value += 0.5 * network->slack.households *
                  (gl_dot(network->slack.flow, move, horizon) + gl_dot(flow, move, horizon));
    }
    for (const gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count;
         feeder++) {
        if (!feeder->tight)
            continue;
        const gl_block_model *block = &feeder->model;
        for (size_t n = 0; n < horizon; n++) {
            const double flow = feeder->move.slope[n] + feeder->move.shift * feeder->price[n];
            sums[n] += block->households * flow;
            *value += 0.5 * block->households * (block->flow[n] + flow) *
                      (y[n] + feeder->price[n] - block->base[n]);
        }
        *value -= block->households * gl_cost_conjugate(&feeder->cost, feeder->price);
    }
    GL_TRY(gl_group_sum(network->engine->config.group, sums, horizon + 1, error));
    *value += gl_price_value(pool);
    return GRIDLASSO_OK;
}

/* Into the pool's matrix. */
static gridlasso_code form_complement(gl_pool *pool, gridlasso_error *error) {
    const gl_network *network = pool->network;
    const size_t packed = gl_packed_size(pool->horizon);
    double *matrix = pool->matrix;
    size_t count = 0;
    for (const gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count;
         feeder++)
        if (feeder->tight)
            network->systems[count++] =
                (gl_system){.matrix = feeder->model.matrix,
                            .price = feeder->price,
                            .shift = feeder->move.shift,
                            .weight = feeder->households / pool->households};
    GL_TRY(solve_systems(network, count, matrix, error));
    for (size_t i = 0; i < packed; i++)
        matrix[i] = -matrix[i];
    for (size_t k = 0; k < count; k++)
        gl_add_multiple(matrix, network->systems[k].weight, network->systems[k].matrix, packed);
    if (network->slack.households > 0)
        gl_add_multiple(matrix, network->slack.households / pool->households, network->slack.matrix,
                        packed);
    GL_TRY(gl_group_sum(network->engine->config.group, matrix, packed, error));
    gl_cost_add_curvature(&pool->cost, 1, matrix);
    return GRIDLASSO_OK;
}

/* Ranks take the first one's y, as their libraries may round differently. */
static gridlasso_code move_y(gl_pool *pool, const double *flow, gridlasso_error *error) {
    const gridlasso_group *group = pool->network->engine->config.group;
    gl_request *request = pool->request;
    GL_TRY(form_complement(pool, error));
    gl_cost_dual_gradient(&pool->cost, flow, pool->households, request->price,
                          pool->network->gradient);
    request->matrix = pool->matrix;
    request->gradient = pool->network->gradient;
    request->safe_length = gl_safe_length(pool->network->slack.rho);
    gl_move_price(request, &pool->cost, pool->network->scratch);
    if (group && group->rank > 0)
        memset(request->price, 0, pool->horizon * sizeof *request->price);
    return gl_group_sum(group, request->price, pool->horizon, error);
}

gridlasso_code gl_plan_network(gl_pool *pool, gridlasso_error *error) {
    const size_t horizon = pool->horizon;
    double *y = pool->request->price, *earlier = pool->network->earlier_y,
           *foreseen = pool->scratch;
    GL_TRY(gl_plan_feeders(pool, error));
    GL_TRY(foresee(pool, foreseen, error));
    const double first = gl_cost_mismatch(&pool->cost, foreseen, pool->households, y);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        const double least = foreseen[horizon] - GL_VALUE_ROUNDING * fabs(foreseen[horizon]);
        memcpy(earlier, y, horizon * sizeof *y);
        GL_TRY(move_y(pool, foreseen, error));
        for (int cuts = 0;; cuts++) {
            GL_TRY(gl_plan_feeders(pool, error));
            GL_TRY(foresee(pool, foreseen, error));
            if (foreseen[horizon] >= least || cuts == MOST_CUTS)
                break;
            for (size_t n = 0; n < horizon; n++)
                y[n] = earlier[n] + CUT * (y[n] - earlier[n]);
        }
        if (!(gl_cost_mismatch(&pool->cost, foreseen, pool->households, y) > AGREED * first))
            break;
    }
    return GRIDLASSO_OK;
}
