#include "methods/sets/feeder_worths.h"

#include <stdlib.h>

#include "base/group.h"
#include "methods/networks/networks.h"

/* A feeder's worthiest outsider keeps this share of its worth, since one more battery often pays
 * even where the limit is held. */
#define FIRST_SHARE 0.5
/* A round has relieved a feeder if the squared length of its price fell below this share. */
#define RELIEVED 0.25

/* One feeder's outsiders that are worth anything, by falling worth. */
typedef struct {
    double *worth; /* the pool's, by position */
    uint32_t *positions;
    size_t count;
    double members_worth;
} outsiders;

typedef double (*revision)(const gl_pool *pool, size_t f, const outsiders *found);

static int by_falling_worth(const void *a, const void *b, void *worths) {
    const uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    const double lead = ((const double *)worths)[i] - ((const double *)worths)[j];
    return lead > 0 ? -1 : lead < 0 ? 1 : (i > j) - (i < j);
}

void gl_sort_by_worth(uint32_t *positions, size_t count, double *worth) {
    qsort_r(positions, count, sizeof *positions, by_falling_worth, worth);
}

static outsiders find_outsiders(const gl_worths *worths, size_t first, size_t end, unsigned set,
                                uint32_t *positions) {
    outsiders found = {worths->worth, positions, 0, 0};
    for (size_t position = first; position < end; position++) {
        const double worth = worths->worth[position];
        if (!(worth > 0 && worth < GL_OBLIGED_WORTH))
            continue;
        if (worths->sets[position] & set)
            found.members_worth += worth;
        else
            positions[found.count++] = (uint32_t)position;
    }
    gl_sort_by_worth(positions, found.count, worths->worth);
    return found;
}

/* Sets `*total` to what the revisions return, over all ranks. */
static gridlasso_code revise(const gl_level *l, const gl_task *task, revision change, double *total,
                             gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    const size_t number = gl_number_of(l->batch, task),
                 households = l->batch->fleets[number].households;
    const gl_feeders *feeders = l->batch->fleets[number].feeders;
    gl_worths worths;
    uint32_t *positions = gl_allocate(households, sizeof *positions);
    gridlasso_code code =
        gl_worths_create(&worths, households, households) && positions
            ? engine->backend->copy_worths(engine->instance, number, &worths, false, error)
            : GL_NO_MEMORY(error, "the worths");
    *total = 0;
    for (size_t f = 0; !code && f < feeders->count; f++) {
        const gl_feeder_view feeder = gl_network_feeder(task->pool, f);
        if (!feeder.innermost || !gl_has_price(feeder.price, task->pool->horizon))
            continue;
        const outsiders found = find_outsiders(&worths, feeders->first[f], feeders->first[f + 1],
                                               task->search->set, positions);
        *total += change(task->pool, f, &found);
    }
    if (!code)
        code = engine->backend->copy_worths(engine->instance, number, &worths, true, error);
    gl_worths_free(&worths);
    free(positions);
    return code ? code : gl_group_sum(engine->config.group, total, 1, error);
}

/* Each outsider that joins a feeder leaves less overload for the next to remove. That overload
 * costs I_f |e|^2 / (2 lambda), and if it falls as a parabola in the worth that is added, it is
 * gone after twice that much. From there on a battery serves only y, so it keeps y's share of its
 * worth. */
static double discount(const gl_pool *pool, size_t f, const outsiders *found) {
    const gl_feeder_view feeder = gl_network_feeder(pool, f);
    const double useful =
        feeder.households * gl_dot(feeder.price, feeder.price, pool->horizon) / feeder.cost->weight;
    const double of_y = fmin(1, gl_root_mean_square(pool->request->price, pool->horizon) /
                                    gl_root_mean_square(feeder.answered, pool->horizon));
    double earlier = 0;
    for (size_t k = 0; k < found->count; k++) {
        double *worth = &found->worth[found->positions[k]];
        const double share = 1 - (earlier + 0.5 * *worth) / useful;
        earlier += *worth;
        *worth *= fmax(fmax(share, of_y), k == 0 ? FIRST_SHARE : 0);
    }
    return 0;
}

gridlasso_code gl_discount_worths(const gl_level *l, const gl_task *task, gridlasso_error *error) {
    return revise(l, task, discount, &(double){0}, error);
}

static double admit(const gl_pool *pool, size_t f, const outsiders *found) {
    const gl_feeder_view feeder = gl_network_feeder(pool, f);
    const double cost =
        gl_dot(feeder.answered, pool->best_flow + (f + 1) * pool->horizon, pool->horizon) +
        feeder.best_paid;
    const double lacking = feeder.bound - cost - found->members_worth;
    double admitted = 0;
    for (size_t k = 0; k < found->count; k++) {
        double *worth = &found->worth[found->positions[k]];
        const bool needed = admitted < lacking;
        admitted += needed ? *worth : 0;
        *worth = needed ? GL_OBLIGED_WORTH : 0;
    }
    return admitted;
}

gridlasso_code gl_admit_lacking(const gl_level *l, const gl_task *task, double *admitted,
                                gridlasso_error *error) {
    return revise(l, task, admit, admitted, error);
}

void gl_note_short_prices(const gl_task *task) {
    const gl_pool *pool = task->pool;
    const size_t horizon = pool->horizon;
    for (size_t f = 0; f < gl_network_feeders(pool); f++) {
        const gl_feeder_view feeder = gl_network_feeder(pool, f);
        const double *before =
            task->search->set ? task->search->price + (f + 1) * horizon : feeder.price;
        if (!task->search->set || gl_dot(feeder.price, feeder.price, horizon) <
                                      RELIEVED * gl_dot(before, before, horizon))
            memcpy(task->search->short_prices + f * horizon, before, horizon * sizeof *before);
    }
}
