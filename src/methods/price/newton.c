/* The proximal method of multipliers, with semismooth Newton moves of the price (price.h has the
 * idea).
 *
 * A move starts from the base, the last price that was accepted, and goes to where the matrix says
 * the mismatch would vanish. If it overshoots and the dual function falls, it has crossed a kink
 * that the matrix did not know. It is then rejected, and made again from the base with a matrix
 * that has learnt of the kink. That slides along the kink, where a line search would stop at it.
 *
 * A pool with feeders begins here, and goes on in networks/. */

#include <float.h>
#include <string.h>

#include "methods/common/matrix.h"
#include "methods/common/move.h"
#include "methods/price/price.h"

#define IDLE_PRICE_SHARE 0.3 /* a first price counts as at least this much of the price's scale */
/* No battery has a use for more than this many times what the whole pool lacks when idle. */
#define USEFUL_POWER 4.0
#define MOSTLY 0.5
#define HARMLESS_SHARE 1e-2 /* of a gap: an error this small does not delay its closing */
/* Under norm 2 a rough response is quicker. It may be this rough in a fleet of at least so many,
 * where the errors average out. */
#define ROUGHEST_ACCURACY 1e-4
#define FEWEST_INEXACT 1000

struct gl_newton {
    double *base;     /* the last price that was accepted; the next move starts there */
    double *gradient; /* the dual function's there */
    double base_value;
    bool comparable;     /* the base has the same centres and rho as the current pass */
    double settled_loss; /* what the households lost by their centres when those last moved */
    gl_pace pace;
};

void gl_newton_create(gl_store *store, gl_pool *pools, size_t count) {
    const size_t horizon = count > 0 ? pools->horizon : 0;
    struct gl_newton *states = gl_store_take(store, count, sizeof *states);
    double *series = gl_store_take(store, 2 * count * horizon, sizeof *series);
    for (size_t p = 0; !store->failed && p < count; p++) {
        pools[p].newton = &states[p];
        states[p].base = gl_deal(&series, horizon);
        states[p].gradient = gl_deal(&series, horizon);
    }
}

/* matrix = C + keep * (matrix - C) + take * the last pass's mean H, with C the shared cost's. */
static void blend(const gl_pool *pool, gl_blend shares) {
    gl_matrix_blend(pool->matrix, pool->horizon, shares.keep, shares.take / pool->households,
                    pool->sums.curvature);
    gl_cost_add_curvature(&pool->cost, 1 - shares.keep, pool->matrix);
}

void gl_newton_shift(gl_pool *pool) {
    double *matrix = pool->matrix;
    for (size_t n = 0; n + 1 < pool->horizon; n++)
        memmove(matrix + gl_packed_size(n), matrix + gl_packed_size(n + 1) + 1,
                (n + 1) * sizeof *matrix);
    memset(matrix + gl_packed_size(pool->horizon - 1), 0, (pool->horizon - 1) * sizeof *matrix);
}

/* The rho at which a price of this size moves a typical battery by its full power. */
static double rho_for(const gl_pool *pool, const double *price) {
    return gl_root_mean_square(price, pool->horizon) / pool->typical_kw;
}

static const gl_strategy *strategy_of(const gl_pool *pool) {
    return gl_strategy_for(&pool->request->terms);
}

/* A rho for a price that is nearly right. rho is there to smooth the fleet's answer, and a large
 * fleet is smooth by itself, since its households switch at different prices. So it falls with
 * their number. */
static double informed_rho(const gl_pool *pool, const double *price, double factor) {
    const double idle = pool->price_scale / pool->typical_kw;
    return factor * fmax(rho_for(pool, price), IDLE_PRICE_SHARE * idle) / fmax(pool->responders, 1);
}

double gl_newton_warm_rho(const gl_pool *pool, const double *price) {
    return fmax(informed_rho(pool, price, strategy_of(pool)->warm_rho), GL_POSITIVE_RHO);
}

static double first_rho(const gl_pool *pool, gl_start start, bool sampled) {
    const gl_strategy *tuned = strategy_of(pool);
    if (start == GL_START_COLD && !sampled)
        return tuned->cold_rho * (pool->price_scale / pool->typical_kw);
    return informed_rho(pool, pool->request->price,
                        start == GL_START_COLD ? tuned->sampled_rho : tuned->warm_rho);
}

