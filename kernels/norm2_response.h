/* A household's exact response under norm 2: the u in its polytope that minimises
 *
 *     s |u| + (rho / 2) |u|^2 - pull' u.
 *
 * Since s |u| is the least of |u|^2 / (2 z) + s^2 z / 2 over z > 0, reached at the radius
 * z = |u| / s, the answer is
 *
 *     u = project(t * pull)  with  t = z / (1 + rho z),  at the z for which |u| = s z.
 *
 * While the projection stays on one face of the polytope, it is base + t * tangent, two orthogonal
 * parts. On that face the condition on z is the scalar equation
 *
 *     |base|^2 / z^2 + |tangent|^2 / (1 + rho z)^2 = s^2.
 *
 * Solving that and projecting again ends as soon as the face repeats. If base = 0 and
 * |tangent| <= s there is no root, and the answer is 0. */
#ifndef GL_NORM2_RESPONSE_H
#define GL_NORM2_RESPONSE_H

#include "project_exact.h"

enum { GL_FACE_ROUNDS = 100, GL_RADIUS_ROUNDS = 40 };

/* Newton's method doubles its digits, so after a relative change this small it has them all. */
#define GL_LAST_RADIUS_CHANGE 1e-7
/* How far |u| may miss s z, as a share of itself: without and with the noise. */
#define GL_RADIUS_SLACK 1e-11
#define GL_NOISY_RADIUS_SLACK 1e-8
#define GL_CLOSED_BRACKET 1e-12
/* A schedule below this share of the battery's power is none. */
#define GL_TRIFLE 1e-9
/* The first radius, as a share of the largest: without a guess, and for a lane whose guess is 0. */
#define GL_COLD_RADIUS 0.4
#define GL_WAKING_RADIUS 0.01
/* Bisection takes the geometric mean, which a bracket that starts at 0 lacks. That one is cut at
 * this share. */
#define GL_RADIUS_CUT 0.25

typedef struct {
    lanes base, tangent; /* squared norms */
    lanes norm;          /* |u| */
} gl_split;

/* Q u: the part of a step's powers that is free to move within its face. */
GL_KERNEL gl_pair gl_free_part(gl_face face, lanes c, lanes d) {
    const gl_pair part = {face.cc * c + face.cd * d, face.cd * c + face.dd * d};
    return part;
}

/* With P the projector on the face that holds u, t * tangent = P u and base = u - P u. P u is each
 * step's Q u, less the multiple of its lever that keeps its stretch's end on the pin. What that
 * takes from |Q u|^2 and adds to |u - Q u|^2 is (the stretch's sum of lever' u)^2 over its slope.
 */
GL_KERNEL gl_split gl_split_on_face(const gl_household *h) {
    lanes shift = ZERO, slope = ZERO, free_steps = ZERO, held_steps = ZERO, held_by_pins = ZERO;
    GL_NOT_UNROLLED
    for (int n = 0; n < h->steps; n++) {
        const lanes c = h->at[n].c, d = h->at[n].d;
        const gl_face face = gl_face_at(h, n, GL_EDGE_MARGIN);
        const gl_pair part = gl_free_part(face, c, d);
        free_steps += part.c * part.c + part.d * part.d;
        held_steps += (c - part.c) * (c - part.c) + (d - part.d) * (d - part.d);
        shift = h->alpha * shift + face.lever_c * c + face.lever_d * d;
        slope = h->alpha * h->alpha * slope + face.slope;
        const lane_mask pinned = gl_flags_at(h, n)->pinned;
        if (!any_lane(pinned & positive(slope)))
            continue;
        held_by_pins += only(pinned, shift * shift * inverse(slope));
        shift = unless(pinned, shift);
        slope = unless(pinned, slope);
    }
    const gl_split split = {held_steps + held_by_pins,
                            positive_part(free_steps - held_by_pins) / (h->scale * h->scale),
                            root(held_steps + free_steps)};
    return split;
}

/* Solves the scalar equation. The reciprocal square root of its left side is concave in z, so
 * Newton's method on that rises to the root from any lower bound. */
