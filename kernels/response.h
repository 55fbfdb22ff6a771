/* The household maths: what one household answers to a price. It is written once, over the type
 * `lanes`, and compiled for each SIMD width and for the GPU. Start here.
 *
 * A response is the schedule u that minimises the household's cost (terms.h). That cost is a
 * parabola around one point, so u is the feasible schedule nearest to that point. The point is
 * scale * pull, where the pull says for each step how much charging and discharging would gain.
 * The steps of a response are:
 *
 *     household.h        unpack the battery; step_limits.h adds its owner's limits
 *     sleep.h            skip it if no schedule can pay. The others are awake
 *     project_exact.h    find the nearest feasible schedule, by costate_search.h and triangle.h
 *     norm2_response.h   under norm 2, repeat that until the scale is right too
 *     certificate.h      trim rounding errors off the schedule, and prove a lower bound
 *     curvature.h        say how the flow would change with the price, for Newton's method
 *
 * Its figures are added to the pass's tallies. limited_response.h, billed_response.h and
 * admm_response.h are the variants of this file. */
#ifndef GL_RESPONSE_H
#define GL_RESPONSE_H

#include "certificate.h"
#include "choice.h"
#include "curvature.h"
#include "sleep.h"

/* Under norm 2, a penalty below this share of the pull changes no bit of the response. */
#define GL_NEGLIGIBLE_PENALTY 1e-15

typedef struct {
    const gl_stored_battery *battery;
    gl_schedule centre, guess, out;
} gl_household_memory;

/* The terms as they apply to this household. Its penalty is linear * (the sum of the powers) +
 * radial * |u|. Under norm 1 it is all linear, since no power is negative, and so only lowers the
 * pull. */
typedef struct {
    lanes linear, radial, rho;
    lanes pull_squares; /* of the pull's positive part */
    lanes guess_squares;
    lane_mask obliged; /* a requirement rules out idling */
} gl_own_terms;

GL_KERNEL gl_own_terms gl_take_terms(gl_household *h, const gl_terms *terms,
                                     const gl_stored_battery *battery) {
    const lanes penalty = terms->penalty * battery->weight;
    gl_own_terms own;
    own.radial = terms->norm == 1 ? ZERO : penalty;
    own.linear = penalty - own.radial + terms->friction;
    own.pull_squares = own.guess_squares = h->largest_pull = ZERO;
    own.obliged = NO_LANE;
    own.rho = terms->typical_kw > 0
                  ? terms->rho * terms->typical_kw / lesser(h->width, splat(terms->useful_kw))
                  : splat(terms->rho);
    return own;
}

/* The pull before the penalty, rho * centre - G' price: the powers are drawn to their centre,
 * charging to a low price and discharging to a high one. */
GL_KERNEL gl_pair gl_pull(const gl_household *h, const double *price, gl_schedule centre, lanes rho,
                          int n) {
    const gl_pair power = gl_read(centre, n);
    const gl_pair pull = {rho * power.c - price[n], rho * power.d + h->gamma * price[n]};
    return pull;
}

/* Stores step n's pull, less the linear penalty, and its guess in c and d. */
GL_KERNEL void gl_load_step(gl_household *h, int n, gl_pair pull, gl_pair guess,
                            gl_own_terms *own) {
    gl_scratch *s = &h->at[n];
    s->pull_c = pull.c -= own->linear;
    s->pull_d = pull.d -= own->linear;
    s->c = guess.c;
    s->d = guess.d;
    const lanes c = positive_part(pull.c), d = positive_part(pull.d);
    own->pull_squares += c * c + d * d;
    own->guess_squares += guess.c * guess.c + guess.d * guess.d;
    h->largest_pull = greater(h->largest_pull, greater(magnitude(pull.c), magnitude(pull.d)));
}

/* A household stays asleep, and gets no powers, if its penalty outweighs its pull and no schedule
 * could pay at this price. */
GL_KERNEL void gl_wake(gl_household *h, const gl_stored_battery *battery, lane_mask priced_out,
                       const gl_own_terms *own) {
    const lane_mask unmoved = at_most(root(own->pull_squares), own->radial) & priced_out;
    h->awake = except(EVERY_LANE, gl_absent(battery) | except(unmoved, own->obliged));
    h->scale = 1.0 / own->rho;
}

typedef struct {
    lane_mask acting;    /* the lanes that are still awake */
    lanes radial_factor; /* see curvature.h */
} gl_exact_response;

