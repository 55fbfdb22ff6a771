/* What follows a pass, once it is judged: which zones move their centres, and which take part in
 * the next one.
 *
 * The gap has two parts. The households' loss to their centres shrinks when those move, which they
 * may once the prices that they answer have settled. How far a constraint's price is from that is
 * its urgency. A zone has settled if its parent has, and its constraints' urgency is small beside
 * all that is left to do within it. Zones that have next to none of the gap sit passes out.
 *
 * The constants were tuned on seeded networks of many shapes, and affect the speed alone. */
#include "base/group.h"
#include "methods/common/matrix.h"
#include "methods/networks/inside.h"

/* A zone's natural rho is its price over a battery's power, and at least this share of the pool's.
 */
#define LEAST_PRICE_SHARE 0.12
/* A new zone's rho as a share of its natural one, under each norm; and the share of that if the
 * stage starts with its price. */
#define FIRST_RHO_1 0.6
#define FIRST_RHO_2 0.1
#define WARM_RHO 0.1
/* Where few batteries answer a price, the matrix is next to 0, and Newton's move would be huge:
 * lambda times the excess. So it starts with this over the natural rho on its diagonal, for each
 * household. */
#define DAMPING 2.0
#define RESCALING_GROWTH 8.0 /* of a price, after which rho follows it */
/* When the centres move, rho shrinks to this share under each norm, times a power of the passes
 * that the prices took to settle, and at least to the last. If they do not settle, it grows. */
#define SHRINK_1 0.4
#define SHRINK_2 0.3
#define SHRINK_POWER 0.3
#define LEAST_SHRINK 0.7
#define GROWTH 4.0
/* Urgency is judged as if the curvature were this over the natural rho, but is at least this share
 * of the mismatch. */
#define LEAST_CURVATURE 0.03
#define LEAST_OF_MISMATCH 1e-3
/* Settled is an urgency below both of these multiples, of the proximal terms and of the loss, with
 * this share of the urgency further down added. The proximal terms count as at least a share of the
 * loss. */
#define SETTLED_PROXIMAL 1.5
#define SETTLED_LOSS 0.5
#define SETTLED_BELOW 0.4
#define SLIGHT_PROXIMAL 0.005
#define HARMLESS_LOSS 0.3 /* of the gap that is allowed: the centres then stay */
/* Shares of the mean gap per household: a zone with less sits out, or keeps its centres. The root
 * is large, and so needs more. Both must be below 1, so that some zone always goes on. */
#define NEGLIGIBLE 0.15
#define NEGLIGIBLE_IN_ROOT 0.6
/* All run if more than this share of the households would, or if so many passes of a part have not
 * cut the gap to this share. */
#define MOST_RUNNING 0.7
#define PROGRESS 0.7
enum { MOST_IDLE_PASSES = 6, FIRST_PATIENCE = 24 };

static double natural_rho(const gl_pool *pool, const double *price) {
    const double scale =
        fmax(gl_root_mean_square(price, pool->horizon), LEAST_PRICE_SHARE * pool->price_scale);
    return fmax(scale / pool->typical_kw, GL_POSITIVE_RHO);
}

static void start_zone(const gl_pool *pool, gl_zone *zone, double natural, double share) {
    const double first = pool->request->terms.norm == 1 ? FIRST_RHO_1 : FIRST_RHO_2;
    zone->natural_rho = natural;
    zone->rho = fmax(pool->network->zones[0]->rho, share * first * natural);
    zone->young = false;
    zone->trust = GL_ZONE_MEMORY;
    zone->patience = FIRST_PATIENCE;
    if (zone->households == 0)
        return;
    memset(zone->matrix, 0, gl_packed_size(pool->horizon) * sizeof(double));
    gl_damp(zone, pool->horizon, zone->households * DAMPING / natural);
}

bool gl_network_begin(gl_pool *pool) {
    gl_network *network = pool->network;
    const gl_terms *terms = &pool->request->terms;
    gl_clear_zones(pool);
    for (size_t k = 1; k <= network->topology->constraints; k++)
        network->constraints[k].tight = gl_has_price(network->constraints[k].price, pool->horizon);
    if (!gl_arrange_zones(pool))
        return false;
    gl_price_zones(pool);
    gl_zone *root = network->zones[0];
    root->rho = terms->rho;
    root->trust = pool->trust;
    root->patience = FIRST_PATIENCE;
    if (root->households > 0)
        gl_matrix_blend(root->matrix, pool->horizon, 0, root->households, pool->matrix);
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        zone->runs = true;
        zone->stale = zone->rejected = false;
        if (zone != root)
            start_zone(pool, zone, natural_rho(pool, zone->price),
                       terms->kind == GL_PASS_WORTH ? GL_VALUATION_RHO : WARM_RHO);
    }
    network->has_base = false;
    return true;
}

