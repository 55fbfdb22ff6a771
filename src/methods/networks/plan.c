/* The prices that are best by the zones' models. Those make the dual function a concave quadratic,
 * less each constraint's kinks at a price of 0 (shared_cost.h).
 *
 * Once it is known at which steps each constraint is held to which side of its limits, that is one
 * linear system. So a round solves it, releases the steps whose price has taken the wrong sign, and
 * holds those that the models then put beyond a limit. That usually ends in a few rounds, but it
 * need not. Then the best prices on the way start a climb in which every move must gain. Should the
 * system fail to factorise, a short step along the gradient does. */
#include "base/group.h"
#include "methods/common/matrix.h"
#include "methods/networks/inside.h"

#define SHORTER 4.0
#define SLIGHT_RISE 1e-3 /* of the rise so far: the climb ends there */
enum { BOLD_ROUNDS = 7, MOST_CLIMBS = 30, MOST_SHORTENINGS = 40 };

void gl_add_over_ranks(gl_network *network, const gridlasso_group *group, double *values,
                       size_t count) {
    if (group && !network->code)
        network->code = gl_group_sum(group, values, count, network->error);
}

void gl_take_from_first(gl_network *network, const gridlasso_group *group, double *values,
                        size_t count) {
    if (group && group->rank > 0)
        memset(values, 0, count * sizeof *values);
    gl_add_over_ranks(network, group, values, count);
}

static void move_zone(gl_zone *zone, bool is_top, size_t horizon) {
    for (size_t n = 0; n < horizon; n++)
        zone->move[n] = is_top ? 0 : zone->parent->move[n];
    for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++)
        for (size_t n = 0; link->factor != 0 && n < horizon; n++)
            zone->move[n] +=
                link->factor * (link->constraint->price[n] - link->constraint->base[n]);
}

/* A zone's part in the rise is its mean flow along the move, times the move. */
double gl_foresee(const gl_pool *pool, const gl_zone *top) {
    gl_network *network = pool->network;
    gl_zone *const *zones = network->zones;
    const size_t horizon = pool->horizon;
    double rise = 0;
    for (size_t z = top->place; z < top->end; z++)
        move_zone(zones[z], zones[z] == top, horizon);
    for (size_t z = top->place; z < top->end; z++) {
        gl_zone *zone = zones[z];
        memcpy(zone->foreseen, zone->base.flow, horizon * sizeof(double));
        if (zone->households == 0 || !gl_has_price(zone->move, horizon))
            continue;
        gl_matrix_resist(zone->matrix, horizon, zone->move, zone->foreseen);
        for (size_t n = 0; n < horizon; n++)
            rise += 0.5 * (zone->base.flow[n] + zone->foreseen[n]) * zone->move[n];
    }
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *constraint; (constraint = gl_next_constraint(&w));) {
        memset(constraint->flow, 0, horizon * sizeof(double));
        if (constraint != network->constraints)
            rise -= constraint->size * gl_cost_conjugate_change(&constraint->cost, constraint->base,
                                                                constraint->price);
    }
    for (size_t z = top->end; z-- > top->place;) {
        const gl_zone *zone = zones[z];
        gl_add_over_ranks(network, gl_ranks_of(network, zone), zone->foreseen, horizon);
        for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++)
            if (link->factor != 0 && link->constraint->home->place >= top->place)
                gl_add_multiple(link->constraint->flow, link->factor, zone->foreseen, horizon);
        if (zone != top)
            gl_add_multiple(zone->parent->foreseen, 1, zone->foreseen, horizon);
    }
    if (top->parent)
        return rise;
    gl_add_over_ranks(network, gl_ranks_of(network, top), &rise, 1);
    return rise - pool->households * gl_cost_conjugate_change(&pool->cost,
                                                              network->constraints->base,
                                                              network->constraints->price);
}

/* The dual function's gradient at a step, per unit of size and leaving out the kinks. */
static double slope_at(const gl_constraint *constraint, size_t n) {
    return constraint->flow[n] / constraint->size - constraint->price[n] / constraint->cost.weight;
}

