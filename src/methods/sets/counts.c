/* One price bounds the problem with at most K batteries, but in effect lets a feeder have part of a
 * battery. With a handful to a feeder that is far too kind.
 *
 * Keep y and the prices of all constraints but the innermost feeders' limits. Then each feeder is
 * on its own, and may have another price e for each number m of its batteries:
 *
 *     L_f(m) = the largest, over the prices tried, of (obliged - I_f f*(e) - the m largest worths).
 *
 * For any mu, the sum over the feeders of the least L_f(m) + mu m, less mu K, bounds the problem; K
 * leaves the obliged out. The counts that attain it are a set to try. That set's prices are the
 * next that are tried, and raise L just where it was lowest. So the set and the bound improve in
 * turns. */
#include <stdlib.h>

#include "base/group.h"
#include "methods/networks/networks.h"
#include "methods/sets/feeder_worths.h"
#include "methods/sets/on_networks.h"

#define SMALLEST_MU 1e-12 /* of the largest gain by one battery */
/* The turns end when so many in a row have not cut the gap to this share. */
#define PROGRESS 0.95
enum { MOST_PRICES = 16, MOST_IDLE_TURNS = 2, BISECTIONS = 50 };

typedef struct {
    const gl_level *level;
    gl_task *task;
    const gl_feeders *feeders;
    size_t households;
    gl_worths worths;
    double *kept_price;
    double rest;        /* the part of the bound that is no feeder's */
    double free_places; /* K */
    size_t prices;      /* tried so far */
    uint32_t *orders;   /* for each of those: by feeder, its free households by falling worth */
    size_t *free;       /* by feeder: how many it has that are neither obliged nor absent */
    /* By feeder and count from 0: L, and the price that gave it. */
    double *least;
    unsigned char *source;
} table;

static size_t row_of(const table *t, size_t f) { return t->feeders->first[f] + f; }

/* Takes a feeder's part of the last valuation. Returns what it adds to that pass's bound. */
static double take_feeder(const table *t, size_t f) {
    const gl_feeder_view feeder = gl_network_feeder(t->task->pool, f);
    const double own = feeder.bound - (feeder.innermost ? feeder.conjugate : 0);
    const size_t first = t->feeders->first[f];
    uint32_t *order = t->orders + t->prices * t->households + first;
    size_t count = 0;
    for (size_t position = first; position < t->feeders->first[f + 1]; position++)
        if (t->worths.worth[position] >= 0 && t->worths.worth[position] < GL_OBLIGED_WORTH)
            order[count++] = (uint32_t)position;
    gl_sort_by_worth(order, count, t->worths.worth);
    t->free[f] = count;
    double worth = 0;
    for (size_t m = 0, at = row_of(t, f); m <= count; m++, at++) {
        worth += m > 0 ? t->worths.worth[order[m - 1]] : 0;
        const double value = own - worth -
                             (double)(m + t->task->pool->horizon + t->feeders->count) *
                                 DBL_EPSILON * (worth + fabs(feeder.bound) + fabs(own));
        if (t->prices > 0 && !(value > t->least[at]))
            continue;
        t->least[at] = value;
        t->source[at] = (unsigned char)t->prices;
    }
    return own;
}

/* Values the households with the innermost feeders' prices from those rows, or 0 without them. */
static gridlasso_code try_prices(table *t, const double *rows, gridlasso_error *error) {
    const gl_engine *engine = &t->level->batch->engine;
    gl_pool *pool = t->task->pool;
    gl_pose_valuation(t->task, t->kept_price);
    for (size_t f = 0; f < t->feeders->count; f++) {
        const gl_feeder_view feeder = gl_network_feeder(pool, f);
        for (size_t n = 0; feeder.innermost && n < pool->horizon; n++)
            feeder.price[n] = rows ? rows[f * pool->horizon + n] : 0;
    }
    pool->request->active = true;
    GL_TRY(gl_level_pass(t->level, error));
    pool->request->active = false;
    GL_TRY(engine->backend->copy_worths(engine->instance, gl_number_of(t->level->batch, t->task),
                                        &t->worths, false, error));
    double own = 0;
    for (size_t f = 0; f < t->feeders->count; f++)
        own += take_feeder(t, f);
    GL_TRY(gl_group_sum(t->feeders->apart, &own, 1, error));
    if (t->prices++ == 0)
        t->rest =
            pool->sums.tallies->bound - own -
            (double)t->feeders->count * DBL_EPSILON * (fabs(pool->sums.tallies->bound) + fabs(own));
    return GRIDLASSO_OK;
}

static size_t best_count(const table *t, size_t f, double mu) {
    const double *least = t->least + row_of(t, f);
    size_t best = 0;
    for (size_t m = 1; m <= t->free[f]; m++)
        if (least[m] + mu * (double)m < least[best] + mu * (double)best)
            best = m;
    return best;
}

enum { COUNT, VALUE, SUMS };

