/* A household's constraints step by step, as the manual states them, and a schedule's repair. */
#include "backends/reference/local.h"

/* A floor that is missed by less than this, and than this share of the capacity, is met. */
#define NEGLIGIBLE_KWH 2e-10
#define NEGLIGIBLE_SHARE 2e-14
#define CARRY_ROUNDING 1e-15

static gl_limit tightest(gl_limit a, gl_limit b) {
    return (gl_limit){fmin(a.max_charge_kw, b.max_charge_kw),
                      fmin(a.max_discharge_kw, b.max_discharge_kw),
                      fmax(a.min_soc_kwh, b.min_soc_kwh)};
}

static gl_limit limit_at(const gl_local *local, const gl_owners *owners, const gl_owner *owner,
                         size_t n) {
    gl_limit limit = {local->battery->max_charge_kw, local->battery->max_discharge_kw, 0};
    if (!owner)
        return limit;
    if (n + 1 == local->steps)
        limit.min_soc_kwh = owner->final_soc_kwh;
    for (size_t k = owner->first_row; k < owner->first_row + owner->rows; k++)
        if (owners->rows[k].from <= owners->now + n && owners->now + n < owners->rows[k].to)
            limit = tightest(limit, owners->rows[k].limit);
    return tightest(limit, owners->common[n]);
}

/* Lowers a limit by the home's connection, and notes its demand. Returns the owner's ceiling. */
static double connect(const gl_local *local, const gl_owners *owners, const gl_owner *owner,
                      size_t n, gl_limit *limit) {
    const gl_homes_view *homes = &owners->homes;
    if (!homes->homes)
        return INFINITY;
    const size_t i = (size_t)(owner - owners->owners), at = i * local->steps + n;
    const gl_home *home = &homes->homes[i];
    const double w = local->meter[n].demand = homes->demand_kw ? homes->demand_kw[at] : 0;
    const double solar = homes->solar_kw ? homes->solar_kw[at] : 0;
    const double output = fmax(0, fmin(home->max_export_kw + w, home->shared_inverter_kw - solar));
    limit->max_charge_kw = fmin(limit->max_charge_kw, fmax(0, home->max_import_kw - w));
    limit->max_discharge_kw =
        fmin(limit->max_discharge_kw, output / local->battery->discharge_efficiency);
    return home->max_soc_kwh;
}

static double charged(const gl_local *local, size_t n, double x, double kw) {
    return fmin(local->limits[n].ceiling, gl_local_advance(local, x, (const double[]){kw, 0}));
}

/* No floor is left above what can be reached, nor below where the next can be reached from. */
static void make_reachable(const gl_local *local) {
    const gl_battery *battery = local->battery;
    gl_local_limits *limits = local->limits;
    double *most = local->work, x = battery->soc_kwh;
    for (size_t n = 0; n < local->steps; n++) {
        most[n] = x = charged(local, n, x, limits[n].max_c);
        limits[n].floor = fmin(limits[n].floor, most[n]);
    }
    for (size_t n = local->bounded_steps; n-- > 1;) {
        const double gain = local->step_hours * battery->charge_efficiency * limits[n].max_c;
        const double needed = ((1 - CARRY_ROUNDING) * limits[n].floor - gain) / battery->retention;
        limits[n - 1].floor = fmax(limits[n - 1].floor, fmin(needed, most[n - 1]));
    }
}

/* Own use, within floors that can be reached. Returns its last state. */
static double follow_own_use(const gl_local *local) {
    const gl_battery *battery = local->battery;
    const double hours = local->step_hours, per_kw = hours * battery->charge_efficiency;
    const double residue = NEGLIGIBLE_SHARE * battery->capacity_kwh / hours;
    double x = battery->soc_kwh;
    for (size_t n = 0; n < local->steps; n++) {
        const gl_local_limits *limits = &local->limits[n];
        const double w = local->meter[n].demand, leaked = battery->retention * x;
        const double stored = fmin(fmin(-w, limits->max_c), (limits->ceiling - leaked) / per_kw);
        const double c = fmin(limits->max_c, fmax(stored, (limits->floor - leaked) / per_kw));
        const double d = fmin(fmin(w / battery->discharge_efficiency, limits->max_d),
                              (leaked - limits->floor) / hours);
        double *u = local->meter[n].baseline;
        u[0] = c > residue ? c : 0;
        u[1] = d > residue ? d : 0;
        x = gl_local_advance(local, x, u);
    }
    return x;
}

void gl_local_limit(gl_local *local, gridlasso_terminal terminal, const gl_owners *owners,
                    const gl_owner *owner, const bool *charging) {
    const gl_battery *battery = local->battery;
    const double reserve = owner ? owner->reserve_kwh : 0;
    double idle = battery->soc_kwh, most = idle, required = 0, max_soc = INFINITY;
    for (size_t n = 0; n < local->steps; n++) {
        gl_limit limit = limit_at(local, owners, owner, n);
        local->meter[n] = (gl_local_meter){0};
        max_soc = connect(local, owners, owner, n, &limit);
        idle *= battery->retention;
        local->limits[n] = (gl_local_limits){limit.max_charge_kw, limit.max_discharge_kw, 0,
                                             fmin(battery->capacity_kwh, fmax(max_soc, idle))};
        most = charged(local, n, most, limit.max_charge_kw);
        required = limit.min_soc_kwh;
        local->limits[n].floor = fmax(fmin(reserve, idle), fmin(required, most));
    }
    local->bounded_steps = local->steps;
    double returned = idle;
    if (owners->homes.own_use) {
        make_reachable(local);
        returned = follow_own_use(local);
    }
    for (size_t n = 0; charging && n < local->steps; n++)
        *(charging[n] ? &local->limits[n].max_d : &local->limits[n].max_c) = 0;
    gl_local_limits *last = &local->limits[local->steps - 1];
    if (terminal == GRIDLASSO_TERMINAL_RETURN)
        last->floor = fmax(last->floor, returned);
    if (terminal == GRIDLASSO_TERMINAL_FREE) {
        /* Twice what the last step can move is as good as no bound. */
        const bool capped = max_soc<battery->capacity_kwh, floored = reserve> 0 || required > 0;
        last->ceiling += capped ? 0 : 2 * local->step_hours * battery->max_charge_kw;
        last->floor -= floored || !capped ? 0 : 2 * local->step_hours * battery->max_discharge_kw;
        local->bounded_steps -= !floored && !capped;
    }
    make_reachable(local);
}

void gl_local_repair(const gl_local *local, double residue, double *u) {
    const gl_battery *battery = local->battery;
    const double hours = local->step_hours, beta = battery->charge_efficiency;
    const double negligible = fmin(NEGLIGIBLE_KWH, NEGLIGIBLE_SHARE * battery->capacity_kwh);
    double x = battery->soc_kwh;
    for (size_t j = 0; j < 2 * local->steps; j++)
        u[j] = u[j] > residue ? u[j] : 0;
    for (size_t n = 0; n < local->bounded_steps; n++, u += 2) {
        const gl_local_limits *limits = &local->limits[n];
        const double next = gl_local_advance(local, x, u);
        if (next < limits->floor)
            u[1] = fmax(0, u[1] - (limits->floor - next) / hours);
        if (next > limits->ceiling)
            u[0] = fmax(0, u[0] - (next - limits->ceiling) / (hours * beta));
        const double lacking = limits->floor - gl_local_advance(local, x, u);
        if (u[1] == 0 && lacking > negligible)
            u[0] = fmin(limits->max_c, u[0] + lacking / (hours * beta));
        x = gl_battery_advance(battery, hours, x, u[0], u[1], true);
    }
}
