/* At most K batteries. At any price, the shared term less the K largest worths bounds that problem.
 * The K worthiest are the first set. The convex problem on a set gives a schedule and a new price,
 * at which the least worthy members are swapped for the worthiest outsiders. How many is steered by
 * how much of the gain that their worths promised came true.
 *
 * With feeders, one price says too little of where batteries are needed, and the first set is built
 * up in several rounds. */
#include "methods/sets/feeder_worths.h"
#include "methods/sets/on_networks.h"

/* Swapping members promises a gain: the worth that comes in less that which leaves. The new set is
 * solved to this share of that gain, but no closer than this share of the tolerance. */
#define SHARE_OF_PROMISE 0.02
#define SHARE_OF_TOLERANCE 0.25
/* The first round makes this share of the swaps that could pay. */
#define FIRST_SWAPS 0.5
/* The most by which the number of swaps grows or shrinks in a round. */
#define MORE_SWAPS 2.0
#define FEWER_SWAPS 0.2
/* Once the gap is within this many tolerances, the search gets only SPARE_ROUNDS more. */
#define NEARLY 20.0
/* With a gap beyond this many tolerances, a search that is stuck values the households at
 * SECOND_LOOKS other prices before it gives up. */
#define FAR 70.0
/* A degenerate fleet's first rho, as a multiple of the price over a battery's power. Its new
 * members start from idle and must go to full power, which a warm rho is too small to steer. */
#define DEGENERATE_RHO 0.5
/* With feeders, a round fills this share of the free places, and at least this share of all. */
#define FILLED_SHARE 0.5
#define LEAST_FILLED 0.02
enum {
    MOST_ROUNDS = 60,
    SAMPLE_ROUNDS = 12,
    SPARE_ROUNDS = 1,
    SECOND_LOOKS = 3,
    TRIAL_PASSES = 200
};

static void close_search(const gl_level *l, gl_task *task, gridlasso_status status) {
    const double tol = gl_level_tol(l, task);
    task->search->open = false;
    task->outcome.status = gl_certified(task, tol) ? GRIDLASSO_OPTIMAL : status;
    if (task->outcome.status == GRIDLASSO_BEST_FOUND)
        task->excused_gap = 0.5 * gl_gap_allowed(task, tol) - gl_gap_room(task, tol);
    task->pool->request->terms.members = task->search->set;
    task->pool->responders = task->search->members;
}

/* After a valuation: the worthiest K, and the bound that they give. */
static gridlasso_code take_bound(const gl_level *l, gl_task *task, gl_trial *worthiest,
                                 gridlasso_error *error) {
    const double most = task->objective.max_active;
    const double of_obliged = task->pool->sums.tallies->bound;
    GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){most, INFINITY}, worthiest, error));
    const double worth = worthiest->total.worth * (1 + (most + 1) * DBL_EPSILON);
    const bool best =
        gl_certificate_offer_bound(task, of_obliged - worth - DBL_EPSILON * fabs(of_obliged));
    if (best && task->objective.wants_marginal) {
        GL_TRY(gl_worth_at(l, task, most + 1, &task->outcome.marginal, error));
        task->outcome.marginal *= gl_unscale(task->pool);
    }
    return gl_certificate_check(task, error);
}

/* Only outsiders that are among the K worthiest can be worth swapping in, so their number limits
 * the swaps. */
static gridlasso_code limit_swaps(const gl_level *l, gl_task *task, const gl_trial *worthiest,
                                  gridlasso_error *error) {
    gl_trial newcomers = {.choice = {task->search->set, GL_NOBODY, worthiest->choice.outsiders}};
    GL_TRY(gl_weigh(l, task, &newcomers, error));
    const double possible = newcomers.total.households;
    task->search->swaps = fmin(
        task->search->rounds == 1 ? ceil(FIRST_SWAPS * possible) : task->search->swaps, possible);
    return GRIDLASSO_OK;
}

static gridlasso_code swap(const gl_level *l, gl_task *task, gl_trial *trial,
                           gridlasso_error *error) {
    gl_search *search = task->search;
    gl_trial present = {.choice = {search->set, GL_EVERY_BATTERY, GL_NOBODY}};
    GL_TRY(gl_weigh(l, task, &present, error));
    *trial = present;
    if (search->swaps > 0) {
        GL_TRY(gl_fill(l, task, GL_MEMBERS, (gl_total){search->members - search->swaps, INFINITY},
                       trial, error));
        GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){search->members, INFINITY}, trial, error));
    }
    search->promised = gl_unscale(task->pool) * (trial->total.worth - present.total.worth);
    return GRIDLASSO_OK;
}

