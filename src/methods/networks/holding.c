/* Whether a constraint can be held at all. Let x be a flow that its batteries can deliver, and e
 * its excess over the limits. Take e as a price. No flow within the limits pays more than kinks(e)
 * at it (shared_cost.h). So if even the cheapest schedule pays more, none is within the limits.
 * Otherwise x moves towards that schedule's flow for as long as its excess falls, and this is tried
 * again: the method of Frank and Wolfe.
 *
 * Constraints that share no feeder are examined in the same passes. */
#include <stdlib.h>

#include "methods/networks/inside.h"

#define PROOF_MARGIN 1e-12
#define NOBODY SIZE_MAX
enum { MOST_ROUNDS = 40, BISECTIONS = 30, MOST_PASSES = 400, SERIES = 2 };

typedef struct {
    gl_pool *pool;
    bool limited;
    unsigned char *verdicts;
    int *rounds;      /* by constraint: those so far, or -1 once it is settled */
    size_t *examiner; /* by feeder: the constraint whose price it answers */
    double *factor;   /* by feeder, in that constraint */
    double *own;      /* by feeder: room for the factors of one constraint */
    double *flow;     /* x, by constraint */
    double *price;    /* e, by constraint */
    double *answered; /* by feeder */
    double *bound;    /* by constraint, in the last pass */
    double *limits;   /* room for a cost's */
} inquiry;

/* Its limits with their margin. */
static gl_shared_cost widened(const inquiry *q, size_t k) {
    const gl_constraint *constraint = &q->pool->network->constraints[k + 1];
    const size_t horizon = q->pool->horizon;
    const double margin = GL_OVERLOAD_MARGIN / constraint->size;
    double *low = q->limits, *high = low + horizon;
    for (size_t n = 0; n < horizon; n++) {
        const gl_rating rating = gl_rating_at(q->pool->network->model, k, n);
        low[n] = constraint->cost.low[n] - margin * gl_limit_scale(rating, rating.min);
        high[n] = constraint->cost.high[n] + margin * gl_limit_scale(rating, rating.max);
    }
    return (gl_shared_cost){horizon, low, high, true, 1};
}

static void move_towards(const gl_shared_cost *cost, double *flow, const double *aim, double size,
                         double *scratch) {
    double *way = scratch, *point = way + cost->horizon, *excess = point + cost->horizon;
    double near = 0, far = 1;
    for (size_t n = 0; n < cost->horizon; n++)
        way[n] = aim[n] - flow[n];
    for (int k = 0; k < BISECTIONS; k++) {
        const double share = 0.5 * (near + far);
        for (size_t n = 0; n < cost->horizon; n++)
            point[n] = flow[n] + share * way[n];
        gl_cost_value(cost, point, size, excess);
        *(gl_dot(excess, way, cost->horizon) < 0 ? &near : &far) = share;
    }
    gl_add_multiple(flow, far, way, cost->horizon);
}

/* Gives the constraint its feeders for the next pass, unless another has one of them. */
static void claim(const inquiry *q, size_t k) {
    const gl_topology *topology = q->pool->network->topology;
    size_t first = 0, end = 0;
    gl_topology_factors(topology, k, q->own, &first, &end);
    for (int taking = 0; taking < 2; taking++)
        for (size_t place = first; place < end; place++) {
            const size_t f = topology->order[place];
            if (q->own[f] == 0 || topology->households[f] == 0)
                continue;
            if (q->examiner[f] != NOBODY)
                return;
            q->examiner[f] = taking ? k : NOBODY;
            q->factor[f] = q->own[f];
        }
    q->bound[k] = 0;
}

static void pose(const inquiry *q, size_t f) {
    const gl_pool *pool = q->pool;
    gl_request *request = pool->network->feeders[f].request;
    request->price = q->answered + f * pool->horizon;
    for (size_t n = 0; n < pool->horizon; n++)
        request->price[n] = q->factor[f] * q->price[q->examiner[f] * pool->horizon + n];
    const double scale = gl_root_mean_square(request->price, pool->horizon) / pool->typical_kw;
    request->terms = (gl_terms){.rho = fmax(GL_VALUATION_RHO * scale, GL_POSITIVE_RHO),
                                .norm = 1,
                                .kind = GL_PASS_PLAIN,
                                .limited = q->limited,
                                .billed = pool->request->terms.billed,
                                .centre = GL_IDLE,
                                .guess = GL_IDLE,
                                .out = pool->network->centre_slot};
}

