/* Two sets that a user would try by hand, and that the search must not lose to. */
#include <stdlib.h>

#include "methods/sets/on_networks.h"

/* A trial is solved to this share of the gap that is left. */
#define SHARE_OF_GAP 0.003
enum { TRIAL_PASSES = 200, FETCHED = 256 };

bool gl_may_improve(const gl_level *l, const gl_task *task) {
    return !gl_certified(task, gl_level_tol(l, task)) && !gl_passes_spent(l, task) &&
           !gl_watch_stopped(l->watch);
}

static bool ends(const gl_level *l, gl_task *task) {
    const double accuracy = SHARE_OF_GAP * (task->outcome.objective - task->outcome.lower_bound);
    return !gl_may_improve(l, task) || task->own_passes >= TRIAL_PASSES ||
           (task->own_passes > 0 && task->stage.least_merit - task->stage.merit_bound <= accuracy);
}

static gridlasso_code run_trial(const gl_level *l, gl_task *task, const gl_trial *trial,
                                gl_acceptance accepts, gridlasso_error *error) {
    GL_TRY(gl_pose_trial(l, task, trial, accepts, task->search->price, task->best, error));
    task->pool->request->active = true;
    return gl_level_iterate(l, ends, error);
}

gridlasso_code gl_try_worthiest(const gl_level *l, gl_task *task, const gl_worths *worths,
                                gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    gl_pool *pool = task->pool;
    gl_trial trial = {0};
    GL_TRY(engine->backend->copy_worths(engine->instance, gl_number_of(l->batch, task), worths,
                                        true, error));
    GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){task->objective.max_active, INFINITY}, &trial,
                   error));
    GL_TRY(run_trial(l, task, &trial, gl_has_less_merit, error));
    if (!task->stage.improved)
        return GRIDLASSO_OK;
    task->search->set = pool->request->terms.members;
    task->search->members = pool->responders;
    gl_copy_prices(pool, task->search->price, pool->stage_price);
    return GRIDLASSO_OK;
}

/* Sets each household's sum of powers in a slot, by position. */
static gridlasso_code add_up_powers(const gl_level *l, const gl_task *task, int slot, double *sums,
                                    gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    const size_t number = gl_number_of(l->batch, task), horizon = task->pool->horizon,
                 households = l->batch->fleets[number].households;
    uint32_t positions[FETCHED];
    double *powers = gl_allocate(FETCHED, 2 * horizon * sizeof *powers);
    gridlasso_code code = powers ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the search");
    for (size_t first = 0; !code && first < households; first += FETCHED) {
        const gl_rows rows = {positions, gl_min_size(FETCHED, households - first), horizon, powers,
                              powers + FETCHED * horizon};
        for (size_t i = 0; i < rows.count; i++)
            positions[i] = (uint32_t)(first + i);
        code = engine->backend->fetch(engine->instance, number, slot, &rows, error);
        memset(sums + first, 0, rows.count * sizeof *sums);
        for (size_t at = 0; !code && at < rows.count * horizon; at++)
            sums[first + at / horizon] += rows.charge_kw[at] + rows.discharge_kw[at];
    }
    free(powers);
    return code;
}

gridlasso_code gl_note_last_set(const gl_level *l, gl_task *task, gridlasso_error *error) {
    task->search->has_last_set = task->plan != GL_IDLE;
    return task->search->has_last_set
               ? add_up_powers(l, task, task->plan, task->search->busy, error)
               : GRIDLASSO_OK;
}

/* The obliged and the absent keep their worths. */
static gridlasso_code try_busiest(const gl_level *l, gl_task *task, gridlasso_error *error) {
    const gl_engine *engine = &l->batch->engine;
    const size_t number = gl_number_of(l->batch, task),
                 households = l->batch->fleets[number].households;
    gl_worths worths;
    gridlasso_code code =
        gl_worths_create(&worths, households, households)
            ? engine->backend->copy_worths(engine->instance, number, &worths, false, error)
            : GL_NO_MEMORY(error, "the worths");
    for (size_t i = 0; !code && i < households; i++)
        if (worths.worth[i] >= 0 && worths.worth[i] < GL_OBLIGED_WORTH)
            worths.worth[i] = task->search->busy[i];
    if (!code)
        code = gl_try_worthiest(l, task, &worths, error);
    gl_worths_free(&worths);
    return code;
}

static bool accepts_none(const gl_task *task, double merit) {
    (void)task;
    (void)merit;
    return false;
}

gridlasso_code gl_try_rivals(const gl_level *l, gl_task *task, gridlasso_error *error) {
    if (task->search->has_last_set && gl_may_improve(l, task))
        GL_TRY(try_busiest(l, task, error));
    if (!gl_may_improve(l, task))
        return GRIDLASSO_OK;
    gl_trial all = {.choice = {0, GL_NOBODY, GL_EVERY_BATTERY}};
    GL_TRY(gl_weigh(l, task, &all, error));
    GL_TRY(run_trial(l, task, &all, accepts_none, error));
    if (!gl_may_improve(l, task))
        return GRIDLASSO_OK;
    GL_TRY(add_up_powers(l, task, task->pool->request->terms.out, task->search->busy, error));
    return try_busiest(l, task, error);
}