/* Makes the constraints that the last pass exceeded tight. Returns false without memory. */
static bool tighten(gl_pool *pool) {
    const gl_network *network = pool->network;
    bool any = false;
    for (size_t k = 1; k <= network->topology->constraints; k++) {
        gl_constraint *constraint = &network->constraints[k];
        if (constraint->tight || !(constraint->overload > 0))
            continue;
        any = constraint->tight = true;
        if (constraint->base)
            memset(constraint->base, 0, pool->horizon * sizeof(double));
    }
    return !any || gl_arrange_zones(pool);
}

/* A limit's mismatch has the weight lambda, and says far too much of how wrong its price is. So its
 * urgency is what the dual function would gain by the best move of each step's price alone. */
static double urgency_of(const gl_pool *pool, const gl_constraint *c) {
    const double mismatch = c->size * gl_cost_mismatch(&c->cost, c->flow, c->size, c->price);
    if (c == pool->network->constraints)
        return mismatch;
    const double curvature = 1 / c->cost.weight + LEAST_CURVATURE / c->natural_rho;
    double gain = 0;
    gl_cost_dual_gradient(&c->cost, c->flow, c->size, c->price, c->change);
    for (size_t n = 0; n < pool->horizon; n++) {
        const double move =
            gl_best_price_alone(&c->cost, n, c->price[n], c->change[n], curvature) - c->price[n];
        gain += 0.5 * c->size * curvature * move * move;
    }
    return fmax(gain, LEAST_OF_MISMATCH * mismatch);
}

/* Finds the parts of the gap at the base. At the root they are over all ranks. */
static void weigh_zones(gl_pool *pool) {
    gl_network *network = pool->network;
    gl_price_zones(pool);
    gl_add_up_zones(pool, true);
    gl_foresee(pool, network->zones[0]);
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        const double natural = natural_rho(pool, zone->price), loss = gl_loss_of(&zone->base);
        for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++)
            link->constraint->natural_rho =
                link->above ? fmax(link->constraint->natural_rho, natural) : natural;
        zone->within_gap = (gl_gap_parts){0, loss, fmin(zone->base.proximal, loss)};
    }
    for (size_t z = network->zone_count; z-- > 0;) {
        gl_zone *zone = network->zones[z];
        zone->urgency = 0;
        for (const gl_link *link = zone->links; link < zone->links + zone->home_count; link++)
            zone->urgency += urgency_of(pool, link->constraint);
        if (!zone->parent)
            break;
        zone->parent->within_gap.urgency += zone->urgency + zone->within_gap.urgency;
        zone->parent->within_gap.loss += zone->within_gap.loss;
        zone->parent->within_gap.proximal += zone->within_gap.proximal;
    }
    gl_add_over_ranks(network, network->model->apart, (double *)&network->zones[0]->within_gap,
                      sizeof(gl_gap_parts) / sizeof(double));
}

/* A new zone's households go on from their last response, under a rho that suits so few. */
static void come_of_age(const gl_pool *pool, gl_zone *zone) {
    double excess = 0;
    for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++) {
        const gl_constraint *c = link->constraint;
        if (link->factor == 0)
            continue;
        gl_cost_value(&c->cost, c->flow, c->size, c->change);
        excess = fmax(excess, fabs(link->factor) * gl_root_mean_square(c->change, pool->horizon) /
                                  c->cost.weight);
    }
    start_zone(pool, zone, fmax(natural_rho(pool, zone->price), excess / pool->typical_kw), 1);
    zone->moves_centres = zone->stale = true;
}

static void scale_rho(gl_zone *zone, double factor) {
    zone->rho *= factor;
    zone->stale = true;
    zone->passes = 0;
}

/* The price of a limit that cannot be held grows a thousandfold, and rho must grow with it to keep
 * the answers smooth. The patience grows too, so that shrinking and growing cannot take turns for
 * ever. */