static double roughest_accuracy(const gl_pool *pool) {
    return pool->network || pool->responders < FEWEST_INEXACT ? 0 : ROUGHEST_ACCURACY;
}

static void forget_base(gl_pool *pool, bool degenerate) {
    struct gl_newton *state = pool->newton;
    state->comparable = false;
    pool->degenerate = degenerate;
    state->settled_loss = 0;
    state->pace = gl_first_pace(degenerate);
}

void gl_newton_begin(gl_pool *pool, gl_start start, const gl_pool *sample, bool sample_converged) {
    gl_terms *terms = &pool->request->terms;
    const bool warm = start == GL_START_WARM;
    terms->kind = GL_PASS_CURVATURE;
    terms->accuracy = roughest_accuracy(pool);
    terms->projection = GRIDLASSO_PROJECTION_EXACT;
    terms->typical_kw = pool->typical_kw;
    terms->useful_kw = USEFUL_POWER * pool->households * pool->price_scale;
    terms->rho = fmax(first_rho(pool, start, sample != NULL), GL_POSITIVE_RHO);
    /* Households that are alike all switch at the same price, so their number smooths nothing. */
    if (sample && sample->degenerate)
        terms->rho = fmax(terms->rho,
                          strategy_of(pool)->degenerate_rho * rho_for(pool, pool->request->price));
    if (sample && !sample_converged)
        terms->rho = fmax(terms->rho, sample->request->terms.rho);
    if (sample && !warm)
        memcpy(pool->matrix, sample->matrix, gl_packed_size(pool->horizon) * sizeof(double));
    pool->trust = warm ? strategy_of(pool)->memory : sample ? strategy_of(pool)->sample_memory : 0;
    forget_base(pool, sample && sample->degenerate);
}

void gl_newton_resume(gl_pool *pool, const double *price, int centre, double rho) {
    gl_request *request = pool->request;
    request->matrix = NULL;
    request->terms.kind = GL_PASS_CURVATURE;
    request->terms.accuracy = 0;
    request->terms.centre = request->terms.guess = centre;
    request->terms.rho = rho;
    gl_copy_prices(pool, request->price, price);
    forget_base(pool, false);
}

/* A fleet is degenerate if the price leaves its households undecided, so that their centres decide.
 * A direction in which a household is undecided adds 1 / rho to its curvature H, so rho times H's
 * trace counts those. A pass can just miss them, and so a fleet also counts if most of it gains
 * nothing. */
static bool is_degenerate(const gl_pool *pool) {
    const gl_tallies *tallies = pool->sums.tallies;
    double trace = 0;
    for (size_t n = 0; n < pool->horizon; n++)
        trace += pool->sums.curvature[gl_packed_diagonal(n)];
    return pool->request->terms.rho * trace >
               strategy_of(pool)->degenerate_directions * pool->responders ||
           tallies->indifferent > MOSTLY * tallies->active;
}

/* Takes the last pass into the matrix and, unless it lost ground, makes its price the base. */
static void learn(gl_pool *pool, double value, bool settled) {
    const double *price = pool->request->price;
    struct gl_newton *state = pool->newton;
    const size_t horizon = pool->horizon;
    double *move = pool->scratch, *fall = move + horizon, *gradient = fall + horizon;
    gl_cost_dual_gradient(&pool->cost, pool->sums.flow, pool->households, price, gradient);
    for (size_t n = 0; n < horizon; n++) {
        move[n] = price[n] - state->base[n];
        fall[n] = state->gradient[n] - gradient[n];
    }
    const double promised =
        gl_dot(state->gradient, move, horizon) -
        (gl_cost_kinks(&pool->cost, price) - gl_cost_kinks(&pool->cost, state->base));
    const bool overshot = gl_dot(fall, move, horizon) > promised;
    const bool lost = value < state->base_value - GL_VALUE_ROUNDING * fabs(gl_price_value(pool));
    const bool rejected = state->comparable && !settled && overshot && lost;
    blend(pool, gl_blend_after(&state->pace, &pool->request->terms, rejected, pool->trust,
                               pool->responders));
    if (state->comparable)
        gl_matrix_stiffen(pool->matrix, horizon, move, fall);
    if (!gl_all_finite(pool->matrix, gl_packed_size(horizon)))
        blend(pool, (gl_blend){0, 1}); /* or its memory would keep it so */
    pool->trust = gl_usual_trust(&pool->request->terms, pool->responders);
    if (rejected)
        return;
    state->base_value = value;
    for (size_t n = 0; n < horizon; n++) {
        state->base[n] = price[n];
        state->gradient[n] = gradient[n];
    }
}

