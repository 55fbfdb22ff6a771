/* Newton's system for the held steps of all constraints in a group. With M_z the matrix of zone z,
 * and a_z the factors by which the constraints' prices reach it, its matrix is
 *
 *     the sum over the zones of a_z M_z a_z'  +  size / weight on the diagonal.
 *
 * It is factorised from the leaves up. A zone's front is a small dense part of it. The unknowns
 * there are the held steps of the constraints that it has links to, and then the price that comes
 * down from its parent, at the steps where that can change. A front adds up its children's, takes
 * in its zone's own terms, and eliminates the constraints that are at home in it. What remains goes
 * to the parent. So nested limits cost one small factorisation each, however deep they lie, and
 * only weighted constraints make a front larger. */
#include <stdlib.h>

#include "backends/cpu/cpu.h"
#include "methods/networks/inside.h"

#define RIDGE 1e-13 /* of a pivot, for what rounding has taken off it */
#define NO_PLACE UINT32_MAX
/* Many children are taken in this many runs, whose sums are added in order. */
enum { RUNS = 16, MANY_CHILDREN = 2 * RUNS, LARGEST_SHARED_FRONT = 512 };

typedef struct {
    size_t held, size; /* the unknowns that are held steps, and all of them */
    double *matrix;    /* packed, and followed by the right side */
    double *right;
} front;

static front create_front(size_t held, size_t size) {
    double *matrix = gl_allocate_zeroed(gl_packed_size(size) + size, sizeof *matrix);
    return (front){held, size, matrix, matrix ? matrix + gl_packed_size(size) : NULL};
}

static double *row_of(const front *f, size_t row) { return f->matrix + gl_packed_size(row); }

static void starve(const gl_pool *pool) {
#pragma omp critical
    if (!pool->network->code)
        pool->network->code = GL_NO_MEMORY(pool->network->error, "the constraints that bind");
}

/* Lists the parent's steps, and then the others at which a term here is held. Returns the held
 * steps of all links. */
static size_t lay_out(gl_zone *zone, size_t horizon, size_t inherited) {
    size_t held = 0;
    for (size_t n = 0; n < horizon; n++)
        zone->step_places[n] = NO_PLACE;
    for (zone->step_count = 0; zone->step_count < inherited; zone->step_count++) {
        const uint32_t n = zone->steps[zone->step_count] = zone->parent->steps[zone->step_count];
        zone->step_places[n] = (uint32_t)zone->step_count;
    }
    zone->pivots = 0;
    for (gl_link *link = zone->links; link < zone->links + zone->link_count; link++) {
        const gl_constraint *constraint = link->constraint;
        link->offset = held;
        held += constraint->held_count;
        zone->pivots = link->above ? zone->pivots : held;
        for (size_t j = 0; link->factor != 0 && j < constraint->held_count; j++) {
            const uint32_t n = constraint->held[j];
            if (zone->step_places[n] != NO_PLACE)
                continue;
            zone->step_places[n] = (uint32_t)zone->step_count;
            zone->steps[zone->step_count++] = n;
        }
    }
    zone->order = held + inherited;
    return held;
}

static void add_own_matrix(const gl_zone *zone, const front *f) {
    bool in_order = true;
    for (size_t i = 0; zone->households > 0 && i < zone->step_count; i++) {
        double *row = row_of(f, f->held + i) + f->held;
        in_order &= zone->steps[i] == i;
        if (in_order)
            gl_add_multiple(row, 1, zone->matrix + gl_packed_size(i), i + 1);
        for (size_t j = 0; !in_order && j <= i; j++)
            row[j] += zone->matrix[gl_packed_index(zone->steps[i], zone->steps[j])];
    }
}

/* For each held step of a front: its term's factor here, the unknown of the price that it adds to,
 * and its unknown in the parent's front. */
typedef struct {
    double factor;
    size_t price, above;
} unknown;

static void describe(const gl_zone *zone, size_t held, unknown *unknowns) {
    for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++)
        for (size_t j = 0; j < link->constraint->held_count; j++)
            unknowns[link->offset + j] = (unknown){
                link->factor,
                link->factor != 0 ? held + zone->step_places[link->constraint->held[j]] : 0,
                link->above ? link->above->offset + j : 0};
}