/* Such a step's price may have either sign. */
static bool is_pinned(const gl_shared_cost *cost, size_t n) {
    return !cost->banded || cost->low[n] == cost->high[n];
}

enum { RELEASED, HELD, CHANGES };

static void choose_sides(gl_constraint *constraint, bool holds_more, double *changes) {
    const gl_shared_cost *cost = &constraint->cost;
    constraint->held_count = 0;
    for (uint32_t n = 0; n < cost->horizon; n++) {
        double *side = &constraint->side[n];
        if (is_pinned(cost, n)) {
            *side = -1;
        } else if (*side * constraint->price[n] < 0) {
            *side = constraint->price[n] = 0;
            changes[RELEASED]++;
        } else if (*side == 0 && holds_more) {
            const double slope = slope_at(constraint, n);
            *side = (slope > cost->high[n]) - (slope < cost->low[n]);
            changes[HELD] += *side != 0;
        }
        if (*side != 0)
            constraint->held[constraint->held_count++] = n;
    }
}

/* Sets the `change` of the held steps. */
static void find_newtons_move(const gl_pool *pool, gl_zone *top) {
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&w));)
        for (const uint32_t *n = c->held; n < c->held + c->held_count; n++)
            c->change[*n] =
                c->size * (slope_at(c, *n) - (c->side[*n] > 0 ? c->cost.high : c->cost.low)[*n]);
    gl_solve_fronts(pool, top);
}

static void take_newtons_move(const gl_pool *pool, gl_zone *top) {
    find_newtons_move(pool, top);
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&w));)
        for (const uint32_t *n = c->held; n < c->held + c->held_count; n++)
            c->price[*n] += c->change[*n];
}

static void copy_prices(const gl_pool *pool, const gl_zone *top, bool to_best) {
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&w));)
        memcpy(to_best ? c->best : c->price, to_best ? c->price : c->best,
               pool->horizon * sizeof(double));
}

/* From the base, each price takes the move that would be best for it alone under some curvature.
 * That is raised until the moves gain together. */
static double follow_gradient(const gl_pool *pool, const gl_zone *top) {
    gl_foresee(pool, top);
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&w));)
        for (size_t n = 0; n < pool->horizon; n++)
            c->change[n] = slope_at(c, n);
    for (int k = 0; k < MOST_SHORTENINGS; k++) {
        w = gl_walk_within(pool, top);
        for (const gl_constraint *c; (c = gl_next_constraint(&w));) {
            const double curvature = pow(SHORTER, k) / c->cost.weight;
            for (size_t n = 0; n < pool->horizon; n++)
                c->price[n] =
                    c->cost.banded
                        ? gl_best_price_alone(&c->cost, n, c->base[n], c->change[n], curvature)
                        : c->base[n] + (c->change[n] - c->cost.low[n]) / curvature;
        }
        const double rise = gl_foresee(pool, top);
        if (rise > 0)
            return rise;
    }
    copy_prices(pool, top, false);
    return gl_foresee(pool, top);
}

static void take_sides_of_prices(const gl_pool *pool, const gl_zone *top) {
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&w));)
        for (size_t n = 0; n < pool->horizon; n++)
            c->side[n] = (c->price[n] > 0) - (c->price[n] < 0);
}

static void choose_all_sides(const gl_pool *pool, const gl_zone *top, bool holds_more,
                             double *changes) {
    gl_walk w = gl_walk_within(pool, top);
    changes[RELEASED] = changes[HELD] = 0;
    for (gl_constraint *c; (c = gl_next_constraint(&w));)
        choose_sides(c, holds_more, changes);
    gl_add_over_ranks(pool->network, gl_ranks_of(pool->network, top), changes, CHANGES);
}

