/* The least friction at which burning energy pays nobody. Charging by 1 and discharging by beta in
 * the same step leaves the state as it is, and draws 1 - beta gamma more. At a price y < 0 that
 * pays while |y| (1 - beta gamma) / (1 + beta) is above the friction. The price depends on the
 * friction in turn, so the problem is solved again until the two fit.
 *
 * The search comes from above. Too low a friction says little: batteries then burn until the price
 * just balances it. */
#include "methods/stages/stages.h"

/* The friction is set to this many times what the price calls for, and kept within these. */
#define AIM 1.06
#define LEAST_MARGIN 1.01
#define MOST_MARGIN 1.2
#define RAISE_WHILE_BURNING 1.5
/* Where the target is within reach, the price falls with the friction, and both would go to 0. The
 * friction stops at what this share of the price's scale calls for. */
#define LEAST_PRICE_SHARE 1e-2
enum { MOST_ROUNDS = 8 };

struct gl_friction {
    bool open, again;
    int rounds;
    double lowest; /* worth trying */
};

void gl_frictions_create(gl_batch *batch) {
    struct gl_friction *states = gl_store_take(&batch->store, batch->problems, sizeof *states);
    for (size_t p = 0; states && p < batch->problems; p++)
        batch->tasks[p].friction = &states[p];
}

/* A tariff's negative price pays for burning as the grid's does. */
static double called_for(const gl_task *task, const double *price) {
    const gl_objective *objective = &task->objective;
    double reward = 0;
    for (size_t n = 0; n < task->pool->horizon; n++)
        reward =
            fmax(reward,
                 (objective->priced ? gl_penalty_of(objective) * objective->paid_to_draw[n] : 0) -
                     price[n]);
    return objective->burning_share * reward;
}

void gl_guess_frictions(gl_batch *batch) {
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        gl_objective *objective = &task->objective;
        *task->friction = (struct gl_friction){.open = task->posed && objective->friction_kw < 0};
        task->earlier_passes = 0;
        if (!task->friction->open)
            continue;
        double *residual = task->pool->scratch;
        gl_cost_value(&objective->cost, NULL, task->pool->households, residual);
        task->friction->lowest = LEAST_PRICE_SHARE * objective->burning_share *
                                 gl_root_mean_square(residual, task->pool->horizon);
        objective->friction_kw = AIM * called_for(task, residual);
    }
}

/* The present one if that fits. */
static double next_friction(const gl_task *task) {
    struct gl_friction *search = task->friction;
    const double present = task->objective.friction_kw,
                 needed = called_for(task, task->pool->answer_price);
    if (present >= LEAST_MARGIN * needed) {
        const double lower = fmax(AIM * needed, search->lowest);
        return present > MOST_MARGIN / AIM * lower ? lower : present;
    }
    search->lowest = fmax(search->lowest, AIM * needed);
    return task->outcome.tallies.simultaneous > 0
               ? fmax(search->lowest, RAISE_WHILE_BURNING * needed)
               : search->lowest;
}

void gl_review_frictions(const gl_level *l) {
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        struct gl_friction *search = task->friction;
        if (!task->posed || !search->open || !gl_finished(task->outcome.status) ||
            ++search->rounds == MOST_ROUNDS || gl_passes_spent(l, task) ||
            gl_watch_stopped(l->watch))
            continue;
        const double next = next_friction(task);
        search->again = next != task->objective.friction_kw;
        task->objective.friction_kw = next;
        task->posed = !search->again;
    }
}

bool gl_retry_frictions(gl_batch *batch) {
    bool any = false;
    for (gl_task *task = batch->tasks; task < batch->tasks + batch->problems; task++) {
        any |= task->posed = task->friction->again;
        task->friction->again = false;
        task->earlier_passes = task->outcome.passes;
    }
    return any;
}
