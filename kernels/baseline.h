/* The baseline: the schedule that a home keeps unless it is called. That is idling or, under own
 * use, storing the home's surplus and covering its deficit. With L(n) the floors carried back in
 * time, and x the state after its leak, own use is
 *
 *     c = max(min(w-, max_c, (ceiling - x)+ / beta), (L - x)+ / beta)
 *     d = min(w+ / gamma, max_d, (x - L)+). */
#ifndef GL_BASELINE_H
#define GL_BASELINE_H

#include "household.h"
#include "owners.h"

/* Taken off a floor that is carried back, so that its rounding never asks for more than is needed.
 */
#define GL_CARRY_ROUNDING 5e-16

/* The powers at which step n's meter reads 0, if the battery had no limits. */
GL_KERNEL gl_pair gl_balance_at(const gl_household *h, int n) {
    const lanes w = h->meter[n].demand;
    const gl_pair balance = {positive_part(-w), positive_part(w) * h->inverse_gamma};
    return balance;
}

/* The lowest state from which that floor can be reached in a step. */
GL_KERNEL lanes gl_floor_before(const gl_household *h, lanes floor, lanes max_c) {
    return (floor - h->beta * max_c - GL_CARRY_ROUNDING * magnitude(floor)) * h->inverse_alpha;
}

/* Given each step's limits, floor, ceiling and `most`. Returns the last state. */
GL_KERNEL lanes gl_find_own_use(const gl_household *h) {
    lanes needed = -FAR, x = ZERO;
    for (int n = h->steps - 1; n >= 0; n--) { /* L waits in the baseline's cell */
        const gl_step_limits *l = &h->limits[n];
        h->meter[n].baseline = needed = greater(l->floor, lesser(needed, l->most));
        needed = gl_floor_before(h, needed, l->max_c);
    }
    const lanes residue = gl_state_rounding(h);
    for (int n = 0; n < h->steps; n++) {
        const gl_step_limits *l = &h->limits[n];
        const gl_pair balance = gl_balance_at(h, n);
        const lanes leaked = h->alpha * x, spare = leaked - h->meter[n].baseline;
        const lanes stored = lesser(balance.c, (l->ceiling - leaked) * h->inverse_beta);
        const lanes c = lesser(greater(stored, -spare * h->inverse_beta), l->max_c);
        const lanes d = lesser(lesser(balance.d, l->max_d), spare);
        const gl_pair power = {only(below(residue, c), c), only(below(residue, d), d)};
        h->meter[n].baseline = power.c - power.d;
        x = leaked + (h->beta * power.c - power.d);
    }
    return x;
}

GL_KERNEL gl_pair gl_baseline_at(const gl_household *h, int n) {
    const gl_pair power = {positive_part(h->meter[n].baseline),
                           positive_part(-h->meter[n].baseline)};
    return power;
}

/* The powers that a stored step stands for: see GL_RESTING_MARK. */
GL_KERNEL gl_pair gl_from_stored(const gl_household *h, int n, gl_pair stored) {
    const gl_pair baseline = gl_baseline_at(h, n);
    const lane_mask own = positive(stored.c + stored.d);
    const gl_pair power = {
        pick(own, stored.c, baseline.c),
        pick(own, only(below(splat(GL_RESTING_MARK), stored.d), stored.d), baseline.d)};
    return power;
}

/* How a called home stores those powers. */
GL_KERNEL gl_pair gl_to_stored(const gl_household *h, int n, gl_pair power, lane_mask called) {
    const lane_mask marked =
        except(called & positive(magnitude(h->meter[n].baseline)), positive(power.c + power.d));
    const gl_pair stored = {only(called, power.c),
                            pick(marked, splat(GL_RESTING_MARK), only(called, power.d))};
    return stored;
}

GL_KERNEL gl_pair gl_read_powers(const gl_household *h, gl_schedule schedule, int n) {
    return h->billed ? gl_from_stored(h, n, gl_read(schedule, n)) : gl_read(schedule, n);
}

#endif
