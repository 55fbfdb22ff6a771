/* Whether a feeder can be held at all. Let x be a mean flow that its batteries can deliver, and e
 * its excess over the limits. Take e as a price. No flow within the limits pays more than kinks(e)
 * at it (shared_cost.h). So if even the cheapest schedule pays more, none is within the limits.
 * Otherwise x moves towards that schedule's flow for as long as its excess falls, and this is tried
 * again: the method of Frank and Wolfe. */
#include "methods/networks/inside.h"

#define PROOF_MARGIN 1e-12
enum { MOST_ROUNDS = 40, BISECTIONS = 30 };

/* The feeder's limits with their margin, in the memory of its move. */
static gl_shared_cost widened(const gl_feeder *feeder, const gl_feeders *limits, size_t f) {
    const size_t horizon = feeder->cost.horizon;
    const double margin = GL_OVERLOAD_MARGIN / feeder->households;
    const gl_rating rating = gl_rating_of(limits, f);
    double *low = feeder->move.work, *high = low + horizon;
    for (size_t n = 0; n < horizon; n++) {
        low[n] = feeder->cost.low[n] -
                 margin * gl_limit_scale_kw(rating.max_export_kw, rating.households);
        high[n] = feeder->cost.high[n] +
                  margin * gl_limit_scale_kw(rating.max_import_kw, rating.households);
    }
    return (gl_shared_cost){horizon, low, high, true, 1};
}

static void move_towards(const gl_shared_cost *cost, double *flow, const double *aim,
                         double households, double *scratch) {
    double *way = scratch, *point = way + cost->horizon, *excess = point + cost->horizon;
    double near = 0, far = 1;
    for (size_t n = 0; n < cost->horizon; n++)
        way[n] = aim[n] - flow[n];
    for (int k = 0; k < BISECTIONS; k++) {
        const double share = 0.5 * (near + far);
        for (size_t n = 0; n < cost->horizon; n++)
            point[n] = flow[n] + share * way[n];
        gl_cost_value(cost, point, households, excess);
        *(gl_dot(excess, way, cost->horizon) < 0 ? &near : &far) = share;
    }
    gl_add_multiple(flow, far, way, cost->horizon);
}

/* Takes in the feeder's last pass, if it had one, and poses the next. Returns whether it is proven.
 */
static bool examine(const gl_pool *pool, const gl_feeders *limits, bool limited, size_t f,
                    int round) {
    const gl_feeder *feeder = &pool->network->feeders[f];
    const gl_shared_cost cost = widened(feeder, limits, f);
    gl_request *request = feeder->request;
    const gl_sums sums = gl_view_sums(request->sums, pool->horizon);
    double *flow = feeder->move.slope;
    request->active = false;
    if (round == 0)
        memcpy(flow, pool->best_flow + (f + 1) * pool->horizon, pool->horizon * sizeof *flow);
    else if (sums.tallies->bound / feeder->households - gl_cost_kinks(&cost, request->price) >
             PROOF_MARGIN * gl_cost_conjugate_size(&cost, request->price))
        return true;
    else
        move_towards(&cost, flow, sums.flow, feeder->households, pool->scratch);
    request->active =
        gl_cost_value(&cost, flow, feeder->households, request->price) > 0 && round < MOST_ROUNDS;
    request->terms =
        (gl_terms){.rho = GL_VALUATION_RHO * gl_root_mean_square(request->price, pool->horizon) /
                          pool->typical_kw,
                   .norm = 1,
                   .kind = GL_PASS_PLAIN,
                   .limited = limited,
                   .billed = pool->request->terms.billed,
                   .centre = GL_IDLE,
                   .guess = GL_IDLE,
                   .out = pool->network->centre_slot};
    return false;
}

gridlasso_code gl_network_find_unholdable(gl_pool *pool, const gl_feeders *feeders, bool limited,
                                          unsigned char *suspects, gridlasso_error *error) {
    const gl_network *network = pool->network;
    const gl_engine *engine = network->engine;
    for (size_t s = 0; s < engine->config.section_count; s++) {
        engine->requests[s].active = false;
        engine->requests[s].copy_from = engine->requests[s].copy_to;
    }
    for (size_t f = 0; f < network->count; f++)
        network->feeders[f].request->active = suspects[f] && network->feeders[f].households > 0;
    for (int round = 0;; round++) {
        bool any = false;
        for (size_t f = 0; f < network->count; f++) {
            if (network->feeders[f].request->active)
                suspects[f] = examine(pool, feeders, limited, f, round);
            any |= network->feeders[f].request->active;
        }
        if (!any)
            return GRIDLASSO_OK;
        GL_TRY(engine->backend->pass(engine->instance, engine->requests, error));
    }
}
