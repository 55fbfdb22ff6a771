#include "methods/common/matrix.h"
#include "methods/networks/inside.h"

enum { ZONE_SERIES = 6, CONSTRAINT_SERIES = 6 };

/* The entry after the last feeder stands for the whole pool, and heads the root. */
static gl_feeder *whole_pool(const gl_network *network) {
    return &network->feeders[network->topology->feeders];
}

void gl_clear_zones(gl_pool *pool) {
    gl_network *network = pool->network;
    for (size_t z = 0; z < network->zone_count; z++)
        network->zones[z]->present = false;
    network->zone_count = 0;
    for (size_t k = 0; k <= network->topology->constraints; k++)
        network->constraints[k].tight = k == 0;
    network->constraints[0].cost = pool->cost;
}

static gl_zone *take_zone(const gl_pool *pool) {
    const size_t n = pool->horizon;
    gl_zone *zone =
        gl_store_take(pool->network->store, 1, sizeof *zone + ZONE_SERIES * n * sizeof(double));
    if (!zone)
        return NULL;
    double *memory = (double *)(zone + 1);
    zone->price = gl_deal(&memory, n);
    zone->last.flow = gl_deal(&memory, n);
    zone->base.flow = gl_deal(&memory, n);
    zone->move = gl_deal(&memory, n);
    zone->foreseen = gl_deal(&memory, n);
    zone->steps = (uint32_t *)memory;
    zone->step_places = zone->steps + n;
    return zone;
}

static bool equip(const gl_pool *pool, gl_constraint *constraint) {
    const size_t n = pool->horizon;
    if (constraint->base)
        return true;
    double *memory = gl_store_take(pool->network->store, CONSTRAINT_SERIES, n * sizeof(double));
    if (!memory)
        return false;
    constraint->base = gl_deal(&memory, n);
    constraint->flow = gl_deal(&memory, n);
    constraint->best = gl_deal(&memory, n);
    constraint->side = gl_deal(&memory, n);
    constraint->change = gl_deal(&memory, n);
    constraint->held = (uint32_t *)memory;
    return true;
}

/* The terms of constraints[k]. The pool's own has none in the topology. */
static const gl_term *terms_of(const gl_network *network, size_t k, size_t *count) {
    const size_t *first = network->topology->first_term;
    *count = k > 0 ? first[k] - first[k - 1] : 0;
    return *count > 0 ? network->topology->terms + first[k - 1] : NULL;
}

static bool mark_heads(const gl_pool *pool) {
    const gl_network *network = pool->network;
    for (size_t f = 0; f < network->topology->feeders; f++)
        network->feeders[f].heads = false;
    for (size_t k = 0, count = 0; k <= network->topology->constraints; k++) {
        const gl_term *terms = terms_of(network, k, &count);
        if (!network->constraints[k].tight)
            continue;
        if (!equip(pool, &network->constraints[k]))
            return false;
        for (size_t i = 0; i < count; i++)
            network->feeders[terms[i].feeder].heads |=
                network->topology->within[terms[i].feeder] > 0;
    }
    return true;
}

/* Appends the zone that the feeder heads. Until now a new one was part of the feeder's zone. */
static gl_zone *list_zone(const gl_pool *pool, gl_feeder *head, gl_zone *parent) {
    gl_network *network = pool->network;
    gl_zone *zone = head->headed = head->headed ? head->headed : take_zone(pool);
    if (!zone)
        return NULL;
    zone->parent = parent;
    zone->place = network->zone_count;
    zone->end = ++network->zone_count;
    zone->within = 0;
    return network->zones[zone->place] = zone;
}

/* Leaves each zone's own households in `within`, and its former ones in `households`. */
static bool list_zones(const gl_pool *pool) {
    gl_network *network = pool->network;
    const gl_topology *topology = network->topology;
    network->zone_count = 0;
    gl_zone *root = list_zone(pool, whole_pool(network), NULL);
    for (size_t place = 0; root && place < topology->feeders; place++) {
        const size_t f = topology->order[place];
        gl_feeder *feeder = &network->feeders[f];
        gl_zone *above =
            topology->parent[f] == GL_NO_FEEDER ? root : network->feeders[topology->parent[f]].zone;
        feeder->zone = feeder->heads ? list_zone(pool, feeder, above) : above;
        if (!feeder->zone)
            return false;
        feeder->zone->within += topology->households[f];
    }
    return root != NULL;
}

/* A new zone gets its share of the matrix of the one that it was part of, which is the nearest
 * above it that is not new. The root's first matrix is left to its caller. */
static bool inherit(const gl_pool *pool, gl_zone *zone) {
    const size_t packed = gl_packed_size(pool->horizon);
    const gl_zone *former = zone->parent;
    while (former && !former->present)
        former = former->parent;
    if (zone->within > 0 && !zone->matrix) {
        zone->matrix = gl_store_take(pool->network->store, 2 * packed, sizeof(double));
        if (!zone->matrix)
            return false;
        zone->curvature = zone->matrix + packed;
    }
    zone->young = zone->parent != NULL;
    zone->moves_centres = false;
    zone->passes = zone->rejections = 0;
    if (!former)
        return true;
    zone->rho = former->rho;
    zone->trust = former->trust;
    zone->stale = former->stale;
    zone->runs = former->runs;
    zone->rejected = former->rejected;
    if (zone->within > 0)
        gl_matrix_blend(zone->matrix, pool->horizon, 0, zone->within / former->households,
                        former->matrix);
    return true;
}