/* Shrinking rho lowers what households lose by being held to their centres. But it also makes their
 * answers jumpier, and the price harder to find. So rho stays while that loss is harmless, or is
 * falling fast through the centres' moves alone. */
static bool is_small_enough(const gl_pool *pool, double loss, double allowed_gap) {
    const gl_strategy *tuned = strategy_of(pool);
    return allowed_gap > 0 && (loss < tuned->harmless_loss * allowed_gap ||
                               loss < tuned->enough_progress * pool->newton->settled_loss);
}

static void steer(gl_pool *pool, bool settled, double loss, double allowed_gap) {
    gl_terms *terms = &pool->request->terms;
    struct gl_newton *state = pool->newton;
    const double rho = terms->rho;
    const gl_turn turn =
        gl_steer(&state->pace, terms, settled, rho_for(pool, pool->request->price), &terms->rho);
    state->comparable = turn == GL_GO_ON;
    if (turn == GL_MOVE_CENTRES) {
        terms->centre = terms->out;
        terms->rho = is_small_enough(pool, loss, allowed_gap) ? rho : terms->rho;
        state->settled_loss = loss;
        if (pool->degenerate) /* then H is about 1 / rho */
            blend(pool, (gl_blend){rho / terms->rho, 0});
    }
    if (turn == GL_RAISE_RHO)
        pool->trust = 1 / GL_RHO_GROWTH;
}

void gl_newton_change_terms(gl_pool *pool) {
    pool->newton->comparable = false;
    pool->request->terms.accuracy = 0;
}

/* How rough the next responses may be. An error of some share in them lowers the bound by that
 * share of the penalty, and adds a mismatch of about its square times the throughput's. Both must
 * stay well below the gap that the next pass could reach. */
static double accuracy_for(const gl_pool *pool, double mismatch, double allowed_gap) {
    const gl_tallies *tallies = pool->sums.tallies;
    const double harmless = HARMLESS_SHARE * fmax(allowed_gap, HARMLESS_SHARE * mismatch);

    return fmin(fmin(roughest_accuracy(pool), harmless / fmax(tallies->penalty, DBL_MIN)),
                sqrt(HARMLESS_SHARE * harmless * pool->households) /
                    fmax(tallies->throughput, DBL_MIN));
}

void gl_newton_continue(gl_pool *pool, double allowed_gap) {
    gl_request *request = pool->request;
    const gl_tallies *tallies = pool->sums.tallies;
    /* This pass's gap is the mismatch plus what the households lose by being held to centres. */
    const double cost = gl_paid_in_pass(request, pool->horizon);
    const double mismatch = pool->households * gl_cost_mismatch(&pool->cost, pool->sums.flow,
                                                                pool->households, request->price);
    const bool settled =
        gl_has_settled(&request->terms, mismatch, cost - tallies->bound, tallies->proximal);
    pool->degenerate = is_degenerate(pool);
    learn(pool, cost + tallies->proximal + gl_price_value(pool), settled);
    steer(pool, settled, cost - tallies->bound, allowed_gap);

    memcpy(request->price, pool->newton->base, pool->horizon * sizeof(double));
    request->terms.guess = request->terms.out;
    request->terms.accuracy = allowed_gap > 0 ? accuracy_for(pool, mismatch, allowed_gap) : 0;
    request->matrix = pool->matrix;
    request->gradient = pool->newton->gradient;
    request->safe_length = gl_safe_length(request->terms.rho);
}
