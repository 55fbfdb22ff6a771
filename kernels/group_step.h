/* The exact household step for p = 2: group soft-thresholding under constraints.
 *
 * With s the household's penalty and z = |u| / s, the answer is u = project(t * pull) for
 * t = z / (1 + rho z). While the projection stays on one face of the polytope it is
 * base + t * tangent, two orthogonal parts, so z follows from a scalar equation. Solving that and
 * projecting again ends as soon as the face repeats. */
#ifndef GL_GROUP_STEP_H
#define GL_GROUP_STEP_H

#include "project_exact.h"

enum { GL_GROUP_ROUNDS = 100, GL_RADIUS_ROUNDS = 40 };

typedef struct {
    lanes base, tangent; /* squared norms */
    lanes norm;          /* |u| */
} gl_split;

/* Fills tangent_c and tangent_d. */
GL_KERNEL gl_split gl_split_on_face(const gl_household *h) {
    lanes shift = ZERO, slope = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step *s = &h->step[n];
        const gl_face face = gl_face_of(h, s->c, s->d);
        shift = h->alpha * shift + face.response_c * s->pull_c + face.response_d * s->pull_d;
        slope = h->alpha * h->alpha * slope + face.slope;
        s->tangent_c = face.cc * s->pull_c + face.cd * s->pull_d;
        s->tangent_d = face.cd * s->pull_c + face.dd * s->pull_d;
        s->left = face.response_c;
        s->right = face.response_d;
        s->stretch = shift * inverse(slope);
        shift = unless(gl_pinned(s), shift);
        slope = unless(gl_pinned(s), slope);
    }
    gl_split split = {ZERO, ZERO, ZERO};
    lanes multiplier = ZERO;
    for (int n = h->steps - 1; n >= 0; n--) {
        gl_step *s = &h->step[n];
        multiplier = pick(gl_pinned(s), s->stretch, h->alpha * multiplier);
        s->tangent_c -= multiplier * s->left;
        s->tangent_d -= multiplier * s->right;
        const lanes base_c = s->c - h->scale * s->tangent_c,
                    base_d = s->d - h->scale * s->tangent_d;
        split.base += base_c * base_c + base_d * base_d;
        split.tangent += s->tangent_c * s->tangent_c + s->tangent_d * s->tangent_d;
        split.norm += s->c * s->c + s->d * s->d;
    }
    split.norm = root(split.norm);
    return split;
}

/* Solves base / z^2 + tangent / (1 + rho z)^2 = s^2. The reciprocal square root of the left side
 * is concave in z, so Newton's method on it rises to the root from any lower bound. */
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
        open = open & below(1e-7 * z, change);
    }
    return z;
}

typedef struct {
    gl_split split;
    lane_mask dormant; /* the answer is 0, whatever c and d hold */
    lanes subgradient; /* times (c, d): the penalty's subgradient at the answer */
} gl_group_answer;

/* Lanes outside `weighted` are plain projections. `pull_norm` is that of the pull's positive
 * part, and `guess_norm` that of the guess in c and d, if `warm`. */
GL_KERNEL gl_group_answer gl_group_step(gl_household *h, lanes penalty, lanes rho,
                                        lane_mask weighted, lanes pull_norm, lanes guess_norm,
                                        bool warm) {
    const lanes inverse_penalty = inverse(penalty);
    const lanes largest = sqrt((double)h->steps) * h->width * inverse_penalty;
    const lanes unconstrained = (pull_norm * inverse_penalty - 1.0) / rho;
    lanes z = clip(unconstrained, 1e-9 * largest, largest), low = ZERO, high = 1.01 * z;
    z = lesser(z, warm ? pick(positive(guess_norm), guess_norm * inverse_penalty, 0.01 * largest)
                       : 0.4 * largest);
    gl_group_answer answer;
    for (int round = 0;; round++) {
        h->scale = pick(weighted, z, ONE) / pick(weighted, 1.0 + rho * z, rho);
        gl_project_exact(h, warm || round > 0);
        answer.split = gl_split_on_face(h);
        const lanes miss = answer.split.norm - penalty * z;
        const lanes noise = (double)h->steps * h->noise;
        const lanes norm = answer.split.norm, slack = 1e-11 * norm,
                    trifle = 1e-9 * h->width + noise;
        answer.dormant =
            weighted & at_most(miss, ZERO) &
            (at_most(norm, trifle) | (at_most(answer.split.base, trifle * trifle) &
                                      at_most(answer.split.tangent, penalty * penalty)));
        /* A radius that is too small costs the bound much more than one that is too large. */
        const lane_mask missed =
            below(miss, -(slack + 2.0 * noise)) | below(slack + lesser(noise, 1e-8 * norm), miss);
        const lane_mask open =
            except(weighted, answer.dormant) & missed & below(low, (1 - 1e-12) * high);
        answer.subgradient =
            lesser(penalty * inverse(norm), pick(answer.dormant, 1.0 / h->scale, inverse(z)));
        if (!any_lane(open) || round == GL_GROUP_ROUNDS)
            return answer;

        low = pick(open & positive(miss), z, low);
        high = pick(except(open, positive(miss)), z, high);
        const lanes solved = greater(gl_radius_on_face(answer.split, penalty, rho, open) +
                                         0.5 * noise * inverse_penalty,
                                     0.5 * trifle * inverse_penalty);
        const lanes middle = pick(positive(low), root(low * high), 0.25 * high);
        z = pick(open, pick(below(low, solved) & below(solved, high), solved, middle), z);
    }
}

#endif
