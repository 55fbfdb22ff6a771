/* The test, in O(1), for a household that the price gives no reason to act. */
#ifndef GL_SLEEP_H
#define GL_SLEEP_H

#include "household.h"

/* How much the price rewards charging and discharging: the dual norms of its negative and its
 * positive part. A household acts only if that exceeds its penalty. */
typedef struct {
    double charge, discharge;
} gl_incentive;

GL_KERNEL gl_incentive gl_measure_price(const double *price, int steps, int norm) {
    gl_incentive largest = {0, 0}, squares = {0, 0};
    for (int n = 0; n < steps; n++) {
        largest.charge = -price[n] > largest.charge ? -price[n] : largest.charge;
        largest.discharge = price[n] > largest.discharge ? price[n] : largest.discharge;
        squares.charge += price[n] < 0 ? price[n] * price[n] : 0;
        squares.discharge += price[n] > 0 ? price[n] * price[n] : 0;
    }
    const gl_incentive length = {sqrt(squares.charge), sqrt(squares.discharge)};
    return norm == 1 ? largest : length;
}

/* Whether no schedule at all pays at this price. With an idle centre, such a household's response
 * and bound are 0, so a backend can skip it after this O(1) test. */
GL_KERNEL lane_mask gl_priced_out(const gl_terms *terms, gl_incentive incentive,
                                  const gl_stored_battery *battery) {
    if (terms->billed) /* whether a call pays depends on every step of the home's own demand */
        return gl_absent(battery);
    const lanes charge = splat(incentive.charge);
    const lanes discharge = incentive.discharge * battery->discharge_efficiency;
    const lanes penalty = terms->penalty * battery->weight;
    return gl_absent(battery) |
           (terms->norm == 1 ? at_most(greater(charge, discharge), penalty)
                             : at_most(charge * charge + discharge * discharge, penalty * penalty));
}

/* Whether a whole tile can be left out of a pass. Not in ADMM, where a sleeping household's
 * multiplier still moves, nor when netting, which gives every household its directions. */
GL_KERNEL bool gl_can_skip(const gl_terms *terms, bool centred, lane_mask priced_out) {
    return !centred && !gl_is_admm(terms) && terms->kind != GL_PASS_NET &&
           !any_lane(except(EVERY_LANE, priced_out));
}

#endif
