/* The proximal method of multipliers, with semismooth Newton moves of the price.
 *
 * When rho is small the dual function is full of kinks, and the curvature at one price says little
 * of the next. So the Newton matrix has a memory: it is a running mean of the passes' curvatures,
 * stiffened wherever a move met more resistance than it predicted. A move that loses ground is
 * made again with the stiffer matrix, which slides along the kink where a line search would stop
 * at it. */

#include <string.h>

#include "methods/move.h"
#include "methods/pool.h"

/* The numbers here were tuned on real demand, over fleets of 50 to 10,000. They affect the
 * speed alone: the certificate holds whatever they are. */
typedef struct {
    double cold_rho, sampled_rho, warm_rho; /* see first_rho */
    /* What is left of rho when the centres move, by the passes that the price took to settle. */
    double shrink_after_few, shrink_after_some, shrink_after_many;
    double settled_mismatch; /* over the proximal terms: below it, the price has settled */
    double memory;           /* the share of the matrix that a pass keeps */
} strategy;

static const strategy norm_1_strategy = {.cold_rho = 1.5,
                                         .sampled_rho = 3,
                                         .warm_rho = 1.5,
                                         .shrink_after_few = 0.25,
                                         .shrink_after_some = 0.45,
                                         .shrink_after_many = 0.6,
                                         .settled_mismatch = 3,
                                         .memory = 0.5};
/* The 2-norm has curvature of its own, so it needs much less of rho's. */
static const strategy norm_2_strategy = {.cold_rho = 1,
                                         .sampled_rho = 0.03,
                                         .warm_rho = 0.01,
                                         .shrink_after_few = 0.1,
                                         .shrink_after_some = 0.1,
                                         .shrink_after_many = 0.3,
                                         .settled_mismatch = 100,
                                         .memory = 0.3};

#define SETTLED_LOSS 5.0  /* nor has the price settled while the mismatch is the bulk of the gap */
#define SMALLEST_RHO 1e-8 /* relative; a household's powers carry an error of about 1e-16 / rho */
#define POSITIVE_RHO 1e-30
#define IDLE_PRICE_SHARE 0.3 /* a first price counts as at least this much of the price's scale */
/* No battery has a use for more than this many times what the whole pool lacks when idle. */
#define USEFUL_POWER 4.0
#define RHO_GROWTH 8.0
#define SMOOTH_FLEET 2000 /* from this size on, one pass's curvature is a good estimate */
#define CAUTION 1.3       /* below it, curvatures count for this much more */
#define SMOOTH_MEMORY 0.3
#define SAMPLE_MEMORY 0.25
#define REJECTED_SHARE 0.3
#define SURPRISE 0.1         /* the share of a move's resistance, unforeseen, that stiffens */
#define VALUE_ROUNDING 1e-14 /* a smaller loss in the dual function is none */
#define DEGENERATE_DIRECTIONS 2
enum { FEW_PASSES = 2, SOME_PASSES = 6, FIRST_PATIENCE = 12, GENTLE_REJECTIONS = 2 };

/* matrix = C + keep * (matrix - C) + take * the last pass's mean H, with C the shared cost's. */
static void blend(const gl_pool *pool, double keep, double take) {
    double *matrix = pool->newton.matrix;
    take /= pool->households;
    for (size_t i = 0; i < gl_packed_size(pool->horizon); i++)
        matrix[i] = (keep > 0 ? keep * matrix[i] : 0) + take * pool->sums.curvature[i];
    gl_cost_add_curvature(&pool->cost, 1 - keep, matrix);
}

/* If the gradient fell by more along `move` than the matrix predicts, a symmetric update by an
 * outer product makes up the difference. Overwrites `fall`. */
