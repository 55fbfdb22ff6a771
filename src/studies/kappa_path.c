/* A sweep's values of kappa, from where the fleet wakes. */
#include "studies/grid.h"

/* The path spans this much at least, and reaches this share of a typical price. */
#define SMALL 1e-3
/* With tariffs it runs from this many times gl_even_kappa to as many times less. */
#define TARIFF_REACH 100.0
enum { POINTS_PER_DECADE = 5 };

/* Both as kappa times households. */
typedef struct {
    double idle;  /* the largest at which a case wakes */
    double price; /* the least of those cases', for a battery of weight 1 */
} extremes;

static gridlasso_code measure(const gl_grid *grid, const gl_setup *setup, gl_point point,
                              extremes *found, gridlasso_error *error) {
    gl_instance instance = {0};
    gl_fleet *fleet = &instance.fleet;
    gl_window *window = &instance.window;
    gl_batch *batch = NULL;
    double kappa = 0, squares = 0;
    gridlasso_code code =
        gl_instance_create(&instance, grid, point, setup->settings.threads, error);
    if (!code)
        code = gl_setup_batch(setup, &grid->problem, NULL, &fleet, 1, &batch, error);
    if (!code)
        code = gl_prepare_fleet(batch, 0, fleet, window, point.start, error);
    if (!code)
        code = gl_idle_kappa(batch, fleet, window, point.aim, &kappa, error);
    if (kappa > 0) {
        const double steps = (double)window->horizon;
        for (size_t n = 0; n < window->horizon; n++)
            squares += pow(window->net_kw[n] - gl_window_nearest(window, n, window->net_kw[n]), 2);
        squares += fleet->feeders.idle_squares / (double)point.households;
        found->idle = fmax(found->idle, kappa * (double)point.households);
        found->price = fmin(found->price, 2 * sqrt(squares / steps) / steps);
    }
    if (!code && fleet->homes.tariffs.count > 0) {
        const double even = gl_even_kappa(fleet, window) * (double)point.households;
        found->idle = fmax(found->idle, TARIFF_REACH * even);
        found->price = fmin(found->price, even / TARIFF_REACH / SMALL);
    }
    gl_batch_free(batch);
    gl_instance_free(&instance);
    return code;
}

gridlasso_code gridlasso_kappa_path(const gridlasso_problem *problem, const gridlasso_grid *given,
                                    const gridlasso_settings *settings, double *values,
                                    size_t *count, gridlasso_error *error) {
    gridlasso_grid lists;
    gl_grid grid;
    gl_setup setup;
    extremes found = {0, INFINITY};
    if (!values || !count)
        return GL_BAD_INPUT(error, "values or count is NULL; give both");
    GL_TRY(gl_import(&lists, sizeof lists, given, "grid", error));
    lists.size = sizeof lists;
    lists.kappa_count = lists.max_active_count = 0;
    GL_TRY(gl_grid_import(&grid, problem, &lists, error));
    GL_TRY(gl_setup_import(&setup, settings, error));
    setup.settings.on_choice = NULL; /* the sweep's own choice is the one to tell */
    GL_TRY(gl_setup_choose(&setup, gl_grid_workload(&grid, grid.cases), error));
    for (size_t index = 0; index < grid.cases; index++)
        GL_TRY(measure(&grid, &setup, gl_grid_point(&grid, index), &found, error));
    const double top = fmin(found.idle, GL_LARGEST_VALUE),
                 span = top > 0 ? SMALL * fmin(1, found.price / top) : 1;
    *count = (size_t)fmin(GRIDLASSO_MAX_PATH, 1 + ceil(-POINTS_PER_DECADE * log10(span) - 1e-9));
    values[0] = top;
    for (size_t k = 1; k < *count; k++)
        values[k] = top * pow(span, (double)k / (double)(*count - 1));
    return GRIDLASSO_OK;
}
