/* Newton's method for a pool with feeders: each block learns from its pass and steers its own rho,
 * and then either y moves, and all run, or the feeders that are furthest from settled go on alone.
 */
#include "base/group.h"
#include "methods/common/matrix.h"
#include "methods/networks/inside.h"

/* These were tuned on real demand and affect the speed alone. A feeder's natural rho is its price
 * over a battery's power, and at least this share of the pool's scale. */
#define LEAST_PRICE_SHARE 0.1
/* A tight feeder's first rho, as a share of its natural one, under each norm; and the share of that
 * if it starts with a price. */
#define FIRST_RHO_1 0.3
#define FIRST_RHO_2 0.03
#define WARM_RHO 0.1
/* Where few batteries answer a price, the matrix is next to 0, and Newton's move would be huge:
 * lambda times the excess. So a feeder's matrix starts with this over the natural rho on its
 * diagonal, which fades as passes are blended in. */
#define DAMPING 1.5
/* A price's distance from the best is judged as if the curvature were this, in the same units. */
#define LEAST_CURVATURE 0.03
#define RESCALING_GROWTH 2.0 /* of a price, after which rho follows it */
/* Shares of the mean gap per household: a feeder with less sits out, and the slack ones with less
 * keep their centres. Both must be below 1, so that some block always goes on. */
#define NEGLIGIBLE_GAP 0.15
#define NEGLIGIBLE_SLACK_LOSS 0.7
#define SLIGHT_MISMATCH 0.01 /* of the loss: y has settled, however small the proximal terms */
#define MOST_RUNNING 0.7     /* of the households: with more, y might as well move */

static double natural_rho(const gl_pool *pool, const double *price) {
    const double scale =
        fmax(gl_root_mean_square(price, pool->horizon), LEAST_PRICE_SHARE * pool->price_scale);
    return fmax(scale / pool->typical_kw, GL_POSITIVE_RHO);
}

gl_gap_parts gl_feeder_gap(const gl_pool *pool, const gl_feeder *feeder) {
    const gl_sums sums = gl_view_sums(feeder->request->sums, pool->horizon);
    gl_gap_parts gap = {.loss =
                            gl_paid_in_pass(feeder->request, pool->horizon) - sums.tallies->bound,
                        .proximal = sums.tallies->proximal};
    if (!feeder->tight)
        return gap;
    const double curvature =
        1 / feeder->cost.weight + LEAST_CURVATURE / natural_rho(pool, feeder->request->price);
    double *slope = feeder->move.work;
    gl_cost_dual_gradient(&feeder->cost, sums.flow, feeder->households, feeder->price, slope);
    for (size_t n = 0; n < pool->horizon; n++) {
        const double move =
            gl_best_price_alone(&feeder->cost, n, feeder->price[n], slope[n], curvature) -
            feeder->price[n];
        gap.distance += 0.5 * feeder->households * curvature * move * move;
    }
    gap.mismatch = feeder->households *
                   gl_cost_mismatch(&feeder->cost, sums.flow, feeder->households, feeder->price);
    return gap;
}

static void start_block(gl_block_model *block, double rho, double trust) {
    block->rho = rho;
    block->trust = trust;
    block->comparable = block->moves_centres = false;
    block->pace = gl_first_pace(false);
}

static void start_feeder(const gl_pool *pool, gl_feeder *feeder, double natural, double share) {
    gl_block_model *block = &feeder->model;
    const int norm = pool->request->terms.norm;
    const double rho = share * (norm == 1 ? FIRST_RHO_1 : FIRST_RHO_2) * natural;
    block->households = feeder->households;
    feeder->natural_rho = natural;
    start_block(block, fmax(pool->network->slack.rho, rho),
                gl_usual_trust(&pool->request->terms, feeder->households));
    memset(block->matrix, 0, gl_packed_size(pool->horizon) * sizeof(double));
    for (size_t n = 0; n < pool->horizon; n++)
        block->matrix[gl_packed_diagonal(n)] = DAMPING / natural;
}

void gl_network_begin(gl_pool *pool) {
    gl_network *network = pool->network;
    const gl_terms *terms = &pool->request->terms;
    start_block(&network->slack, terms->rho, pool->trust);
    memcpy(network->slack.matrix, pool->matrix, gl_packed_size(pool->horizon) * sizeof(double));
    for (gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count;
         feeder++) {
        feeder->runs = true;
        feeder->tight = gl_has_price(feeder->price, pool->horizon);
        if (!feeder->tight)
            continue;
        gl_set_feeder_price(pool, feeder);
        start_feeder(pool, feeder, natural_rho(pool, feeder->request->price),
                     terms->kind == GL_PASS_WORTH ? GL_VALUATION_RHO : WARM_RHO);
    }
}

