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

/* The square root in the formula for `radial`. */
GL_KERNEL lanes gl_radial_factor(const gl_household *h, gl_split split, lanes rho) {
    const lanes cube = h->scale * h->scale * h->scale;
    return root(positive_part(cube * (1.0 - rho * h->scale)) *
                inverse(split.base + rho * cube * split.tangent));
}

/* Stores the factors, and numbers the stretches from the last. Lanes outside `awake` get none. */
GL_KERNEL void gl_factor_curvature(const gl_household *h, lane_mask awake, lanes radial_factor) {
    const lanes scale = only(awake, h->scale);
    lanes slope = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_face face = gl_face_at(h, n);
        slope = h->alpha * h->alpha * slope + face.slope;
        s->diagonal =
            scale * gl_flow(h, gl_flow(h, face.cc, face.cd), gl_flow(h, face.cd, face.dd));
        s->left = gl_flow(h, face.lever_c, face.lever_d);
        s->end_weight = scale * inverse(slope);
        s->radial =
            only(positive(radial_factor), radial_factor * gl_flow(h, s->tangent_c, s->tangent_d));
        slope = unless(gl_pinned(s), slope);
    }
    lanes decay = ZERO, end_weight = ZERO, stretch = ZERO;
    for (int n = h->steps - 1; n >= 0; n--) {
        gl_scratch *s = &h->at[n];
        decay = pick(gl_pinned(s), ONE, h->alpha * decay);
        end_weight = pick(gl_pinned(s), s->end_weight, end_weight);
        stretch += only(gl_pinned(s), ONE);
        s->left *= decay;
        s->right = s->left * end_weight;
        s->stretch = stretch;
    }
}

/* right(n) left(j) for two steps, `earlier` not after `later`, or 0 across stretches. */
GL_KERNEL lanes gl_stretch_entry(const gl_scratch *later, const gl_scratch *earlier) {
    return only(at_most(earlier->stretch, later->stretch), later->right * earlier->left);
}

/* H's entry for two such steps, leaving out the diagonal term. */
GL_KERNEL lanes gl_curvature_entry(const gl_scratch *later, const gl_scratch *earlier) {
    return later->radial * earlier->radial - gl_stretch_entry(later, earlier);
}

#endif
