#include "methods/sets/inside.h"

#include <string.h>

#include "base/group.h"
#include "methods/price/price.h"

#define SMALLEST_PRICE 1e-30

void gl_searches_create(gl_batch *batch) {
    size_t values = 0;
    for (const gl_pool *pool = batch->pools; pool < batch->pools + batch->problems; pool++)
        values += 2 * pool->prices - pool->horizon;
    gl_search *searches = gl_store_take(&batch->store, batch->problems, sizeof *searches);
    double *series = gl_store_take(&batch->store, values, sizeof *series);
    for (size_t p = 0; !batch->store.failed && p < batch->problems; p++) {
        const gl_pool *pool = &batch->pools[p];
        batch->tasks[p].search = &searches[p];
        searches[p].price = gl_deal(&series, pool->prices);
        searches[p].short_prices = gl_deal(&series, pool->prices - pool->horizon);
        if (pool->network)
            searches[p].busy =
                gl_store_take(&batch->store, batch->fleets[p].households, sizeof(double));
    }
}

void gl_search_begin(gl_search *search, bool open) {
    *search = (gl_search){.open = open,
                          .price = search->price,
                          .short_prices = search->short_prices,
                          .busy = search->busy};
}

/* The choice in this rank's positions. */
static gridlasso_code localise(const gl_level *l, const gl_task *task, gl_choice *choice,
                               gridlasso_error *error) {
    size_t first = 0, total = 0;
    if (choice->members.position == 0 && choice->outsiders.position == 0)
        return GRIDLASSO_OK;
    GL_TRY(gl_group_place(l->batch->engine.config.group,
                          l->batch->fleets[gl_number_of(l->batch, task)].households, &first, &total,
                          error));
    choice->members.position -= gl_min_size(first, choice->members.position);
    choice->outsiders.position -= gl_min_size(first, choice->outsiders.position);
    return GRIDLASSO_OK;
}

gridlasso_code gl_weigh(const gl_level *l, const gl_task *task, gl_trial *trial,
                        gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    gl_choice own = trial->choice;
    GL_TRY(localise(l, task, &own, error));
    GL_TRY(engine->backend->weigh(engine->instance, gl_number_of(l->batch, task), &own,
                                  &trial->total, error));
    return gl_group_sum(engine->config.group, (double *)&trial->total,
                        sizeof trial->total / sizeof(double), error);
}

/* Doubles that are not negative are in the order of their bits. */
static uint64_t bits_of(double worth) {
    uint64_t bits = 0;
    memcpy(&bits, &worth, sizeof bits);
    return bits;
}

static double worth_of(uint64_t bits) {
    double worth = 0;
    memcpy(&worth, &bits, sizeof worth);
    return worth;
}

static gl_cut *cut_of(gl_trial *trial, gl_side side) {
    return side == GL_MEMBERS ? &trial->choice.members : &trial->choice.outsiders;
}

/* Replaces the trial's cut, if the choice then stays within `most`. */
static gridlasso_code try_cut(const gl_level *l, const gl_task *task, gl_side side, gl_cut cut,
                              gl_total most, gl_trial *trial, bool *fits, gridlasso_error *error) {
    gl_trial wider = *trial;
    *cut_of(&wider, side) = cut;
    GL_TRY(gl_weigh(l, task, &wider, error));
    *fits = wider.total.households <= most.households && wider.total.worth <= most.worth;
    if (*fits)
        *trial = wider;
    return GRIDLASSO_OK;
}

/* Bisects on the worth, from a trial at the obliged. Unless it stops on reaching the count, it ends
 * at the worth of the first household that does not fit, or at 0. */
