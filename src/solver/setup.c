#include "solver/setup.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/floors.h"
#include "model/profile.h"
#include "model/settlement.h"

enum { NEWTON_PASSES = 2000, ADMM_PASSES = 100000 };
/* Two demands are far apart if their difference has this share of the larger one's RMS. */
#define FAR_APART 0.05
#define OWNERS_LIMITS "reserve, final state or limits"

const char *gridlasso_status_name(gridlasso_status status) {
    static const char *const names[] = {"optimal", "pass_limit", "time_limit", "interrupted",
                                        "best_found"};
    return (size_t)status < GL_LENGTH(names) ? names[status] : "unknown";
}

static gridlasso_code check_settings(const gridlasso_settings *settings, gridlasso_error *error) {
    if ((unsigned)settings->method > GRIDLASSO_METHOD_ADMM)
        return GL_BAD_INPUT(error, "method is %d; use a gridlasso_method", (int)settings->method);
    if ((unsigned)settings->projection > GRIDLASSO_PROJECTION_ADMM)
        return GL_BAD_INPUT(error, "projection is %d; use a gridlasso_projection",
                            (int)settings->projection);
    if (settings->method == GRIDLASSO_METHOD_NEWTON &&
        settings->projection != GRIDLASSO_PROJECTION_EXACT)
        return GL_BAD_INPUT(
            error,
            "the newton method needs the exact projection; choose the admm method for the others");
    if (!(settings->tol >= 0 && settings->tol < 1))
        return GL_BAD_INPUT(error, "tol is %g; it must lie between 0 and 1", settings->tol);
    if (!(settings->time_limit >= 0))
        return GL_BAD_INPUT(error, "time_limit is %g; it must be a positive number of seconds",
                            settings->time_limit);
    if (settings->threads < 0 || settings->threads > GRIDLASSO_MAX_THREADS)
        return GL_BAD_INPUT(error, "threads is %d; it must be from 1 to %d", settings->threads,
                            GRIDLASSO_MAX_THREADS);
    if (settings->device < 0)
        return GL_BAD_INPUT(error, "device is %d; devices count from 0", settings->device);
    return GRIDLASSO_OK;
}

gridlasso_code gl_setup_import(gl_setup *setup, const gridlasso_settings *given,
                               gridlasso_error *error) {
    gridlasso_settings *settings = &setup->settings;
    GL_TRY(gl_import(settings, sizeof *settings, given, "settings", error));
    GL_TRY(check_settings(settings, error));
    setup->chosen = NULL;
    setup->rewindable = setup->warned_of_demands = false;
    if (settings->tol == 0)
        settings->tol = 1e-6;
    if (settings->max_passes == 0)
        settings->max_passes =
            settings->method == GRIDLASSO_METHOD_ADMM ? ADMM_PASSES : NEWTON_PASSES;
    snprintf(setup->backend, sizeof setup->backend, "%s",
             settings->backend ? settings->backend : "auto");
    settings->backend = setup->backend;
    if (!settings->group)
        return GRIDLASSO_OK;
    GL_TRY(gl_import(&setup->group, sizeof setup->group, settings->group, "group", error));
    if (setup->group.rank < 0 || setup->group.rank >= setup->group.ranks || !setup->group.sum)
        return GL_BAD_INPUT(
            error,
            "the group is rank %d of %d; it needs a rank below that count and a sum function",
            setup->group.rank, setup->group.ranks);
    settings->group = setup->group.ranks > 1 ? &setup->group : NULL;
    return GRIDLASSO_OK;
}

/* Fails if the method is the paper's and `part`, which is not of the paper's model, is used. */
static gridlasso_code allow(const gl_setup *setup, bool used, const char *part,
                            gridlasso_error *error) {
    if (!used || setup->settings.method != GRIDLASSO_METHOD_ADMM)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "the admm method solves the paper's model alone, which has no %s; use the "
                        "newton method, or leave that out",
                        part);
}

static gridlasso_code allow_problem(const gl_setup *setup, const gridlasso_problem *problem,
                                    gridlasso_error *error) {
    GL_TRY(allow(setup, problem->reference == GRIDLASSO_REFERENCE_FLAT, "flat reference", error));
    GL_TRY(allow(setup, problem->band, "band", error));
    GL_TRY(allow(setup, problem->terminal == GRIDLASSO_TERMINAL_RETURN, "terminal state \"return\"",
                 error));
    GL_TRY(allow(setup, problem->max_active, "max_active", error));
    GL_TRY(allow(setup, problem->feeders, "feeders", error));
    GL_TRY(allow(setup, problem->tariffs, "tariffs", error));
    GL_TRY(allow(setup, problem->baseline != GRIDLASSO_BASELINE_IDLE, "own use", error));
    GL_TRY(allow(setup, problem->friction_kw != 0, "friction", error));
    return allow(setup, problem->one_way, "one_way", error);
}

