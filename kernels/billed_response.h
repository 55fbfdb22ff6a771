/* A household's part in a pass under tariffs or own use. Its owner's cost takes the place of the
 * norm, weighted by penalty * weight, and everything is measured from its baseline: flow,
 * throughput, cost and bound. So to the methods a home that keeps its baseline looks like an idle
 * one, and a home that is called like one that acts. */
#ifndef GL_BILLED_RESPONSE_H
#define GL_BILLED_RESPONSE_H

#include "limited_response.h"

/* rho is at least this share of the owner's prices over full power. A response's rounding error is
 * about 1e-15 of full power over that. */
#define GL_LEAST_BILLED_RHO 1e-7
/* A schedule that stays within this many times the noise of its baseline is that baseline. */
#define GL_CALL_NOISES 16.0

GL_KERNEL lane_mask gl_spared(const gl_limits_memory *memory) {
    gl_by_lane spared = {ZERO};
    for (int lane = 0; lane < LANE_COUNT; lane++)
        spared.lane[lane] = gl_home_at(memory, lane)->spared ? 1 : 0;
    return positive(spared.all);
}

/* The lanes whose c and d differ from their baseline. */
GL_KERNEL lane_mask gl_departs(const gl_household *h) {
    lanes distance = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const gl_pair baseline = gl_baseline_at(h, n);
        distance = greater(distance, greater(magnitude(h->at[n].c - baseline.c),
                                             magnitude(h->at[n].d - baseline.d)));
    }
    return below(GL_CALL_NOISES * h->noise, distance);
}

/* As gl_store. The lanes that are not `called` get their baseline. */
GL_KERNEL void gl_store_billed(const gl_household *h, const gl_household_memory *memory,
                               lane_mask called, lanes rho, lanes *tally) {
    lanes x = h->soc, sum = ZERO, cost = ZERO, distance = ZERO, nonzero = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const gl_pair baseline = gl_baseline_at(h, n),
                      centre = gl_read_powers(h, memory->centre, n);
        gl_pair power = gl_feasible_step(h, n, called, &x);
        const lane_mask two_way = gl_write(memory->out, n, gl_to_stored(h, n, power, called));
        power.c = pick(called, power.c, baseline.c);
        power.d = pick(called, power.d, baseline.d);
        const gl_pair more = {power.c - baseline.c, power.d - baseline.d};
        h->at[n].flow = gl_flow(h, more.c, more.d);
        sum += more.c + more.d;
        cost += gl_step_cost(h, n, power) - gl_step_cost(h, n, baseline);
        distance += (power.c - centre.c) * (power.c - centre.c) +
                    (power.d - centre.d) * (power.d - centre.d);
        nonzero +=
            only(positive(power.c + power.d), ONE) - only(positive(baseline.c + baseline.d), ONE);
        if (any_lane(two_way)) {
            nonzero += only(two_way, ONE);
            tally[GL_SIMULTANEOUS] += only(two_way, ONE);
            tally[GL_TWO_WAY] += only(two_way, power.c + power.d);
        }
    }
    tally[GL_PENALTY] += only(called, cost);
    tally[GL_PROXIMAL] += 0.5 * rho * distance;
    tally[GL_ACTIVE] += only(called, ONE);
    tally[GL_NONZERO] += nonzero;
    tally[GL_THROUGHPUT] += sum;
}

/* Stores the pull at the export price, and the guess. */
GL_KERNEL void gl_load_billed(gl_household *h, const double *price,
                              const gl_household_memory *memory, gl_own_terms *own) {
    lanes largest_kink = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const gl_step_meter *m = &h->meter[n];
        const gl_pair centre = gl_read_powers(h, memory->centre, n);
        const lanes paid = price[n] + m->export_price;
        const gl_pair pull = {own->rho * centre.c - paid,
                              own->rho * centre.d + h->gamma * paid - h->wear};
        gl_load_step(h, n, pull, gl_read_powers(h, memory->guess, n), own);
        largest_kink = greater(largest_kink, m->kink);
    }
    h->largest_pull += largest_kink;
    h->scale = 1.0 / own->rho;
}

/* As gl_respond_limited, with `h` marked as billed and bringing scratch for that too. */
GL_KERNEL lane_mask gl_respond_billed(gl_household *h, const gl_terms *terms, const double *price,
                                      const gl_household_memory *memory,
                                      const gl_limits_memory *limits, lanes *tally) {
    gl_unpack(h, memory->battery);
    const lane_mask obliged = gl_limit_household(h, memory->battery, limits, terms->directed);
    const lanes owners_price =
        gl_take_tariff(h, limits, terms->penalty * h->step_hours * memory->battery->weight);
    gl_shape_kinks(h);
    h->awake = except(EVERY_LANE, gl_absent(memory->battery) | gl_spared(limits));
    if (terms->kind == GL_PASS_NET && limits->directions) {
        gl_net(h, price, memory->centre, limits->directions);
        const lane_mask called = h->awake & (obliged | gl_departs(h));
        gl_store_billed(h, memory, called, ZERO, tally);
        return called;
    }
    gl_own_terms own = gl_take_terms(h, terms, memory->battery);
    own.linear = splat(terms->friction);
    own.rho = greater(own.rho, GL_LEAST_BILLED_RHO * owners_price * h->inverse_width);
    gl_load_billed(h, price, memory, &own);
    const bool warm = any_lane(h->awake & positive(own.guess_squares));
    if (warm)
        gl_pin_guess(h);
    gl_project_exact(h, warm);

    /* Where the baseline is feasible, no bound is above it but by its own rounding. */
    const lanes highest = terms->directed ? FAR : only(obliged, FAR);
    const lanes bound =
        only(h->awake, lesser(highest, gl_household_bound(h, price, own.linear, ZERO)));
    const lanes paid = gl_paid(terms, tally);
    const lane_mask called = h->awake & (obliged | gl_departs(h));
    tally[GL_BOUND] += bound;
    gl_store_billed(h, memory, called, own.rho, tally);
    if (terms->kind == GL_PASS_CURVATURE)
        gl_factor_curvature(h, h->awake, false, ZERO);
    const lanes one_step =
        (owners_price + terms->friction) * lesser(h->width, splat(terms->useful_kw));
    const lanes stake = greater(gl_paid(terms, tally) - paid, one_step);
    tally[GL_INDIFFERENT] +=
        only(except(called, obliged) & below(-bound, GL_INDIFFERENCE * stake), ONE);
    return called;
}

#endif