/* The zone's price is its parent's plus its terms. So far the front is in the zone's price; this
 * puts it in the parent's, by adding a price's column and row to those of each term's step. */
static void take_terms(const front *f, const unknown *unknowns) {
    for (size_t j = 0; j < f->held; j++) {
        const unknown u = unknowns[j];
        if (u.factor == 0)
            continue;
        const double *coupling = row_of(f, u.price);
        for (size_t i = j; i < f->held; i++)
            row_of(f, i)[j] += u.factor * coupling[i];
        f->right[j] += u.factor * f->right[u.price];
    }
    for (size_t i = f->held; i < f->size; i++) {
        double *row = row_of(f, i);
        for (size_t j = 0; j < f->held; j++)
            if (unknowns[j].factor != 0)
                row[j] += unknowns[j].factor * f->matrix[gl_packed_index(i, unknowns[j].price)];
    }
    for (size_t i = 0; i < f->held; i++)
        if (unknowns[i].factor != 0)
            gl_add_multiple(row_of(f, i), unknowns[i].factor, row_of(f, unknowns[i].price), i + 1);
}

/* Keeps the factor's columns in the zone's panel, a row of `pivots` values at a time, followed by
 * the right side's solved part. */
static void factorise(const gl_pool *pool, gl_zone *zone, const front *f) {
    const size_t pivots = zone->pivots;
    for (const gl_link *link = zone->links; link < zone->links + zone->home_count; link++) {
        const gl_constraint *constraint = link->constraint;
        for (size_t j = 0, i = link->offset; j < constraint->held_count; j++, i++) {
            row_of(f, i)[i] += RIDGE * row_of(f, i)[i] + constraint->size / constraint->cost.weight;
            f->right[i] += constraint->change[constraint->held[j]];
        }
    }
    const bool positive = gl_cpu_eliminate(f->matrix, zone->order, pivots);
    zone->panel = gl_allocate(zone->order + 1, pivots * sizeof(double));
    if (!zone->panel) {
        starve(pool);
        return;
    }
    for (size_t i = 0; i < zone->order; i++) {
        const double *row = row_of(f, i);
        f->right[i] -= positive ? gl_dot(row, f->right, gl_min_size(i, pivots)) : NAN;
        if (i < pivots)
            f->right[i] /= row[i];
        memcpy(zone->panel + i * pivots, row, gl_min_size(i + 1, pivots) * sizeof *row);
    }
    memcpy(zone->panel + zone->order * pivots, f->right, pivots * sizeof(double));
}

static void hand_up(const gl_zone *zone, const front *f, const unknown *unknowns, const front *up) {
    for (size_t i = zone->pivots; i < zone->order; i++) {
        const double *row = row_of(f, i);
        const size_t above = i < f->held ? unknowns[i].above : up->held + (i - f->held);
        for (size_t j = zone->pivots; j < gl_min_size(i + 1, f->held); j++)
            up->matrix[gl_packed_index(above, unknowns[j].above)] += row[j];
        if (i >= f->held)
            gl_add_multiple(row_of(up, above) + up->held, 1, row + f->held, i - f->held + 1);
        up->right[above] += f->right[i];
    }
}

static void eliminate(const gl_pool *pool, gl_zone *zone, size_t inherited, const front *up);

/* The children that begin within that range of places. */
static void eliminate_some(const gl_pool *pool, const gl_zone *zone, size_t first, size_t end,
                           const front *f) {
    gl_zone *const *zones = pool->network->zones;
    for (size_t z = zone->place + 1; z < end; z = zones[z]->end)
        if (z >= first)
            eliminate(pool, zones[z], zone->step_count, f);
}

