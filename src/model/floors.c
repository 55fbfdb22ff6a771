#include "model/floors.h"

#include <stdlib.h>
#include <string.h>

#define GL_ONE_HOUSEHOLD
#include "base/group.h"
#include "step_limits.h"

/* A requirement that is missed by less is met. */
#define SMALLEST_SHORTFALL_KWH 1e-9
/* Sums are kept by run and added in order, so that they have the same bits at any thread count. */
enum { RUN_HOUSEHOLDS = 1024 };

typedef struct {
    gl_household h;
    double shortfall_kwh, forced_kw;
    bool obliged;
} finding;

static finding examine(const gl_fleet *fleet, size_t i, gl_step_limits *scratch) {
    const gl_limits *limits = &fleet->limits;
    const gl_limits_memory memory = {.owner = {limits->owners ? &limits->owners[i] : NULL},
                                     .pool = limits->view,
                                     .terminal = fleet->terminal};
    finding found = {.h = {.limits = scratch,
                           .limited = true,
                           .step_hours = fleet->step_hours,
                           .steps = (int)limits->horizon}};
    gl_stored_battery battery;
    memcpy(&battery, &fleet->batteries[i], sizeof battery);
    gl_unpack(&found.h, &battery);
    const gl_obligation obligation = gl_find_floors(&found.h, &battery, &memory);
    const double shortfall_kwh = fleet->step_hours * obligation.shortfall;
    found.shortfall_kwh = shortfall_kwh > SMALLEST_SHORTFALL_KWH ? shortfall_kwh : 0;
    found.obliged = gl_obliged(&found.h, obligation);
    found.forced_kw = found.obliged ? obligation.forced / (double)limits->horizon : 0;
    return found;
}

/* Calls `visit` for each run of households, on all threads. Returns false without memory. */
typedef void (*run_visitor)(const gl_fleet *fleet, size_t first, size_t end,
                            gl_step_limits *scratch, const void *context);

static bool visit_runs(const gl_fleet *fleet, size_t first, size_t count, run_visitor visit,
                       const void *context) {
    bool enough = true;
#pragma omp parallel for num_threads(fleet->threads) if (count > RUN_HOUSEHOLDS) reduction(&& : enough)
    for (size_t done = 0; done < count; done += RUN_HOUSEHOLDS) {
        gl_step_limits *scratch = gl_allocate(fleet->limits.horizon, sizeof *scratch);
        if (scratch)
            visit(fleet, first + done, first + gl_min_size(count, done + RUN_HOUSEHOLDS), scratch,
                  context);
        enough = enough && scratch;
        free(scratch);
    }
    return enough;
}

static void answer_request(const gl_fleet *fleet, size_t first, size_t end, gl_step_limits *scratch,
                           const void *context) {
    const gl_floor_request *request = context;
    for (size_t i = first, row = first - request->first; i < end; i++, row++) {
        const finding found = examine(fleet, i, scratch);
        double idle_kwh = fleet->batteries[i].soc_kwh;
        for (size_t n = 0; request->floor_kwh && n < request->steps; n++) {
            idle_kwh *= fleet->batteries[i].retention;
            const double floor_kwh = idle_kwh + fleet->step_hours * scratch[n].floor;
            request->floor_kwh[row * request->steps + n] =
                floor_kwh > GL_FLOOR_TOLERANCE_KWH ? floor_kwh : 0;
        }
        if (request->shortfall_kwh)
            request->shortfall_kwh[row] = found.shortfall_kwh;
        if (request->must_charge && found.obliged)
            gl_carry_floors_back(&found.h);
        if (request->must_charge)
            request->must_charge[row] = found.obliged && scratch[0].floor > 0;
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
    return visit_runs(fleet, request->first, request->count, answer_request, request)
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

static void assess_run(const gl_fleet *fleet, size_t first, size_t end, gl_step_limits *scratch,
                       const void *context) {
    gl_fleet_needs sums = {0};
    const bool all_required = any_common_requirement(&fleet->limits);
    for (size_t i = first; i < end; i++) {
        fleet->limits.owners[i].obliged = false;
        if (!all_required && !has_requirement(&fleet->limits, &fleet->limits.owners[i]))
            continue;
        const finding found = examine(fleet, i, scratch);
        fleet->limits.owners[i].obliged = found.obliged;
        sums.obliged += found.obliged;
        sums.forced_kw += found.forced_kw;
        sums.shortfall_kwh += found.shortfall_kwh;
        sums.short_households += found.shortfall_kwh > 0;
    }
    (*(gl_fleet_needs *const *)context)[first / RUN_HOUSEHOLDS] = sums;
}

static gridlasso_code assess_owners(gl_fleet *fleet, gridlasso_error *error) {
    const size_t runs = gl_divide_up(fleet->households, RUN_HOUSEHOLDS);
    gl_fleet_needs *by_run = gl_allocate_zeroed(runs, sizeof *by_run), *all = &fleet->needs;
    const bool done =
        by_run && visit_runs(fleet, 0, fleet->households, assess_run, (const void *)&by_run);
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

gridlasso_code gl_fleet_assess(gl_fleet *fleet, size_t now, const gridlasso_group *group,
                               gridlasso_error *error) {
    fleet->needs = (gl_fleet_needs){.weightless = fleet->weightless};
    gl_limits_look(&fleet->limits, now);
    if (fleet->limits.owners)
        GL_TRY(assess_owners(fleet, error));
    return gl_group_sum(group, (double *)&fleet->needs, sizeof fleet->needs / sizeof(double),
                        error);
}
