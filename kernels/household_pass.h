/* One household's part in a pass, from stored battery to stored schedule and tallies. */
#ifndef GL_HOUSEHOLD_PASS_H
#define GL_HOUSEHOLD_PASS_H

#include "certificate.h"
#include "curvature.h"
#include "project_iterative.h"

typedef struct {
    const gl_stored_battery *battery;
    const gl_power *centre, *guess; /* NULL where all zero */
    gl_power *out;
    gl_power *multiplier; /* lambda; ADMM only */
    gl_iterate *iterate;  /* iterative projections only */
} gl_household_memory;

GL_KERNEL bool gl_is_admm(const gl_terms *terms) { return terms->kind >= GL_PASS_ADMM_FIRST; }

/* The dual norms of the price's negative and positive part. */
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

/* Whether no schedule at all pays at this price. With an idle centre, such a household's step and
 * bound are 0, so a backend can skip it after this O(1) test. */
GL_KERNEL lane_mask gl_priced_out(const gl_terms *terms, gl_incentive incentive,
                                  const gl_stored_battery *battery) {
    const lanes charge = splat(incentive.charge);
    const lanes discharge = incentive.discharge * battery->discharge_efficiency;
    const lanes penalty = terms->penalty * battery->weight;
    return gl_absent(battery) |
           (terms->norm == 1 ? at_most(greater(charge, discharge), penalty)
                             : at_most(charge * charge + discharge * discharge, penalty * penalty));
}

/* ADMM visits everyone, since a sleeping household's multiplier still moves. */
GL_KERNEL bool gl_can_skip(const gl_terms *terms, bool centred, lane_mask priced_out) {
    return !centred && !gl_is_admm(terms) && !any_lane(except(EVERY_LANE, priced_out));
}

typedef struct {
    lanes c, d;
} gl_pair;

GL_KERNEL gl_pair gl_read(const gl_power *schedule, int n) {
    const gl_pair pair = {schedule ? schedule[n].charge : ZERO,
                          schedule ? schedule[n].discharge : ZERO};
    return pair;
}

/* ADMM's lambda + G' price. The consensus step set v = centre - drift / previous rho. */
GL_KERNEL gl_pair gl_drift(const gl_household *h, const gl_terms *terms, const double *price,
                           const gl_power *multiplier, int n) {
    gl_pair drift = {ZERO, ZERO};
    if (terms->kind == GL_PASS_ADMM) {
        drift.c = multiplier[n].charge + price[n];
        drift.d = multiplier[n].discharge - h->gamma * price[n];
    }
    return drift;
}

GL_KERNEL gl_pair gl_pull(const gl_household *h, const gl_terms *terms, const double *price,
                          const gl_household_memory *memory, lanes rho, int n) {
    const gl_pair centre = gl_read(memory->centre, n);
    gl_pair pull = {rho * centre.c - price[n], rho * centre.d + h->gamma * price[n]};
    if (terms->kind == GL_PASS_ADMM) {
        const gl_pair drift = gl_drift(h, terms, price, memory->multiplier, n);
        pull.c += (1.0 - terms->rho / terms->previous_rho) * drift.c;
        pull.d += (1.0 - terms->rho / terms->previous_rho) * drift.d;
    }
    return pull;
}

/* Fills in the pull, less `linear`, and returns the norm of its positive part. */
GL_KERNEL lanes gl_load_pull(const gl_household *h, const gl_terms *terms, const double *price,
                             const gl_household_memory *memory, lanes rho, lanes linear) {
    lanes squares = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const gl_pair pull = gl_pull(h, terms, price, memory, rho, n);
        h->step[n].pull_c = pull.c - linear;
        h->step[n].pull_d = pull.d - linear;
        const lanes c = positive_part(pull.c - linear), d = positive_part(pull.d - linear);
        squares += c * c + d * d;
    }
    return root(squares);
}

/* Copies the guess to c and d and returns its norm. Lanes that sleep get no pull and no guess. */
GL_KERNEL lanes gl_load_guess(const gl_household *h, const gl_power *guess, lane_mask awake) {
    lanes squares = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step *s = &h->step[n];
        const gl_pair power = gl_read(guess, n);
        s->pull_c = only(awake, s->pull_c);
        s->pull_d = only(awake, s->pull_d);
        s->c = only(awake, power.c);
        s->d = only(awake, power.d);
        squares += s->c * s->c + s->d * s->d;
    }
    return root(squares);
}

/* Stores the schedule and adds what describes it to the tallies. Returns the lanes that act. */
GL_KERNEL lane_mask gl_store(const gl_household *h, const gl_terms *terms,
                             const gl_household_memory *memory, lanes rho, lanes *tally) {
    lanes sum = ZERO, squares = ZERO, distance = ZERO, nonzero = ZERO, simultaneous = ZERO;
    for (int n = 0; n < h->steps; n++) {
        const lanes c = h->step[n].c, d = h->step[n].d;
        const gl_pair centre = gl_read(memory->centre, n);
        memory->out[n].charge = c;
        memory->out[n].discharge = d;
        h->step[n].flow = gl_flow(h, c, d);
        sum += c + d;
        squares += c * c + d * d;
        distance += (c - centre.c) * (c - centre.c) + (d - centre.d) * (d - centre.d);
        nonzero += only(positive(c), ONE) + only(positive(d), ONE);
        simultaneous += only(positive(c) & positive(d), ONE);
    }
    tally[GL_PENALTY] +=
        terms->penalty * memory->battery->weight * (terms->norm == 1 ? sum : root(squares));
    tally[GL_PROXIMAL] += 0.5 * rho * distance;
    tally[GL_ACTIVE] += only(positive(sum), ONE);
    tally[GL_NONZERO] += nonzero;
    tally[GL_SIMULTANEOUS] += simultaneous;
    tally[GL_THROUGHPUT] += sum;
    return positive(sum);
}

