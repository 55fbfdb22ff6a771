#include "studies/ledger.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"

static gridlasso_code copy_prices(gl_ledger *ledger, const gridlasso_problem *problem,
                                  gridlasso_error *error) {
    gridlasso_tariffs given;
    GL_TRY(gl_import(&given, sizeof given, problem->tariffs, "tariffs", error));
    const size_t values = given.count * given.steps;
    if (given.count == 0)
        return GRIDLASSO_OK;
    double *memory = gl_allocate(2 * (values + given.count * problem->horizon), sizeof *memory);
    if (!memory)
        return GL_NO_MEMORY(error, "the tariffs");
    ledger->import_price = memcpy(memory, given.import_price, values * sizeof *memory);
    ledger->export_price = memcpy(memory + values, given.export_price, values * sizeof *memory);
    ledger->horizon_prices = memory + 2 * values;
    ledger->price_steps = given.steps;
    return GRIDLASSO_OK;
}

gridlasso_code gl_ledger_create(gl_ledger *ledger, const gl_fleet *fleet,
                                const gridlasso_problem *problem, gridlasso_error *error) {
    const size_t households = fleet->households;
    double **of_own_use[] = {&ledger->baseline_soc_kwh, &ledger->baseline_charge_kw,
                             &ledger->baseline_discharge_kw, &ledger->baseline_kw};
    *ledger = (gl_ledger){.called = gl_allocate_zeroed(households, sizeof *ledger->called),
                          .figures.size = sizeof ledger->figures};
    if (!ledger->called)
        return GL_NO_MEMORY(error, "the controller");
    if (!fleet->homes.demand_kw)
        return GRIDLASSO_OK;
    double *memory =
        gl_allocate_zeroed(households, (GL_HOME_FIGURES + GL_LENGTH(of_own_use)) * sizeof *memory);
    ledger->figures.called_steps = memory;
    ledger->accounts = gl_allocate(2 * households, sizeof *ledger->accounts);
    if (!memory || !ledger->accounts)
        return GL_NO_MEMORY(error, "the homes' figures");
    for (size_t k = 0; k < GL_HOME_FIGURES; k++, memory += households)
        *gl_home_figure(&ledger->figures, k) = memory;
    for (size_t k = 0; fleet->homes.own_use && k < GL_LENGTH(of_own_use); k++, memory += households)
        *of_own_use[k] = memory;
    for (size_t i = 0; i < households; i++)
        ledger->figures.peak_before_kw[i] = ledger->figures.peak_after_kw[i] = NAN;
    ledger->baseline_accounts = ledger->accounts + (fleet->homes.own_use ? households : 0);
    ledger->complete = true;
    return copy_prices(ledger, problem, error);
}

void gl_ledger_free(gl_ledger *ledger) {
    free(ledger->import_price);
    free(ledger->figures.called_steps);
    free(ledger->called);
    free(ledger->accounts);
}

static const double *cut_horizon(const gl_ledger *ledger, const gl_tariffs *tariffs,
                                 const double *prices, size_t passed, double *rows) {
    for (size_t t = 0; t < tariffs->count; t++)
        for (size_t n = 0; n < tariffs->horizon; n++)
            rows[t * tariffs->horizon + n] =
                prices[ledger->price_steps == 1 ? t : t * ledger->price_steps + passed + n];
    return rows;
}

gridlasso_code gl_ledger_complete(const gl_ledger *ledger, const gl_homes *homes, size_t passed,
                                  gridlasso_changes *changes, gridlasso_error *error) {
    const gl_tariffs *tariffs = &homes->tariffs;
    if (homes->need_demand && !changes->home_kw)
        return GL_BAD_INPUT(error, "the schedule depends on each home's own demand, but this step "
                                   "brings no home_kw; give their forecast");
    if (homes->solar_kw && !changes->solar_kw)
        return GL_BAD_INPUT(
            error, "the homes have solar, but this step brings no solar_kw; give its forecast");
    if (tariffs->count == 0 || (changes->import_price && changes->export_price))
        return GRIDLASSO_OK;
    if (ledger->price_steps > 1 && passed + tariffs->horizon > ledger->price_steps)
        return GL_BAD_INPUT(error,
                            "at step %zu the tariffs have %zu prices left, and the horizon needs "
                            "%zu; give this step its prices",
                            passed, ledger->price_steps - gl_min_size(passed, ledger->price_steps),
                            tariffs->horizon);
    if (!changes->import_price)
        changes->import_price =
            cut_horizon(ledger, tariffs, ledger->import_price, passed, ledger->horizon_prices);
    if (!changes->export_price)
        changes->export_price =
            cut_horizon(ledger, tariffs, ledger->export_price, passed,
                        ledger->horizon_prices + tariffs->count * tariffs->horizon);
    return GRIDLASSO_OK;
}