gridlasso_code gl_setup_allow_changes(const gl_setup *setup, const gridlasso_changes *changes,
                                      size_t households, gridlasso_error *error) {
    GL_TRY(allow(setup, changes->band, "band", error));
    GL_TRY(allow(setup, changes->friction_kw && *changes->friction_kw != 0, "friction", error));
    GL_TRY(
        allow(setup, changes->max_active && *changes->max_active != SIZE_MAX, "max_active", error));
    return allow(setup, gl_changes_limit(changes, households), OWNERS_LIMITS, error);
}

gl_watch gl_setup_watch(const gl_setup *setup, double started) {
    const gridlasso_settings *settings = &setup->settings;
    return (gl_watch){.tol = settings->tol,
                      .max_passes = (double)settings->max_passes,
                      .deadline =
                          settings->time_limit > 0 ? started + settings->time_limit : INFINITY,
                      .progress = settings->progress,
                      .context = settings->context};
}

static void announce(const gridlasso_settings *settings, const gl_backend *backend,
                     const char *reason) {
    if (settings->on_choice)
        settings->on_choice(&(gridlasso_device){sizeof(gridlasso_device), backend->name,
                                                settings->device, true, reason},
                            settings->context);
}

gridlasso_code gl_setup_choose(gl_setup *setup, gl_workload work, gridlasso_error *error) {
    gl_backend_choice choice = {.reason = "it was asked for"};
    if (gl_is_automatic(setup->backend))
        choice = gl_choose_backend(&setup->settings, work);
    else
        GL_TRY(gl_find_backend(setup->backend, &choice.backend, error));
    setup->chosen = choice.backend;
    announce(&setup->settings, choice.backend, choice.reason);
    return GRIDLASSO_OK;
}

static gridlasso_code create_batch(const gl_setup *setup, const gl_backend_config *config,
                                   const gl_batch_fleet *fleets, gl_batch **batch,
                                   gridlasso_error *error) {
    const gl_backend *backend = setup->chosen;
    const gridlasso_code code = gl_batch_create(backend, config, fleets, batch, error);
    /* "auto" promises an answer, so a GPU that is full or busy hands over to the CPU. Ranks could
     * not agree on that. */
    if (!code || config->group || !gl_is_automatic(setup->backend) ||
        strcmp(backend->name, "cpu") == 0 || (code == GRIDLASSO_NO_MEMORY && config->pools > 1))
        return code;
    GL_TRY(gl_find_backend("cpu", &backend, error));
    announce(&setup->settings, backend, "the GPU turned out to be full or busy");
    return gl_batch_create(backend, config, fleets, batch, error);
}

gridlasso_code gl_setup_batch(const gl_setup *setup, const gridlasso_problem *problem,
                              const gridlasso_group *group, gl_fleet *const *fleets, size_t count,
                              gl_batch **batch, gridlasso_error *error) {
    const gridlasso_settings *settings = &setup->settings;
    const gl_backend_config config = {.horizon = problem->horizon,
                                      .step_hours = problem->step_hours,
                                      .terminal = problem->terminal,
                                      .method = settings->method,
                                      .projection = settings->projection,
                                      .one_way = problem->one_way != 0,
                                      .slots = GL_SLOTS + setup->rewindable,
                                      .threads = settings->threads,
                                      .device = settings->device,
                                      .group = group,
                                      .pools = count};
    *batch = NULL;
    GL_TRY(allow_problem(setup, problem, error));
    for (size_t p = 0; p < count; p++)
        GL_TRY(allow(setup, fleets[p]->limits.owners,
                     fleets[p]->homes.homes ? "limits at the home" : OWNERS_LIMITS, error));
    gl_batch_fleet *views = gl_allocate(count, sizeof *views);
    if (!views)
        return GL_NO_MEMORY(error, "the batch");
    for (size_t p = 0; p < count; p++)
        views[p] =
            (gl_batch_fleet){{fleets[p]->batteries, fleets[p]->order, &fleets[p]->limits.view},
                             fleets[p]->households,
                             fleets[p]->total,
                             fleets[p]->typical_kw,
                             problem->feeders ? &fleets[p]->feeders : NULL};
    gridlasso_code code = create_batch(setup, &config, views, batch, error);
    free(views);
    for (size_t p = 0; !code && p < count; p++)
        code = gl_batch_load(*batch, p, GL_CAPACITY, error);
    if (code) {
        gl_batch_free(*batch);
        *batch = NULL;
    }
    return code;
}

