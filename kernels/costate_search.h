/* The search for the costates of the exact projection, with no branch per household.
 *
 * The steps of a schedule are coupled only by the state. A step's costate is what a unit of stored
 * energy is worth after it. Given that, the step is on its own: a projection on its triangle, which
 * charges more the higher the costate is. While the state is strictly within its bounds, the
 * costate stays the same but for the retention. So the horizon falls into stretches, each of which
 * ends at a pin: a state that is held at its floor or ceiling. A stretch is open until its costate
 * is known.
 *
 * A round tries one costate for each open stretch. The forward scan simulates the battery, clipping
 * the state at its bounds. Where the state lacks energy the trial was too low, and where it spills
 * too high. The backward scan hands that verdict to the steps before. A change of verdict is a new
 * pin, and each part gets a better trial. */
#ifndef GL_COSTATE_SEARCH_H
#define GL_COSTATE_SEARCH_H

#include "kink.h"

/* After this many rounds, every other one bisects, which bounds the work. */
enum { GL_PATIENT_ROUNDS = 24 };

/* The rounding error of a state, relative to the costate. */
#define GL_STATE_PER_COSTATE 4e-15
/* A stretch that misses by no more than this many steps at full power goes to its next knot. */
#define GL_NEAR_STEPS 2.0

typedef struct {
    lanes reach; /* no costate is larger */
    bool first;  /* so that is all there is of a bracket */
    bool bisects;
} gl_round;

/* The state after step n if it is pinned, and otherwise the lowest that it may be. */
GL_KERNEL lanes gl_pin_level(const gl_household *h, int n, gl_flags flags) {
    return pick(flags.at_ceiling, gl_ceiling(h, n), gl_floor(h, n));
}

/* The point that step n projects on its triangle at that costate. */
GL_KERNEL gl_pair gl_aim_at(const gl_household *h, int n, lanes costate) {
    const gl_pair aim = {h->scale * h->at[n].pull_c + h->beta * costate,
                         h->scale * h->at[n].pull_d - costate};
    return aim;
}

/* A piece is the steps since the state was last clipped or pinned. This is how it would answer a
 * change of the costate: the slope of its last state, and how far the costate must go up or down to
 * a knot, where one more of its steps starts to respond. */
typedef struct {
    lanes slope, up, down;
} gl_piece;

GL_KERNEL gl_piece gl_extend_piece(const gl_household *h, gl_piece piece, lanes slope,
                                   gl_step_knots all) {
    const gl_knots knots = all.of_triangle;
    lanes up = pick(at_most(ZERO, knots.full_discharge), knots.full_discharge,
                    pick(at_most(ZERO, knots.charge), knots.charge, FAR));
    lanes down = pick(at_most(knots.full_charge, ZERO), knots.full_charge,
                      pick(at_most(knots.discharge, ZERO), knots.discharge, -FAR));
    if (h->billed) {
        up = lesser(up, pick(at_most(ZERO, all.high), all.high, FAR));
        down = greater(down, pick(at_most(all.low, ZERO), all.low, -FAR));
    }
    piece.slope = h->alpha * h->alpha * piece.slope + slope;
    piece.up = lesser(piece.up * h->inverse_alpha, up);
    piece.down = greater(piece.down * h->inverse_alpha, down);
    return piece;
}

/* Pieces in a row that miss on the same side will be one stretch, so they are judged together:
 * by what the state lacks in all, its slope, and the distance to the next knot on that side. */
typedef struct {
    lanes lack, slope, knot;
} gl_miss;

GL_KERNEL gl_miss gl_join_miss(gl_miss miss, gl_piece piece, lanes lack, lane_mask missed) {
    const lane_mask joins = positive(miss.lack * lack);
    const lanes knot = pick(positive(lack), piece.up, -piece.down);
    miss.lack = pick(missed, only(joins, miss.lack) + lack, miss.lack);
    miss.slope = pick(missed, only(joins, miss.slope) + piece.slope, miss.slope);
    miss.knot = pick(missed, lesser(pick(joins, miss.knot, FAR), knot), miss.knot);
    return miss;
}

/* How far to move a costate that has `room` within its bracket. As the costate rises, one step
 * after another goes to full power, so the state at the stretch's end climbs like a staircase. On a
 * slope, and near the goal, Newton's method is exact. On a flat part the move goes past the next
 * knot. With far to go, it is that distance times the number of steps that must still join in.
 * Whatever would leave the bracket gives way to bisection. */
GL_KERNEL lanes gl_costate_move(const gl_household *h, gl_miss miss, lanes room) {
    const lanes distance = magnitude(miss.lack), in_reach = miss.slope * h->width;
    const lanes newton = distance / greater(miss.slope, TINY);
    const lanes stride = miss.knot * distance * h->inverse_width;
    const lanes jump =
        pick(at_most(distance, in_reach + GL_NEAR_STEPS * h->width), miss.knot + distance,
             lesser(miss.knot + distance + stride, 0.5 * (miss.knot + room)));
    const lane_mask newton_fits = below(newton, room), jump_fits = below(jump, room);
    const lane_mask saturated = at_most(miss.slope, ZERO) & at_most(FAR, miss.knot);
    return pick(except(jump_fits, newton_fits & at_most(distance, in_reach)), jump,
                pick(newton_fits, newton, pick(saturated, room, 0.5 * room)));
}

