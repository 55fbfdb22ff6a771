/* What makes an answer trustworthy: a feasible schedule and a lower bound. Neither relies on the
 * response having been found accurately. */
#ifndef GL_CERTIFICATE_H
#define GL_CERTIFICATE_H

#include "kink.h"

/* The most that rounding adds to a term of the bound, relative to its factors. */
#define GL_TERM_ROUNDING 1e-15
/* The same for adding the households' bounds up, relative to each. */
#define GL_SUM_ROUNDING 1e-13

/* A billed step's cost is found in this many times as many operations. */
#define GL_BILL_OPERATIONS 8.0

/* The least of cost.c c + cost.d d + the owner's cost, over step n's powers. That is convex and
 * piecewise linear, so it is least at a corner of the triangle or at an end of the kink. */
GL_KERNEL lanes gl_cheapest_step(const gl_household *h, int n, gl_pair cost) {
    const gl_pair vertices[] = {{ZERO, ZERO},
                                {h->limits[n].max_c, ZERO},
                                {ZERO, h->limits[n].max_d},
                                gl_on_kink(h, n, ZERO),
                                gl_on_kink(h, n, h->meter[n].burning)};
    lanes least = FAR;
    GL_UNROLLED for (size_t k = 0; k < sizeof vertices / sizeof *vertices; k++) least = lesser(
        least, cost.c * vertices[k].c + cost.d * vertices[k].d + gl_step_cost(h, n, vertices[k]));
    return least;
}

/* What the baseline pays in step n, which a billed household's bound is measured from. */
GL_KERNEL lanes gl_baseline_pays(const gl_household *h, int n, double price, lanes linear) {
    const gl_pair power = gl_baseline_at(h, n);
    return linear * (power.c + power.d) + price * gl_flow(h, power.c, power.d) +
           gl_step_cost(h, n, power);
}

/* A lower bound on the least, over all feasible schedules, of penalty + price' g(u), by weak
 * duality. The penalty is replaced with its minorant q'u, where q = linear + radial * (c, d) must
 * lie in the dual ball, and the dynamics are priced with the values v = costate / scale. With e(n)
 * the state's distance from that of an idle battery, what is left to minimise is the sum over the
 * steps of
 *
 *     (q_c + price - beta v) c + (q_d - gamma price + v) d + (v(n) - alpha v(n + 1)) e(n).
 *
 * That is smallest at a corner of each triangle and at a bound of each state. Any costates give a
 * bound; good ones give a tight one. Measured from idle, no term cancels against another, however
 * much is stored. What rounding can add is taken off, in proportion to the terms' factors. */
GL_KERNEL lanes gl_household_bound(const gl_household *h, const double *price, lanes linear,
                                   lanes radial) {
    const double steps = (double)h->steps;
    const lanes to_price = 1.0 / h->scale;
    lanes bound = ZERO, idle = h->soc, value = h->at[0].costate * to_price;
    lanes prices = ZERO, jumps = ZERO, corners = ZERO, bills = ZERO;
    radial *= 1.0 - steps * GL_TERM_ROUNDING; /* |u| was rounded too */
    for (int n = 0; n < h->steps; n++) {
        const gl_scratch *s = &h->at[n];
        const gl_triangle t = gl_triangle_at(h, n);
        const lanes later = n + 1 < h->steps ? h->at[n + 1].costate * to_price : ZERO;
        const lanes cost_c = linear + radial * s->c + price[n] - h->beta * value;
        const lanes cost_d = linear + radial * s->d - h->gamma * price[n] + value;
        lanes corner = lesser(lesser(cost_c * t.max_c, cost_d * t.max_d), ZERO);
        if (h->billed) {
            const gl_pair cost = {cost_c, cost_d};
            corner = gl_cheapest_step(h, n, cost) - gl_baseline_pays(h, n, price[n], linear);
            bills += fabs(price[n]) + magnitude(value) + linear +
                     magnitude(h->meter[n].export_price) + h->meter[n].kink + h->wear;
        }
        const lanes jump = value - h->alpha * later;
        idle *= h->alpha;
        bound += corner + jump * (pick(positive(jump), gl_floor(h, n), gl_ceiling(h, n)) - idle) +
                 0.0 * (cost_c + cost_d); /* a minimum would swallow NaN; this passes it on */
        prices += fabs(price[n]) + magnitude(value);
        jumps += magnitude(jump);
        corners += h->billed ? magnitude(corner) : -corner;
        value = later;
    }
    const lanes factors = prices * (h->width + h->capacity) +
                          steps * (jumps * greater(h->capacity, h->idle_error) + corners);
    if (h->limited) /* so that it also holds for a state that is tolerated below its floor */
        bound -= jumps * gl_floor_tolerance(h);
    if (h->billed)
        bound -= GL_TERM_ROUNDING * GL_BILL_OPERATIONS * bills * h->width;
    return bound - GL_TERM_ROUNDING * factors - GL_SUM_ROUNDING * magnitude(bound);
}

/* Replays step n's c and d, which lie in their triangle, from the state `x`, and trims whatever
 * would take it out of bounds. Where a floor needs more than that, it charges more. Rounding
 * residue becomes exactly 0, as does every lane outside `acting`. */
GL_KERNEL gl_pair gl_feasible_step(const gl_household *h, int n, lane_mask acting, lanes *x) {
    const gl_scratch *s = &h->at[n];
    gl_pair power = {only(acting & below(h->noise, s->c), s->c),
                     only(acting & below(h->noise, s->d), s->d)};
    if (n >= h->bounded_steps)
        return power;
    const lanes reached = gl_next_state(h, *x, power.c, power.d);
    *x = clip(reached, gl_floor(h, n), gl_ceiling(h, n));
    const lanes lacking = positive_part(*x - reached), untrimmed = positive_part(lacking - power.d);
    power.c = positive_part(power.c - positive_part(reached - *x) * h->inverse_beta);
    power.d = positive_part(power.d - lacking);
    if (!h->limited)
        return power;
    *x -= untrimmed;
    const lane_mask short_of_floor = acting & below(gl_floor_tolerance(h), untrimmed);
    if (any_lane(short_of_floor)) {
        const lanes raised = lesser(power.c + untrimmed * h->inverse_beta, h->limits[n].max_c);
        const lanes added = only(short_of_floor, positive_part(raised - power.c));
        *x += h->beta * added;
        power.c += added;
    }
    return power;
}

GL_KERNEL void gl_make_feasible(const gl_household *h, lane_mask acting) {
    lanes x = h->soc;
    for (int n = 0; n < h->steps; n++) {
        const gl_pair power = gl_feasible_step(h, n, acting, &x);
        h->at[n].c = power.c;
        h->at[n].d = power.d;
    }
}

#endif