static bool size_zones(const gl_pool *pool) {
    const gl_network *network = pool->network;
    for (size_t z = 0; z < network->zone_count; z++)
        if (!network->zones[z]->present && !inherit(pool, network->zones[z]))
            return false;
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        if (zone->present && zone->within > 0 && zone->within < zone->households)
            for (size_t i = 0; i < gl_packed_size(pool->horizon); i++)
                zone->matrix[i] *= zone->within / zone->households;
        zone->households = zone->within;
        zone->present = true;
    }
    for (size_t z = network->zone_count; z-- > 1;) {
        const gl_zone *zone = network->zones[z];
        zone->parent->within += zone->within;
        zone->parent->end = gl_max_size(zone->parent->end, zone->end);
    }
    return true;
}

/* Counts a link of each zone from this one up to the constraint's home or, once the zones have
 * their memory, makes it. Returns this zone's. */
static gl_link *link_upward(gl_zone *zone, gl_constraint *constraint) {
    if (zone->visitor == constraint)
        return zone->visited;
    const bool at_home = zone == constraint->home;
    const gl_link *above = at_home ? NULL : link_upward(zone->parent, constraint);
    const size_t place = at_home ? zone->homed++ : zone->home_count + zone->passing++;
    zone->visitor = constraint;
    zone->visited = zone->links ? &zone->links[place] : NULL;
    if (zone->visited)
        *zone->visited = (gl_link){constraint, 0, above, 0};
    return zone->visited;
}

static gl_zone *common_zone(gl_zone *a, const gl_zone *b) {
    while (b->place < a->place || b->place >= a->end)
        a = a->parent;
    return a;
}

static void link_constraint(const gl_network *network, size_t k) {
    gl_constraint *constraint = &network->constraints[k];
    size_t count = 0;
    const gl_term *terms = terms_of(network, k, &count);
    constraint->home = k == 0 ? network->zones[0] : NULL;
    for (size_t i = 0; i < count; i++) {
        const gl_feeder *feeder = &network->feeders[terms[i].feeder];
        if (feeder->heads)
            constraint->home =
                constraint->home ? common_zone(constraint->home, feeder->zone) : feeder->zone;
    }
    gl_link *link = k == 0 ? link_upward(constraint->home, constraint) : NULL;
    if (link)
        link->factor = 1;
    for (size_t i = 0; i < count; i++) {
        const gl_feeder *feeder = &network->feeders[terms[i].feeder];
        link = feeder->heads ? link_upward(feeder->zone, constraint) : NULL;
        if (link)
            link->factor = terms[i].factor;
    }
}

/* Without `memory` the links are only counted. Returns how many there are. */
static size_t link_zones(const gl_network *network, gl_link *memory) {
    size_t total = 0;
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        zone->links = memory;
        memory = memory ? memory + zone->link_count : NULL;
        zone->visitor = NULL;
        zone->homed = zone->passing = 0;
    }
    for (size_t k = 0; k <= network->topology->constraints; k++)
        if (network->constraints[k].tight)
            link_constraint(network, k);
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_zone *zone = network->zones[z];
        zone->home_count = zone->homed;
        total += zone->link_count = zone->homed + zone->passing;
    }
    return total;
}

bool gl_arrange_zones(gl_pool *pool) {
    gl_network *network = pool->network;
    if (!mark_heads(pool) || !list_zones(pool) || !size_zones(pool))
        return false;
    const size_t links = link_zones(network, NULL);
    if (links > network->link_capacity) {
        network->links = gl_store_take(network->store, 2 * links, sizeof *network->links);
        network->link_capacity = network->links ? 2 * links : 0;
    }
    return network->links && link_zones(network, network->links) > 0;
}

void gl_price_zones(const gl_pool *pool) {
    const gl_network *network = pool->network;
    for (size_t z = 0; z < network->zone_count; z++) {
        const gl_zone *zone = network->zones[z];
        for (size_t n = 0; n < pool->horizon; n++)
            zone->price[n] = zone->parent ? zone->parent->price[n] : 0;
        for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++)
            if (link->factor != 0)
                gl_add_multiple(zone->price, link->factor, link->constraint->price, pool->horizon);
    }
}

void gl_add_up_zones(const gl_pool *pool, bool base) {
    const gl_network *network = pool->network;
    for (size_t z = 0; z < network->zone_count; z++) {
        gl_answer *sum = base ? &network->zones[z]->base : &network->zones[z]->last;
        *sum = (gl_answer){.flow = memset(sum->flow, 0, pool->horizon * sizeof(double))};
    }
    for (size_t f = 0; f < network->topology->feeders; f++) {
        const gl_feeder *feeder = &network->feeders[f];
        const gl_answer *own = base ? &feeder->base : &feeder->last;
        gl_answer *sum = base ? &feeder->zone->base : &feeder->zone->last;
        if (network->topology->households[f] == 0)
            continue;
        gl_add_multiple(sum->flow, 1, own->flow, pool->horizon);
        sum->value += own->value;
        sum->proximal += own->proximal;
        sum->bound += own->bound;
    }
}