static bool is_growing(const gl_task *task) {
    return task->pool->network && task->search->members < task->objective.max_active;
}

static gridlasso_code grow(const gl_level *l, gl_task *task, gl_trial *trial,
                           gridlasso_error *error) {
    gl_search *search = task->search;
    const double most = task->objective.max_active;
    const double more = ceil(fmax(FILLED_SHARE * (most - search->members), LEAST_FILLED * most));
    *trial = (gl_trial){.choice = {search->set, GL_EVERY_BATTERY, GL_NOBODY}};
    GL_TRY(gl_weigh(l, task, trial, error));
    const double present = trial->total.worth;
    GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){fmin(most, search->members + more), INFINITY},
                   trial, error));
    search->promised = gl_unscale(task->pool) * (trial->total.worth - present);
    search->rounds = 0;
    return GRIDLASSO_OK;
}

/* What follows a valuation. */
static gridlasso_code take_worths(const gl_level *l, gl_task *task, gl_trial *worthiest,
                                  gridlasso_error *error) {
    if (task->pool->network)
        gl_note_short_prices(task);
    gl_copy_prices(task->pool, task->search->price, task->pool->request->price);
    GL_TRY(take_bound(l, task, worthiest, error));
    if (task->pool->network) {
        GL_TRY(gl_discount_worths(l, task, error));
        GL_TRY(gl_fill(l, task, GL_OUTSIDERS, (gl_total){task->objective.max_active, INFINITY},
                       worthiest, error));
    }
    return task->search->set ? limit_swaps(l, task, worthiest, error) : GRIDLASSO_OK;
}

static bool is_exhausted(const gl_level *l, gl_task *task) {
    gl_search *search = task->search;
    const double allowed = gl_gap_allowed(task, gl_level_tol(l, task));
    if (!search->valued &&
        task->outcome.objective - task->outcome.lower_bound <= NEARLY * allowed &&
        search->spare_rounds++ == SPARE_ROUNDS)
        return true;
    return search->rounds >= (gl_is_sample(l) ? SAMPLE_ROUNDS : MOST_ROUNDS) ||
           (search->swaps == 0 && search->slack <= 2 * SHARE_OF_TOLERANCE * allowed);
}

static gridlasso_code propose(const gl_level *l, gl_task *task, gridlasso_error *error) {
    gl_search *search = task->search;
    gl_trial trial = {0};
    if (!search->valued)
        GL_TRY(take_worths(l, task, &trial, error));
    if (search->set && (gl_certified(task, gl_level_tol(l, task)) ||
                        (!is_growing(task) && is_exhausted(l, task)))) {
        close_search(l, task, GRIDLASSO_BEST_FOUND);
        return GRIDLASSO_OK;
    }
    if (is_growing(task))
        GL_TRY(grow(l, task, &trial, error));
    else if (search->set)
        GL_TRY(swap(l, task, &trial, error));
    search->before = task->outcome.objective;
    gl_pool *pool = task->pool;
    const gl_task *sample = gl_sample_of(l->batch, gl_number_of(l->batch, task));
    const bool degenerate = search->set || !sample ? pool->degenerate : sample->pool->degenerate;
    GL_TRY(gl_pose_trial(l, task, &trial, gl_has_less_merit, task->search->price,
                         search->set ? task->best : task->plan, error));
    if (degenerate)
        pool->request->terms.rho =
            fmax(pool->request->terms.rho,
                 DEGENERATE_RHO * gl_root_mean_square(task->search->price, pool->horizon) /
                     pool->typical_kw);
    return GRIDLASSO_OK;
}

static bool ends(const gl_level *l, gl_task *task) {
    const gl_stage *stage = &task->stage;
    if (task->own_passes == 0)
        return false;
    const double tol = gl_level_tol(l, task);
    const double accuracy = fmax(SHARE_OF_TOLERANCE * gl_gap_allowed(task, tol),
                                 SHARE_OF_PROMISE * task->search->promised);
    const bool beaten = task->search->set && stage->merit_bound > task->search->before;
    return beaten || stage->least_merit - stage->merit_bound <= accuracy ||
           gl_certified(task, tol) || task->own_passes >= TRIAL_PASSES ||
           gl_passes_spent(l, task) || (gl_watch_stopped(l->watch) && gl_may_stop(l, task));
}

