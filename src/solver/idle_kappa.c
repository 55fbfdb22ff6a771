/* The smallest kappa at which no battery acts, by bisection on how many the idle price tempts. */
#include "solver/solver.h"

#define PRECISION 1e-3
#define BRACKET_FACTOR 16.0
#define NEGLIGIBLE 1e-12 /* of the first kappa tried */

gridlasso_code gl_idle_kappa(gl_batch *batch, const gl_fleet *fleet, const gl_window *window,
                             gl_aim aim, double *kappa, gridlasso_error *error) {
    *kappa = 0;
    if (gl_homes_billed(&fleet->homes))
        return GRIDLASSO_OK;
    const double first = 1 / ((double)fleet->total * (double)window->horizon);
    double regardless = 0, active = 0, low = 0, high = aim.kappa = GL_LARGEST_VALUE;
    gl_objective objective = gl_objective_of(batch, fleet, window, aim);
    GL_TRY(gl_batch_count_tempted(batch, 0, &objective, &regardless, error));
    for (aim.kappa = first; high > (1 + PRECISION) * low && high > NEGLIGIBLE * first;) {
        objective = gl_objective_of(batch, fleet, window, aim);
        GL_TRY(gl_batch_count_tempted(batch, 0, &objective, &active, error));
        *(active > regardless ? &low : &high) = aim.kappa;
        aim.kappa = low == 0 ? high / BRACKET_FACTOR : fmin(BRACKET_FACTOR * low, sqrt(low * high));
    }
    *kappa = low > 0 ? high : 0;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_idle_kappa(gridlasso_solver *solver, double *kappa,
                                    gridlasso_error *error) {
    if (!solver || !kappa)
        return GL_BAD_INPUT(error, "solver or kappa is NULL; give both");
    GL_TRY(gl_prepare_fleet(solver->batch, 0, &solver->fleet, &solver->window, solver->now, error));
    return gl_idle_kappa(solver->batch, &solver->fleet, &solver->window, solver->aim, kappa, error);
}
