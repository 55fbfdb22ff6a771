/* A better price for the bound with at most K batteries. A set has a whole number of members on
 * each feeder, so its price there is far too high or far too low for that bound, which is best
 * where the feeder's last battery is worth just what a battery is worth anywhere: some mu.
 *
 * Each feeder's price is sought along two straight lines: from 0 to the set's, and on to the one at
 * which it last had too few. A worth is convex in the price, so between the three ends it lies
 * below the straight line through its values there. That gives a bound without another pass:
 *
 *     the sum over the feeders of (obliged - I_f f*(e) - the sum of max(worth - mu, 0))  -  mu K,
 *
 * where K leaves the obliged out. For each mu the feeders are on their own. */
#include <stdlib.h>

#include "base/group.h"
#include "methods/networks/networks.h"
#include "methods/sets/feeder_worths.h"

#define GOLDEN 0.6180339887498949
#define SMALLEST_MU 1e-9 /* of the sum of the worths */
enum { ENDS = 3, PRICE_STEPS = 24, MU_STEPS = 32 };

typedef struct {
    const gl_level *level;
    gl_task *task;
    const gl_feeders *feeders;
    gl_worths worths[ENDS];
    double *obliged; /* their bound, by feeder and end */
    double mu, free_places;
    size_t feeder, line; /* under search */
    gl_feeder_view own;  /* that feeder */
    gridlasso_code code;
    gridlasso_error *error;
} search;

/* Golden-section search. Returns the best place between the ends, and sets its value. */
static double maximise(double (*function)(search *, double), search *s, double low, double high,
                       int steps, double *best) {
    double place = low + GOLDEN * (high - low);
    *best = function(s, place);
    for (int step = 0; step < steps; step++) {
        const double other = low + high - place, value = function(s, other);
        const bool better = value > *best;
        const double worse = better ? place : other;
        if (better) {
            place = other;
            *best = value;
        }
        *(worse < place ? &low : &high) = worse;
    }
    return place;
}

static void turn_to(search *s, size_t feeder) {
    s->feeder = feeder;
    s->own = gl_network_feeder(s->task->pool, feeder);
}

static const double *short_price_of(const search *s) {
    return s->task->search->short_prices + s->feeder * s->task->pool->horizon;
}

static void set_price(const search *s, size_t line, double share) {
    const size_t horizon = s->task->pool->horizon;
    const double *of_set = s->task->search->price + (s->feeder + 1) * horizon,
                 *when_short = short_price_of(s);
    for (size_t n = 0; n < horizon; n++)
        s->own.price[n] =
            line == 0 ? share * of_set[n] : (1 - share) * of_set[n] + share * when_short[n];
}

static double feeder_bound(search *s, double share) {
    const double *from = s->worths[s->line].worth, *to = s->worths[s->line + 1].worth,
                 *obliged = s->obliged + s->feeder * ENDS + s->line;
    set_price(s, s->line, share);
    double bound = (1 - share) * obliged[0] + share * obliged[1] -
                   s->own.households * gl_cost_conjugate(s->own.cost, s->own.price);
    for (size_t i = s->feeders->first[s->feeder]; i < s->feeders->first[s->feeder + 1]; i++) {
        const double surplus = (1 - share) * from[i] + share * to[i] - s->mu;
        bound -= surplus > 0 && from[i] < GL_OBLIGED_WORTH ? surplus : 0;
    }
    return bound;
}

/* Leaves the feeder's price at the best place. */
static double best_feeder_bound(search *s) {
    size_t best_line = s->line = 1;
    double best_share = 0, best = feeder_bound(s, 0);
    const size_t horizon = s->task->pool->horizon;
    const bool free_to_move =
        gl_has_price(s->own.price, horizon) || gl_has_price(short_price_of(s), horizon);
    for (s->line = 0; free_to_move && s->line + 1 < ENDS; s->line++) {
        double value = 0;
        const double share = maximise(feeder_bound, s, 0, 1, PRICE_STEPS, &value);
        if (value > best) {
            best = value;
            best_share = share;
            best_line = s->line;
        }
    }
    set_price(s, best_line, best_share);
    return best;
}

static double whole_bound(search *s, double log_mu) {
    double sum = 0;
    s->mu = exp(log_mu);
    for (size_t f = 0; f < s->feeders->count; f++) {
        turn_to(s, f);
        sum += best_feeder_bound(s);
    }
    if (!s->code)
        s->code = gl_group_sum(s->level->batch->engine.config.group, &sum, 1, s->error);
    return sum - s->mu * s->free_places;
}

static gridlasso_code value_at_end(search *s, size_t end, gridlasso_error *error) {
    const gl_engine *engine = &s->level->batch->engine;
    gl_pool *pool = s->task->pool;
    gl_pose_valuation(s->task, s->task->search->price);
    for (size_t f = 0; f < s->feeders->count; f++) {
        turn_to(s, f);
        set_price(s, end > 1, end > 0);
    }
    GL_TRY(gl_level_pass(s->level, error));
    for (size_t f = 0; f < s->feeders->count; f++)
        s->obliged[f * ENDS + end] = gl_network_feeder(pool, f).bound;
    return engine->backend->copy_worths(engine->instance, gl_number_of(s->level->batch, s->task),
                                        &s->worths[end], false, error);
}

static gridlasso_code find(search *s, gridlasso_error *error) {
    gl_trial obliged = {.choice = {0, GL_NOBODY, GL_THE_OBLIGED}},
             all = {.choice = {0, GL_NOBODY, GL_EVERY_BATTERY}};
    for (size_t end = 0; end < ENDS; end++)
        GL_TRY(value_at_end(s, end, error));
    GL_TRY(gl_weigh(s->level, s->task, &obliged, error));
    GL_TRY(gl_weigh(s->level, s->task, &all, error));
    s->free_places = s->task->objective.max_active - obliged.total.households;
    const double largest = fmax(all.total.worth, DBL_MIN / SMALLEST_MU);
    whole_bound(s, maximise(whole_bound, s, log(SMALLEST_MU * largest), log(largest), MU_STEPS,
                            &(double){0}));
    return s->code;
}

gridlasso_code gl_find_bounding_price(const gl_level *l, gl_task *task, gridlasso_error *error) {
    const size_t number = gl_number_of(l->batch, task),
                 households = l->batch->fleets[number].households;
    search s = {
        .level = l, .task = task, .feeders = l->batch->fleets[number].feeders, .error = error};
    s.obliged = gl_allocate(s.feeders->count, ENDS * sizeof *s.obliged);
    bool allocated = s.obliged != NULL;
    for (size_t end = 0; end < ENDS; end++)
        allocated &= gl_worths_create(&s.worths[end], households, households);
    const gridlasso_code code = allocated ? find(&s, error) : GL_NO_MEMORY(error, "the worths");
    for (size_t end = 0; end < ENDS; end++)
        gl_worths_free(&s.worths[end]);
    free(s.obliged);
    return code;
}
