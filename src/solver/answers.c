/* What a caller can read of a solver's last answer. */
#include <stdlib.h>
#include <string.h>

#include "model/floors.h"
#include "model/settlement.h"
#include "solver/solver.h"

enum { FETCH_VALUES = 1 << 17, THREADED_VALUES = 1 << 15 };

gridlasso_code gl_solver_fetch(const gridlasso_solver *solver, size_t first, size_t count,
                               size_t steps, double *charge_kw, double *discharge_kw,
                               gridlasso_error *error) {
    const gl_rows rows = {solver->fleet.position + first, count, steps, charge_kw, discharge_kw};
    return gl_batch_fetch(solver->batch, 0, rows, error);
}

static void replay(const gridlasso_solver *solver, size_t first, size_t count,
                   const double *charge_kw, const double *discharge_kw, double *soc_kwh) {
    const gl_backend_config *config = gl_batch_config(solver->batch);
    const size_t bounded = config->horizon - (config->terminal == GRIDLASSO_TERMINAL_FREE);
#pragma omp parallel for num_threads(solver->fleet.threads) if (count * config->horizon >          \
                                                                THREADED_VALUES)
    for (size_t i = 0; i < count; i++) {
        const gl_battery *battery = &solver->fleet.batteries[first + i];
        double soc = battery->soc_kwh;
        const double residue = fmin(1e-10, 1e-10 * battery->capacity_kwh); /* reads as empty */
        for (size_t n = 0, at = i * config->horizon; n < config->horizon; n++, at++) {
            soc = gl_battery_advance(battery, config->step_hours, soc, charge_kw[at],
                                     discharge_kw[at], n < bounded);
            soc_kwh[at] = fabs(soc) < residue ? 0 : soc;
        }
    }
}

static gridlasso_code require_households(const gridlasso_solver *solver, size_t first, size_t count,
                                         gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, true, error));
    const size_t households = solver->fleet.households;
    if (first > households || count > households - first)
        return GL_BAD_INPUT(
            error, "a run of %zu from household %zu on was asked for, but the fleet has %zu", count,
            first, households);
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_get_floors(const gridlasso_solver *solver, size_t first, size_t count,
                                    double *floor_kwh, double *shortfall_kwh,
                                    gridlasso_error *error) {
    GL_TRY(require_households(solver, first, count, error));
    const gl_floor_request request = {first,     count,         solver->window.horizon,
                                      floor_kwh, shortfall_kwh, NULL};
    return gl_fleet_floors(&solver->fleet, &request, error);
}

/* Where to put some households' rows. Any may be NULL. */
typedef struct {
    double *charge_kw, *discharge_kw, *soc_kwh, *battery_kw;
    gl_account *accounts;
} schedule_rows;

static gridlasso_code get_rows(gridlasso_solver *solver, size_t first, size_t count,
                               schedule_rows to, gridlasso_error *error) {
    GL_TRY(require_households(solver, first, count, error));
    const size_t horizon = solver->window.horizon;
    const bool in_place = to.charge_kw && to.discharge_kw;
    const size_t piece = in_place ? count : FETCH_VALUES / horizon;
    double *spare = gl_allocate(in_place ? 0 : 2 * FETCH_VALUES, sizeof *spare);
    if (!spare)
        return GL_NO_MEMORY(error, "the schedule");
    gridlasso_code code = GRIDLASSO_OK;
    for (size_t done = 0; !code && done < count; done += piece) {
        const size_t rows = gl_min_size(piece, count - done), at = done * horizon;
        double *charge = to.charge_kw ? to.charge_kw + at : spare;
        double *discharge = to.discharge_kw ? to.discharge_kw + at : spare + FETCH_VALUES;
        code = gl_solver_fetch(solver, first + done, rows, horizon, charge, discharge, error);
        if (!code && (to.accounts || solver->fleet.homes.own_use))
            code = gl_fleet_settle(
                &solver->fleet,
                &(gl_settlement){.first = first + done,
                                 .count = rows,
                                 .steps = horizon,
                                 .charge_kw = charge,
                                 .discharge_kw = discharge,
                                 .accounts = to.accounts ? to.accounts + done : NULL},
                error);
        if (!code && to.soc_kwh)
            replay(solver, first + done, rows, charge, discharge, to.soc_kwh + at);
        for (size_t k = 0; !code && to.battery_kw && k < rows * horizon; k++)
            to.battery_kw[at + k] = gl_battery_flow(
                &solver->fleet.batteries[first + done + k / horizon], charge[k], discharge[k]);
    }
    free(spare);
    return code;
}

gridlasso_code gridlasso_get_schedule(gridlasso_solver *solver, size_t first, size_t count,
                                      double *charge_kw, double *discharge_kw, double *soc_kwh,
                                      gridlasso_error *error) {
    return get_rows(solver, first, count,
                    (schedule_rows){charge_kw, discharge_kw, soc_kwh, NULL, NULL}, error);
}

gridlasso_code gridlasso_get_battery_kw(gridlasso_solver *solver, size_t first, size_t count,
                                        double *battery_kw, gridlasso_error *error) {
    return get_rows(solver, first, count, (schedule_rows){.battery_kw = battery_kw}, error);
}

gridlasso_code gridlasso_get_homes(gridlasso_solver *solver, size_t first, size_t count,
                                   const gridlasso_home_figures *given, gridlasso_error *error) {
    gridlasso_home_figures figures;
    GL_TRY(require_households(solver, first, count, error));
    GL_TRY(gl_import(&figures, sizeof figures, given, "figures", error));
    if (!solver->fleet.homes.demand_kw)
        return GL_BAD_INPUT(
            error, "the problem has only the homes' mean demand; give it the demand by household");
    gl_account *accounts = gl_allocate(count, sizeof *accounts);
    const gridlasso_code code =
        accounts ? get_rows(solver, first, count, (schedule_rows){.accounts = accounts}, error)
                 : GL_NO_MEMORY(error, "the homes' figures");
    for (size_t k = 0; !code && k < GL_HOME_FIGURES; k++)
        for (size_t i = 0; *gl_home_figure(&figures, k) && i < count; i++)
            (*gl_home_figure(&figures, k))[i] = accounts[i].figure[k];
    free(accounts);
    return code;
}

gridlasso_code gridlasso_get_baseline(const gridlasso_solver *solver, double *baseline_kw,
                                      gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, true, error));
    for (size_t n = 0; baseline_kw && n < solver->window.horizon; n++)
        baseline_kw[n] = gl_window_before(&solver->window, n);
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_get_aggregate(const gridlasso_solver *solver, double *net_kw,
                                       double *reference_kw, double *demand_kw,
                                       gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, true, error));
    for (size_t n = 0; n < solver->window.horizon; n++) {
        const double demand = gl_demand_kw(gl_batch_outcome(solver->batch, 0), &solver->window, n);
        if (net_kw)
            net_kw[n] = solver->window.net_kw[n];
        if (reference_kw)
            reference_kw[n] = gl_window_nearest(&solver->window, n, demand);
        if (demand_kw)
            demand_kw[n] = demand;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_get_price(const gridlasso_solver *solver, double *price,
                                   gridlasso_error *error) {
    GL_TRY(gl_solver_require(solver, true, error));
    if (price)
        memcpy(price, gl_batch_outcome(solver->batch, 0)->price,
               solver->window.horizon * sizeof *price);
    return GRIDLASSO_OK;
}
