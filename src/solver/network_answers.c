/* What a caller can read of the network in a solver's last answer. */
#include <stdlib.h>
#include <string.h>

#include "solver/solver.h"

static void copy_series(const gridlasso_solver *solver, size_t rows, double *before, double *after,
                        double *price) {
    const gl_feeders *feeders = &solver->fleet.feeders;
    const gl_outcome *outcome = gl_batch_outcome(solver->batch, 0);
    for (size_t at = 0; at < rows * feeders->horizon; at++) {
        if (before)
            before[at] = feeders->before[at];
        if (after)
            after[at] = feeders->before[at] + outcome->flow[feeders->horizon + at];
        if (price)
            price[at] = outcome->price[feeders->horizon + at];
    }
}

/* Examines the first `rows` constraints. */
static gridlasso_code flag_unholdable(gridlasso_solver *solver, size_t rows, unsigned char *flags,
                                      gridlasso_error *error) {
    const gl_feeders *feeders = &solver->fleet.feeders;
    const gl_outcome *outcome = gl_batch_outcome(solver->batch, 0);
    unsigned char *suspects = gl_allocate_zeroed(feeders->topology.constraints, sizeof *suspects);
    if (!suspects)
        return GL_NO_MEMORY(error, "the overloaded feeders");
    for (size_t k = 0; k < rows; k++)
        suspects[k] =
            gl_constraint_overload(feeders, k, gl_constraint_flow(outcome, feeders->horizon, k))
                .overloaded;
    const gridlasso_code code = gl_batch_find_unholdable(solver->batch, 0, suspects, error);
    memcpy(flags, suspects, rows);
    free(suspects);
    return code;
}

gridlasso_code gridlasso_get_feeders(const gridlasso_solver *solver, double *before_kw,
                                     double *after_kw, double *price, gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, true, error));
    copy_series(solver, solver->fleet.feeders.count, before_kw, after_kw, price);
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_find_unholdable(gridlasso_solver *solver, unsigned char *unholdable,
                                         gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, true, error));
    if (solver->fleet.feeders.count == 0)
        return GRIDLASSO_OK;
    if (!unholdable)
        return GL_BAD_INPUT(error, "unholdable is NULL; give room for a flag per feeder");
    return flag_unholdable(solver, solver->fleet.feeders.count, unholdable, error);
}

gridlasso_code gridlasso_get_network(gridlasso_solver *solver,
                                     const gridlasso_network_series *given,
                                     gridlasso_error *error) {
    gridlasso_network_series series;
    GL_TRY(gl_solver_require(solver, true, error));
    GL_TRY(gl_import(&series, sizeof series, given, "series", error));
    const gl_feeders *feeders = &solver->fleet.feeders;
    const size_t rows = feeders->topology.constraints;
    copy_series(solver, rows, series.before, series.after, series.price);
    if (series.loading_after) /* it holds the loads until they are rated */
        copy_series(solver, rows, NULL, series.loading_after, NULL);
    gl_feeders_rate(feeders, feeders->horizon, feeders->before, series.loading_after, &series);
    return series.unholdable && rows > 0 ? flag_unholdable(solver, rows, series.unholdable, error)
                                         : GRIDLASSO_OK;
}
