/* The feasible schedule that is nearest to scale * pull. costate_search.h explains costates,
 * stretches and pins, and does the searching; this file decides where that starts.
 *
 * A cold start searches from costates of 0. A warm start takes the pins of an earlier answer, and
 * the costates that would be right if the same constraints were still the ones that bind: that is,
 * if the answer lay on the same face. Often nothing is left to search. But such pins are guesses.
 * One that holds the state where it would leave its bound by itself is dropped, and the search goes
 * on. */
#ifndef GL_PROJECT_EXACT_H
#define GL_PROJECT_EXACT_H

#include "costate_search.h"

enum { GL_WARM_ATTEMPTS = 6, GL_WARM_ROUNDS = 24, GL_COLD_ROUNDS = 1000 };
/* Testing first whether the old face still holds pays only in narrow tiles. A wider one nearly
 * always has a household whose face has changed, and all must wait for it. */
enum { GL_MOST_STEADY_TILE = 8 };

/* Rounding errors, relative to the costate: of a power, and of a multiplier. */
#define GL_POWER_PER_COSTATE 1e-15
#define GL_MULTIPLIER_PER_COSTATE 1e-13
/* A stored schedule is no longer exactly on its bounds, since rounding was trimmed off it. If it
 * comes this near a bound of its state or powers, as a share of that bound, it is taken to be on
 * it. */
#define GL_GUESS_MARGIN 1e-8
/* Widens a bracket, so that an answer at its end lies strictly inside. */
#define GL_BRACKET_WIDENING 1.01
/* A resting step's costate keeps this many times the noise from its knots, so that its powers stay
 * exactly on their bound. */
#define GL_KNOT_INSET 4.0

/* Returns the reach: a costate at which every step is at full power, so that none need be larger.
 * Also sets the noise, which grows with it. */
GL_KERNEL lanes gl_find_reach(gl_household *h) {
    const lanes reach = (h->scale * h->largest_pull + h->width) * greater(h->inverse_beta, ONE);
    h->noise = gl_state_rounding(h) + GL_POWER_PER_COSTATE * reach;
    return GL_BRACKET_WIDENING * reach + h->width;
}

/* Pins the steps after which the powers in c and d leave the state at a bound. */
GL_KERNEL void gl_pin_guess(const gl_household *h) {
    const lanes margin = GL_GUESS_MARGIN * h->capacity;
    lanes x = h->soc;
    for (int n = 0; n < h->bounded_steps; n++) {
        const gl_scratch *s = &h->at[n];
        x = clip(gl_next_state(h, x, s->c, s->d), gl_floor(h, n), gl_ceiling(h, n));
        const lane_mask empty = at_most(x, gl_floor(h, n) + margin),
                        full = except(at_most(gl_ceiling(h, n) - margin, x), empty);
        const gl_flags flags = {(lane_mask)(empty | full), full, NO_LANE, NO_LANE, NO_LANE};
        *gl_flags_at(h, n) = flags;
    }
}

/* The costate may only fall across a state at its floor, and rise across one at its ceiling. Where
 * the two meet it may do either. */
GL_KERNEL lane_mask gl_wrong_sign(const gl_household *h, int n, gl_flags flags, lanes costate,
                                  lanes later) {
    const lanes jump = costate - h->alpha * later;
    const lane_mask wrong = flags.pinned & below(GL_MULTIPLIER_PER_COSTATE * magnitude(costate),
                                                 pick(flags.at_ceiling, jump, -jump));
    return h->limited ? wrong & below(gl_floor(h, n), gl_ceiling(h, n)) : wrong;
}

GL_KERNEL gl_flags gl_unpinned(gl_flags flags, lane_mask dropped) {
    flags.pinned = except(flags.pinned, dropped);
    flags.at_ceiling = except(flags.at_ceiling, dropped);
    return flags;
}

typedef struct {
    lanes low, high;
} gl_range;

/* The costates at which step n stays where it is, if that is a place at which it does not respond.
 */
