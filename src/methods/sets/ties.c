/* Where many batteries are alike, the optimum is not unique, and the proximal method finds the one
 * that is most spread out. This looks for few batteries that do as well, which the whole fleet's
 * bound then certifies. It starts with a set that is rather too small, and adds the worthiest
 * outsiders at that set's price until it suffices.
 *
 * The sample goes first. It passes on its share of batteries, and the direction in which its prices
 * leaned from the optimum's, so that a large fleet's first set usually suffices. */
#include "methods/sets/feeder_worths.h"

/* At the optimum's price, alike households are all worth nothing. To tell them apart, they are
 * valued at a price that leans towards that of too small a set: by this share of itself or, where
 * it is next to 0, by this share of the mean flow. */
#define LEAN 0.1
#define LEAST_LEAN 1e-3
/* A set's excess e is by how much its objective misses the whole fleet's. If that falls as a
 * parabola in the count, it takes outsiders worth 2 e to remove it. */
#define WORTH_PER_EXCESS 2.0
/* A round adds at least this share, times the rounds so far. */
#define LEAST_GROWTH 0.04
/* A set that does not suffice is solved to this share of its excess. */
#define SHARE_OF_EXCESS 0.5
/* A trial's first rho, as a multiple of the price over a battery's power. Few members must do what
 * many did, and a warm rho is too small to steer so large a change. */
#define FIRST_RHO 2.0
/* If the best schedule was tidied, one with fewer batteries may have this share more throughput. */
#define THROUGHPUT_ALLOWANCE 5e-3
/* A sample with at least so many batteries at work searches first, and the fleet starts from its
 * share of batteries. Sets only grow, so the share of a sample below the reliable size is marked
 * down. */
#define TELLING_SAMPLE 100.0
#define RELIABLE_SAMPLE 1000.0
#define CAUTIOUS_SHARE 0.8
#define RELIABLE_SHARE 1.02
#define SAMPLE_TRUST 0.25
enum { MOST_ROUNDS = 16, TRIAL_PASSES = 80 };

/* NULL unless the task's sample has searched before it. */
static const gl_task *guide_of(const gl_level *l, const gl_task *task) {
    return task->search->guided ? gl_sample_of(l->batch, gl_number_of(l->batch, task)) : NULL;
}

/* A set that does as well has the same flow and pays as much, so its worth is at least what the
 * best schedule gains at this price. */
static double gain_of_best(const gl_task *task) {
    const gl_pool *pool = task->pool;
    const gl_tallies *best = &task->outcome.tallies;
    const double cost = gl_dot(pool->request->price, pool->best_flow, pool->horizon) +
                        best->penalty + pool->request->terms.friction * best->throughput +
                        task->outcome.overload / gl_unscale(pool);
    return pool->sums.tallies->bound - cost;
}

/* Gives this round's price its weight in the mean direction of the lean. */
static void note_lean(const gl_task *task, double weight) {
    const gl_pool *pool = task->pool;
    double *lean = task->search->price, *own = pool->scratch;
    for (size_t n = 0; n < pool->horizon; n++)
        own[n] = pool->request->price[n] - pool->answer_price[n];
    const double size = fmax(gl_root_mean_square(own, pool->horizon), DBL_MIN);
    for (size_t n = 0; n < pool->horizon; n++)
        lean[n] = (1 - weight) * lean[n] + weight * own[n] / size;
}

static void start_newton(const gl_level *l, const gl_task *task) {
    gl_pool *pool = task->pool;
    gl_request *request = pool->request;
    const gl_task *guide = task->search->set ? NULL : guide_of(l, task);
    const double price =
        fmax(gl_root_mean_square(request->price, pool->horizon), LEAST_LEAN * pool->price_scale);
    request->terms.rho =
        guide ? guide->pool->request->terms.rho : FIRST_RHO * price / pool->typical_kw;
    if (!task->search->set)
        pool->trust = guide ? SAMPLE_TRUST : 0;
    if (!guide)
        return;
    memcpy(pool->matrix, guide->pool->matrix, gl_packed_size(pool->horizon) * sizeof(double));
    gl_copy_prices(pool, request->price, pool->answer_price);
}

static double fewest_members(const gl_level *l, const gl_task *task) {
    const gl_task *guide = guide_of(l, task);
    if (task->search->set || !guide)
        return ceil(task->search->members * (1 + LEAST_GROWTH * task->search->rounds));
    const bool reliable = !gl_is_sample(l) && guide->pool->households >= RELIABLE_SAMPLE;
    return ceil((reliable ? RELIABLE_SHARE : CAUTIOUS_SHARE) * guide->outcome.tallies.active *
                task->pool->households / guide->pool->households);
}

/* A trial replaces the best schedule if it is as good with fewer batteries, and brings in no
 * two-way steps. */
static bool is_as_good_with_fewer(const gl_task *task, double merit) {
    const gl_tallies *trial = task->pool->sums.tallies, *best = &task->outcome.tallies;
    return task->stage.within_room && merit <= task->search->wanted_merit &&
           trial->active < best->active && (trial->simultaneous == 0 || best->simultaneous > 0);
}