static gridlasso_code lower_worth(const gl_level *l, const gl_task *task, gl_side side,
                                  gl_total most, bool stops, gl_trial *trial,
                                  gridlasso_error *error) {
    *cut_of(trial, side) = GL_THE_OBLIGED;
    GL_TRY(gl_weigh(l, task, trial, error));
    for (uint64_t low = 0, high = bits_of(GL_THE_OBLIGED.worth);
         low < high && !(stops && trial->total.households >= most.households);) {
        const uint64_t middle = low + (high - low) / 2;
        bool fits = false;
        GL_TRY(try_cut(l, task, side, (gl_cut){worth_of(middle), 0}, most, trial, &fits, error));
        if (fits)
            high = middle;
        else
            low = middle + 1;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_fill(const gl_level *l, const gl_task *task, gl_side side, gl_total most,
                       gl_trial *trial, gridlasso_error *error) {
    GL_TRY(lower_worth(l, task, side, most, true, trial, error));
    const double worth = cut_of(trial, side)->worth;
    for (size_t low = 0, high = (size_t)task->pool->households;
         low < high && trial->total.households < most.households;) {
        const size_t middle = high - (high - low) / 2;
        bool fits = false;
        GL_TRY(try_cut(l, task, side, (gl_cut){worth, middle}, most, trial, &fits, error));
        if (fits)
            low = middle;
        else
            high = middle - 1;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_worth_at(const gl_level *l, const gl_task *task, double place, double *worth,
                           gridlasso_error *error) {
    gl_trial above = {0};
    GL_TRY(
        lower_worth(l, task, GL_OUTSIDERS, (gl_total){place - 1, INFINITY}, false, &above, error));
    *worth = above.choice.outsiders.worth;
    return GRIDLASSO_OK;
}

void gl_pose_valuation(gl_task *task, const double *price) {
    const gl_pool *pool = task->pool;
    gl_request *request = pool->request;
    const double scale = fmax(gl_root_mean_square(price, pool->horizon), task->objective.forced_kw);
    gl_copy_prices(pool, request->price, price);
    request->matrix = NULL;
    request->terms.kind = GL_PASS_WORTH;
    request->terms.accuracy = 0;
    request->terms.members = 0;
    request->terms.centre = request->terms.guess = GL_IDLE;
    request->terms.rho = GL_VALUATION_RHO * fmax(scale, SMALLEST_PRICE) / pool->typical_kw;
    task->search->valued = false;
}

gridlasso_code gl_pose_trial(const gl_level *l, gl_task *task, const gl_trial *trial,
                             gl_acceptance accepts, const double *price, int centre,
                             gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    gl_pool *pool = task->pool;
    gl_choice own = trial->choice;
    const unsigned set = task->search->set == 1 ? 2 : 1;
    GL_TRY(localise(l, task, &own, error));
    GL_TRY(
        engine->backend->enrol(engine->instance, gl_number_of(l->batch, task), &own, set, error));
    pool->request->terms.members = set;
    pool->responders = trial->total.households;
    gl_newton_resume(pool, price, centre, gl_newton_warm_rho(pool, price));
    gl_copy_prices(pool, pool->stage_price, pool->request->price);
    gl_certificate_begin_stage(task, accepts);
    task->stage.least_merit = INFINITY;
    task->own_passes = 0;
    return GRIDLASSO_OK;
}

gridlasso_code gl_search_sets(const gl_level *l, const gl_search_rules *rules,
                              gridlasso_error *error) {
    gl_task *const end = l->batch->tasks + l->batch->problems;
    for (;;) {
        bool any = false;
        for (gl_task *task = l->batch->tasks; task < end; task++) {
            task->pool->request->active = task->search->open && !task->search->valued;
            any |= task->search->open;
        }
        if (!any)
            return GRIDLASSO_OK;
        GL_TRY(gl_level_pass(l, error));
        for (gl_task *task = l->batch->tasks; task < end; task++) {
            if (task->search->open)
                GL_TRY(rules->propose(l, task, error));
            task->search->valued = true;
            task->pool->request->active = task->search->open;
        }
        GL_TRY(gl_level_iterate(l, rules->ends, error));
        for (gl_task *task = l->batch->tasks; task < end; task++)
            if (task->search->open)
                rules->judge(l, task);
    }
}
