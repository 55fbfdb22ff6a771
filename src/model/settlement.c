#include "model/settlement.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/examination.h"

/* This one needs the settings that the one above makes. */
#include "bill.h"

/* A step is called if a power is further than this share of full power from the baseline's. */
#define CALLED_SHARE 1e-9
enum { MOST_PIECE_VALUES = 1 << 21 };

static_assert(sizeof(gridlasso_home_figures) == offsetof(gridlasso_home_figures, called_steps) +
                                                    GL_HOME_FIGURES * sizeof(double *),
              "an account has a figure for each array");

static void add_step(gl_account *account, const gl_household *h, int n, gl_pair baseline,
                     gl_pair power) {
    const double before = gl_reading(h, n, baseline), after = gl_reading(h, n, power);
    account->called_steps +=
        greater(fabs(power.c - baseline.c), fabs(power.d - baseline.d)) > CALLED_SHARE * h->width;
    account->bill_before += gl_step_cost(h, n, baseline);
    account->bill_after += gl_step_cost(h, n, power);
    account->peak_before_kw = greater(account->peak_before_kw, before);
    account->peak_after_kw = greater(account->peak_after_kw, after);
    account->export_peak_before_kw = greater(-before, account->export_peak_before_kw);
    account->export_peak_after_kw = greater(-after, account->export_peak_after_kw);
}

/* A household that is not billed gets a meter here. */
static gl_household look_at(const gl_fleet *fleet, size_t i, const gl_settlement *request,
                            gl_examination_room room) {
    const gl_homes *homes = &fleet->homes;
    const gl_battery *battery = &fleet->batteries[i];
    if (gl_homes_billed(homes)) {
        gl_finding found =
            gl_examine(fleet, i, request->soc_kwh ? request->soc_kwh[i] : battery->soc_kwh, room);
        if (request->accounts)
            gl_take_tariff(&found.h, &found.memory, fleet->step_hours);
        return found.h;
    }
    for (size_t n = 0; n < request->steps; n++)
        room.meter[n] = (gl_step_meter){
            .demand = homes->demand_kw ? homes->demand_kw[i * homes->horizon + n] : 0};
    return (gl_household){.meter = room.meter,
                          .gamma = battery->discharge_efficiency,
                          .width = fmax(battery->max_charge_kw, battery->max_discharge_kw)};
}

static void settle_run(const gl_fleet *fleet, size_t first, size_t end, gl_examination_room room,
                       const void *context) {
    const gl_settlement *request = context;
    for (size_t row = first; row < end; row++) {
        const gl_household h =
            look_at(fleet, request->households ? request->households[row] : request->first + row,
                    request, room);
        gl_account account = {.peak_before_kw = -INFINITY, .peak_after_kw = -INFINITY};
        bool stored = false;
        for (size_t n = 0, at = row * request->steps; n < request->steps; n++, at++) {
            const gl_pair given = {request->charge_kw[at], request->discharge_kw[at]},
                          power = gl_from_stored(&h, (int)n, given);
            stored |= given.c + given.d > 0;
            request->charge_kw[at] = power.c;
            request->discharge_kw[at] = power.d;
            if (request->baseline_kw)
                request->baseline_kw[at] = h.meter[n].baseline;
            if (request->accounts)
                add_step(&account, &h, (int)n, gl_baseline_at(&h, (int)n), power);
        }
        if (stored && request->steps == fleet->limits.horizon) /* as the result counts it */
            account.called_steps = fmax(account.called_steps, 1);
        if (request->accounts)
            request->accounts[row] = account;
    }
}

gridlasso_code gl_fleet_settle(const gl_fleet *fleet, const gl_settlement *request,
                               gridlasso_error *error) {
    return gl_visit_runs(fleet, 0, request->count, settle_run, request)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the homes");
}

size_t gl_settlement_piece(const gl_fleet *fleet, size_t steps) {
    return gl_max_size(
        1, gl_min_size(gl_min_size(fleet->households, GL_RUN_HOUSEHOLDS * (size_t)fleet->threads),
                       MOST_PIECE_VALUES / steps));
}

/* `sums` has the charging powers by step, the discharging ones, the flows, and the count of powers.
 */
static void add_household(double *sums, const double *c, const double *d, const gl_battery *battery,
                          size_t horizon, double *feeder_kw) {
    double nonzero = 0;
#pragma omp simd reduction(+ : nonzero)
    for (size_t n = 0; n < horizon; n++) {
        sums[n] += c[n];
        sums[horizon + n] += d[n];
        sums[2 * horizon + n] += gl_battery_flow(battery, c[n], d[n]);
        nonzero += c[n] + d[n] > 0 ? 1 : 0;
    }
    sums[3 * horizon] += nonzero;
    for (size_t n = 0; feeder_kw && n < horizon; n++)
        feeder_kw[n] += gl_battery_flow(battery, c[n], d[n]);
}

static gridlasso_code add_up(const gl_fleet *fleet, size_t piece, double *powers,
                             gridlasso_error *error) {
    const size_t horizon = fleet->limits.horizon;
    const gl_feeders *feeders = &fleet->feeders;
    for (size_t first = 0, f = 0; first < fleet->households; first += piece) {
        const gl_settlement request = {
            .households = feeders->present ? feeders->members + first : NULL,
            .first = first,
            .count = gl_min_size(piece, fleet->households - first),
            .steps = horizon,
            .charge_kw = memset(powers, 0, 2 * piece * horizon * sizeof *powers),
            .discharge_kw = powers + piece * horizon};
        GL_TRY(gl_fleet_settle(fleet, &request, error));
        for (size_t row = 0; row < request.count; row++) {
            while (feeders->present && first + row >= feeders->first[f + 1])
                f++;
            add_household(
                fleet->baseline.charge_kw, request.charge_kw + row * horizon,
                request.discharge_kw + row * horizon,
                &fleet->batteries[request.households ? request.households[row] : first + row],
                horizon, feeders->present ? feeders->baseline_kw + f * horizon : NULL);
        }
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_fleet_add_up_baseline(gl_fleet *fleet, const gridlasso_group *group,
                                        gridlasso_error *error) {
    const size_t horizon = fleet->limits.horizon, count = 3 * horizon + 1,
                 piece = gl_settlement_piece(fleet, horizon);
    if (!fleet->homes.own_use)
        return GRIDLASSO_OK;
    double *sums =
        fleet->baseline.charge_kw ? fleet->baseline.charge_kw : gl_allocate(count, sizeof *sums);
    if (!sums)
        return GL_NO_MEMORY(error, "the baseline");
    fleet->baseline = (gl_baseline_sums){memset(sums, 0, count * sizeof *sums), sums + horizon,
                                         sums + 2 * horizon, 0, 0};
    if (fleet->feeders.present)
        memset(fleet->feeders.baseline_kw, 0, fleet->feeders.count * horizon * sizeof(double));
    double *powers = gl_allocate(2 * piece, horizon * sizeof *powers);
    const gridlasso_code code =
        powers ? add_up(fleet, piece, powers, error) : GL_NO_MEMORY(error, "the baseline");
    free(powers);
    GL_TRY(code ? code : gl_group_sum(group, sums, count, error));
    GL_TRY(gl_group_sum(fleet->feeders.sharing, fleet->feeders.baseline_kw,
                        fleet->feeders.count * horizon, error));
    for (size_t k = 0; k < 2 * horizon; k++)
        fleet->baseline.throughput += sums[k];
    fleet->baseline.nonzero = sums[3 * horizon];
    return GRIDLASSO_OK;
}
