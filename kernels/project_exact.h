/* The exact projection of scale * pull on a battery's polytope, with no branch per household.
 *
 * Given its costate, a step is a projection on its triangle. The horizon falls into stretches that
 * end at the state's floor or ceiling ("pins"); within one, the costate only decays by the
 * retention. A round tries one costate for each stretch. The forward scan simulates the battery,
 * clipping the state at its bounds. By monotonicity, the backward scan then knows for every step on
 * which side of the trial its true costate lies: a change of side is a new pin, and each part gets
 * a better trial.
 *
 * A warm start takes its pins and trials from an earlier answer. Such pins are only guesses, so
 * the signs of their multipliers are checked afterwards. */
#ifndef GL_PROJECT_EXACT_H
#define GL_PROJECT_EXACT_H

#include "triangle.h"

enum {
    GL_WARM_ATTEMPTS = 4,
    GL_WARM_ROUNDS = 24,
    GL_PATIENT_ROUNDS = 24, /* after these, every other round bisects, which bounds the work */
    GL_COLD_ROUNDS = 1000
};

/* Rounding errors, relative to the costate: of a power, of a state, and of a multiplier. */
#define GL_POWER_PER_COSTATE 1e-15
#define GL_STATE_PER_COSTATE 4e-15
#define GL_MULTIPLIER_PER_COSTATE 1e-13
/* A guess whose state comes this near a bound, as a share of the capacity, is pinned there. */
#define GL_PIN_MARGIN 1e-8
/* Widens a bracket, so that an answer at its end lies strictly inside. */
#define GL_BRACKET_WIDENING 1.01
/* A resting step's costate keeps this many times the noise from its knots, so that its powers stay
 * exactly on their bound. */
#define GL_KNOT_INSET 4.0

GL_KERNEL lane_mask gl_pinned(const gl_scratch *s) { return at_most(AT_FLOOR, s->pin); }
GL_KERNEL lane_mask gl_at_ceiling(const gl_scratch *s) { return below(AT_FLOOR, s->pin); }

/* The state after step n if it is pinned, and otherwise the lowest that it may be. */
GL_KERNEL lanes gl_pin_level(const gl_household *h, int n) {
    return pick(gl_at_ceiling(&h->at[n]), gl_ceiling(h, n), gl_floor(h, n));
}

/* The costates at which a resting step starts to charge and to discharge: never, where a step's
 * limits close that direction. */
GL_KERNEL lanes gl_charge_knot(const gl_household *h, int n) {
    const lanes knot = -(h->scale * h->inverse_beta) * h->at[n].pull_c;
    return h->limited ? pick(positive(h->limits[n].max_c), knot, FAR) : knot;
}
GL_KERNEL lanes gl_discharge_knot(const gl_household *h, int n) {
    const lanes knot = h->scale * h->at[n].pull_d;
    return h->limited ? pick(positive(h->limits[n].max_d), knot, -FAR) : knot;
}

/* Returns a bound on the costates: beyond its outer knots, a step is saturated. */
GL_KERNEL lanes gl_place_knots(gl_household *h) {
    lanes reach = ZERO;
    for (int n = 0; n < h->bounded_steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_triangle t = gl_triangle_at(h, n);
        const lanes inverse_rate = inverse(gl_edge_rate(h, t));
        const lanes edge_start =
            -gl_edge_position(t, h->scale * s->pull_c, h->scale * s->pull_d) * inverse_rate;
        s->first_knot = lesser(gl_discharge_knot(h, n) - t.max_d, edge_start);
        s->last_knot =
            greater(gl_charge_knot(h, n) + t.max_c * h->inverse_beta, edge_start + inverse_rate);
        if (h->limited) {
            s->first_knot = pick(positive(t.max_d), s->first_knot, gl_charge_knot(h, n));
            s->last_knot = pick(positive(t.max_c), s->last_knot, gl_discharge_knot(h, n));
        }
        reach = greater(reach, greater(-s->first_knot, s->last_knot));
    }
    h->noise = gl_state_rounding(h) + GL_POWER_PER_COSTATE * reach;
    return GL_BRACKET_WIDENING * reach + h->width;
}

/* Sets step n's powers to those that the costate calls for. */
GL_KERNEL gl_triangle_point gl_try_costate(const gl_household *h, int n, lanes costate) {
    gl_scratch *s = &h->at[n];
    const gl_triangle_point point = gl_project_triangle(
        h, n, h->scale * s->pull_c + h->beta * costate, h->scale * s->pull_d - costate);
    s->c = point.c;
    s->d = point.d;
    return point;
}

/* The steps from `first` to `last` hold every stretch that the lanes `open` have yet to solve. */
typedef struct {
    int first, last;
    lane_mask open;
} gl_span;

