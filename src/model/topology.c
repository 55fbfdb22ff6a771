#include "model/topology.h"

#include <stdlib.h>
#include <string.h>

#include "model/battery.h"

#define SMALLEST_FACTOR 1e-30 /* below which its square would be lost */
#define CANCELLED 1e-14
#define ON_THE_WAY UINT32_MAX

bool gl_is_factor(double value) {
    return value == 0 || (fabs(value) >= SMALLEST_FACTOR && fabs(value) <= GL_LARGEST_VALUE);
}

size_t gl_find_bad_parent(const size_t *parent, size_t count, uint32_t *depths, bool *is_cycle) {
    memset(depths, 0, count * sizeof *depths);
    for (size_t f = 0; f < count; f++) {
        size_t above = f, climbed = 0;
        for (; above != GRIDLASSO_NO_PARENT && depths[above] == 0; above = parent[above], climbed++)
            depths[above] = ON_THE_WAY;
        *is_cycle = above != GRIDLASSO_NO_PARENT && depths[above] == ON_THE_WAY;
        if (*is_cycle)
            return above;
        size_t depth = climbed + (above == GRIDLASSO_NO_PARENT ? 0 : depths[above]);
        if (depth > GRIDLASSO_MAX_DEPTH)
            return f;
        for (size_t g = f; g != above; g = parent[g])
            depths[g] = (uint32_t)depth--;
    }
    return SIZE_MAX;
}

static gridlasso_code take_parents(gl_topology *t, const size_t *parent, gridlasso_error *error) {
    for (size_t f = 0; f < t->feeders; f++) {
        const bool top = !parent || parent[f] == GRIDLASSO_NO_PARENT;
        if (!top && parent[f] >= t->feeders)
            return GL_BAD_INPUT(
                error,
                "parent[%zu] is %zu, but there are %zu feeders, from 0 on; give one "
                "of them or GRIDLASSO_NO_PARENT",
                f, parent[f], t->feeders);
        t->parent[f] = top ? GL_NO_FEEDER : (uint32_t)parent[f];
        t->flat &= top;
    }
    bool is_cycle = false;
    const size_t bad =
        parent ? gl_find_bad_parent(parent, t->feeders, t->order, &is_cycle) : SIZE_MAX;
    if (bad == SIZE_MAX)
        return GRIDLASSO_OK;
    return is_cycle
               ? GL_BAD_INPUT(error,
                              "the parents of feeder %zu lead back to it; a network is a tree, "
                              "so give one of them no parent",
                              bad)
               : GL_BAD_INPUT(error,
                              "feeder %zu lies more than %d levels deep; merge some above it", bad,
                              GRIDLASSO_MAX_DEPTH);
}

/* Lists that are threaded through arrays. They end with GL_NO_FEEDER, or SIZE_MAX for rows. */
typedef struct {
    uint32_t first_top;
    uint32_t *first_child, *next_sibling;
    size_t *first_row, *next_row; /* of a weighted constraint's factors */
    double *factor;               /* by feeder, in the constraint at hand; otherwise NaN */
} lists;

static void put_in_order(gl_topology *t, lists *l) {
    l->first_top = GL_NO_FEEDER;
    for (size_t f = 0; f < t->feeders; f++)
        l->first_child[f] = GL_NO_FEEDER;
    for (uint32_t f = (uint32_t)t->feeders; f-- > 0;) {
        uint32_t *first =
            t->parent[f] == GL_NO_FEEDER ? &l->first_top : &l->first_child[t->parent[f]];
        l->next_sibling[f] = *first;
        *first = f;
    }
    for (uint32_t f = l->first_top, *next = t->order; f != GL_NO_FEEDER;) {
        t->place[f] = (uint32_t)(next - t->order);
        t->end[f] = t->place[f] + 1;
        *next++ = f;
        if (l->first_child[f] != GL_NO_FEEDER) {
            f = l->first_child[f];
            continue;
        }
        while (l->next_sibling[f] == GL_NO_FEEDER && t->parent[f] != GL_NO_FEEDER)
            f = t->parent[f];
        f = l->next_sibling[f];
    }
}

