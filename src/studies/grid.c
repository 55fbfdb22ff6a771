#include "studies/grid.h"

/* What a moved problem points to. */
typedef struct {
    gridlasso_band band;
    gridlasso_tariffs tariffs;
} moved_parts;

/* The rows keep their stride, and only their first horizon is read. */
static gridlasso_code move_tariffs(gridlasso_problem *problem, size_t start,
                                   gridlasso_tariffs *tariffs, gridlasso_error *error) {
    GL_TRY(gl_import(tariffs, sizeof *tariffs, problem->tariffs, "tariffs", error));
    if (tariffs->steps <= 1)
        return GRIDLASSO_OK;
    if (start < problem->start || start - problem->start > tariffs->steps - problem->horizon)
        return GL_BAD_INPUT(error,
                            "starts has %zu, but the tariffs' prices cover steps %zu to %zu; make "
                            "the problem's start "
                            "the earliest, and give prices up to the last horizon's end",
                            start, problem->start, problem->start + tariffs->steps - 1);
    tariffs->size = sizeof *tariffs;
    tariffs->import_price += start - problem->start;
    tariffs->export_price += start - problem->start;
    problem->tariffs = tariffs;
    return GRIDLASSO_OK;
}

/* The problem from another start on. Lists of targets and prices stay where they are in time. */
static gridlasso_code problem_from(const gl_grid *grid, size_t start, gridlasso_problem *problem,
                                   moved_parts *parts, gridlasso_error *error) {
    gridlasso_problem moved = grid->problem;
    gridlasso_band *band = &parts->band;
    const size_t later = start - moved.start;
    GL_TRY(gl_import(band, sizeof *band, moved.band, "band", error));
    if ((moved.reference_kw || band->steps > 1) && start < moved.start)
        return GL_BAD_INPUT(error,
                            "starts has %zu, but the list of the target begins at the problem's "
                            "start, %zu; make that the earliest",
                            start, moved.start);
    if (band->steps > 1 && (later >= band->steps || band->steps - later < moved.horizon))
        return GL_BAD_INPUT(
            error,
            "starts has %zu, but the band ends at step %zu, within that horizon; lengthen it",
            start, moved.start + band->steps);
    if (moved.reference_kw)
        moved.reference_kw += gl_min_size(later, moved.steps - moved.start);
    if (band->steps > 1) {
        *band = (gridlasso_band){sizeof *band, band->steps - later,
                                 band->min_kw ? band->min_kw + later : NULL,
                                 band->max_kw ? band->max_kw + later : NULL};
        moved.band = band;
    }
    GL_TRY(move_tariffs(&moved, start, &parts->tariffs, error));
    moved.size = sizeof moved;
    moved.start = start;
    return gl_problem_import(problem, &moved, 1, error);
}

static gridlasso_code check_lists(const gl_grid *grid, gridlasso_error *error) {
    const gridlasso_grid *lists = &grid->lists;
    if (!lists->kappas || !lists->households || !lists->norms || !lists->max_actives ||
        !lists->starts)
        return GL_BAD_INPUT(error,
                            "a list of the grid is NULL but its count is not 0; give the list");
    for (size_t i = 0; i < lists->kappa_count; i++) {
        GL_TRY(gl_check_kappa(lists->kappas[i], error));
        GL_TRY(gl_check_penalty(grid->problem.baseline == GRIDLASSO_BASELINE_OWN_USE,
                                grid->problem.tariffs, lists->kappas[i], error));
    }
    for (size_t i = 0; i < lists->norm_count; i++)
        GL_TRY(gl_check_norm(lists->norms[i], grid->problem.tariffs, error));
    for (size_t i = 0; i < lists->start_count; i++)
        GL_TRY(problem_from(grid, lists->starts[i], &(gridlasso_problem){0}, &(moved_parts){0},
                            error));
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
    if (lists->max_active_count == 0) {
        grid->own_max_active = gl_aim_of(&grid->problem).max_active;
        lists->max_actives = &grid->own_max_active;
        lists->max_active_count = 1;
    } else {
        grid->problem.max_active = lists->max_actives; /* for the method to refuse */
    }
    if (lists->start_count == 0) {
        lists->starts = &grid->problem.start;
        lists->start_count = 1;
    }
    const double cases = (double)lists->max_active_count * (double)lists->start_count *
                         (double)lists->kappa_count * (double)lists->households_count *
                         (double)lists->norm_count * (double)grid->seeds;
    if (cases > GRIDLASSO_MAX_CASES)
        return GL_BAD_INPUT(error, "the sweep has %.0f cases; the limit is %d, so split it", cases,
                            GRIDLASSO_MAX_CASES);
    grid->cases = (size_t)cases;
    grid->curves = (size_t)(cases / (double)lists->kappa_count);
    grid->repeats = lists->start_count * grid->seeds;
    return check_lists(grid, error);
}

/* Takes the fastest place off an index. */
static size_t take_place(size_t *index, size_t count) {
    const size_t place = *index % count;
    *index /= count;
    return place;
}

gl_point gl_grid_point(const gl_grid *grid, size_t index) {
    const gridlasso_grid *lists = &grid->lists;
    const size_t repeat = take_place(&index, grid->repeats);
    const double kappa = lists->kappas[take_place(&index, lists->kappa_count)];
    const size_t max_active = lists->max_actives[take_place(&index, lists->max_active_count)];
    const size_t size = take_place(&index, lists->households_count),
                 households = lists->households[size];
    return (gl_point){.aim = {lists->norms[index],
                              kappa / (lists->kappa_times_households ? (double)households : 1),
                              grid->problem.ties, max_active, grid->problem.friction_kw},
                      .households = households,
                      .start = lists->starts[repeat / grid->seeds],
                      .seed = lists->first_seed + repeat % grid->seeds,
                      .baseline = size * grid->repeats + repeat};
}

gridlasso_code gl_instance_create(gl_instance *instance, const gl_grid *grid, gl_point point,
                                  int threads, gridlasso_error *error) {
    gridlasso_problem problem;
    moved_parts parts;
    *instance = (gl_instance){0};
    GL_TRY(problem_from(grid, point.start, &problem, &parts, error));
    GL_TRY(gl_window_create(&instance->window, &problem, error));
    return grid->lists.seeds > 0
               ? gl_fleet_generate(&instance->fleet, &problem, point.seed, point.households, error)
               : gl_fleet_copy(&instance->fleet, &problem, point.households, NULL, threads, error);
}

void gl_instance_free(gl_instance *instance) {
    gl_fleet_free(&instance->fleet);
    gl_window_free(&instance->window);
    *instance = (gl_instance){0};
}

gl_workload gl_grid_workload(const gl_grid *grid, size_t rounds) {
    gl_workload work = {
        .horizon = grid->problem.horizon, .smallest = INFINITY, .rounds = (double)rounds};
    for (size_t index = 0; index < grid->cases; index++) {
        const double households = (double)gl_grid_point(grid, index).households;
        work.households += households / work.rounds;
        work.smallest = fmin(work.smallest, households);
    }
    return work;
}
