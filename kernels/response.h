/* A household's response to a price, from stored battery to stored schedule and tallies. This is
 * the whole of its part in a pass of Newton's method; admm_response.h builds on it. */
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
    const gl_power *centre, *guess; /* NULL where all zero */
    gl_power *out;
} gl_household_memory;

typedef struct {
    lanes c, d;
} gl_pair;

GL_KERNEL gl_pair gl_read(const gl_power *schedule, int n) {
    const gl_pair pair = {schedule ? schedule[n].charge : ZERO,
                          schedule ? schedule[n].discharge : ZERO};
    return pair;
}

/* The household's own share of the terms. Its penalty is linear * (the sum of the powers) +
 * radial * |u|: the powers are not negative, so the 1-norm is linear and only shifts the pull. */
typedef struct {
    lanes linear, radial, rho;
    lanes pull_norm;  /* of the pull's positive part */
    lanes guess_norm; /* of the guess in c and d */
    lane_mask awake, obliged;
} gl_own_terms;

GL_KERNEL gl_own_terms gl_take_terms(const gl_household *h, const gl_terms *terms,
                                     const gl_stored_battery *battery) {
    const lanes penalty = terms->penalty * battery->weight;
    gl_own_terms own;
    own.radial = terms->norm == 1 ? ZERO : penalty;
    own.linear = penalty - own.radial + terms->friction;
    own.obliged = NO_LANE;
    own.rho = terms->typical_kw > 0
                  ? terms->rho * terms->typical_kw / lesser(h->width, splat(terms->useful_kw))
                  : splat(terms->rho);
    return own;
}

/* rho * centre - G' price: the pull before the penalty. */
GL_KERNEL gl_pair gl_pull(const gl_household *h, const double *price, const gl_power *centre,
                          lanes rho, int n) {
    const gl_pair power = gl_read(centre, n);
    const gl_pair pull = {rho * power.c - price[n], rho * power.d + h->gamma * price[n]};
    return pull;
}

/* Stores step n's pull, less the linear penalty, and returns its positive part's squared norm. */
GL_KERNEL lanes gl_set_pull(const gl_household *h, int n, gl_pair pull, lanes linear) {
    h->at[n].pull_c = pull.c - linear;
    h->at[n].pull_d = pull.d - linear;
    const lanes c = positive_part(pull.c - linear), d = positive_part(pull.d - linear);
    return c * c + d * d;
}

/* Given the pull, finds who is awake and copies their guess to c and d. The others lose their pull.
 */
GL_KERNEL void gl_wake(gl_household *h, const gl_household_memory *memory, lane_mask priced_out,
                       lanes pull_squares, gl_own_terms *own) {
    own->pull_norm = root(pull_squares);
    own->awake = except(
        EVERY_LANE, gl_absent(memory->battery) |
                        except(at_most(own->pull_norm, own->radial) & priced_out, own->obliged));
    lanes squares = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_pair power = gl_read(memory->guess, n);
        s->pull_c = only(own->awake, s->pull_c);
        s->pull_d = only(own->awake, s->pull_d);
        s->c = only(own->awake, power.c);
        s->d = only(own->awake, power.d);
        squares += s->c * s->c + s->d * s->d;
    }
    own->guess_norm = root(squares);
    h->scale = 1.0 / own->rho;
}

/* The exact response with its bound and, if asked for, its curvature. Returns the lanes that are
 * still awake. */
GL_KERNEL lane_mask gl_respond_exactly(gl_household *h, const gl_terms *terms, const double *price,
                                       const gl_own_terms *own, lanes *tally) {
    const bool warm = any_lane(positive(own->guess_norm));
    lanes radial_factor = ZERO, subgradient = ZERO;
    lane_mask acting = own->awake;
    if (warm)
        gl_pin_guess(h);
    if (terms->norm == 1) {
        gl_project_exact(h, warm);
    } else {
        const lane_mask weighted =
            own->awake & below(GL_NEGLIGIBLE_PENALTY * own->pull_norm, own->radial);
        const gl_norm2_response response =
            gl_respond_norm2(h, own->radial, own->rho, weighted, own->obliged, own->pull_norm,
                             own->guess_norm, warm);
        acting = except(acting, response.dormant);
        subgradient = only(positive(own->radial), response.subgradient);
        radial_factor = only(acting, gl_radial_factor(h, response.split, own->rho));
    }
    tally[GL_BOUND] += only(own->awake, gl_household_bound(h, price, own->linear, subgradient));
    if (terms->kind == GL_PASS_CURVATURE)
        gl_factor_curvature(h, acting, radial_factor);
    return acting;
}

/* Stores the schedule and adds what describes it to the tallies. Returns the lanes that act. */
GL_KERNEL lane_mask gl_store(const gl_household *h, const gl_terms *terms,
                             const gl_household_memory *memory, lanes rho, lanes *tally) {
    lanes sum = ZERO, squares = ZERO, distance = ZERO, nonzero = ZERO, simultaneous = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const lanes c = h->at[n].c, d = h->at[n].d;
        const gl_pair centre = gl_read(memory->centre, n);
        memory->out[n].charge = c;
        memory->out[n].discharge = d;
        h->at[n].flow = gl_flow(h, c, d);
        sum += c + d;
        squares += c * c + d * d;
        distance += (c - centre.c) * (c - centre.c) + (d - centre.d) * (d - centre.d);
        nonzero += only(positive(c), ONE) + only(positive(d), ONE);
        simultaneous += only(positive(c) & positive(d), ONE);
    }
    for (int n = 0; any_lane(positive(simultaneous)) && n < h->steps; n++)
        tally[GL_TWO_WAY] +=
            only(positive(h->at[n].c) & positive(h->at[n].d), h->at[n].c + h->at[n].d);
    tally[GL_PENALTY] +=
        terms->penalty * memory->battery->weight * (terms->norm == 1 ? sum : root(squares));
    tally[GL_PROXIMAL] += 0.5 * rho * distance;
    tally[GL_ACTIVE] += only(positive(sum), ONE);
    tally[GL_NONZERO] += nonzero;
    tally[GL_SIMULTANEOUS] += simultaneous;
    tally[GL_THROUGHPUT] += sum;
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
    lanes squares = ZERO;
    for (int n = 0; n < h->steps; n++)
        squares += gl_set_pull(h, n, gl_pull(h, price, memory->centre, own.rho, n), own.linear);
    gl_wake(h, memory, priced_out, squares, &own);
    const lanes bound = tally[GL_BOUND], paid = gl_paid(terms, tally);
    gl_make_feasible(h, gl_respond_exactly(h, terms, price, &own, tally));
    const lane_mask acts = gl_store(h, terms, memory, own.rho, tally);
    tally[GL_INDIFFERENT] +=
        only(except(acts, obliged) &
                 below(bound - tally[GL_BOUND], GL_INDIFFERENCE * (gl_paid(terms, tally) - paid)),
             ONE);
    return acts;
}

/* The worth of a household whose bound is that. A bound that is not a number proves nothing. */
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