/* How many to swap next. New members compete for the same gain, so m swaps gain their promise less
 * about q m^2. The last round shows q, and that parabola is highest at m / (2 (1 - the share of the
 * promise that came true)). */
static double next_swaps(const gl_task *task) {
    const gl_search *search = task->search;
    const bool better = task->stage.improved;
    const double gain =
        search->before - (better ? task->outcome.objective : task->stage.merit_bound);
    const double lost = search->promised > 0 ? 1 - gain / search->promised : 1;
    const double factor = fmax(FEWER_SWAPS, 0.5 / fmax(lost, 0.5 / MORE_SWAPS));
    if (better)
        return fmax(1, ceil(search->swaps * factor));
    return search->swaps > 1 ? ceil(search->swaps * fmin(factor, 0.5)) : 0;
}

/* The last swap has failed. Its price and the best bound's may lie on either side of a better one,
 * so the households are valued halfway. */
static void look_between(gl_task *task) {
    gl_pool *pool = task->pool;
    for (size_t at = 0; at < pool->prices; at++)
        pool->stage_price[at] = 0.5 * (pool->stage_price[at] + pool->answer_price[at]);
    gl_pose_valuation(task, pool->stage_price);
    task->search->swaps = 1;
    task->search->second_looks++;
}

static void judge(const gl_level *l, gl_task *task) {
    gl_search *search = task->search;
    const bool built = !search->set || is_growing(task), kept = built || task->stage.improved;
    search->rounds++;
    if (kept || search->swaps == 0)
        search->slack =
            search->swaps > 0 || built ? task->outcome.objective - task->stage.merit_bound : 0;
    search->swaps = next_swaps(task);
    if (kept) {
        search->set = task->pool->request->terms.members;
        search->members = task->pool->responders;
    }
    if (gl_watch_stopped(l->watch))
        close_search(l, task, l->watch->stopped);
    else if (gl_passes_spent(l, task) || gl_certified(task, gl_level_tol(l, task)))
        close_search(l, task, GRIDLASSO_PASS_LIMIT);
    else if (kept)
        gl_pose_valuation(task, task->pool->stage_price);
    else if (search->swaps == 0 && search->second_looks < SECOND_LOOKS && !gl_is_sample(l) &&
             !task->pool->network &&
             task->outcome.objective - task->outcome.lower_bound >
                 FAR * gl_gap_allowed(task, gl_level_tol(l, task)))
        look_between(task);
}

static const gl_search_rules rules = {propose, ends, judge};

/* A rival that wins is where the swaps go on from. */
static gridlasso_code improve_on_network(const gl_level *l, gl_task *task, gridlasso_error *error) {
    gl_search *search = task->search;
    const double found = task->outcome.objective;
    task->excused_gap = 0;
    GL_TRY(gl_try_rivals(l, task, error));
    if (task->outcome.objective < found && gl_may_improve(l, task)) {
        search->open = true;
        search->rounds = 1;
        gl_pose_valuation(task, search->price);
        GL_TRY(gl_search_sets(l, &rules, error));
        task->excused_gap = 0;
    }
    GL_TRY(gl_try_whole_counts(l, task, error));
    close_search(l, task, gl_watch_stopped(l->watch) ? l->watch->stopped : GRIDLASSO_BEST_FOUND);
    return GRIDLASSO_OK;
}

gridlasso_code gl_select(const gl_level *l, gridlasso_error *error) {
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_search_begin(task->search, task->posed && gl_selects(task));
        if (task->search->open && task->pool->network)
            GL_TRY(gl_note_last_set(l, task, error));
        if (task->search->open)
            gl_pose_valuation(task, task->pool->request->price);
    }
    GL_TRY(gl_search_sets(l, &rules, error));
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++)
        if (task->posed && gl_selects(task) && task->pool->network &&
            task->outcome.status == GRIDLASSO_BEST_FOUND && !gl_watch_stopped(l->watch))
            GL_TRY(improve_on_network(l, task, error));
    return GRIDLASSO_OK;
}