/* Returns whether any constraint is still open. */
static bool pose_all(const inquiry *q) {
    const gl_network *network = q->pool->network;
    const size_t horizon = q->pool->horizon;
    bool any = false;
    for (size_t f = 0; f < network->topology->feeders; f++)
        q->examiner[f] = NOBODY;
    for (size_t k = 0; k < network->topology->constraints; k++) {
        q->bound[k] = NAN;
        if (q->rounds[k] < 0)
            continue;
        const gl_shared_cost cost = widened(q, k);
        const double excess = gl_cost_value(&cost, q->flow + k * horizon,
                                            network->topology->size[k], q->price + k * horizon);
        if (excess > 0 && q->rounds[k] < MOST_ROUNDS)
            claim(q, k);
        else
            q->rounds[k] = -1;
    }
    for (size_t f = 0; f < network->topology->feeders; f++) {
        any |= network->feeders[f].runs = q->examiner[f] != NOBODY;
        if (network->feeders[f].runs)
            pose(q, f);
    }
    return any;
}

static void examine_all(const inquiry *q) {
    const gl_network *network = q->pool->network;
    const size_t horizon = q->pool->horizon;
    memset(network->flows, 0, network->topology->constraints * horizon * sizeof(double));
    for (size_t f = 0; f < network->topology->feeders; f++) {
        const gl_sums sums = gl_view_sums(network->feeders[f].sums, horizon);
        if (q->examiner[f] == NOBODY)
            continue;
        q->bound[q->examiner[f]] += sums.tallies->bound;
        gl_add_multiple(network->flows + q->examiner[f] * horizon, q->factor[f], sums.flow,
                        horizon);
    }
    for (size_t k = 0; k < network->topology->constraints; k++) {
        if (isnan(q->bound[k]))
            continue;
        const gl_shared_cost cost = widened(q, k);
        const double size = network->topology->size[k], *price = q->price + k * horizon;
        q->verdicts[k] = q->bound[k] / size - gl_cost_kinks(&cost, price) >
                         PROOF_MARGIN * gl_cost_conjugate_size(&cost, price);
        q->rounds[k] = q->verdicts[k] ? -1 : q->rounds[k] + 1;
        move_towards(&cost, q->flow + k * horizon, network->flows + k * horizon, size,
                     q->pool->scratch);
    }
}

static gridlasso_code inquire(inquiry *q, double *memory, gridlasso_error *error) {
    const gl_topology *topology = q->pool->network->topology;
    const size_t horizon = q->pool->horizon, values = topology->constraints * horizon;
    q->flow =
        memcpy(gl_deal(&memory, values), q->pool->best_flow + horizon, values * sizeof(double));
    q->price = gl_deal(&memory, values);
    q->answered = gl_deal(&memory, topology->feeders * horizon);
    q->factor = gl_deal(&memory, topology->feeders);
    q->own = gl_deal(&memory, topology->feeders);
    q->bound = gl_deal(&memory, topology->constraints);
    q->limits = memory;
    for (size_t k = 0; k < topology->constraints; k++) {
        q->rounds[k] = q->verdicts[k] && topology->size[k] > 0 ? 0 : -1;
        q->verdicts[k] &= topology->size[k] == 0;
    }
    for (int pass = 0; pass < MOST_PASSES && pose_all(q); pass++) {
        GL_TRY(gl_run_feeders(q->pool, 1, error));
        examine_all(q);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_network_find_unholdable(gl_pool *pool, bool limited, unsigned char *suspects,
                                          gridlasso_error *error) {
    const size_t constraints = pool->network->topology->constraints;
    if (!memchr(suspects, true, constraints))
        return GRIDLASSO_OK;
    inquiry q = {.pool = pool,
                 .limited = limited,
                 .verdicts = suspects,
                 .rounds = gl_allocate(constraints, sizeof *q.rounds),
                 .examiner = gl_allocate(pool->network->topology->feeders, sizeof *q.examiner)};
    double *memory =
        gl_allocate(constraints + 1, (SERIES + 1) * (pool->horizon + 1) * sizeof *memory);
    const gridlasso_code code = q.rounds && q.examiner && memory
                                    ? inquire(&q, memory, error)
                                    : GL_NO_MEMORY(error, "the overloaded feeders");
    free(q.rounds);
    free(q.examiner);
    free(memory);
    return code;
}