/* Returns the lanes whose trial costates leave a bound or miss a pin. */
GL_KERNEL lane_mask gl_scan_forward(const gl_household *h, gl_span span) {
    const lanes rounding = gl_state_rounding(h), decay = h->alpha * h->alpha;
    lanes x = span.first == 0 ? h->soc : h->at[span.first - 1].state;
    lanes slope = ZERO, up = FAR, down = -FAR;
    lane_mask open = NO_LANE;
    for (int n = span.first; n <= span.last; n++) {
        gl_scratch *s = &h->at[n];
        const lanes costate = s->costate;
        const gl_triangle_point point = gl_try_costate(h, n, costate);
        const lanes charge = gl_charge_knot(h, n), discharge = gl_discharge_knot(h, n);
        slope = decay * slope + point.slope;
        up = lesser(up * h->inverse_alpha, pick(at_most(costate, s->first_knot), s->first_knot,
                                                pick(at_most(costate, charge), charge, FAR)));
        down = greater(down * h->inverse_alpha,
                       pick(at_most(s->last_knot, costate), s->last_knot,
                            pick(at_most(discharge, costate), discharge, -FAR)));

        const lanes reached = gl_next_state(h, x, point.c, point.d);
        const lane_mask pinned = gl_pinned(s);
        const lanes level = gl_pin_level(h, n);
        x = clip(reached, level, pick(pinned, level, gl_ceiling(h, n)));
        s->state = x;
        const lanes excess = x - reached;
        const lane_mask missed =
            below(rounding + GL_STATE_PER_COSTATE * magnitude(costate), magnitude(excess));
        s->excess = only(missed, excess);
        s->slope = slope;
        s->knot = pick(positive(excess), up, down);
        open = open | missed;

        const lane_mask restart = pinned | missed;
        slope = unless(restart, slope);
        up = pick(restart, FAR, up);
        down = pick(restart, -FAR, down);
    }
    return open;
}

/* The state at a stretch's end is a staircase in the costate, steep when rho is small. On a riser
 * Newton's method is right; on a flat, the next knot; with far to go, bisection. */
GL_KERNEL lanes gl_next_trial(const gl_household *h, const gl_scratch *s, lane_mask rising,
                              bool bisect) {
    const lanes middle = 0.5 * (s->low + s->high);
    if (bisect)
        return middle;
    const lanes distance = magnitude(s->excess), in_reach = s->slope * h->width;
    const lanes newton = s->costate + s->excess / greater(s->slope, TINY);
    const lanes jump = pick(at_most(distance, in_reach + h->width), s->knot + s->excess,
                            0.5 * (s->knot + pick(rising, s->high, s->low)));
    const lane_mask newton_fits = below(s->low, newton) & below(newton, s->high);
    const lane_mask jump_fits = below(s->low, jump) & below(jump, s->high);
    return pick(except(jump_fits, newton_fits & at_most(distance, in_reach)), jump,
                pick(newton_fits, newton, middle));
}

/* Returns where a costate moved. */
GL_KERNEL gl_span gl_scan_backward(const gl_household *h, gl_span span, bool bisect) {
    gl_span moved = {0, -1, NO_LANE};
    lane_mask rising = NO_LANE, falling = NO_LANE;
    lanes later = ZERO;
    for (int n = span.last; n >= span.first; n--) {
        gl_scratch *s = &h->at[n];
        const lane_mask lacks = positive(s->excess), spills = below(s->excess, ZERO);
        const lane_mask pinned = gl_pinned(s);
        const lane_mask ends = pinned | except(lacks, rising) | except(spills, falling);
        s->pin = pick(except(ends, pinned), pick(spills, AT_CEILING, AT_FLOOR), s->pin);
        rising = lacks | except(rising, ends);
        falling = spills | except(falling, ends);
        s->low = pick(rising, s->costate, s->low);
        s->high = pick(falling, s->costate, s->high);
        later = pick(rising | falling,
                     pick(ends, gl_next_trial(h, s, rising, bisect), h->alpha * later), s->costate);
        moved.open = moved.open | positive(magnitude(later - s->costate));
        s->costate = later;
        const bool open = any_lane(rising | falling);
        moved.first = open ? n : moved.first;
        moved.last = open && moved.last < 0 ? n : moved.last;
    }
    return moved;
}

/* Returns the lanes whose costates were not found within the given rounds. */
GL_KERNEL lane_mask gl_search_costates(const gl_household *h, lanes reach, int rounds) {
    gl_span span = {0, h->bounded_steps - 1, EVERY_LANE};
    for (int round = 0; round < rounds && any_lane(span.open); round++) {
        if (!any_lane(gl_scan_forward(h, span)))
            return NO_LANE;
        for (int n = 0; round == 0 && n < h->bounded_steps; n++) {
            h->at[n].low = -reach;
            h->at[n].high = reach;
        }
        span = gl_scan_backward(h, span, round >= GL_PATIENT_ROUNDS && round % 2 == 0);
    }
    return span.open;
}

