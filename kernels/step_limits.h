/* A limited household's constraints, step by step, from its battery and its owner's limits.
 *
 * The power limits are the least of the battery's and of the rows that cover the step. With
 * idle(n) = alpha^(n + 1) x(0), and most(n) the state reached by charging at full power throughout,
 * the floor of the state after step n is the largest of
 *
 *     min(reserve, idle(n)),     idle(n) at the last step of terminal "return",
 *     min(required(n), most(n)).
 *
 * A home's connection lowers the power limits and the ceiling too. Under own use, "return" is to
 * the baseline's last state, and a requirement obliges nobody, since the baseline meets it.
 *
 * So charging at full power is always feasible, and only a requirement can rule out idling. States
 * are measured from idle(n). That makes "idling is feasible" the exact test floor <= 0, and keeps
 * the numbers as small as the powers, however much is stored. */
#ifndef GL_STEP_LIMITS_H
#define GL_STEP_LIMITS_H

#include "baseline.h"
#include "connection.h"

/* A bound is moved in to this many times what full power can reach, where it still cannot bind. */
#define GL_BEYOND_REACH 2.0
/* Applies each lane's k-th row, all lanes at once. Returns false if none has that many. */
GL_KERNEL bool gl_apply_rows(const gl_household *h, const gl_limits_memory *memory, uint32_t k) {
    const int64_t now = memory->pool.now;
    int64_t first = h->steps, end = 0;
    gl_by_lane from = {ZERO}, to = {ZERO}, max_c = {FAR}, max_d = {FAR}, required_kwh = {ZERO};
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        const gl_owner *owner = memory->owner[lane];
        if (!owner || k >= owner->rows)
            continue;
        const gl_limit_row *row = &memory->pool.rows[owner->first_row + k];
        first = row->from - now < first ? row->from - now : first;
        end = row->to - now > end ? row->to - now : end;
        from.lane[lane] = (double)(row->from - now);
        to.lane[lane] = (double)(row->to - now);
        max_c.lane[lane] = row->limit.max_charge_kw;
        max_d.lane[lane] = row->limit.max_discharge_kw;
        required_kwh.lane[lane] = row->limit.min_soc_kwh;
    }
    const int stop = end < h->steps ? (int)end : h->steps;
    for (int n = first > 0 ? (int)first : 0; n < stop; n++) {
        gl_step_limits *l = &h->limits[n];
        const lane_mask covered = at_most(from.all, splat(n)) & below(splat(n), to.all);
        l->max_c = lesser(l->max_c, pick(covered, max_c.all, FAR));
        l->max_d = lesser(l->max_d, pick(covered, max_d.all, FAR));
        l->required_kwh = greater(l->required_kwh, only(covered, required_kwh.all));
    }
    return end > 0;
}

/* Fills in max_c, max_d and required_kwh, and returns the reserve. */
GL_KERNEL lanes gl_gather_limits(const gl_household *h, const gl_stored_battery *battery,
                                 const gl_limits_memory *memory) {
    const gl_limit *common = memory->pool.common;
    for (int n = 0; n < h->steps; n++) {
        gl_step_limits *l = &h->limits[n];
        l->max_c = lesser(battery->max_charge_kw, common ? splat(common[n].max_charge_kw) : FAR);
        l->max_d =
            lesser(battery->max_discharge_kw, common ? splat(common[n].max_discharge_kw) : FAR);
        l->required_kwh = common ? splat(common[n].min_soc_kwh) : ZERO;
    }
    gl_by_lane reserve_kwh = {ZERO}, final_kwh = {ZERO};
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        const gl_owner *owner = memory->owner[lane];
        if (!owner)
            continue;
        reserve_kwh.lane[lane] = owner->reserve_kwh;
        final_kwh.lane[lane] = owner->final_soc_kwh;
    }
    for (uint32_t k = 0; gl_apply_rows(h, memory, k);)
        k++;
    gl_step_limits *last = &h->limits[h->steps - 1];
    last->required_kwh = greater(last->required_kwh, final_kwh.all);
    return reserve_kwh.all;
}

typedef struct {
    lanes shortfall; /* the most that a requirement was lowered by */
    lanes forced;    /* the highest floor: the household is obliged if this is positive */
} gl_obligation;

GL_KERNEL lanes gl_beyond_reach(const gl_household *h) {
    return GL_BEYOND_REACH * (double)h->steps * h->width;
}

