/* How a household's schedule is stored. Most steps go one way, so one cell holds c - d. A step that
 * goes both ways marks that cell, by holding c at a scale that no power has, and keeps d in a
 * second cell. Nothing is rounded, and second cells that are never used are never touched. */
#ifndef GL_SCHEDULE_H
#define GL_SCHEDULE_H

#include <stddef.h>

#include "lanes.h"

#define GL_TWO_WAY_SCALE 0x1p900
#define GL_LEAST_TWO_WAY_KW 0x1p-800
#define GL_TWO_WAY_MARK (GL_TWO_WAY_SCALE * GL_LEAST_TWO_WAY_KW)

typedef struct {
    double *first, *second; /* step 0's cells; `first` is NULL for a schedule that is all zero */
    size_t first_stride, second_stride; /* from one step to the next */
} gl_schedule;

typedef struct {
    lanes c, d;
} gl_pair;

GL_KERNEL gl_pair gl_read(gl_schedule schedule, int n) {
    gl_pair power = {ZERO, ZERO};
    if (!schedule.first)
        return power;
    const lanes net = *(const lanes *)(schedule.first + n * schedule.first_stride);
    const lane_mask two_way = below(splat(GL_TWO_WAY_MARK), net);
    power.c = positive_part(net);
    power.d = power.c - net;
    if (any_lane(two_way)) {
        power.c = pick(two_way, net * (1 / GL_TWO_WAY_SCALE), power.c);
        power.d =
            pick(two_way, *(const lanes *)(schedule.second + n * schedule.second_stride), power.d);
    }
    return power;
}

/* The powers are not negative. Returns the lanes that go both ways. */
GL_KERNEL lane_mask gl_write(gl_schedule schedule, int n, gl_pair power) {
    const lane_mask two_way = below(splat(GL_LEAST_TWO_WAY_KW), power.c) & positive(power.d);
    lanes net = power.c - power.d;
    if (any_lane(two_way)) {
        net = pick(two_way, power.c * GL_TWO_WAY_SCALE, net);
        *(lanes *)(schedule.second + n * schedule.second_stride) = power.d;
    }
    *(lanes *)(schedule.first + n * schedule.first_stride) = net;
    return two_way;
}

/* Drops the first `dropped` steps and appends as many idle ones. The two may be the same. */
GL_KERNEL void gl_copy_schedule(gl_schedule to, gl_schedule from, int steps, int dropped) {
    const gl_pair idle = {ZERO, ZERO};
    for (int n = 0; n < steps; n++)
        gl_write(to, n, n + dropped < steps ? gl_read(from, n + dropped) : idle);
}

#endif