void gl_network_restart(gl_pool *pool) {
    pool->request->terms.guess = pool->request->terms.out;
    if (pool->request->terms.centre == GL_IDLE)
        pool->request->terms.centre = pool->request->terms.out;
    pool->network->phase = GL_NETWORK_RESTARTED;
}

/* A block's last pass, in totals. The cost includes the proximal terms. */
typedef struct {
    const double *price, *flow, *curvature;
    double cost;
} observation;

static observation observe(const gl_pool *pool, const gl_feeder *feeder) {
    const gl_sums sums = gl_view_sums(feeder->request->sums, pool->horizon);
    return (observation){feeder->request->price, sums.flow, sums.curvature,
                         gl_paid_in_pass(feeder->request, pool->horizon) + sums.tallies->proximal};
}

static void rebase(gl_block_model *block, size_t horizon, observation seen) {
    block->value = seen.cost / block->households;
    for (size_t n = 0; n < horizon; n++) {
        block->base[n] = seen.price[n];
        block->flow[n] = seen.flow[n] / block->households;
    }
}

/* Blocks move together, so each is judged by what it was to deliver: the flow x that its model
 * foresaw. It has lost ground if its cost less x'p fell. Sets the move and the fall of the flow. */
static bool lost_ground(const gl_block_model *block, size_t horizon, observation seen, double *move,
                        double *fall, double *foreseen) {
    for (size_t n = 0; n < horizon; n++) {
        move[n] = seen.price[n] - block->base[n];
        fall[n] = block->flow[n] - seen.flow[n] / block->households;
        foreseen[n] = block->flow[n];
    }
    gl_matrix_resist(block->matrix, horizon, move, foreseen);
    const double paid = gl_dot(foreseen, move, horizon);
    const bool overshot = gl_dot(seen.flow, move, horizon) / block->households < paid;
    return overshot && seen.cost / block->households - paid <
                           block->value - GL_VALUE_ROUNDING * fabs(block->value);
}

/* Takes the pass into the matrix and, unless it lost ground, makes its price the base. */
static void learn(const gl_pool *pool, gl_block_model *block, observation seen, bool settled,
                  double *scratch) {
    const size_t horizon = pool->horizon;
    const double responders = block->households * pool->responders / pool->households;
    double *move = scratch, *fall = move + horizon;
    const bool rejected = block->comparable &&
                          lost_ground(block, horizon, seen, move, fall, fall + horizon) && !settled;
    const gl_blend shares =
        gl_blend_after(&block->pace, &pool->request->terms, rejected, block->trust, responders);
    gl_matrix_blend(block->matrix, horizon, shares.keep, shares.take / block->households,
                    seen.curvature);
    if (block->comparable)
        gl_matrix_stiffen(block->matrix, horizon, move, fall);
    if (!gl_all_finite(block->matrix, gl_packed_size(horizon)))
        gl_matrix_blend(block->matrix, horizon, 0, 1 / block->households, seen.curvature);
    block->trust = gl_usual_trust(&pool->request->terms, responders);
    block->comparable = true;
    if (!rejected)
        rebase(block, horizon, seen);
}

static void steer(const gl_pool *pool, gl_block_model *block, bool settled, const double *price) {
    const gl_turn turn = gl_steer(&block->pace, &pool->request->terms, settled,
                                  natural_rho(pool, price), &block->rho);
    block->comparable &= turn == GL_GO_ON;
    block->moves_centres = turn == GL_MOVE_CENTRES;
    if (turn == GL_RAISE_RHO)
        block->trust = 1 / GL_RHO_GROWTH;
}

/* What the last pass says of the pool as a whole. */
typedef struct {
    bool settled;    /* y has; until then no centres move */
    double mean_gap; /* per household, with the feeders' distances for their mismatches */
} verdict;

/* A slack feeder has exceeded a limit, and becomes a block of its own. Its households go on from
 * their last response, under a rho that suits so few. */
static void tighten(const gl_pool *pool, gl_feeder *feeder) {
    observation seen = observe(pool, feeder);
    double *excess = feeder->move.work;
    gl_cost_value(&feeder->cost, seen.flow, feeder->households, excess);
    start_feeder(pool, feeder,
                 fmax(natural_rho(pool, seen.price), gl_root_mean_square(excess, pool->horizon) /
                                                         feeder->cost.weight / pool->typical_kw),
                 1);
    seen.cost -= feeder->gap.proximal;
    rebase(&feeder->model, pool->horizon, seen);
    feeder->model.moves_centres = true;
}

/* The price of a feeder that cannot be held grows a thousandfold, and rho must grow with it to keep
 * the answers smooth. Returns whether it did. */
static bool rescale(const gl_pool *pool, gl_feeder *feeder) {
    const double growth = natural_rho(pool, feeder->model.base) / feeder->natural_rho;
    if (!(growth > RESCALING_GROWTH))
        return false;
    feeder->natural_rho *= growth;
    feeder->model.rho *= growth;
    feeder->model.comparable = false;
    feeder->model.pace.passes = 0;
    return true;
}