static gridlasso_code list_factors(const gl_topology *t, const gridlasso_constraints *given,
                                   const lists *l, gridlasso_error *error) {
    if (given->rows > 0 && (!given->constraint || !given->feeder || !given->factor))
        return GL_BAD_INPUT(error,
                            "constraints.constraint, feeder or factor is NULL; give all three");
    for (size_t c = 0; c < given->count; c++)
        l->first_row[c] = SIZE_MAX;
    for (size_t row = given->rows; row-- > 0;) {
        if (given->constraint[row] >= given->count || given->feeder[row] >= t->feeders)
            return GL_BAD_INPUT(error,
                                "row %zu of the factors is for constraint %zu and feeder %zu, but "
                                "there are %zu and %zu, from 0 on",
                                row, given->constraint[row], given->feeder[row], given->count,
                                t->feeders);
        if (!gl_is_factor(given->factor[row]))
            return GL_BAD_INPUT(error,
                                "factor[%zu] is %g; it must be 0, or of a size from 1e-30 to 1e12",
                                row, given->factor[row]);
        l->next_row[row] = l->first_row[given->constraint[row]];
        l->first_row[given->constraint[row]] = row;
    }
    return GRIDLASSO_OK;
}

static bool add_term(gl_topology *t, size_t k, size_t *capacity, gl_term term) {
    if (term.factor == 0)
        return true;
    if (!gl_reserve(&t->terms, capacity, t->first_term[k + 1] + 1, sizeof term))
        return false;
    t->terms[t->first_term[k + 1]++] = term;
    return true;
}

/* A feeder's term is its factor less its parent's. One that is not listed has the factor 0. */
static gridlasso_code take_factors(gl_topology *t, const gridlasso_constraints *given, size_t c,
                                   const lists *l, size_t *capacity, gridlasso_error *error) {
    const size_t k = t->feeders + c;
    bool added = true;
    for (size_t row = l->first_row[c]; row != SIZE_MAX; row = l->next_row[row]) {
        const size_t f = given->feeder[row];
        const double factor = given->factor[row];
        if (!isnan(l->factor[f]))
            return GL_BAD_INPUT(error, "constraint %zu has two factors for feeder %zu; give one", c,
                                f);
        l->factor[f] = factor;
        t->size[k] += factor * factor * t->households[f];
        t->reach[k] += fabs(factor) * t->households[f];
    }
    t->first_term[k + 1] = t->first_term[k];
    for (size_t row = l->first_row[c]; row != SIZE_MAX; row = l->next_row[row]) {
        const uint32_t f = (uint32_t)given->feeder[row], parent = t->parent[f];
        const double above =
            parent == GL_NO_FEEDER || isnan(l->factor[parent]) ? 0 : l->factor[parent];
        added &= add_term(t, k, capacity, (gl_term){f, l->factor[f] - above});
        for (uint32_t child = l->first_child[f]; child != GL_NO_FEEDER;
             child = l->next_sibling[child])
            if (isnan(l->factor[child]))
                added &= add_term(t, k, capacity, (gl_term){child, -l->factor[f]});
    }
    for (size_t row = l->first_row[c]; row != SIZE_MAX; row = l->next_row[row])
        l->factor[given->feeder[row]] = NAN;
    return added ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the constraints");
}

static gridlasso_code fill(gl_topology *t, const size_t *parent, const gridlasso_constraints *given,
                           lists *l, gridlasso_error *error) {
    size_t capacity = 0;
    GL_TRY(take_parents(t, parent, error));
    GL_TRY(list_factors(t, given, l, error));
    put_in_order(t, l);
    memcpy(t->within, t->households, t->feeders * sizeof *t->within);
    for (size_t place = t->feeders; place-- > 0;) {
        const uint32_t f = t->order[place], above = t->parent[f];
        if (above == GL_NO_FEEDER)
            continue;
        t->within[above] += t->within[f];
        t->end[above] = t->end[f] > t->end[above] ? t->end[f] : t->end[above];
    }
    for (uint32_t f = 0; f < t->feeders; f++) {
        l->factor[f] = NAN;
        t->size[f] = t->reach[f] = t->within[f];
        t->first_term[f + 1] = f;
        if (!add_term(t, f, &capacity, (gl_term){f, 1}))
            return GL_NO_MEMORY(error, "the feeders");
    }
    for (size_t c = 0; c < given->count; c++)
        GL_TRY(take_factors(t, given, c, l, &capacity, error));
    return GRIDLASSO_OK;
}

