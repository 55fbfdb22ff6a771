/* A household's part in a pass beyond the paper's model: under limits that differ from step to
 * step, or one way at a time. */
#ifndef GL_LIMITED_RESPONSE_H
#define GL_LIMITED_RESPONSE_H

#include "response.h"
#include "step_limits.h"

/* Replaces the two powers of each of the centre's steps by the one that changes the state as much,
 * which keeps every state and so is feasible. A step that then rests gets the direction that the
 * price favours. */
GL_KERNEL void gl_net(const gl_household *h, const double *price, gl_schedule centre,
                      gl_direction *directions) {
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_pair power = gl_read_powers(h, centre, n);
        const lanes gain = gl_next_state(h, ZERO, power.c, power.d);
        s->c = pick(positive(power.d), positive_part(gain) * h->inverse_beta, power.c);
        s->d = positive_part(-gain);
    }
    gl_make_feasible(h, EVERY_LANE);
    for (int n = 0; n < h->steps; n++)
        directions[n].charging = pick(positive(h->at[n].c), ONE,
                                      unless(positive(h->at[n].d), splat(price[n] > 0 ? 0 : 1)));
}

/* As gl_respond, with `h` marked as limited and bringing scratch for that too. */
GL_KERNEL lane_mask gl_respond_limited(gl_household *h, const gl_terms *terms, const double *price,
                                       const gl_household_memory *memory,
                                       const gl_limits_memory *limits, lane_mask priced_out,
                                       lanes *tally) {
    gl_unpack(h, memory->battery);
    const lane_mask obliged = gl_limit_household(h, memory->battery, limits, terms->directed);
    if (terms->kind != GL_PASS_NET || !limits->directions)
        return gl_respond_unpacked(h, terms, price, memory, priced_out, obliged, tally);
    gl_net(h, price, memory->centre, limits->directions);
    return gl_store(h, terms, memory, EVERY_LANE, ZERO, tally);
}

#endif
