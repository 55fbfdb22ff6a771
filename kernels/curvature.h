/* A household's curvature H = -d(flow)/d(price), an N x N matrix.
 *
 * The response is u = project(t * pull), and the price y enters the pull as -G' y, where G turns
 * powers into flow. So while u stays on one face of the polytope, with projector P,
 *
 *     H = t G P G' + radial radial'.
 *
 * P lets each step move within the face of its triangle, by Q(n), except that a stretch must still
 * end on its pin. With g = (1, -gamma) and b = (beta, -1), for steps j <= n of a stretch that ends
 * at step e,
 *
 *     (t G P G')(n, j) = [n = j] diagonal(n) - right(n) left(j)
 *     diagonal(n)      = t g' Q(n) g
 *     left(n)          = alpha^(e - n) g' Q(n) b
 *     right(n)         = left(n) end_weight(e)
 *     end_weight(e)    = t / (the stretch's sum of alpha^(2 (e - k)) b' Q(k) b)
 *
 * Steps of different stretches have no entry, and those after the last pin only their diagonal.
 * Under norm 2, t itself moves with the price. Differentiating the scalar equation in
 * norm2_response.h gives
 *
 *     radial = G tangent sqrt(t^3 (1 - rho t) / (|base|^2 + rho t^3 |tangent|^2)). */
#ifndef GL_CURVATURE_H
#define GL_CURVATURE_H

#include "norm2_response.h"

/* What turns G P u into `radial`. */
GL_KERNEL lanes gl_radial_factor(const gl_household *h, gl_split split, lanes rho) {
    const lanes cube = h->scale * h->scale * h->scale;
    return root(positive_part(h->scale * (1.0 - rho * h->scale)) *
                inverse(split.base + rho * cube * split.tangent));
}

/* Each step's part in the factors, and at the pins that of their stretch. */
GL_KERNEL void gl_factor_steps(const gl_household *h, lanes scale, bool radial) {
    lanes shift = ZERO, slope = ZERO, directions = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_face face = gl_step_face(h, n, GL_EDGE_MARGIN);
        slope = h->alpha * h->alpha * slope + face.slope;
        directions += face.cc + face.dd;
        if (radial) {
            const gl_pair part = gl_free_part(face, s->c, s->d);
            shift = h->alpha * shift + face.lever_c * s->c + face.lever_d * s->d;
            s->radial = gl_flow(h, part.c, part.d);
        }
        s->diagonal =
            scale * gl_flow(h, gl_flow(h, face.cc, face.cd), gl_flow(h, face.cd, face.dd));
        s->left = gl_flow(h, face.lever_c, face.lever_d);
        const lane_mask pinned = gl_flags_at(h, n)->pinned;
        if (!any_lane(pinned))
            continue;
        /* Ending on the pin uses up one of the directions in which the stretch can move. */
        const lane_mask moves = pinned & below(splat(GL_SEVERAL_DIRECTIONS), directions);
        const lanes inverse_slope = any_lane(moves) ? only(moves, inverse(slope)) : ZERO;
        s->end_weight = scale * inverse_slope;
        if (radial)
            s->end_multiplier = shift * inverse_slope;
        shift = unless(pinned, shift);
        slope = unless(pinned, slope);
        directions = unless(pinned, directions);
    }
}

/* Replaces c and d with the factors, and numbers the stretches from the last. Lanes outside
 * `acting` get none, and nor does a stretch that cannot move. `radial` is set only under norm 2. */
GL_KERNEL void gl_factor_curvature(const gl_household *h, lane_mask acting, bool radial,
                                   lanes radial_factor) {
    gl_factor_steps(h, only(acting, h->scale), radial);
    lanes decay = ZERO, end_weight = ZERO, end_multiplier = ZERO, stretch = ZERO;
    lane_mask moves = acting;
    for (int n = h->steps - 1; n >= 0; n--) {
        gl_scratch *s = &h->at[n];
        const lane_mask pinned = gl_flags_at(h, n)->pinned;
        decay = pick(pinned, ONE, h->alpha * decay);
        end_weight = pick(pinned, s->end_weight, end_weight);
        moves = (pinned & positive(end_weight)) | except(moves, pinned);
        stretch += only(pinned, ONE);
        const lanes left = only(moves, s->left * decay);
        if (radial) {
            end_multiplier = pick(pinned, s->end_multiplier, end_multiplier);
            s->radial = only(moves, radial_factor * (s->radial - left * end_multiplier));
        }
        if (any_lane(except(EVERY_LANE, moves)))
            s->diagonal = only(moves, s->diagonal);
        s->left = left;
        s->right = left * end_weight;
        s->stretch = stretch;
    }
}

/* A step's factors, outside the scratch. */
typedef struct {
    lanes left, right, stretch, radial;
} gl_factors;

/* Each adds one term of H's entry for two steps, `earlier` not after `later`, to `sum`. */
GL_KERNEL lanes gl_add_stretch_term(lanes sum, gl_factors later, gl_factors earlier) {
    return pick(at_most(earlier.stretch, later.stretch), sum - later.right * earlier.left, sum);
}
GL_KERNEL lanes gl_add_radial_term(lanes sum, gl_factors later, gl_factors earlier) {
    return sum + later.radial * earlier.radial;
}

#endif