/* Algorithm 1's multiplier update, and the sums from which the consensus step gets its price and
 * residuals without another visit to the households. Padding has gamma = 0 and is left out. */
GL_KERNEL void gl_update_multiplier(const gl_household *h, const gl_terms *terms,
                                    const double *price, const gl_household_memory *memory,
                                    lanes *tally) {
    const lane_mask real = positive(h->gamma);
    const double rho = terms->rho;
    lanes primal = ZERO, dual = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step *s = &h->step[n];
        const gl_pair centre = gl_read(memory->centre, n);
        const gl_pair drift = gl_drift(h, terms, price, memory->multiplier, n);
        const gl_pair pull = gl_pull(h, terms, price, memory, splat(rho), n);
        const gl_pair v = {centre.c - drift.c / terms->previous_rho,
                           centre.d - drift.d / terms->previous_rho};
        const gl_pair lambda = {pull.c - rho * s->c, pull.d - rho * s->d};
        const gl_pair gap = {(lambda.c + price[n]) / rho, (lambda.d - h->gamma * price[n]) / rho};
        const gl_pair move = {s->c - gap.c - v.c, s->d - gap.d - v.d};
        memory->multiplier[n].charge = lambda.c;
        memory->multiplier[n].discharge = lambda.d;
        s->copy_flow = only(real, gl_flow(h, v.c, v.d));
        s->drift_flow = only(real, rho * gl_flow(h, gap.c, gap.d));
        primal += gap.c * gap.c + gap.d * gap.d;
        dual += move.c * move.c + move.d * move.d;
    }
    tally[GL_ADMM_GAIN] += only(real, 1.0 + h->gamma * h->gamma);
    tally[GL_ADMM_PRIMAL] += only(real, primal);
    tally[GL_ADMM_DUAL] += only(real, dual);
}

/* The exact step with its bound and, if asked for, its curvature. Returns the lanes still awake. */
GL_KERNEL lane_mask gl_exact_step(gl_household *h, const gl_terms *terms, const double *price,
                                  lanes penalty, lanes rho, lane_mask awake, lanes pull_norm,
                                  lanes guess_norm, lanes *tally) {
    const bool warm = any_lane(positive(guess_norm));
    lanes radial_factor = ZERO, linear = penalty, radial = ZERO;
    lane_mask dormant = NO_LANE;
    if (warm)
        gl_pin_guess(h);
    if (terms->norm == 1) {
        gl_project_exact(h, warm);
    } else {
        const gl_group_answer answer =
            gl_group_step(h, penalty, rho, awake & below(1e-15 * pull_norm, penalty), pull_norm,
                          guess_norm, warm);
        dormant = answer.dormant;
        linear = ZERO;
        radial = only(positive(penalty), answer.subgradient);
        radial_factor = only(except(awake, dormant), gl_radial_factor(h, answer.split, rho));
    }
    tally[GL_BOUND] += only(awake, gl_household_bound(h, price, linear, radial));
    if (terms->kind == GL_PASS_CURVATURE)
        gl_factor_curvature(h, except(awake, dormant), radial_factor);
    return except(awake, dormant);
}

/* `h` brings its scratch and step counts. Afterwards the scratch holds the schedule and what the
 * pass's kind adds up. `iterative` is a constant at each call, so that the exact path is compiled
 * without the other. Returns the lanes that act. */
GL_KERNEL lane_mask gl_household_pass(gl_household *h, const gl_terms *terms, const double *price,
                                      const gl_household_memory *memory, lane_mask priced_out,
                                      bool iterative, lanes *tally) {
    gl_unpack(h, memory->battery);
    const lanes penalty = terms->penalty * memory->battery->weight;
    const lanes rho =
        terms->typical_kw > 0 ? terms->rho * terms->typical_kw / h->width : splat(terms->rho);
    /* The powers are not negative, so the 1-norm is linear and only shifts the pull. */
    const lanes linear = terms->norm == 1 ? penalty : ZERO, grouped = penalty - linear;
    const lanes pull_norm = gl_load_pull(h, terms, price, memory, rho, linear);
    lane_mask awake =
        except(EVERY_LANE, gl_absent(memory->battery) | (at_most(pull_norm, grouped) & priced_out));
    const lanes guess_norm = gl_load_guess(h, memory->guess, awake);
    h->scale = 1.0 / rho;
    if (iterative) {
        awake = awake & below(grouped, pull_norm);
        if (any_lane(awake))
            gl_iterative_step(h, memory->iterate, terms->projection, grouped / rho);
    } else {
        awake = gl_exact_step(h, terms, price, penalty, rho, awake, pull_norm, guess_norm, tally);
    }
    gl_make_feasible(h, awake);
    if (gl_is_admm(terms))
        gl_update_multiplier(h, terms, price, memory, tally);
    return gl_store(h, terms, memory, rho, tally);
}

#endif