static void continue_feeder(const gl_pool *pool, gl_feeder *feeder, verdict whole) {
    const gl_gap_parts gap = feeder->gap;
    const bool ran = feeder->request->active;
    gl_block_model *block = &feeder->model;
    feeder->runs = gap.loss + gap.mismatch > NEGLIGIBLE_GAP * whole.mean_gap * feeder->households;
    if (ran && !feeder->was_tight) {
        tighten(pool, feeder);
        return;
    }
    const bool settled = whole.settled && gl_has_settled(&pool->request->terms, gap.distance,
                                                         gap.loss, gap.proximal);
    if (ran) {
        block->moves_centres = false;
        learn(pool, block, observe(pool, feeder), settled, feeder->move.work);
    }
    if (!rescale(pool, feeder) && !block->moves_centres && (feeder->runs || !whole.settled) &&
        (ran || settled))
        steer(pool, block, settled, feeder->request->price);
}

static void learn_slack(gl_pool *pool, bool settled) {
    gl_network *network = pool->network;
    gl_block_model *block = &network->slack;
    const size_t horizon = pool->horizon, count = horizon + gl_packed_size(horizon);
    double *sums = memset(network->scratch, 0, count * sizeof *sums), households = 0;
    observation all = {pool->request->price, sums, sums + horizon, 0};
    for (const gl_feeder *feeder = network->feeders; feeder < network->feeders + network->count;
         feeder++) {
        if (feeder->tight || feeder->households == 0)
            continue;
        const observation seen = observe(pool, feeder);
        gl_add_multiple(sums, 1, seen.flow, count); /* the curvature follows the flow */
        households += feeder->households;
        all.cost += seen.cost;
    }
    block->comparable &= households == block->households;
    block->households = households;
    if (households > 0)
        learn(pool, block, all, settled, pool->scratch);
}

/* Each rank has a model of its own slack feeders, but all steer alike. Returns whether their terms
 * change. */
static bool continue_slack(gl_pool *pool, verdict whole) {
    const gl_network_sums *sums = pool->network->sums;
    gl_block_model *block = &pool->network->slack;
    const bool ran = sums->households_run == pool->households;
    const double rho = block->rho,
                 of_feeders = (sums->all.loss + sums->all.distance) / pool->households;
    const double negligible =
        fmax(NEGLIGIBLE_SLACK_LOSS * of_feeders, NEGLIGIBLE_GAP * whole.mean_gap);
    block->moves_centres = false;
    if (ran)
        learn_slack(pool, whole.settled);
    if (whole.settled ? sums->slack_loss > negligible * sums->slack_households : ran)
        steer(pool, block, whole.settled, pool->request->price);
    return block->moves_centres || block->rho != rho;
}

static verdict judge(const gl_pool *pool) {
    const gl_gap_parts all = pool->network->sums->all;
    const double mismatch =
        pool->households *
        gl_cost_mismatch(&pool->cost, pool->sums.flow, pool->households, pool->request->price);
    const bool settled = mismatch <= all.loss + all.distance &&
                         gl_has_settled(&pool->request->terms, mismatch, all.loss + all.distance,
                                        all.proximal + all.distance + SLIGHT_MISMATCH * all.loss);
    return (verdict){settled, (mismatch + all.loss + all.distance) / pool->households};
}

gridlasso_code gl_network_continue(gl_pool *pool, gridlasso_error *error) {
    gl_network *network = pool->network;
    if (network->phase == GL_NETWORK_RESTARTED)
        return GRIDLASSO_OK;
    const verdict whole = judge(pool);
    const bool slack_changes = continue_slack(pool, whole);
#pragma omp parallel for schedule(dynamic, 8) num_threads(network->threads)
    for (size_t f = 0; f < network->count; f++) {
        network->feeders[f].runs = false;
        if (network->feeders[f].tight)
            continue_feeder(pool, &network->feeders[f], whole);
    }
    double running = 0;
    for (size_t f = 0; f < network->count; f++)
        running += network->feeders[f].runs ? network->feeders[f].households : 0;
    GL_TRY(gl_group_sum(network->engine->config.group, &running, 1, error));
    const bool moves = slack_changes || !whole.settled || running == 0 ||
                       running > MOST_RUNNING * pool->households;
    for (size_t f = 0; moves && f < network->count; f++)
        network->feeders[f].runs = true;
    pool->request->terms.centre = GL_IDLE; /* the feeders keep their own */
    pool->request->terms.rho = network->slack.rho;
    network->phase = GL_NETWORK_PLANNED;
    return moves ? gl_plan_network(pool, error) : gl_plan_feeders(pool, error);
}