/* Leaves the best powers in the scratch, and adds their lower bound to the tallies. */
GL_KERNEL gl_exact_response gl_respond_exactly(gl_household *h, const gl_terms *terms,
                                               const double *price, const gl_own_terms *own,
                                               lanes *tally) {
    const bool warm = any_lane(h->awake & positive(own->guess_squares));
    gl_exact_response exact = {h->awake, ZERO};
    lanes subgradient = ZERO;
    if (warm)
        gl_pin_guess(h);
    if (terms->norm == 1) {
        gl_project_exact(h, warm);
    } else {
        const lanes pull_norm = root(own->pull_squares);
        const lane_mask weighted = h->awake & below(GL_NEGLIGIBLE_PENALTY * pull_norm, own->radial);
        const gl_norm2_terms given = {
            own->radial, own->rho,     pull_norm, root(own->guess_squares),
            weighted,    own->obliged, warm,      terms->accuracy};
        const gl_norm2_response response = gl_respond_norm2(h, given);
        exact.acting = except(exact.acting, response.dormant);
        exact.radial_factor = only(exact.acting, gl_radial_factor(h, response.split, own->rho));
        subgradient = only(positive(own->radial), response.subgradient);
    }
    tally[GL_BOUND] += only(h->awake, gl_household_bound(h, price, own->linear, subgradient));
    return exact;
}

/* Stores c and d, made feasible, and adds what describes them to the tallies. The scratch keeps
 * them as they were, exactly on their face. Returns the lanes that act. */
GL_KERNEL lane_mask gl_store(const gl_household *h, const gl_terms *terms,
                             const gl_household_memory *memory, lane_mask acting, lanes rho,
                             lanes *tally) {
    lanes x = h->soc, sum = ZERO, squares = ZERO, distance = ZERO, moving = ZERO,
          simultaneous = ZERO, two_way_sum = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const gl_pair power = gl_feasible_step(h, n, acting, &x),
                      centre = gl_read(memory->centre, n);
        const lanes c = power.c, d = power.d;
        const lane_mask two_way = gl_write(memory->out, n, power);
        h->at[n].flow = gl_flow(h, c, d);
        sum += c + d;
        squares += c * c + d * d;
        distance += (c - centre.c) * (c - centre.c) + (d - centre.d) * (d - centre.d);
        moving += only(positive(c + d), ONE);
        if (any_lane(two_way)) {
            simultaneous += only(two_way, ONE);
            two_way_sum += only(two_way, c + d);
        }
    }
    tally[GL_PENALTY] +=
        terms->penalty * memory->battery->weight * (terms->norm == 1 ? sum : root(squares));
    tally[GL_PROXIMAL] += 0.5 * rho * distance;
    tally[GL_ACTIVE] += only(positive(sum), ONE);
    tally[GL_NONZERO] += moving + simultaneous;
    tally[GL_SIMULTANEOUS] += simultaneous;
    tally[GL_THROUGHPUT] += sum;
    tally[GL_TWO_WAY] += two_way_sum;
    return positive(sum);
}

GL_KERNEL lanes gl_paid(const gl_terms *terms, const lanes *tally) {
    return tally[GL_PENALTY] + terms->friction * tally[GL_THROUGHPUT];
}

/* The response of an unpacked household. Afterwards the scratch holds the flow and, if the pass
 * asks for it, the curvature's factors. Returns the lanes that act. */
GL_KERNEL lane_mask gl_respond_unpacked(gl_household *h, const gl_terms *terms, const double *price,
                                        const gl_household_memory *memory, lane_mask priced_out,
                                        lane_mask obliged, lanes *tally) {
    gl_own_terms own = gl_take_terms(h, terms, memory->battery);
    own.obliged = obliged;
    for (int n = 0; n < h->steps; n++)
        gl_load_step(h, n, gl_pull(h, price, memory->centre, own.rho, n), gl_read(memory->guess, n),
                     &own);
    gl_wake(h, memory->battery, priced_out, &own);
    const lanes bound = tally[GL_BOUND], paid = gl_paid(terms, tally);
    const gl_exact_response exact = gl_respond_exactly(h, terms, price, &own, tally);
    const lane_mask acts = gl_store(h, terms, memory, exact.acting, own.rho, tally);
    if (terms->kind == GL_PASS_CURVATURE)
        gl_factor_curvature(h, exact.acting, terms->norm == 2, exact.radial_factor);
    const lanes one_step = (terms->penalty * memory->battery->weight + terms->friction) *
                           lesser(h->width, splat(terms->useful_kw));
    const lanes stake = greater(gl_paid(terms, tally) - paid, one_step);
    tally[GL_INDIFFERENT] +=
        only(except(acts, obliged) & below(bound - tally[GL_BOUND], GL_INDIFFERENCE * stake), ONE);
    return acts;
}

/* A household's worth is the most that it can gain at the price, so minus its bound. A bound that
 * is not a number proves nothing, and makes the worth as large as can be. */
GL_KERNEL lanes gl_worth(const gl_stored_battery *battery, lanes bound, lane_mask obliged) {
    const lanes gain = pick(at_most(-FAR, bound), positive_part(-bound), FAR);
    return pick(obliged, splat(GL_OBLIGED_WORTH),
                pick(gl_absent(battery), splat(GL_ABSENT_WORTH), gain));
}

/* For a household of the paper's model. `h` brings its scratch, step length and step counts. */
GL_KERNEL lane_mask gl_respond(gl_household *h, const gl_terms *terms, const double *price,
                               const gl_household_memory *memory, lane_mask priced_out,
                               lanes *tally) {
    gl_unpack(h, memory->battery);
    return gl_respond_unpacked(h, terms, price, memory, priced_out, NO_LANE, tally);
}

#endif