static void stiffen(const gl_pool *pool, const double *move, double *fall) {
    const size_t horizon = pool->horizon;
    const double met = gl_dot(move, fall, horizon);
    double *row = pool->newton.matrix;
    for (size_t n = 0; n < horizon; row += ++n) {
        fall[n] -= gl_dot(row, move, n + 1);
        for (size_t j = 0; j < n; j++)
            fall[j] -= row[j] * move[n];
    }
    const double surplus = gl_dot(move, fall, horizon);
    if (!(met > 0 && surplus > SURPRISE * met))
        return;
    row = pool->newton.matrix;
    for (size_t n = 0; n < horizon; row += ++n) {
        const double weight = fall[n] / surplus;
        for (size_t j = 0; j <= n; j++)
            row[j] += weight * fall[j];
    }
}

void gl_newton_shift(gl_pool *pool) {
    double *matrix = pool->newton.matrix;
    for (size_t n = 0; n + 1 < pool->horizon; n++)
        memmove(matrix + gl_packed_size(n), matrix + gl_packed_size(n + 1) + 1,
                (n + 1) * sizeof *matrix);
    memset(matrix + gl_packed_size(pool->horizon - 1), 0, (pool->horizon - 1) * sizeof *matrix);
}

/* rho is a price over a power. */
static double rho_for(const gl_pool *pool, const double *price) {
    return gl_root_mean_square(price, pool->horizon) / pool->typical_kw;
}

static const strategy *strategy_of(const gl_pool *pool) {
    return pool->request->terms.norm == 1 ? &norm_1_strategy : &norm_2_strategy;
}

/* The larger the fleet, the more its kinks average out, and the smaller a rho it can start with. */
static double informed_rho(const gl_pool *pool, const double *price, double factor) {
    const double idle = pool->price_scale / pool->typical_kw;
    return factor * fmax(rho_for(pool, price), IDLE_PRICE_SHARE * idle) / fmax(pool->responders, 1);
}

double gl_newton_warm_rho(const gl_pool *pool, const double *price) {
    return fmax(informed_rho(pool, price, strategy_of(pool)->warm_rho), POSITIVE_RHO);
}

static double first_rho(const gl_pool *pool, gl_start start, bool sampled) {
    const strategy *tuned = strategy_of(pool);
    if (start == GL_START_COLD && !sampled)
        return tuned->cold_rho * (pool->price_scale / pool->typical_kw);
    return informed_rho(pool, pool->request->price,
                        start == GL_START_COLD ? tuned->sampled_rho : tuned->warm_rho);
}

static void forget_base(gl_newton_state *state) {
    state->comparable = state->degenerate = false;
    state->inner_passes = state->rejections = 0;
    state->patience = FIRST_PATIENCE;
}

void gl_newton_begin(gl_pool *pool, gl_start start, const gl_pool *sample, bool sample_converged) {
    gl_terms *terms = &pool->request->terms;
    gl_newton_state *state = &pool->newton;
    const bool warm = start == GL_START_WARM;
    terms->kind = GL_PASS_CURVATURE;
    terms->projection = GRIDLASSO_PROJECTION_EXACT;
    terms->typical_kw = pool->typical_kw;
    terms->useful_kw = USEFUL_POWER * pool->households * pool->price_scale;
    terms->rho = fmax(first_rho(pool, start, sample != NULL), POSITIVE_RHO);
    if (sample && !sample_converged)
        terms->rho = fmax(terms->rho, sample->request->terms.rho);
    if (sample && !warm)
        memcpy(state->matrix, sample->newton.matrix,
               gl_packed_size(pool->horizon) * sizeof(double));
    state->trust = warm ? strategy_of(pool)->memory : sample ? SAMPLE_MEMORY : 0;
    forget_base(state);
}

void gl_newton_resume(gl_pool *pool, const double *price, int centre, double rho) {
    gl_request *request = pool->request;
    request->matrix = NULL;
    request->terms.kind = GL_PASS_CURVATURE;
    request->terms.centre = request->terms.guess = centre;
    request->terms.rho = rho;
    memmove(request->price, price, pool->horizon * sizeof *request->price);
    forget_base(&pool->newton);
}

