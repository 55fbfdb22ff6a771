/* The powers of one step: the triangle c, d >= 0, c / max_c + d / max_d <= 1. */
#ifndef GL_TRIANGLE_H
#define GL_TRIANGLE_H

#include "household.h"

/* Where (p, q) projects on the line of the long edge: 0 at full discharge, 1 at full charge. */
GL_KERNEL lanes gl_edge_position(const gl_household *h, lanes p, lanes q) {
    return h->edge_c * p + h->edge_d * (h->max_d - q);
}

/* How fast that position moves with the costate, which shifts (p, q) along (beta, -1). */
GL_KERNEL lanes gl_edge_rate(const gl_household *h) { return h->edge_c * h->beta + h->edge_d; }

typedef struct {
    lanes c, d;
    lanes slope; /* of beta * c - d in the costate */
} gl_triangle_point;

/* The nearest point is the componentwise minimum of the nearest points of the quadrant and of the
 * long edge. That needs no cases, holds for a zero limit and gives exact zeros. */
GL_KERNEL gl_triangle_point gl_project_triangle(const gl_household *h, lanes p, lanes q) {
    const lanes position = gl_edge_position(h, p, q);
    const lanes along = clip(position, ZERO, ONE);
    const lanes edge_c = h->max_c * along, edge_d = h->max_d - h->max_d * along;
    const lanes edge_slope = gl_edge_rate(h) * (h->beta * h->max_c + h->max_d);
    gl_triangle_point point;
    point.c = lesser(positive_part(p), edge_c);
    point.d = lesser(positive_part(q), edge_d);
    point.slope = pick(below(edge_c, p) | below(edge_d, q),
                       only(positive(position) & below(position, ONE), edge_slope),
                       only(positive(p), h->beta * h->beta) + only(positive(q), ONE));
    return point;
}

/* The orthogonal projector on the directions in which a point can move within its face. */
typedef struct {
    lanes cc, cd, dd;
    lanes response_c, response_d; /* the projector times (beta, -1) */
    lanes slope;                  /* (beta, -1) times that */
    lane_mask charging, discharging;
} gl_face;

GL_KERNEL gl_face gl_face_of(const gl_household *h, lanes c, lanes d) {
    gl_face face;
    face.charging = below(h->noise, c);
    face.discharging = below(h->noise, d);
    const lane_mask inside = below(c * h->inverse_max_c + d * h->inverse_max_d, splat(1 - 1e-12));
    const lane_mask on_edge = except(face.charging & face.discharging, inside);
    face.cc = pick(inside & face.charging, ONE, only(on_edge, h->edge_c * h->max_c));
    face.dd = pick(inside & face.discharging, ONE, only(on_edge, h->edge_d * h->max_d));
    face.cd = only(on_edge, -(h->edge_c * h->max_d));
    face.response_c = face.cc * h->beta - face.cd;
    face.response_d = face.cd * h->beta - face.dd;
    face.slope = h->beta * face.response_c - face.response_d;
    return face;
}

#endif