GL_KERNEL lanes gl_radius_on_face(gl_split split, lanes penalty, lanes rho, lane_mask open) {
    const lanes inverse_penalty = inverse(penalty);
    lanes z = greater(root(split.base) * inverse_penalty,
                      (root(split.tangent) * inverse_penalty - 1.0) / rho);
    for (int round = 0; round < GL_RADIUS_ROUNDS && any_lane(open); round++) {
        const lanes first = inverse(z), second = 1.0 / (1.0 + rho * z);
        const lanes base = split.base * first * first, tangent = split.tangent * second * second;
        const lanes rate = (base + tangent) * inverse(base * first + tangent * second * rho);
        const lanes change = (root(base + tangent) * inverse_penalty - 1.0) * rate;
        z += only(open, change);
        open = open & below(GL_LAST_RADIUS_CHANGE * z, change);
    }
    return z;
}

typedef struct {
    gl_split split;
    lane_mask dormant; /* the answer is 0, whatever c and d hold */
    lanes subgradient; /* times (c, d): the penalty's subgradient at the answer */
} gl_norm2_response;

typedef struct {
    lanes penalty, rho;
    lanes pull_norm;    /* of the pull's positive part */
    lanes guess_norm;   /* of the guess in c and d, if `warm` */
    lane_mask weighted; /* the other lanes are plain projections */
    lane_mask obliged;
    bool warm;
    double accuracy;
} gl_norm2_terms;

GL_KERNEL gl_norm2_response gl_respond_norm2(gl_household *h, gl_norm2_terms terms) {
    const lanes penalty = terms.penalty, rho = terms.rho;
    const lane_mask weighted = terms.weighted, obliged = terms.obliged;
    /* The radius is at most that of full power throughout, and, if idling is feasible, that without
     * constraints. */
    const lanes inverse_penalty = inverse(penalty);
    const lanes largest = sqrt((double)h->steps) * h->width * inverse_penalty;
    const lanes unconstrained =
        pick(obliged, largest, (terms.pull_norm * inverse_penalty - 1.0) / rho);
    lanes z = clip(unconstrained, GL_TRIFLE * largest, largest);
    lanes low = ZERO, high = GL_BRACKET_WIDENING * z;
    z = lesser(z, terms.warm
                      ? pick(positive(terms.guess_norm), terms.guess_norm * inverse_penalty,
                             GL_WAKING_RADIUS * largest)
                      : pick(positive(h->usual_radius), h->usual_radius, splat(GL_COLD_RADIUS)) *
                            largest);
    gl_norm2_response response;
    for (int round = 0;; round++) {
        h->scale = pick(weighted, z, ONE) / pick(weighted, 1.0 + rho * z, rho);
        gl_project_exact(h, terms.warm || round > 0);
        const gl_split split = response.split = gl_split_on_face(h);
        const lanes miss = split.norm - penalty * z;
        const lanes noise = (double)h->steps * h->noise;
        const lanes slack = (GL_RADIUS_SLACK + terms.accuracy) * split.norm,
                    trifle = GL_TRIFLE * h->width + noise;
        const lane_mask no_root =
            at_most(split.base, trifle * trifle) & at_most(split.tangent, penalty * penalty);
        response.dormant = except(weighted, obliged) & at_most(miss, ZERO) &
                           (at_most(split.norm, trifle) | no_root);
        /* The two sides have different slack, since a radius that is too small weakens the bound
         * much more than one that is too large. */
        const lane_mask missed =
            below(miss, -(slack + 2.0 * noise)) |
            below(slack + lesser(noise, GL_NOISY_RADIUS_SLACK * split.norm), miss);
        const lane_mask open = except(weighted, response.dormant) & missed &
                               below(low, (1 - GL_CLOSED_BRACKET) * high);
        response.subgradient = lesser(penalty * inverse(split.norm),
                                      pick(response.dormant, 1.0 / h->scale, inverse(z)));
        if (!any_lane(open) || round == GL_FACE_ROUNDS) {
            h->usual_radius = only(except(weighted, response.dormant), z * inverse(largest));
            return response;
        }

        low = pick(open & positive(miss), z, low);
        high = pick(except(open, positive(miss)), z, high);
        const lanes solved =
            greater(gl_radius_on_face(split, penalty, rho, open) + 0.5 * noise * inverse_penalty,
                    0.5 * trifle * inverse_penalty);
        const lanes middle = pick(positive(low), root(low * high), GL_RADIUS_CUT * high);
        z = pick(open, pick(below(low, solved) & below(solved, high), solved, middle), z);
    }
}

#endif