GL_KERNEL gl_range gl_range_at_rest(const gl_household *h, int n, gl_face face, gl_step_knots all) {
    const gl_knots knots = all.of_triangle;
    gl_range range = {
        pick(face.charging, knots.full_charge, pick(face.discharging, -FAR, knots.discharge)),
        pick(face.discharging, knots.full_discharge, pick(face.charging, FAR, knots.charge))};
    if (!h->billed)
        return range;
    const lane_mask held = gl_is_on_kink(h, n, GL_GUESS_MARGIN) & below(all.low, FAR);
    range.low = pick(held, all.low, range.low);
    range.high = pick(held, all.high, range.high);
    return range;
}

/* At each pin, leaves in `low` and `high` the costates that would be right if the answer lay on the
 * same face as c and d: one value, or an interval for a stretch in which no step responds. */
GL_KERNEL void gl_bracket_face(const gl_household *h) {
    const lanes inset = GL_KNOT_INSET * h->noise;
    lanes x = h->soc, shift = ZERO, slope = ZERO, low = -FAR, high = FAR;
    for (int n = 0; n < h->bounded_steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_face face = gl_step_face(h, n, GL_GUESS_MARGIN);
        gl_pair aim = gl_aim_at(h, n, ZERO);
        const gl_range still = gl_range_at_rest(h, n, face, gl_step_knots_from(h, n, aim));
        if (h->billed) {
            const gl_pair power = {s->c, s->d}, pushed = gl_importing(h, n, aim);
            const lane_mask imports = positive(gl_reading(h, n, power));
            aim.c = pick(imports, pushed.c, aim.c);
            aim.d = pick(imports, pushed.d, aim.d);
        }
        x = gl_next_state(h, x, s->c, s->d);
        shift = h->alpha * shift + face.lever_c * (s->c - aim.c) + face.lever_d * (s->d - aim.d);
        slope = h->alpha * h->alpha * slope + face.slope;
        low = greater(low * h->inverse_alpha, still.low);
        high = lesser(high * h->inverse_alpha, still.high);
        gl_flags flags = *gl_flags_at(h, n);
        if (!any_lane(flags.pinned))
            continue;
        const lanes level = gl_pin_level(h, n, flags);
        const lane_mask responds = positive(slope);
        /* A stretch that falls short of its pin at full power is not held there. */
        const lane_mask short_of_pin =
            (below(x, level) & at_most(FAR, high)) | (below(level, x) & at_most(low, -FAR));
        *gl_flags_at(h, n) = flags = gl_unpinned(flags, except(short_of_pin, responds));
        const lanes solved = (shift + level - x) / greater(slope, TINY);
        s->low = pick(responds, solved, low + inset);
        s->high = pick(responds, solved, high - inset);
        x = pick(flags.pinned, level, x);
        shift = unless(flags.pinned, shift);
        slope = unless(flags.pinned, slope);
        low = pick(flags.pinned, -FAR, low);
        high = pick(flags.pinned, FAR, high);
    }
}

/* Opens every step at those costates, and drops the pins that they contradict or do not need. */
GL_KERNEL void gl_follow_face(const gl_household *h, lanes reach) {
    gl_bracket_face(h);
    lanes later = ZERO;
    for (int n = h->bounded_steps - 1; n >= 0; n--) {
        gl_scratch *s = &h->at[n];
        gl_flags flags = *gl_flags_at(h, n);
        lanes costate = h->alpha * later;
        if (any_lane(flags.pinned)) {
            const lanes own =
                clip(costate, clip(s->low, -reach, reach), clip(s->high, -reach, reach));
            flags = gl_unpinned(flags, gl_wrong_sign(h, n, flags, own, later) |
                                           at_most(magnitude(own - costate), ZERO));
            costate = pick(flags.pinned, own, costate);
        }
        flags.open = h->awake;
        *gl_flags_at(h, n) = flags;
        s->costate = later = costate;
    }
}

GL_KERNEL lane_mask gl_any_wrong_sign(const gl_household *h) {
    lane_mask wrong = NO_LANE;
    lanes later = ZERO;
    for (int n = h->bounded_steps - 1; n >= 0; n--) {
        wrong = wrong | gl_wrong_sign(h, n, *gl_flags_at(h, n), h->at[n].costate, later);
        later = h->at[n].costate;
    }
    return wrong & h->awake;
}