static void warn_if_far_apart(gl_setup *setup, const double *net_kw, const double *mean_kw,
                              size_t horizon, size_t households, bool of_homes) {
    double apart = 0, net = 0, mean = 0;
    size_t worst = 0;
    for (size_t n = 0; n < horizon; n++) {
        apart += (net_kw[n] - mean_kw[n]) * (net_kw[n] - mean_kw[n]);
        net += net_kw[n] * net_kw[n];
        mean += mean_kw[n] * mean_kw[n];
        if (fabs(net_kw[n] - mean_kw[n]) > fabs(net_kw[worst] - mean_kw[worst]))
            worst = n;
    }
    setup->warned_of_demands = apart > FAR_APART * FAR_APART * fmax(net, mean);
    if (!setup->warned_of_demands || !setup->settings.on_warning)
        return;
    char message[400];
    snprintf(message, sizeof message,
             "net_kw is %.4g kW in step %zu of the horizon, where the %s demand comes to %.4g "
             "kW for each of the %zu households. The target is tracked on the first and %s",
             net_kw[worst], worst, of_homes ? "homes'" : "feeders'", mean_kw[worst], households,
             of_homes ? "the meters read the second; give as net_kw the homes' mean"
                      : "the limits are held on the second; give totals for the feeders, and as "
                        "net_kw their sum over the households");
    setup->settings.on_warning(message, setup->settings.context);
}

gridlasso_code gl_setup_compare_demands(gl_setup *setup, const gl_feeders *feeders,
                                        size_t households, const double *net_kw,
                                        gridlasso_error *error) {
    if (!feeders->present || setup->warned_of_demands)
        return GRIDLASSO_OK;
    double *mean_kw = gl_allocate(feeders->horizon, sizeof *mean_kw);
    if (!mean_kw)
        return GL_NO_MEMORY(error, "the feeders");
    const gridlasso_code code = gl_feeders_mean_demand(feeders, households, mean_kw, error);
    if (!code)
        warn_if_far_apart(setup, net_kw, mean_kw, feeders->horizon, households, false);
    free(mean_kw);
    return code;
}

gridlasso_code gl_setup_compare_homes(gl_setup *setup, const gl_homes *homes, size_t households,
                                      const double *net_kw, const gridlasso_group *group,
                                      gridlasso_error *error) {
    if (!homes->need_demand || setup->warned_of_demands)
        return GRIDLASSO_OK;
    double *mean_kw = gl_allocate(homes->horizon, sizeof *mean_kw);
    if (!mean_kw)
        return GL_NO_MEMORY(error, "the homes");
    const gridlasso_code code = gl_homes_mean_demand(homes, households, group, mean_kw, error);
    if (!code)
        warn_if_far_apart(setup, net_kw, mean_kw, homes->horizon, households, true);
    free(mean_kw);
    return code;
}

gridlasso_code gl_prepare_fleet(gl_batch *batch, size_t problem, gl_fleet *fleet, gl_window *window,
                                size_t now, gridlasso_error *error) {
    const gridlasso_group *group = gl_batch_config(batch)->group;
    GL_TRY(gl_fleet_assess(fleet, now, group, error));
    GL_TRY(gl_fleet_add_up_baseline(fleet, group, error));
    if (fleet->homes.own_use)
        gl_window_set_baseline(window, fleet->baseline.flow_kw, fleet->total);
    GL_TRY(gl_feeders_assess(&fleet->feeders, window->net_kw, now, error));
    return gl_fleet_limited(fleet) || gl_batch_config(batch)->one_way
               ? gl_batch_load_limits(batch, problem, error)
               : GRIDLASSO_OK;
}

/* A typical owner's price in the scale of the grid's, for a kappa of 1. */
static double owners_price(const gl_fleet *fleet, const gl_window *window) {
    return 0.5 * (double)fleet->total * (double)window->horizon * fleet->step_hours *
           fleet->mean_weight * gl_typical_price(&fleet->homes.tariffs);
}

double gl_even_kappa(const gl_fleet *fleet, const gl_window *window) {
    const double steps = (double)window->horizon, price = owners_price(fleet, window);
    double squares = fleet->feeders.weight * fleet->feeders.idle_squares / (double)fleet->total;
    for (size_t n = 0; n < window->horizon; n++)
        squares += pow(gl_nearest_within(0, window->min_flow[n], window->max_flow[n]), 2);
    return price > 0 ? (squares > 0 ? sqrt(squares / steps) : fleet->typical_kw) / price : 0;
}

