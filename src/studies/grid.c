#include "studies/grid.h"

#include "model/problem.h"

static gridlasso_code check_lists(const gl_grid *grid, gridlasso_error *error) {
    const gridlasso_grid *lists = &grid->lists;
    if (!lists->kappas || !lists->households || !lists->norms)
        return GL_BAD_INPUT(error,
                            "a list of the grid is NULL but its count is not 0; give the list");
    for (size_t i = 0; i < lists->kappa_count; i++)
        GL_TRY(gl_check_kappa(lists->kappas[i], error));
    for (size_t i = 0; i < lists->norm_count; i++)
        GL_TRY(gl_check_norm(lists->norms[i], error));
    const size_t most = lists->seeds > 0 ? GRIDLASSO_MAX_HOUSEHOLDS : grid->own_households;
    for (size_t i = 0; i < lists->households_count; i++)
        if (lists->households[i] < 1 || lists->households[i] > most)
            return GL_BAD_INPUT(
                error, "households is %zu; it must be from 1 to %zu%s", lists->households[i], most,
                lists->seeds > 0
                    ? ""
                    : ", the size of the fleet given (a generated fleet can be larger)");
    return GRIDLASSO_OK;
}

gridlasso_code gl_grid_import(gl_grid *grid, const gridlasso_problem *problem,
                              const gridlasso_grid *given, gridlasso_error *error) {
    gridlasso_grid *lists = &grid->lists;
    gridlasso_fleet fleet;
    GL_TRY(gl_problem_import(&grid->problem, problem, 1, error));
    GL_TRY(gl_import(lists, sizeof *lists, given, "grid", error));
    GL_TRY(gl_import(&fleet, sizeof fleet, grid->problem.fleet, "fleet", error));
    grid->own_households = fleet.households;
    grid->seeds = gl_max_size(lists->seeds, 1);
    if (lists->kappa_count == 0) {
        lists->kappas = &grid->problem.kappa;
        lists->kappa_count = 1;
    }
    if (lists->households_count == 0) {
        lists->households = &grid->own_households;
        lists->households_count = 1;
    }
    if (lists->norm_count == 0) {
        lists->norms = &grid->problem.norm;
        lists->norm_count = 1;
    }
    const double cases = (double)lists->kappa_count * (double)lists->households_count *
                         (double)lists->norm_count * (double)grid->seeds;
    if (cases > GRIDLASSO_MAX_CASES)
        return GL_BAD_INPUT(error, "the sweep has %.0f cases; the limit is %d, so split it", cases,
                            GRIDLASSO_MAX_CASES);
    grid->cases = (size_t)cases;
    return check_lists(grid, error);
}

gl_point gl_grid_point(const gl_grid *grid, size_t index) {
    const gridlasso_grid *lists = &grid->lists;
    const size_t seed = index % grid->seeds, kappa = index / grid->seeds % lists->kappa_count;
    const size_t curve = index / grid->seeds / lists->kappa_count,
                 size = curve % lists->households_count;
    const size_t households = lists->households[size];
    return (gl_point){.norm = lists->norms[curve / lists->households_count],
                      .households = households,
                      .kappa = lists->kappas[kappa] /
                               (lists->kappa_times_households ? (double)households : 1),
                      .seed = lists->first_seed + seed,
                      .fleet = size * grid->seeds + seed};
}