static gridlasso_code settle_baseline(gl_ledger *ledger, const gl_fleet *fleet, bool first,
                                      gridlasso_error *error) {
    for (size_t i = 0; i < fleet->households; i++) {
        if (first)
            ledger->baseline_soc_kwh[i] = fleet->batteries[i].soc_kwh;
        ledger->baseline_charge_kw[i] = ledger->baseline_discharge_kw[i] = 0;
    }
    const gl_settlement request = {.count = fleet->households,
                                   .steps = 1,
                                   .soc_kwh = ledger->baseline_soc_kwh,
                                   .charge_kw = ledger->baseline_charge_kw,
                                   .discharge_kw = ledger->baseline_discharge_kw,
                                   .accounts = ledger->baseline_accounts};
    GL_TRY(gl_fleet_settle(fleet, &request, error));
    for (size_t i = 0; i < fleet->households; i++)
        ledger->baseline_kw[i] =
            gl_battery_flow(&fleet->batteries[i], request.charge_kw[i], request.discharge_kw[i]);
    return GRIDLASSO_OK;
}

gridlasso_code gl_ledger_settle(gl_ledger *ledger, const gl_fleet *fleet, bool first,
                                double *charge_kw, double *discharge_kw, gridlasso_error *error) {
    const gl_settlement request = {.count = fleet->households,
                                   .steps = 1,
                                   .charge_kw = charge_kw,
                                   .discharge_kw = discharge_kw,
                                   .accounts = ledger->accounts};
    if (ledger->accounts)
        GL_TRY(gl_fleet_settle(fleet, &request, error));
    for (size_t i = 0; i < fleet->households; i++)
        ledger->called[i] = ledger->accounts && fleet->homes.own_use
                                ? ledger->accounts[i].called_steps > 0
                                : charge_kw[i] + discharge_kw[i] > 0;
    return fleet->homes.own_use ? settle_baseline(ledger, fleet, first, error) : GRIDLASSO_OK;
}

void gl_ledger_apply(gl_ledger *ledger, const gl_fleet *fleet, bool measured) {
    const gridlasso_home_figures *sums = &ledger->figures;
    ledger->complete &= measured;
    for (size_t i = 0; ledger->complete && i < fleet->households; i++) {
        const gl_account *after = &ledger->accounts[i], *before = &ledger->baseline_accounts[i];
        sums->called_steps[i] += ledger->called[i];
        sums->bill_before[i] += before->bill_before;
        sums->bill_after[i] += after->bill_after;
        sums->peak_before_kw[i] = fmax(sums->peak_before_kw[i], before->peak_before_kw);
        sums->peak_after_kw[i] = fmax(sums->peak_after_kw[i], after->peak_after_kw);
        sums->export_peak_before_kw[i] =
            fmax(sums->export_peak_before_kw[i], before->export_peak_before_kw);
        sums->export_peak_after_kw[i] =
            fmax(sums->export_peak_after_kw[i], after->export_peak_after_kw);
    }
    for (size_t i = 0; fleet->homes.own_use && i < fleet->households; i++)
        ledger->baseline_soc_kwh[i] = gl_battery_advance(
            &fleet->batteries[i], fleet->step_hours, ledger->baseline_soc_kwh[i],
            ledger->baseline_charge_kw[i], ledger->baseline_discharge_kw[i], true);
}

void gl_ledger_skip(const gl_ledger *ledger, const gl_fleet *fleet, size_t steps) {
    for (size_t i = 0; fleet->homes.own_use && i < fleet->households; i++)
        ledger->baseline_soc_kwh[i] *=
            gl_retention_over((double)steps, fleet->batteries[i].retention, 1);
}

gridlasso_code gl_ledger_conclude(const gl_ledger *ledger, const gl_fleet *fleet,
                                  const gridlasso_group *group, gridlasso_result *result,
                                  gridlasso_error *error) {
    if (fleet->homes.tariffs.count == 0)
        return GRIDLASSO_OK;
    result->owners_cost = 0;
    result->largest_owner_cost = -INFINITY;
    for (size_t i = 0; i < fleet->households; i++) {
        const double extra = ledger->figures.bill_after[i] - ledger->figures.bill_before[i];
        result->owners_cost += extra;
        result->largest_owner_cost = fmax(result->largest_owner_cost, extra);
    }
    GL_TRY(gl_group_sum(group, &result->owners_cost, 1, error));
    return gl_group_max(group, &result->largest_owner_cost, error);
}
