/* What makes an answer trustworthy: a feasible schedule and a lower bound. Neither relies on the
 * response having been found accurately. */
#ifndef GL_CERTIFICATE_H
#define GL_CERTIFICATE_H

#include "household.h"

/* A lower bound on min over the polytope of penalty + price' g(u), by weak duality. The penalty
 * is replaced with its minorant q'u, where q = linear + radial * (c, d) must lie in the dual ball,
 * and the dynamics are priced with the costates. What is left is smallest at a corner of each
 * triangle and at a bound of each state. Any costates give a bound; good ones give a tight one. */
GL_KERNEL lanes gl_household_bound(const gl_household *h, const double *price, lanes linear,
                                   lanes radial) {
    const lanes to_price = 1.0 / h->scale;
    lanes bound = ZERO, later = ZERO;
    for (int n = h->steps - 1; n >= 0; n--) {
        const gl_scratch *s = &h->at[n];
        const lanes value = s->costate * to_price;
        const lanes cost_c = linear + radial * s->c + price[n] - h->beta * value;
        const lanes cost_d = linear + radial * s->d - h->gamma * price[n] + value;
        bound += lesser(lesser(cost_c * h->triangle.max_c, cost_d * h->triangle.max_d), ZERO) +
                 h->capacity * lesser(value - h->alpha * later, ZERO) +
                 0.0 * (cost_c + cost_d); /* a minimum would swallow NaN; this passes it on */
        later = value;
    }
    return bound - h->alpha * later * h->soc;
}

/* Replays c and d, which lie in their triangles, and trims whatever would take the state out of
 * bounds. Rounding residue becomes exactly 0, as does every lane outside `awake`. */
GL_KERNEL void gl_make_feasible(const gl_household *h, lane_mask awake) {
    lanes x = h->soc;
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        lanes c = only(awake & below(h->noise, s->c), s->c);
        lanes d = only(awake & below(h->noise, s->d), s->d);
        if (n < h->bounded_steps) {
            const lanes reached = gl_next_state(h, x, c, d);
            x = clip(reached, gl_floor(h, n), gl_ceiling(h, n));
            c = positive_part(c - positive_part(reached - x) * h->inverse_beta);
            d = positive_part(d - positive_part(x - reached));
        }
        s->c = c;
        s->d = d;
    }
}

#endif
