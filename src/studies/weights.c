#include "studies/weights.h"

#include "base/group.h"
#include "base/random.h"

/* A battery that has cycled twice as much as the mean gains this many mean weights. */
#define WEAR_GAIN 4.0
#define WEAR_FLOOR 0.25 /* of its own weight, so that none comes to cycle for free */
/* Added to the mean, so that the first hours' small differences do not swing the weights. */
#define WEAR_PRIOR_CYCLES 1.0

gridlasso_code gl_weights_adopt(gridlasso_controller *controller, gridlasso_error *error) {
    const gl_fleet *fleet = &controller->solver->fleet;
    enum { BATTERIES, WEIGHT, SUMS };
    double sums[SUMS] = {0, 0};
    for (size_t i = 0; i < fleet->households; i++) {
        controller->own_weight[i] = fleet->batteries[i].weight;
        if (fleet->batteries[i].capacity_kwh == 0)
            continue;
        sums[BATTERIES]++;
        sums[WEIGHT] += fleet->batteries[i].weight;
    }
    GL_TRY(gl_group_sum(controller->solver->setup.settings.group, sums, SUMS, error));
    controller->batteries = sums[BATTERIES];
    controller->mean_weight = sums[WEIGHT] > 0 ? sums[WEIGHT] / sums[BATTERIES] : 1;
    return GRIDLASSO_OK;
}

/* The number of the period, between changes of weights, that a step begins in. */
static uint64_t period_of(const gridlasso_controller *controller, size_t step) {
    const double hours = gl_batch_config(controller->solver->batch)->step_hours;
    return (uint64_t)((double)step * fmin(1, hours / controller->loop.reweight_hours) + 1e-9);
}

/* Batteries that lag get cheaper as those that lead get dearer. Raising weights alone would price
 * one battery after another out, until the whole fleet slept. */
static double worn_weight(const gridlasso_controller *controller, size_t i) {
    const double lead = (controller->cycles[i] - controller->mean_cycles) /
                        (controller->mean_cycles + WEAR_PRIOR_CYCLES);
    const double weight = controller->own_weight[i] + WEAR_GAIN * controller->mean_weight * lead;
    return fmin(GL_LARGEST_VALUE, fmax(WEAR_FLOOR * controller->own_weight[i], weight));
}

const double *gl_weights_propose(const gridlasso_controller *controller) {
    const gridlasso_loop *loop = &controller->loop;
    const gl_fleet *fleet = &controller->solver->fleet;
    const uint64_t period = period_of(controller, controller->steps);
    const size_t applied = controller->steps - controller->missed;
    if (loop->weights == GRIDLASSO_WEIGHTS_FIXED ||
        (applied > 0 && period == period_of(controller, applied - 1)))
        return NULL;
    for (size_t i = 0; i < fleet->households; i++) {
        gl_random random = gl_random_at(loop->seed, GL_DRAW_WEIGHTS + period, fleet->first + i);
        controller->proposed_weight[i] = loop->weights == GRIDLASSO_WEIGHTS_RANDOM
                                             ? fabs(gl_normal(&random))
                                             : worn_weight(controller, i);
    }
    return controller->proposed_weight;
}