/* rho times the trace of H counts the directions in which a household is indifferent. */
static bool is_degenerate(const gl_pool *pool) {
    double trace = 0;
    for (size_t n = 0; n < pool->horizon; n++)
        trace += pool->sums.curvature[gl_packed_diagonal(n)];
    return pool->request->terms.rho * trace > DEGENERATE_DIRECTIONS * pool->responders;
}

/* Takes the last pass into the matrix and, unless it lost ground, makes its price the base. */
static void learn(gl_pool *pool, double value, bool settled) {
    const double *price = pool->request->price;
    gl_newton_state *state = &pool->newton;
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
    const bool lost = value < state->base_value - VALUE_ROUNDING * fabs(gl_price_value(pool));
    const bool rejected = state->comparable && !settled && overshot && lost;
    const bool smooth = pool->responders >= SMOOTH_FLEET;
    state->rejections = rejected ? state->rejections + 1 : 0;
    /* Doubling the matrix halves the move, so a run of rejections ends. */
    if (rejected)
        blend(pool, state->rejections > GENTLE_REJECTIONS ? 2 : 1, REJECTED_SHARE);
    else
        blend(pool, state->trust, (smooth ? 1 : CAUTION) * (1 - state->trust));
    if (state->comparable)
        stiffen(pool, move, fall);
    if (!gl_all_finite(state->matrix, gl_packed_size(horizon)))
        blend(pool, 0, 1); /* or its memory would keep it so */
    state->trust = smooth ? SMOOTH_MEMORY : strategy_of(pool)->memory;
    if (rejected)
        return;
    state->base_value = value;
    for (size_t n = 0; n < horizon; n++) {
        state->base[n] = price[n];
        state->gradient[n] = gradient[n];
    }
}

static double shrink_after(const strategy *tuned, int passes) {
    if (passes <= FEW_PASSES)
        return tuned->shrink_after_few;
    return passes <= SOME_PASSES ? tuned->shrink_after_some : tuned->shrink_after_many;
}

/* Moves the centres and shrinks rho once the price has settled. If it will not, the kinks are too
 * sharp: rho grows, though ever more rarely, so that the two cannot cycle. */
static void steer(gl_pool *pool, bool settled) {
    gl_terms *terms = &pool->request->terms;
    gl_newton_state *state = &pool->newton;
    const int passes = ++state->inner_passes;
    state->comparable = !settled && passes < state->patience;
    if (state->comparable)
        return;
    state->inner_passes = 0;
    if (settled) {
        const double smallest =
            fmin(terms->rho, SMALLEST_RHO * rho_for(pool, pool->request->price));
        terms->centre = terms->out;
        terms->rho = fmax(smallest, terms->rho * shrink_after(strategy_of(pool), passes));
    } else {
        terms->rho *= RHO_GROWTH;
        state->patience += state->patience / 2;
        state->trust = 1 / RHO_GROWTH;
    }
}

void gl_newton_continue(gl_pool *pool) {
    gl_request *request = pool->request;
    const gl_tallies *tallies = pool->sums.tallies;
    /* This pass's gap is the mismatch plus what the households lose by being held to centres. */
    const double cost = tallies->penalty + request->terms.friction * tallies->throughput +
                        gl_dot(request->price, pool->sums.flow, pool->horizon);
    const double mismatch = pool->households * gl_cost_mismatch(&pool->cost, pool->sums.flow,
                                                                pool->households, request->price);
    const bool settled = mismatch < strategy_of(pool)->settled_mismatch * tallies->proximal &&
                         mismatch < SETTLED_LOSS * (cost - tallies->bound);
    pool->newton.degenerate = is_degenerate(pool);
    learn(pool, cost + tallies->proximal + gl_price_value(pool), settled);
    steer(pool, settled);

    memcpy(request->price, pool->newton.base, pool->horizon * sizeof(double));
    request->terms.guess = request->terms.out;
    request->matrix = pool->newton.matrix;
    request->gradient = pool->newton.gradient;
    /* The households' H is about 2 / rho at most. */
    request->safe_length = 1 / (1 + 2 / request->terms.rho);
}