static gridlasso_code propose(const gl_level *l, gl_task *task, gridlasso_error *error) {
    gl_search *search = task->search;
    gl_pool *pool = task->pool;
    const double active = task->outcome.tallies.active;
    double admitted = 0;
    if (pool->network)
        GL_TRY(gl_admit_lacking(l, task, &admitted, error));
    const double lacking = (search->set ? WORTH_PER_EXCESS * search->promised / gl_unscale(pool)
                                        : gain_of_best(task)) -
                           admitted;
    gl_trial trial = {.choice = {search->set, GL_EVERY_BATTERY, GL_NOBODY}};
    GL_TRY(gl_weigh(l, task, &trial, error));
    if (lacking > 0 || admitted > 0 || !search->set)
        GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){active, trial.total.worth + lacking},
                       &trial, error));
    const double members = fmax(trial.total.households + 1, fewest_members(l, task));
    search->open = members < active;
    if (!search->open)
        return GRIDLASSO_OK;
    note_lean(task, 1 - search->members / members);
    GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){members, INFINITY}, &trial, error));
    GL_TRY(gl_pose_trial(l, task, &trial, is_as_good_with_fewer, pool->request->price,
                         search->set ? task->plan : GL_IDLE, error));
    start_newton(l, task);
    task->search->wanted_merit = task->outcome.objective +
                                 gl_gap_room(task, gl_level_tol(l, task)) +
                                 (1 + THROUGHPUT_ALLOWANCE) * gl_friction_cost(task);
    return GRIDLASSO_OK;
}

static bool ends(const gl_level *l, gl_task *task) {
    const gl_stage *stage = &task->stage;
    const double excess = stage->merit_bound - task->search->wanted_merit;
    return task->own_passes > 0 &&
           (stage->improved ||
            stage->least_merit - stage->merit_bound <= SHARE_OF_EXCESS * excess ||
            task->own_passes >= TRIAL_PASSES || gl_passes_spent(l, task) ||
            gl_watch_stopped(l->watch));
}

static bool may_go_on(const gl_level *l, const gl_task *task) {
    return !gl_passes_spent(l, task) && !gl_watch_stopped(l->watch);
}

static void judge(const gl_level *l, gl_task *task) {
    gl_search *search = task->search;
    search->set = task->pool->request->terms.members;
    search->members = task->pool->responders;
    search->promised = fmax(0, task->stage.merit_bound - task->search->wanted_merit);
    search->succeeded = task->stage.improved;
    search->open = !search->succeeded && ++search->rounds < MOST_ROUNDS && may_go_on(l, task);
    task->plan =
        task->pool->request->terms.out; /* which keeps it for the next trial to start from */
    if (search->open)
        gl_pose_valuation(task, task->pool->stage_price);
}

/* Without a guide, the price leans towards more of the same flow. */
static void pose_first_valuation(const gl_level *l, gl_task *task) {
    const gl_pool *pool = task->pool;
    const gl_task *guide = guide_of(l, task);
    const double *direction = guide ? guide->search->price : pool->best_flow;
    const double size =
        fmax(LEAN * gl_root_mean_square(pool->answer_price, pool->horizon),
             LEAST_LEAN * gl_root_mean_square(pool->best_flow, pool->horizon) / pool->households);
    const double length = gl_root_mean_square(direction, pool->horizon),
                 lean = length > 0 ? (guide ? size : -size) / length : 0;
    double *price = pool->request->price;
    gl_copy_prices(pool, price, pool->answer_price);
    gl_add_multiple(price, lean, direction, pool->horizon);
    for (size_t at = pool->horizon; at < pool->prices; at++)
        price[at] *= 1 + LEAN;
    gl_cost_admit(&pool->cost, price);
    gl_pose_valuation(task, price);
}

/* Lets the samples search first. A fleet that is tidied goes without, since its sample is not. */
static gridlasso_code ask_samples(const gl_level *l, gridlasso_error *error);

static gridlasso_code search_level(const gl_level *l, gridlasso_error *error) {
    if (l->batch->sample)
        GL_TRY(ask_samples(l, error));
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++)
        if (task->search->open)
            pose_first_valuation(l, task);
    return gl_search_sets(l, &(gl_search_rules){propose, ends, judge}, error);
}

static gridlasso_code ask_samples(const gl_level *l, gridlasso_error *error) {
    const gl_level below = {l->batch->sample, l->whole, l->watch, l->max_passes};
    for (size_t p = 0; p < l->batch->problems; p++) {
        gl_task *task = &l->batch->tasks[p], *sample = &below.batch->tasks[p];
        task->search->guided = task->search->open && !gl_tidies(task) && sample->posed &&
                               sample->outcome.status == GRIDLASSO_OPTIMAL &&
                               sample->outcome.tallies.active >= TELLING_SAMPLE;
        gl_search_begin(sample->search, task->search->guided);
        sample->outcome.passes = 0; /* those so far have been counted */
        sample->excused_gap = gl_gap_allowed(sample, gl_level_tol(&below, sample));
    }
    GL_TRY(search_level(&below, error));
    for (size_t p = 0; p < l->batch->problems; p++) {
        gl_task *task = &l->batch->tasks[p];
        const gl_task *sample = &below.batch->tasks[p];
        if (task->search->guided)
            task->outcome.passes +=
                sample->outcome.passes * sample->pool->households / task->pool->households;
        task->search->guided &= sample->search->succeeded;
        task->search->open &= may_go_on(l, task);
    }
    return GRIDLASSO_OK;
}

/* A schedule that one_way has yet to mend is left alone, since fewer batteries would mend it worse.
 * A search that is cut short says so, since a later run would give another schedule. */
gridlasso_code gl_break_ties(const gl_level *l, gridlasso_error *error) {
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        const bool unmended =
            l->batch->engine.config.one_way && task->outcome.tallies.simultaneous > 0;
        gl_search_begin(task->search, task->posed && task->outcome.status == GRIDLASSO_OPTIMAL &&
                                          gl_has_ties(task) && !unmended && may_go_on(l, task));
    }
    GL_TRY(search_level(l, error));
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++)
        if (task->posed && task->outcome.status == GRIDLASSO_OPTIMAL &&
            gl_watch_stopped(l->watch) && gl_has_ties(task) && !task->search->succeeded)
            task->outcome.status = l->watch->stopped;
    return GRIDLASSO_OK;
}
