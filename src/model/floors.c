#include "model/floors.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/examination.h"

static void answer_request(const gl_fleet *fleet, size_t first, size_t end,
                           gl_examination_room room, const void *context) {
    const gl_floor_request *request = context;
    for (size_t i = first, row = first - request->first; i < end; i++, row++) {
        const gl_finding found = gl_examine(fleet, i, fleet->batteries[i].soc_kwh, room);
        double idle_kwh = fleet->batteries[i].soc_kwh;
        for (size_t n = 0; request->floor_kwh && n < request->steps; n++) {
            idle_kwh *= fleet->batteries[i].retention;
            const double floor_kwh = idle_kwh + fleet->step_hours * room.limits[n].floor;
            request->floor_kwh[row * request->steps + n] =
                floor_kwh > GL_FLOOR_TOLERANCE_KWH ? floor_kwh : 0;
        }
        if (request->shortfall_kwh)
            request->shortfall_kwh[row] = found.shortfall_kwh;
        if (request->must_charge && found.obliged)
            gl_carry_floors_back(&found.h);
        if (request->must_charge)
            request->must_charge[row] = found.obliged && room.limits[0].floor > 0;
    }
}

gridlasso_code gl_fleet_floors(const gl_fleet *fleet, const gl_floor_request *request,
                               gridlasso_error *error) {
    if (!gl_fleet_limited(fleet)) {
        if (request->floor_kwh)
            memset(request->floor_kwh, 0, request->count * request->steps * sizeof(double));
        if (request->shortfall_kwh)
            memset(request->shortfall_kwh, 0, request->count * sizeof(double));
        if (request->must_charge)
            memset(request->must_charge, false, request->count * sizeof(bool));
        return GRIDLASSO_OK;
    }
    return gl_visit_runs(fleet, request->first, request->count, answer_request, request)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the floors");
}

static bool any_common_requirement(const gl_limits *limits) {
    for (size_t n = 0; n < limits->horizon; n++)
        if (limits->common[n].min_soc_kwh > 0)
            return true;
    return false;
}

static bool has_requirement(const gl_limits *limits, const gl_owner *owner) {
    for (uint32_t k = 0; k < owner->rows; k++)
        if (limits->rows.rows[owner->first_row + k].limit.min_soc_kwh > 0)
            return true;
    return owner->final_soc_kwh > 0;
}

static void assess_run(const gl_fleet *fleet, size_t first, size_t end, gl_examination_room room,
                       const void *context) {
    gl_fleet_needs sums = {0};
    const bool all_required = any_common_requirement(&fleet->limits);
    for (size_t i = first; i < end; i++) {
        fleet->limits.owners[i].obliged = false;
        if (!all_required && !has_requirement(&fleet->limits, &fleet->limits.owners[i]))
            continue;
        const gl_finding found = gl_examine(fleet, i, fleet->batteries[i].soc_kwh, room);
        fleet->limits.owners[i].obliged = found.obliged;
        sums.obliged += found.obliged;
        sums.forced_kw += found.forced_kw;
        sums.shortfall_kwh += found.shortfall_kwh;
        sums.short_households += found.shortfall_kwh > 0;
    }
    (*(gl_fleet_needs *const *)context)[first / GL_RUN_HOUSEHOLDS] = sums;
}

static gridlasso_code assess_owners(gl_fleet *fleet, gridlasso_error *error) {
    const size_t runs = gl_divide_up(fleet->households, GL_RUN_HOUSEHOLDS);
    gl_fleet_needs *by_run = gl_allocate_zeroed(runs, sizeof *by_run), *all = &fleet->needs;
    const bool done =
        by_run && gl_visit_runs(fleet, 0, fleet->households, assess_run, (const void *)&by_run);
    for (size_t run = 0; done && run < runs; run++) {
        all->obliged += by_run[run].obliged;
        all->forced_kw += by_run[run].forced_kw;
        all->shortfall_kwh += by_run[run].shortfall_kwh;
        all->short_households += by_run[run].short_households;
    }
    fleet->limits.view.any_obliged = all->obliged > 0;
    free(by_run);
    return done ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the floors");
}

static gridlasso_code weigh_tariffs(gl_fleet *fleet, const gridlasso_group *group,
                                    gridlasso_error *error) {
    fleet->mean_weight = fleet->largest_weight = 0;
    for (const gl_battery *battery = fleet->batteries;
         battery < fleet->batteries + fleet->households; battery++) {
        if (battery->max_charge_kw + battery->max_discharge_kw == 0)
            continue;
        fleet->mean_weight += battery->weight / fmax((double)fleet->with_battery, 1);
        fleet->largest_weight = fmax(fleet->largest_weight, battery->weight);
    }
    GL_TRY(gl_group_sum(group, &fleet->mean_weight, 1, error));
    GL_TRY(gl_group_max(group, &fleet->largest_weight, error));
    for (size_t n = 0; n < fleet->limits.horizon; n++)
        fleet->paid_to_draw[n] =
            fleet->step_hours * fleet->largest_weight * gl_paid_to_draw(&fleet->homes.tariffs, n);
    return GRIDLASSO_OK;
}

gridlasso_code gl_fleet_assess(gl_fleet *fleet, size_t now, const gridlasso_group *group,
                               gridlasso_error *error) {
    fleet->needs = (gl_fleet_needs){.weightless = fleet->weightless};
    gl_limits_look(&fleet->limits, now);
    fleet->limits.view.homes = gl_view_homes(&fleet->homes);
    if (fleet->homes.tariffs.count > 0)
        GL_TRY(weigh_tariffs(fleet, group, error));
    if (fleet->limits.owners)
        GL_TRY(assess_owners(fleet, error));
    return gl_group_sum(group, (double *)&fleet->needs, sizeof fleet->needs / sizeof(double),
                        error);
}