/* Fills in each step's power limits, floor, ceiling and `most`. `h` has been unpacked. */
GL_KERNEL gl_obligation gl_find_floors(gl_household *h, const gl_stored_battery *battery,
                                       const gl_limits_memory *memory) {
    const lanes reserve_kwh = gl_gather_limits(h, battery, memory);
    const lanes max_soc_kwh = memory->pool.homes.homes ? gl_connect(h, memory) : FAR;
    const lanes top_kwh = lesser(battery->capacity_kwh, max_soc_kwh);
    const double per_kwh = 1.0 / h->step_hours;
    gl_obligation obligation = {ZERO, ZERO};
    lanes idle_kwh = battery->soc_kwh, most = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step_limits *l = &h->limits[n];
        idle_kwh *= h->alpha;
        const lanes room = positive_part(top_kwh - idle_kwh) * per_kwh;
        const lanes required = (l->required_kwh - idle_kwh) * per_kwh;
        const lanes reserve = lesser((reserve_kwh - idle_kwh) * per_kwh, ZERO);
        most = lesser(gl_next_state(h, most, l->max_c, ZERO), room);
        l->floor = greater(reserve, lesser(required, most));
        l->ceiling = room;
        l->most = most;
        obligation.shortfall = greater(obligation.shortfall, required - most);
        obligation.forced = greater(obligation.forced, l->floor);
    }
    h->idle_error = only(below(h->alpha, ONE), h->soc);
    h->capacity = lesser(h->capacity, 2.0 * gl_beyond_reach(h));
    h->soc = ZERO;
    h->bounded_steps = h->steps;
    h->noise = gl_state_rounding(h);
    lanes returned = ZERO;
    if (h->billed && memory->pool.homes.own_use) {
        returned = gl_find_own_use(h);
        obligation.forced = ZERO;
    }
    for (int n = 0; h->billed && !memory->pool.homes.own_use && n < h->steps; n++)
        h->meter[n].baseline = ZERO;
    gl_step_limits *last = &h->limits[h->steps - 1];
    if (memory->terminal == GRIDLASSO_TERMINAL_RETURN)
        last->floor = greater(last->floor, returned);
    if (memory->terminal == GRIDLASSO_TERMINAL_FREE) {
        last->floor = pick(positive(reserve_kwh + last->required_kwh), last->floor, -FAR);
        last->ceiling = pick(below(max_soc_kwh, battery->capacity_kwh), last->ceiling, FAR);
    }
    return obligation;
}

GL_KERNEL lane_mask gl_obliged(const gl_household *h, gl_obligation obligation) {
    return below(gl_floor_tolerance(h), obligation.forced);
}

/* Closes the other direction of each step. The directions are those of a feasible schedule, so the
 * floors stay within reach but for rounding. */
GL_KERNEL void gl_direct(const gl_household *h, const gl_direction *directions) {
    lanes most = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step_limits *l = &h->limits[n];
        l->max_c = only(positive(directions[n].charging), l->max_c);
        l->max_d = unless(positive(directions[n].charging), l->max_d);
        l->most = most = lesser(gl_next_state(h, most, l->max_c, ZERO), l->ceiling);
        l->floor = lesser(l->floor, most);
    }
}

/* Raises each floor to where the next can be reached from it,
 *
 *     floor(n) >= (floor(n + 1) - beta max_c(n + 1)) / alpha,
 *
 * so that a state within its bounds can always go on. The projection and the repair rely on that.
 * Also moves in the bounds that are out of reach. */
GL_KERNEL void gl_carry_floors_back(const gl_household *h) {
    const lanes reach = gl_beyond_reach(h);
    lanes needed = -reach;
    for (int n = h->steps - 1; n >= 0; n--) {
        gl_step_limits *l = &h->limits[n];
        l->floor = greater(greater(l->floor, -reach), lesser(needed, l->most));
        l->ceiling = lesser(l->ceiling, reach);
        needed = gl_floor_before(h, l->floor, l->max_c);
    }
}

/* Most steps have the limits of the step before, which spares the divisions. Across several lanes
 * that is too hard to foresee to be worth a branch. */
GL_KERNEL void gl_shape_triangles(const gl_household *h) {
    gl_triangle t = h->triangle; /* NOLINT(clang-analyzer-deadcode.DeadStores): one lane reads it */
    for (int n = 0; n < h->steps; n++) {
        gl_step_limits *l = &h->limits[n];
        if (LANE_COUNT > 1 ||
            any_lane(positive(magnitude(l->max_c - t.max_c) + magnitude(l->max_d - t.max_d))))
            t = gl_triangle_of(l->max_c, l->max_d, h->beta);
        l->inverse_max_c = t.inverse_max_c;
        l->inverse_max_d = t.inverse_max_d;
        l->edge_c = t.edge_c;
        l->edge_d = t.edge_d;
        l->edge_costate = t.edge_costate;
    }
}

/* Sets up an unpacked household's limits. Returns the lanes that are obliged. */
GL_KERNEL lane_mask gl_limit_household(gl_household *h, const gl_stored_battery *battery,
                                       const gl_limits_memory *memory, bool directed) {
    const gl_obligation obligation = gl_find_floors(h, battery, memory);
    if (directed && memory->directions)
        gl_direct(h, memory->directions);
    gl_carry_floors_back(h);
    gl_shape_triangles(h);
    return gl_obliged(h, obligation);
}

#endif