GL_KERNEL lanes gl_next_trial(const gl_household *h, const gl_scratch *s, gl_miss miss,
                              gl_round round) {
    const lane_mask rising = positive(miss.lack);
    const lanes end =
        round.first ? pick(rising, round.reach, -round.reach) : pick(rising, s->high, s->low);
    const lanes room = positive_part(pick(rising, end - s->costate, s->costate - end));
    const lanes move = round.bisects ? 0.5 * room : gl_costate_move(h, miss, room);
    return s->costate + pick(rising, move, -move);
}

/* Moves the state `x` over step n, holding it to its bounds or its pin. Returns what that adds. */
GL_KERNEL lanes gl_advance(const gl_household *h, int n, gl_flags flags, gl_triangle_point point,
                           lanes *x) {
    const lanes level = gl_pin_level(h, n, flags), reached = gl_next_state(h, *x, point.c, point.d);
    *x = clip(reached, level, pick(flags.pinned, level, gl_ceiling(h, n)));
    return *x - reached;
}

GL_KERNEL lane_mask gl_misses(const gl_household *h, lanes costate, lanes lack) {
    return below(gl_state_rounding(h) + GL_STATE_PER_COSTATE * magnitude(costate), magnitude(lack));
}

/* Returns the lanes whose trial costates leave a bound or miss a pin, and can still be moved. */
GL_KERNEL lane_mask gl_scan_forward(const gl_household *h, gl_round round) {
    const gl_piece no_piece = {ZERO, FAR, -FAR};
    gl_piece piece = no_piece;
    gl_miss miss = {ZERO, ZERO, FAR};
    lanes x = h->soc;
    lane_mask open = NO_LANE;
    for (int n = 0; n < h->bounded_steps; n++) {
        gl_scratch *s = &h->at[n];
        gl_flags flags = *gl_flags_at(h, n);
        if (!any_lane(flags.open)) { /* if the next step is open, this one is pinned */
            x = gl_pin_level(h, n, flags);
            piece = no_piece;
            miss.lack = ZERO;
            continue;
        }
        const lanes costate = s->costate;
        const gl_pair aim = gl_aim_at(h, n, costate);
        const gl_triangle_point point = gl_project_step(h, n, aim);
        piece = gl_extend_piece(h, piece, point.slope, gl_step_knots_from(h, n, aim));
        miss.lack *= h->alpha;
        miss.slope *= h->alpha * h->alpha;
        miss.knot *= h->inverse_alpha;

        const lanes lack = gl_advance(h, n, flags, point, &x);
        const lane_mask missed = flags.open & gl_misses(h, costate, lack);
        flags.lacks = flags.spills = NO_LANE;
        if (any_lane(missed)) {
            miss = gl_join_miss(miss, piece, lack, missed);
            const lanes trial = s->trial = gl_next_trial(h, s, miss, round);
            flags.lacks = missed & below(costate, trial);
            flags.spills = missed & below(trial, costate);
            open = open | flags.lacks | flags.spills;
        }
        *gl_flags_at(h, n) = flags;

        const lane_mask restarts = flags.pinned | missed;
        piece.slope = unless(restarts, piece.slope);
        piece.up = pick(restarts, FAR, piece.up);
        piece.down = pick(restarts, -FAR, piece.down);
        miss.lack = unless(flags.pinned, miss.lack);
    }
    return open;
}

GL_KERNEL void gl_scan_backward(const gl_household *h, gl_round round) {
    lane_mask rising = NO_LANE, falling = NO_LANE;
    lanes later = ZERO;
    for (int n = h->bounded_steps - 1; n >= 0; n--) {
        gl_scratch *s = &h->at[n];
        gl_flags flags = *gl_flags_at(h, n);
        if (!any_lane(flags.open)) {
            rising = falling = NO_LANE;
            continue;
        }
        const lane_mask ends =
            flags.pinned | except(flags.lacks, rising) | except(flags.spills, falling);
        rising = flags.lacks | except(rising, ends);
        falling = flags.spills | except(falling, ends);
        flags.at_ceiling = flags.at_ceiling | except(ends & flags.spills, flags.pinned);
        flags.pinned = ends;
        flags.open = rising | falling;
        *gl_flags_at(h, n) = flags;
        if (!any_lane(flags.open))
            continue;
        const lanes costate = s->costate;
        if (round.first || any_lane(rising))
            s->low = pick(rising, costate, round.first ? -round.reach : s->low);
        if (round.first || any_lane(falling))
            s->high = pick(falling, costate, round.first ? round.reach : s->high);
        later = pick(ends, s->trial, h->alpha * later);
        s->costate = pick(flags.open, later, costate);
    }
}

/* Starts from the costates of the open steps. Returns the lanes that are not done within the given
 * rounds. The bracket takes the place of c and d. */
GL_KERNEL lane_mask gl_search_costates(const gl_household *h, lanes reach, int rounds) {
    lane_mask open = NO_LANE;
    for (int count = 0; count < rounds; count++) {
        const gl_round round = {reach, count == 0, count >= GL_PATIENT_ROUNDS && count % 2 == 0};
        open = gl_scan_forward(h, round);
        if (!any_lane(open))
            break;
        gl_scan_backward(h, round);
    }
    return open;
}

#endif