/* Releases the steps without a price that the move would give one of the wrong sign. */
static bool release_blocked(const gl_pool *pool, const gl_zone *top) {
    double blocked = 0;
    gl_walk w = gl_walk_within(pool, top);
    for (const gl_constraint *c; (c = gl_next_constraint(&w));)
        for (const uint32_t *n = c->held; n < c->held + c->held_count; n++)
            if (!is_pinned(&c->cost, *n) && c->price[*n] == 0 && c->side[*n] * c->change[*n] < 0) {
                c->side[*n] = 0;
                blocked++;
            }
    gl_add_over_ranks(pool->network, gl_ranks_of(pool->network, top), &blocked, 1);
    return blocked > 0;
}

/* Shortens the move from the best prices, each of which stops at 0, until it beats them. */
static double search_line(const gl_pool *pool, const gl_zone *top, double best) {
    for (int k = 0; k < MOST_SHORTENINGS; k++) {
        gl_walk w = gl_walk_within(pool, top);
        for (const gl_constraint *c; (c = gl_next_constraint(&w));)
            for (const uint32_t *n = c->held; n < c->held + c->held_count; n++) {
                const double price = c->best[*n] + c->change[*n] / pow(SHORTER, k);
                c->price[*n] = is_pinned(&c->cost, *n) || c->side[*n] * price > 0 ? price : 0;
            }
        const double rise = gl_foresee(pool, top);
        if (rise > best)
            return rise;
    }
    return best;
}

/* The projected Newton method, from the best prices. Returns their rise. */
static double climb(const gl_pool *pool, gl_zone *top, double best) {
    bool moved = true;
    for (int round = 0; round < MOST_CLIMBS; round++) {
        double changes[CHANGES];
        copy_prices(pool, top, false);
        gl_foresee(pool, top);
        if (moved)
            take_sides_of_prices(pool, top);
        choose_all_sides(pool, top, moved, changes);
        find_newtons_move(pool, top);
        moved = !release_blocked(pool, top);
        if (!moved)
            continue;
        const double before = best;
        best = search_line(pool, top, before);
        if (best > before)
            copy_prices(pool, top, true);
        if (!(best > (1 + SLIGHT_RISE) * before))
            break;
    }
    return best;
}

static void plan_group(const gl_pool *pool, gl_zone *top) {
    take_sides_of_prices(pool, top);
    copy_prices(pool, top, true);
    double best = 0, rise = gl_foresee(pool, top);
    for (int round = 0; isfinite(rise); round++) {
        double changes[CHANGES];
        choose_all_sides(pool, top, true, changes);
        if (round > 0 && changes[RELEASED] + changes[HELD] == 0) {
            top->promised = rise;
            return;
        }
        if (changes[RELEASED] > 0)
            rise = gl_foresee(pool, top);
        if (rise > best) {
            best = rise;
            copy_prices(pool, top, true);
        }
        if (round == BOLD_ROUNDS)
            break;
        take_newtons_move(pool, top);
        rise = gl_foresee(pool, top);
    }
    best = climb(pool, top, best);
    copy_prices(pool, top, false);
    top->promised = best > 0 ? gl_foresee(pool, top) : follow_gradient(pool, top);
}

/* Ranks that share their feeders take the first one's prices, as their processors may round
 * differently. */
gridlasso_code gl_plan_prices(gl_pool *pool) {
    gl_network *network = pool->network;
    const gridlasso_group *sharing = network->model->sharing;
    for (size_t k = 0; k <= network->topology->constraints; k++)
        network->constraints[k].held_count = 0; /* as those that do not move stay */
    if (!sharing || sharing->rank == 0) {
#pragma omp parallel for schedule(dynamic)                                                         \
    num_threads(network->threads) if (!network->zones[0]->runs)
        for (size_t z = 0; z < network->zone_count; z++)
            if (gl_is_top(network->zones[z]))
                plan_group(pool, network->zones[z]);
    }
    gl_take_from_first(network, sharing, pool->request->price, pool->prices);
    for (size_t z = 0; sharing && z < network->zone_count; z++)
        if (gl_is_top(network->zones[z]))
            network->zones[z]->promised = gl_foresee(pool, network->zones[z]);
    return network->code;
}