gridlasso_code gl_topology_create(gl_topology *t, const gridlasso_feeders *given,
                                  const double *households, gridlasso_error *error) {
    gridlasso_constraints weighted;
    *t = (gl_topology){0};
    GL_TRY(gl_import(&weighted, sizeof weighted, given->constraints, "constraints", error));
    const size_t feeders = given->count, constraints = feeders + weighted.count;
    *t =
        (gl_topology){.feeders = feeders,
                      .constraints = constraints,
                      .flat = weighted.count == 0,
                      .parent = gl_allocate(4 * feeders, sizeof *t->parent),
                      .households = gl_allocate_zeroed(2 * (feeders + constraints), sizeof(double)),
                      .first_term = gl_allocate_zeroed(constraints + 1, sizeof *t->first_term)};
    lists l = {.first_child = gl_allocate(feeders, sizeof *l.first_child),
               .next_sibling = gl_allocate(feeders, sizeof *l.next_sibling),
               .first_row = gl_allocate(weighted.count, sizeof *l.first_row),
               .next_row = gl_allocate(weighted.rows, sizeof *l.next_row),
               .factor = gl_allocate(feeders, sizeof *l.factor)};
    gridlasso_code code = GRIDLASSO_OK;
    if (t->parent && t->households && t->first_term && l.first_child && l.next_sibling &&
        l.first_row && l.next_row && l.factor) {
        t->order = t->parent + feeders;
        t->place = t->order + feeders;
        t->end = t->place + feeders;
        t->within = t->households + feeders;
        t->size = t->within + feeders;
        t->reach = t->size + constraints;
        memcpy(t->households, households, feeders * sizeof *households);
        code = fill(t, given->parent, &weighted, &l, error);
    } else {
        code = GL_NO_MEMORY(error, "the feeders");
    }
    free(l.first_child);
    free(l.next_sibling);
    free(l.first_row);
    free(l.next_row);
    free(l.factor);
    return code;
}

void gl_topology_free(gl_topology *t) {
    free(t->parent);
    free(t->households);
    free(t->first_term);
    free(t->terms);
    *t = (gl_topology){0};
}

void gl_topology_add_up(const gl_topology *t, size_t steps, double *rows) {
    for (size_t place = t->feeders; place-- > 0;) {
        const size_t f = t->order[place];
        if (t->parent[f] != GL_NO_FEEDER)
            gl_add_multiple(rows + t->parent[f] * steps, 1, rows + f * steps, steps);
    }
    for (size_t k = t->feeders; k < t->constraints; k++) {
        double *row = memset(rows + k * steps, 0, steps * sizeof *row);
        for (size_t i = t->first_term[k]; i < t->first_term[k + 1]; i++)
            gl_add_multiple(row, t->terms[i].factor, rows + t->terms[i].feeder * steps, steps);
    }
}

void gl_topology_span(const gl_topology *t, size_t k, size_t *first, size_t *end) {
    *first = t->feeders;
    *end = 0;
    for (size_t i = t->first_term[k]; i < t->first_term[k + 1]; i++) {
        *first = gl_min_size(*first, t->place[t->terms[i].feeder]);
        *end = gl_max_size(*end, t->end[t->terms[i].feeder]);
    }
}

/* Where terms cancel, their rounding is not left as a factor. */
void gl_topology_factors(const gl_topology *t, size_t k, double *factors, size_t *first,
                         size_t *end) {
    gl_topology_span(t, k, first, end);
    for (size_t place = *first; place < *end; place++)
        factors[t->order[place]] = 0;
    for (size_t i = t->first_term[k]; i < t->first_term[k + 1]; i++)
        factors[t->terms[i].feeder] = t->terms[i].factor;
    for (size_t place = *first; place < *end; place++) {
        const size_t f = t->order[place];
        if (t->parent[f] == GL_NO_FEEDER || t->place[t->parent[f]] < *first)
            continue;
        const double above = factors[t->parent[f]], sum = above + factors[f];
        factors[f] = fabs(sum) > CANCELLED * fabs(above) ? sum : 0;
    }
}