static void eliminate_children(const gl_pool *pool, const gl_zone *zone, const front *f) {
    const size_t first = zone->place + 1, span = zone->end - first;
    size_t children = 0;
    for (size_t z = first; z < zone->end; z = pool->network->zones[z]->end)
        children++;
    if (children < MANY_CHILDREN || f->size > LARGEST_SHARED_FRONT) {
        eliminate_some(pool, zone, first, zone->end, f);
        return;
    }
#pragma omp parallel for ordered schedule(static, 1) num_threads(pool->network->threads)
    for (size_t run = 0; run < RUNS; run++) {
        const front part = create_front(f->held, f->size);
        if (part.matrix)
            eliminate_some(pool, zone, first + span * run / RUNS, first + span * (run + 1) / RUNS,
                           &part);
        else
            starve(pool);
#pragma omp ordered
        if (part.matrix)
            gl_add_multiple(f->matrix, 1, part.matrix, gl_packed_size(f->size) + f->size);
        free(part.matrix);
    }
}

/* Adds what the zone and those within it leave to `up`, whose prices are at `inherited` steps. */
static void eliminate(const gl_pool *pool, gl_zone *zone, size_t inherited, const front *up) {
    const size_t held = lay_out(zone, pool->horizon, inherited);
    if (held == 0) { /* it needs no front of its own */
        eliminate_children(pool, zone, up);
        add_own_matrix(zone, up);
        return;
    }
    const front f = create_front(held, held + zone->step_count);
    unknown *unknowns = gl_allocate(held, sizeof *unknowns);
    if (f.matrix && unknowns) {
        eliminate_children(pool, zone, &f);
        add_own_matrix(zone, &f);
        gl_add_over_ranks(pool->network, gl_ranks_of(pool->network, zone), f.matrix,
                          gl_packed_size(f.size) + f.size);
        describe(zone, held, unknowns);
        take_terms(&f, unknowns);
        factorise(pool, zone, &f);
        if (up->matrix) /* a top has nothing to hand up */
            hand_up(zone, &f, unknowns, up);
    } else {
        starve(pool);
    }
    free(f.matrix);
    free(unknowns);
}

/* The unknowns that the zone handed up are known by now. */
static void solve_own(const gl_zone *zone) {
    const size_t pivots = zone->pivots;
    const double *row = zone->panel + pivots * pivots;
    double *solution = zone->panel + zone->order * pivots;
    for (const gl_link *link = zone->links + zone->home_count;
         link < zone->links + zone->link_count; link++)
        for (size_t j = 0; j < link->constraint->held_count; j++, row += pivots)
            gl_add_multiple(solution, -link->constraint->change[link->constraint->held[j]], row,
                            pivots);
    for (size_t i = 0; row < solution; i++, row += pivots)
        gl_add_multiple(solution, -zone->move[zone->steps[i]], row, pivots);
    for (size_t i = pivots; i-- > 0;) {
        solution[i] /= zone->panel[i * pivots + i];
        gl_add_multiple(solution, -solution[i], zone->panel + i * pivots, i);
    }
    for (const gl_link *link = zone->links; link < zone->links + zone->home_count; link++)
        for (size_t j = 0; j < link->constraint->held_count; j++)
            link->constraint->change[link->constraint->held[j]] = solution[link->offset + j];
}

void gl_solve_fronts(const gl_pool *pool, gl_zone *top) {
    eliminate(pool, top, 0, &(front){0});
    for (size_t z = top->place; z < top->end; z++) {
        gl_zone *zone = pool->network->zones[z];
        for (size_t n = 0; n < pool->horizon; n++)
            zone->move[n] = zone == top ? 0 : zone->parent->move[n];
        if (zone->panel && zone->pivots > 0)
            solve_own(zone);
        free(zone->panel);
        zone->panel = NULL;
        if (!zone->parent)
            gl_take_from_first(pool->network, gl_ranks_of(pool->network, zone),
                               pool->network->constraints[0].change, pool->horizon);
        for (const gl_link *link = zone->links; link < zone->links + zone->link_count; link++)
            for (size_t j = 0; link->factor != 0 && j < link->constraint->held_count; j++) {
                const size_t n = link->constraint->held[j];
                zone->move[n] += link->factor * link->constraint->change[n];
            }
    }
}