/* Drops the pins whose multipliers have the wrong sign, and opens the stretches that this joins, at
 * the later one's costate. Returns the lanes that have such a pin. */
GL_KERNEL lane_mask gl_drop_wrong_pins(const gl_household *h) {
    lane_mask any = NO_LANE, joined = NO_LANE;
    lanes later = ZERO;
    for (int n = h->bounded_steps - 1; n >= 0; n--) {
        gl_flags flags = *gl_flags_at(h, n);
        const lanes costate = h->at[n].costate;
        const lane_mask wrong = h->awake & gl_wrong_sign(h, n, flags, costate, later);
        any = any | wrong;
        flags.open = joined = wrong | except(joined, flags.pinned);
        *gl_flags_at(h, n) = gl_unpinned(flags, wrong);
        later = pick(joined, h->alpha * later, costate);
        if (any_lane(joined))
            h->at[n].costate = later;
    }
    joined = NO_LANE;
    for (int n = 0; n < h->bounded_steps; n++) {
        gl_flags *flags = gl_flags_at(h, n);
        flags->open = flags->open | joined;
        joined = except(flags->open, flags->pinned);
    }
    return any;
}

/* Opens the steps from `first` on afresh, in the lanes `cold`. The other lanes are done. */
GL_KERNEL void gl_start_cold(const gl_household *h, int first, lane_mask cold, bool keeps_others) {
    const gl_flags none = {NO_LANE, NO_LANE, NO_LANE, NO_LANE, NO_LANE};
    for (int n = first; n < h->steps; n++) {
        gl_flags flags = gl_unpinned(keeps_others ? *gl_flags_at(h, n) : none, cold);
        flags.open = cold;
        *gl_flags_at(h, n) = flags;
        h->at[n].costate = keeps_others ? unless(cold, h->at[n].costate) : ZERO;
    }
}

/* Sets step n's c and d from its costate. */
GL_KERNEL gl_triangle_point gl_set_powers(const gl_household *h, int n) {
    const gl_pair aim = gl_aim_at(h, n, h->at[n].costate);
    const gl_triangle_point point = gl_project_step(h, n, aim);
    h->at[n].c = only(h->awake, point.c);
    h->at[n].d = only(h->awake, point.d);
    return point;
}

/* Sets c and d, unless the costates leave a bound or miss a pin. This costs a third of a scan. */
GL_KERNEL bool gl_face_holds(const gl_household *h) {
    lanes x = h->soc;
    for (int n = 0; n < h->steps; n++) {
        const lanes lack = gl_advance(h, n, *gl_flags_at(h, n), gl_set_powers(h, n), &x);
        if (n < h->bounded_steps && any_lane(h->awake & gl_misses(h, h->at[n].costate, lack)))
            return false;
    }
    return true;
}

/* Leaves the projection in c and d, with its costates and pins. If `warm`, c, d and the pins hold
 * a guess. */
GL_KERNEL void gl_project_exact(gl_household *h, bool warm) {
    const lanes reach = gl_find_reach(h);
    gl_start_cold(h, warm ? h->bounded_steps : 0, h->awake, false);
    if (warm)
        gl_follow_face(h, reach);
    if (warm && GL_TILE <= GL_MOST_STEADY_TILE && gl_face_holds(h))
        return;
    lane_mask failed = NO_LANE;
    for (int attempt = warm ? 0 : GL_WARM_ATTEMPTS;; attempt++) {
        const bool cold = attempt == GL_WARM_ATTEMPTS;
        failed = failed | gl_search_costates(h, reach, cold ? GL_COLD_ROUNDS : GL_WARM_ROUNDS);
        if (cold)
            break;
        const lane_mask wrong = any_lane(gl_any_wrong_sign(h)) ? gl_drop_wrong_pins(h) : NO_LANE;
        if (any_lane(wrong) && attempt + 1 < GL_WARM_ATTEMPTS)
            continue;
        if (!any_lane(failed | wrong))
            break;
        gl_start_cold(h, 0, failed | wrong, true);
        attempt = GL_WARM_ATTEMPTS - 1;
    }
    GL_NOT_UNROLLED
    for (int n = 0; n < h->steps; n++)
        gl_set_powers(h, n);
}

#endif
