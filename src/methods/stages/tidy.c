/* A battery that pays no penalty may as well churn: many schedules are optimal, and the first found
 * can charge and discharge for nothing. Tidying solves the problem again with a slight friction on
 * every power, which picks the optimum of least throughput. A friction f costs the objective only
 * of the order of f^2, so it is chosen to fit the room left within the tolerance.
 *
 * Where the target is within reach, that room is tiny, and so slight a friction is slow to solve
 * for. A firm one then finds the least throughput, and polishing takes its cost back, with a rho so
 * large that the schedule moves no further than it must. */
#include "methods/price/price.h"
#include "methods/stages/stages.h"

/* The slight friction, as a share of the room's square root, and its cut if that was too much. */
#define SLIGHT_FRICTION 0.2
#define FRICTION_CUT 0.25
/* The firm one, as a share of the price's scale. It is used if it is this many times the slight. */
#define FIRM_FRICTION 3e-3
#define FIRM_OVER_SLIGHT 100.0
/* How near the throughput is brought to the least. */
#define THROUGHPUT_TOLERANCE 3e-3
/* Each rho is a multiple of the friction over a battery's power. */
#define FIRST_RHO 10.0
#define POLISHING_RHO 100.0
enum { MOST_PASSES = 200 };

struct gl_tidying {
    bool polishing;
};

void gl_tidying_create(gl_batch *batch) {
    struct gl_tidying *states = gl_store_take(&batch->store, batch->problems, sizeof *states);
    for (size_t p = 0; states && p < batch->problems; p++)
        batch->tasks[p].tidying = &states[p];
}

static bool is_tidier(const gl_task *task, double merit) {
    return task->stage.within_room && gl_has_less_merit(task, merit);
}

static void begin_stage(gl_task *task, bool polishing) {
    task->tidying->polishing = polishing;
    gl_certificate_begin_stage(task, is_tidier);
}

static double slight_friction(const gl_level *l, const gl_task *task) {
    return SLIGHT_FRICTION * sqrt(gl_gap_room(task, l->watch->tol));
}

/* The problem with friction is solved, but its schedule costs the objective more than the room
 * allows. So the friction is eased. */
static void ease(const gl_level *l, gl_task *task) {
    gl_pool *pool = task->pool;
    gl_terms *terms = &pool->request->terms;
    const double slight = slight_friction(l, task);
    const bool firm = terms->friction > FIRM_OVER_SLIGHT * slight;
    if (firm) {
        terms->centre = terms->out;
        terms->rho = POLISHING_RHO * terms->friction / pool->typical_kw;
        gl_copy_prices(pool, pool->request->price, pool->answer_price);
    }
    terms->friction = firm ? slight : FRICTION_CUT * terms->friction;
    gl_change_terms(pool);
    begin_stage(task, firm);
}

static bool ends(const gl_level *l, gl_task *task) {
    const gl_stage *stage = &task->stage;
    const bool polishing = task->tidying->polishing;
    const double close = THROUGHPUT_TOLERANCE * gl_friction_cost(task);
    if (polishing ? stage->within_room
                  : stage->best_merit - stage->merit_bound <= close || close == 0)
        return true;
    if (gl_watch_stopped(l->watch)) {
        task->outcome.status = l->watch->stopped;
        return true;
    }
    if (!polishing && stage->least_merit - stage->merit_bound <= 0.5 * close)
        ease(l, task);
    return gl_passes_spent(l, task) || task->own_passes >= MOST_PASSES;
}

gridlasso_code gl_tidy(const gl_level *l, gridlasso_error *error) {
    bool any = false;
    for (gl_task *task = l->batch->tasks; task < l->batch->tasks + l->batch->problems; task++) {
        gl_pool *pool = task->pool;
        gl_terms *terms = &pool->request->terms;
        pool->request->active = task->posed && gl_tidies(task) && gl_finished(task->outcome.status);
        if (!pool->request->active)
            continue;
        any = true;
        const double slight = slight_friction(l, task), firm = FIRM_FRICTION * pool->price_scale;
        terms->friction = firm > FIRM_OVER_SLIGHT * slight ? firm : slight;
        gl_newton_resume(pool, pool->answer_price, task->best,
                         FIRST_RHO * terms->friction / pool->typical_kw);
        begin_stage(task, false);
        task->own_passes = 0;
    }
    return any ? gl_level_iterate(l, ends, error) : GRIDLASSO_OK;
}
