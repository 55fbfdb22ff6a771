/* What a step costs a home's owner. With m = w + g(u) the meter's reading,
 *
 *     import m+ - export m- + wear d  =  export m + kink m+ + wear d,
 *
 * where kink = import - export is not negative. So the cost is convex, with a kink where m = 0. */
#ifndef GL_BILL_H
#define GL_BILL_H

#include "limits_memory.h"

/* Fills in each step's prices, as `weight` times the home's tariff. Returns the largest. */
GL_KERNEL lanes gl_take_tariff(gl_household *h, const gl_limits_memory *memory, lanes weight) {
    const gl_homes_view *homes = &memory->pool.homes;
    h->wear = ZERO;
    if (!homes->tariffs) {
        for (int n = 0; n < h->steps; n++)
            h->meter[n].export_price = h->meter[n].kink = ZERO;
        return ZERO;
    }
    gl_lane_series tariff;
    for (int lane = 0; lane < LANE_COUNT; lane++)
        tariff.lane[lane] =
            homes->tariffs + gl_home_at(memory, lane)->tariff * gl_tariff_size((size_t)h->steps);
    tariff.stride = 1;
    lanes largest = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step_meter *m = &h->meter[n];
        const lanes bought = gl_series_at(&tariff, n), sold = gl_series_at(&tariff, h->steps + n);
        m->export_price = weight * sold;
        m->kink = weight * (bought - sold);
        largest = greater(largest, greater(bought, -sold));
    }
    const lanes wear = gl_series_at(&tariff, 2 * h->steps);
    h->wear = weight * wear;
    return weight * (largest + wear);
}

GL_KERNEL lanes gl_reading(const gl_household *h, int n, gl_pair power) {
    return h->meter[n].demand + gl_flow(h, power.c, power.d);
}

GL_KERNEL lanes gl_step_cost(const gl_household *h, int n, gl_pair power) {
    const gl_step_meter *m = &h->meter[n];
    const lanes reading = gl_reading(h, n, power);
    return m->export_price * reading + m->kink * positive_part(reading) + h->wear * power.d;
}

#endif
