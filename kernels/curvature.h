/* A household's curvature, -d(flow)/d(price): a diagonal, minus a rank-one term for each stretch
 * that ends full or empty, plus one for p = 2. */
#ifndef GL_CURVATURE_H
#define GL_CURVATURE_H

#include "group_step.h"

/* The factor of the p = 2 term: how the radius follows the pull along the face. */
GL_KERNEL lanes gl_radial_factor(const gl_household *h, gl_split split, lanes rho) {
    const lanes cube = h->scale * h->scale * h->scale;
    return root(positive_part(cube * (1.0 - rho * h->scale)) *
                inverse(split.base + rho * cube * split.tangent));
}

/* Stores the factors that gl_curvature_entry reads. Lanes outside `awake` get none. */
GL_KERNEL void gl_factor_curvature(const gl_household *h, lane_mask awake, lanes radial_factor) {
    const lanes scale = only(awake, h->scale);
    lanes slope = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_step *s = &h->step[n];
        const gl_face face = gl_face_of(h, s->c, s->d);
        slope = h->alpha * h->alpha * slope + face.slope;
        s->diagonal =
            scale * gl_flow(h, gl_flow(h, face.cc, face.cd), gl_flow(h, face.cd, face.dd));
        s->left = gl_flow(h, face.response_c, face.response_d);
        s->right = scale * inverse(slope);
        s->radial =
            only(positive(radial_factor), radial_factor * gl_flow(h, s->tangent_c, s->tangent_d));
        slope = unless(gl_pinned(s), slope);
    }
    lanes decay = ZERO, weight = ZERO, stretch = ZERO;
    for (int n = h->steps - 1; n >= 0; n--) {
        gl_step *s = &h->step[n];
        decay = pick(gl_pinned(s), ONE, h->alpha * decay);
        weight = pick(gl_pinned(s), s->right, weight);
        stretch += only(gl_pinned(s), ONE);
        s->left *= decay;
        s->right = s->left * weight;
        s->stretch = stretch;
    }
}

/* The entry for two steps, `earlier` not after `later`, leaving out the diagonal term. */
GL_KERNEL lanes gl_curvature_entry(const gl_step *later, const gl_step *earlier) {
    return later->radial * earlier->radial -
           only(at_most(earlier->stretch, later->stretch), later->right * earlier->left);
}

#endif