gl_objective gl_objective_of(const gl_batch *batch, const gl_fleet *fleet, const gl_window *window,
                             gl_aim aim) {
    const double kappa = aim.kappa;
    const bool newton = gl_batch_config(batch)->method == GRIDLASSO_METHOD_NEWTON;
    return (gl_objective){
        .norm = aim.norm,
        .kappa_times_households = kappa * (double)fleet->total,
        .cost = gl_cost_of(window),
        .limited = newton && gl_fleet_limited(fleet),
        .billed = gl_homes_billed(&fleet->homes),
        .priced = fleet->homes.tariffs.count > 0,
        .owners_pull_kw = fmin(kappa * owners_price(fleet, window), fleet->typical_kw),
        .paid_to_draw = fleet->paid_to_draw,
        .friction_kw = aim.friction_kw,
        .burning_share = fleet->burning_share,
        .baseline_throughput = fleet->baseline.throughput,
        .forced_kw = fleet->needs.forced_kw / (double)fleet->total,
        /* Under own use the least throughput would call on every home, to stop it. */
        .tidies = newton && !fleet->homes.own_use && (kappa == 0 || fleet->needs.weightless > 0),
        .breaks_ties = newton && aim.ties == GRIDLASSO_TIES_FEWEST,
        .max_active = aim.max_active < fleet->with_battery ? (double)aim.max_active : INFINITY};
}

gridlasso_code gl_check_aim(const gl_fleet *fleet, gl_aim aim, size_t now, gridlasso_error *error) {
    const size_t max_active = aim.max_active;
    GL_TRY(
        gl_check_penalty(fleet->homes.own_use, fleet->homes.tariffs.count > 0, aim.kappa, error));
    if ((double)max_active >= fleet->needs.obliged)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(
        error,
        "max_active is %zu, but %.0f of the households must charge for a required state "
        "in the horizon from step %zu; allow at least that many, or require less",
        max_active, fleet->needs.obliged, now);
}

gridlasso_result gl_describe(const gl_batch *batch, size_t problem, const gl_fleet *fleet,
                             const gl_window *window, int norm, double kappa) {
    const gl_outcome *outcome = gl_batch_outcome(batch, problem);
    const gl_tallies *tallies = &outcome->tallies;
    const double steps = (double)window->horizon;
    gridlasso_result result = {
        .size = sizeof result,
        .status = outcome->status,
        .norm = norm,
        .kappa = kappa,
        .objective = outcome->objective,
        .lower_bound = outcome->lower_bound,
        .gap = gl_relative_gap(outcome),
        .passes = outcome->passes,
        .households = (size_t)outcome->households,
        .active_households = (size_t)tallies->active,
        .nonzero_percent =
            100 * (tallies->nonzero + fleet->baseline.nonzero) / (2 * steps * outcome->households),
        .simultaneous_steps = (size_t)tallies->simultaneous,
        .throughput_kwh = gl_batch_config(batch)->step_hours *
                          fmax(0, tallies->throughput + fleet->baseline.throughput),
        .two_way_kwh = gl_batch_config(batch)->step_hours * tallies->two_way,
        .opposed_kwh = gl_batch_config(batch)->step_hours * outcome->opposed,
        .shortfall_kwh = fleet->needs.shortfall_kwh,
        .short_households = (size_t)fleet->needs.short_households,
        .batteries = fleet->with_battery,
        .friction_kw = outcome->friction_kw,
        .tariffs = fleet->homes.tariffs.count};
    snprintf(result.backend, sizeof result.backend, "%s", gl_batch_backend(batch));
    gl_profile before = {.span = steps}, after = before;
    for (size_t n = 0; n < window->horizon; n++) {
        gl_profile_extend(&before, gl_window_before(window, n), window->min_kw[n],
                          window->max_kw[n]);
        gl_profile_extend(&after, gl_demand_kw(outcome, window, n), window->min_kw[n],
                          window->max_kw[n]);
    }
    gl_result_set_peaks(&result, &before, &after);
    result.tracking_before = before.tracking;
    result.tracking_after = after.tracking;
    for (size_t k = 0; k < fleet->feeders.topology.constraints; k++)
        gl_result_add_constraint(
            &result, k >= fleet->feeders.count, gl_constraint_overload(&fleet->feeders, k, NULL),
            gl_constraint_overload(&fleet->feeders, k,
                                   gl_constraint_flow(outcome, window->horizon, k)));
    return result;
}