static gridlasso_code add_up(const table *t, double mu, double *sums, gridlasso_error *error) {
    sums[COUNT] = sums[VALUE] = 0;
    for (size_t f = 0; f < t->feeders->count; f++) {
        const size_t count = best_count(t, f, mu);
        sums[COUNT] += (double)count;
        sums[VALUE] += t->least[row_of(t, f) + count];
    }
    return gl_group_sum(t->feeders->apart, sums, SUMS, error);
}

/* The bound is highest at the least mu whose counts fit. */
static gridlasso_code offer_bound(const table *t, double *mu, gridlasso_error *error) {
    gl_task *task = t->task;
    double sums[SUMS];
    *mu = DBL_MIN / SMALLEST_MU;
    for (size_t f = 0; f < t->feeders->count; f++)
        *mu = fmax(*mu, t->least[row_of(t, f)] - t->least[row_of(t, f) + t->free[f]]);
    GL_TRY(gl_group_max(t->feeders->apart, mu, error));
    double low = SMALLEST_MU * *mu;
    for (int k = 0; k < BISECTIONS; k++) {
        const double middle = sqrt(low) * sqrt(*mu);
        GL_TRY(add_up(t, middle, sums, error));
        *(sums[COUNT] > t->free_places ? &low : mu) = middle;
    }
    GL_TRY(add_up(t, *mu, sums, error));
    const double unused = *mu * (t->free_places - sums[COUNT]);
    gl_copy_prices(task->pool, task->pool->request->price, t->kept_price);
    if (gl_certificate_offer_bound(task, t->rest + sums[VALUE] - unused) &&
        task->objective.wants_marginal)
        task->outcome.marginal = gl_unscale(task->pool) * *mu;
    return gl_certificate_check(task, error);
}

/* A feeder's m-th battery is worth what L falls by at m, so the worthiest make the best counts. */
static void rank_households(const table *t, double mu) {
    for (size_t f = 0; f < t->feeders->count; f++) {
        const size_t row = row_of(t, f), price = t->source[row + best_count(t, f, mu)];
        const uint32_t *order = t->orders + price * t->households + t->feeders->first[f];
        for (size_t m = 0; m < t->free[f]; m++)
            t->worths.worth[order[m]] = fmax(0, t->least[row + m] - t->least[row + m + 1]);
    }
}

static gridlasso_code take_turns(table *t, gridlasso_error *error) {
    gl_task *task = t->task;
    gl_pool *pool = task->pool;
    gl_trial obliged = {.choice = {0, GL_NOBODY, GL_THE_OBLIGED}};
    gl_copy_prices(pool, t->kept_price, task->search->price);
    GL_TRY(gl_weigh(t->level, task, &obliged, error));
    t->free_places = task->objective.max_active - obliged.total.households;
    const double *const first[] = {t->kept_price + pool->horizon, NULL, task->search->short_prices};
    for (size_t k = 0; k < GL_LENGTH(first) && gl_may_improve(t->level, task); k++)
        GL_TRY(try_prices(t, first[k], error));
    double marked = INFINITY;
    for (int idle = 0; t->prices > 0;) {
        double mu = 0;
        GL_TRY(offer_bound(t, &mu, error));
        const double gap = task->outcome.objective - task->outcome.lower_bound;
        idle = gap < PROGRESS * marked ? 0 : idle + 1;
        marked = idle == 0 ? gap : marked;
        if (idle == MOST_IDLE_TURNS || t->prices == MOST_PRICES || !gl_may_improve(t->level, task))
            break;
        rank_households(t, mu);
        GL_TRY(gl_try_worthiest(t->level, task, &t->worths, error));
        if (!gl_may_improve(t->level, task))
            break;
        GL_TRY(try_prices(t, pool->stage_price + pool->horizon, error));
    }
    return GRIDLASSO_OK;
}

/* Ranks that share their feeders do not have a feeder's worths in one place. */
gridlasso_code gl_try_whole_counts(const gl_level *l, gl_task *task, gridlasso_error *error) {
    const gl_batch_fleet *fleet = &l->batch->fleets[gl_number_of(l->batch, task)];
    const size_t households = fleet->households, entries = households + fleet->feeders->count;
    if (fleet->feeders->sharing || !gl_may_improve(l, task))
        return GRIDLASSO_OK;
    table t = {.level = l,
               .task = task,
               .feeders = fleet->feeders,
               .households = households,
               .kept_price = gl_allocate(task->pool->prices, sizeof *t.kept_price),
               .orders = gl_allocate(MOST_PRICES * households, sizeof *t.orders),
               .free = gl_allocate(fleet->feeders->count, sizeof *t.free),
               .least = gl_allocate(entries, sizeof *t.least),
               .source = gl_allocate(entries, sizeof *t.source)};
    const gridlasso_code code = gl_worths_create(&t.worths, households, households) &&
                                        t.kept_price && t.orders && t.free && t.least && t.source
                                    ? take_turns(&t, error)
                                    : GL_NO_MEMORY(error, "the worths");
    gl_worths_free(&t.worths);
    free(t.kept_price);
    free(t.orders);
    free(t.free);
    free(t.least);
    free(t.source);
    return code;
}