static void steer(const gl_pool *pool, gl_zone *zone, bool matters) {
    const double natural = natural_rho(pool, zone->price);
    zone->passes = zone->settled && !matters ? 0 : zone->passes + 1;
    if (zone->parent && natural > RESCALING_GROWTH * zone->natural_rho) {
        scale_rho(zone, natural / zone->natural_rho);
        zone->natural_rho = natural;
    } else if (!zone->settled && zone->passes >= zone->patience) {
        scale_rho(zone, GROWTH);
        zone->patience *= 2;
    } else if (zone->settled && matters) {
        const double usual = (pool->request->terms.norm == 1 ? SHRINK_1 : SHRINK_2) *
                             pow(zone->passes, SHRINK_POWER);
        const double shrink =
            fmax(fmin(usual, LEAST_SHRINK), fmin(1, GL_SMALLEST_RHO * natural / zone->rho));
        scale_rho(zone, shrink);
        zone->moves_centres = true;
        gl_matrix_blend(zone->matrix, pool->horizon, 1 / shrink, 0, zone->matrix);
    }
}

static bool has_settled(const gl_zone *zone, double loss) {
    const gl_gap_parts *within = &zone->within_gap;
    const double progress = within->proximal + SLIGHT_PROXIMAL * within->loss;
    return (!zone->parent || zone->parent->settled) && !zone->rejected &&
           zone->urgency <= fmin(SETTLED_PROXIMAL * progress, SETTLED_LOSS * loss) +
                                SETTLED_BELOW * within->urgency;
}

/* Returns the mean gap per household, leaving out a loss that is harmless. */
static double steer_zones(const gl_pool *pool, double allowed_gap) {
    const gl_network *network = pool->network;
    const gl_zone *root = network->zones[0];
    const double of_loss = root->within_gap.loss < HARMLESS_LOSS * allowed_gap ? 0 : 1;
    const double mean =
        (root->urgency + root->within_gap.urgency + of_loss * root->within_gap.loss) /
        pool->households;
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        const double loss = of_loss * zone->within_gap.loss,
                     least = zone == root ? NEGLIGIBLE_IN_ROOT : NEGLIGIBLE;
        const double households = zone == root ? pool->households : zone->within;
        zone->moves_centres = false;
        zone->settled = has_settled(zone, loss);
        if (zone->young && !zone->rejected)
            come_of_age(pool, zone);
        else if (!zone->young && zone->households > 0 && (zone->runs || zone->settled))
            steer(pool, zone, of_loss * gl_loss_of(&zone->base) > least * mean * zone->households);
        zone->runs = (zone->parent && zone->parent->runs) || zone->rejected || zone->stale ||
                     (!zone->settled && zone->urgency + zone->within_gap.urgency + loss >
                                            NEGLIGIBLE * mean * households);
    }
    return mean;
}

static void choose_runners(const gl_pool *pool, double mean_gap) {
    gl_network *network = pool->network;
    enum { HOUSEHOLDS, ROOTS, SUMS };
    double running[SUMS] = {0, network->zones[0]->runs};
    for (size_t z = 0; z < network->zone_count; z++)
        running[HOUSEHOLDS] += network->zones[z]->runs ? network->zones[z]->households : 0;
    gl_add_over_ranks(network, network->model->apart, running, SUMS);
    const bool progressed = !(mean_gap >= PROGRESS * network->marked_gap);
    const bool all = running[ROOTS] > 0 || running[HOUSEHOLDS] == 0 ||
                     running[HOUSEHOLDS] > MOST_RUNNING * pool->households ||
                     (!progressed && network->idle_passes + 1 >= MOST_IDLE_PASSES);
    network->idle_passes = all || progressed ? 0 : network->idle_passes + 1;
    network->marked_gap = all || progressed ? mean_gap : network->marked_gap;
    for (size_t z = 0; all && z < network->zone_count; z++)
        network->zones[z]->runs = true;
}

gridlasso_code gl_network_continue(gl_pool *pool, double allowed_gap, gridlasso_error *error) {
    gl_network *network = pool->network;
    if (network->phase == GL_NETWORK_RESTARTED)
        return GRIDLASSO_OK;
    network->code = GRIDLASSO_OK;
    network->error = error;
    network->marked_gap = network->has_base ? network->marked_gap : INFINITY;
    GL_TRY(gl_judge_pass(pool, error));
    if (!tighten(pool))
        return GL_NO_MEMORY(error, "the constraints that bind");
    weigh_zones(pool);
    choose_runners(pool, steer_zones(pool, allowed_gap));
    const gl_zone *root = network->zones[0];
    if (root->households > 0) /* for the next stage to start from */
        gl_matrix_blend(pool->matrix, pool->horizon, 0, 1 / root->households, root->matrix);
    pool->request->terms.centre = GL_IDLE; /* the feeders keep their own */
    pool->request->terms.rho = root->rho;
    network->phase = GL_NETWORK_PLANNED;
    return gl_plan_prices(pool);
}