/* Pins the steps after which the powers in c and d leave the state at a bound. */
GL_KERNEL void gl_pin_guess(const gl_household *h) {
    const lanes margin = GL_PIN_MARGIN * h->capacity;
    lanes x = h->soc;
    for (int n = 0; n < h->bounded_steps; n++) {
        gl_scratch *s = &h->at[n];
        x = clip(gl_next_state(h, x, s->c, s->d), gl_floor(h, n), gl_ceiling(h, n));
        s->pin = pick(at_most(x, gl_floor(h, n) + margin), AT_FLOOR,
                      pick(at_most(gl_ceiling(h, n) - margin, x), AT_CEILING, UNPINNED));
    }
}

/* The costate may only fall across a state at its floor, and rise across one at its ceiling. Where
 * the two meet it may do either. */
GL_KERNEL lane_mask gl_wrong_sign(const gl_household *h, int n, lanes costate, lanes later) {
    const lanes jump = costate - h->alpha * later;
    const lane_mask wrong = below(GL_MULTIPLIER_PER_COSTATE * magnitude(costate),
                                  pick(gl_at_ceiling(&h->at[n]), jump, -jump));
    return h->limited ? wrong & below(gl_floor(h, n), gl_ceiling(h, n)) : wrong;
}

/* Sets the costates that would be right if the answer lay on the same face as c and d, and drops
 * the pins that those costates contradict. */
GL_KERNEL void gl_follow_face(const gl_household *h, lanes reach) {
    const lanes inset = GL_KNOT_INSET * h->noise;
    lanes x = h->soc, shift = ZERO, slope = ZERO, low = -FAR, high = FAR;
    for (int n = 0; n < h->bounded_steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_face face = gl_face_at(h, n);
        const lanes level = gl_pin_level(h, n);
        x = gl_next_state(h, x, s->c, s->d);
        shift = h->alpha * shift + face.lever_c * (s->c - h->scale * s->pull_c) +
                face.lever_d * (s->d - h->scale * s->pull_d);
        slope = h->alpha * h->alpha * slope + face.slope;
        low = greater(low * h->inverse_alpha,
                      pick(face.charging, s->last_knot,
                           pick(face.discharging, -FAR, gl_discharge_knot(h, n))));
        high =
            lesser(high * h->inverse_alpha, pick(face.discharging, s->first_knot,
                                                 pick(face.charging, FAR, gl_charge_knot(h, n))));
        /* A stretch in which no step responds leaves its costate an interval. */
        const lane_mask responds = positive(slope);
        /* One that falls short of its pin at full power is not held there. */
        const lane_mask short_of_pin =
            (below(x, level) & at_most(FAR, high)) | (below(level, x) & at_most(low, -FAR));
        const lane_mask pinned = except(gl_pinned(s), except(short_of_pin, responds));
        s->pin = pick(pinned, s->pin, UNPINNED);
        const lanes solved = (shift + level - x) / greater(slope, TINY);
        s->low = pick(responds, solved, low + inset);
        s->high = pick(responds, solved, high - inset);
        x = pick(pinned, level, x);
        shift = unless(pinned, shift);
        slope = unless(pinned, slope);
        low = pick(pinned, -FAR, low);
        high = pick(pinned, FAR, high);
    }
    lanes later = ZERO;
    for (int n = h->bounded_steps - 1; n >= 0; n--) {
        gl_scratch *s = &h->at[n];
        const lanes own =
            clip(h->alpha * later, clip(s->low, -reach, reach), clip(s->high, -reach, reach));
        const lane_mask holds = except(gl_pinned(s), gl_wrong_sign(h, n, own, later));
        s->pin = pick(holds, s->pin, UNPINNED);
        s->costate = later = pick(holds, own, h->alpha * later);
    }
}

GL_KERNEL lane_mask gl_any_wrong_sign(const gl_household *h) {
    lane_mask wrong = NO_LANE;
    lanes later = ZERO;
    for (int n = h->bounded_steps - 1; n >= 0; n--) {
        wrong = wrong | (gl_pinned(&h->at[n]) & gl_wrong_sign(h, n, h->at[n].costate, later));
        later = h->at[n].costate;
    }
    return wrong;
}

/* Leaves the projection in c and d, with its costates and pins. If `warm`, c, d and the pins hold
 * a guess. */
GL_KERNEL void gl_project_exact(gl_household *h, bool warm) {
    const lanes reach = gl_place_knots(h);
    lane_mask open = EVERY_LANE;
    for (int attempt = warm ? 0 : GL_WARM_ATTEMPTS; any_lane(open); attempt++) {
        const bool cold = attempt == GL_WARM_ATTEMPTS;
        if (!cold)
            gl_follow_face(h, reach);
        for (int n = 0; cold && n < h->bounded_steps; n++) {
            h->at[n].pin = pick(open, UNPINNED, h->at[n].pin);
            h->at[n].costate = unless(open, h->at[n].costate);
        }
        open = gl_search_costates(h, reach, cold ? GL_COLD_ROUNDS : GL_WARM_ROUNDS);
        if (cold)
            break;
        open = open | gl_any_wrong_sign(h);
    }
    for (int n = h->bounded_steps; n < h->steps; n++) {
        h->at[n].pin = UNPINNED;
        h->at[n].costate = ZERO;
        gl_try_costate(h, n, ZERO);
    }
}

#endif
