/* The powers of one step. They lie in a triangle: c, d >= 0 and c / max_c + d / max_d <= 1, the
 * last of which is its long edge. This finds the point of it that is nearest to (p, q), and the
 * face that a point lies on: a corner, an edge or the inside. */
#ifndef GL_TRIANGLE_H
#define GL_TRIANGLE_H

#include "household.h"

/* Powers this close to the long edge, as a share of the limits, are on it. */
#define GL_EDGE_MARGIN 1e-12

/* Where (p, q) projects on the line of the long edge: 0 at full discharge, 1 at full charge. */
GL_KERNEL lanes gl_edge_position(gl_triangle t, lanes p, lanes q) {
    return t.edge_c * p + t.edge_d * (t.max_d - q);
}

/* How fast that position moves with the costate, which shifts (p, q) along (beta, -1). */
GL_KERNEL lanes gl_edge_rate(const gl_household *h, gl_triangle t) {
    return t.edge_c * h->beta + t.edge_d;
}

typedef struct {
    lanes c, d;
    lanes slope; /* of beta * c - d in the costate */
} gl_triangle_point;

/* The nearest point is the componentwise minimum of the nearest points of the quadrant and of the
 * long edge. That needs no cases, holds for a zero limit and gives exact zeros. */
GL_KERNEL gl_triangle_point gl_project_triangle(const gl_household *h, int n, lanes p, lanes q) {
    const gl_triangle t = gl_triangle_at(h, n);
    const lanes position = gl_edge_position(t, p, q);
    const lanes along = clip(position, ZERO, ONE);
    const lanes edge_c = t.max_c * along, edge_d = t.max_d - t.max_d * along;
    const lanes edge_slope = gl_edge_rate(h, t) * (h->beta * t.max_c + t.max_d);
    gl_triangle_point point;
    point.c = lesser(positive_part(p), edge_c);
    point.d = lesser(positive_part(q), edge_d);
    point.slope = pick(below(edge_c, p) | below(edge_d, q),
                       only(positive(position) & below(position, ONE), edge_slope),
                       only(positive(p), h->beta * h->beta) + only(positive(q), ONE));
    return point;
}

/* As its costate rises, a step goes from full discharge over rest to full charge. These are the
 * costates at which it starts and stops to respond, less the costate that gave (p, q). A direction
 * that its limits close never starts. */
typedef struct {
    lanes full_discharge, discharge, charge, full_charge;
} gl_knots;

GL_KERNEL gl_knots gl_knots_from(const gl_household *h, int n, lanes p, lanes q) {
    const gl_triangle t = gl_triangle_at(h, n);
    const lanes edge_start = -gl_edge_position(t, p, q) * t.edge_costate;
    gl_knots knots;
    knots.discharge = q;
    knots.charge = -p * h->inverse_beta;
    knots.full_discharge = lesser(q - t.max_d, edge_start);
    knots.full_charge =
        greater(knots.charge + t.max_c * h->inverse_beta, edge_start + t.edge_costate);
    if (!h->limited)
        return knots;
    knots.discharge = pick(positive(t.max_d), knots.discharge, -FAR);
    knots.charge = pick(positive(t.max_c), knots.charge, FAR);
    knots.full_discharge = pick(positive(t.max_d), knots.full_discharge, knots.charge);
    knots.full_charge = pick(positive(t.max_c), knots.full_charge, knots.discharge);
    return knots;
}

/* Q, the orthogonal projector on the directions in which a point can move within its face. */
typedef struct {
    lanes cc, cd, dd;
    lanes lever_c, lever_d; /* Q (beta, -1): how the powers move with the costate */
    lanes slope;            /* (beta, -1) times that: how the state does */
    lane_mask charging, discharging;
} gl_face;

/* cc + dd counts a face's directions. A count above this is more than one. */
#define GL_SEVERAL_DIRECTIONS 1.5

GL_KERNEL gl_face gl_with_levers(const gl_household *h, gl_face face) {
    face.lever_c = face.cc * h->beta - face.cd;
    face.lever_d = face.cd * h->beta - face.dd;
    face.slope = h->beta * face.lever_c - face.lever_d;
    return face;
}

/* The face of step n's triangle that holds the step's c and d. */
GL_KERNEL gl_face gl_face_at(const gl_household *h, int n, double edge_margin) {
    const gl_triangle t = gl_triangle_at(h, n);
    const lanes c = h->at[n].c, d = h->at[n].d;
    gl_face face;
    face.charging = below(h->noise, c);
    face.discharging = below(h->noise, d);
    const lane_mask inside =
        below(c * t.inverse_max_c + d * t.inverse_max_d, splat(1 - edge_margin));
    const lane_mask on_edge = except(face.charging & face.discharging, inside);
    face.cc = pick(inside & face.charging, ONE, only(on_edge, t.edge_c * t.max_c));
    face.dd = pick(inside & face.discharging, ONE, only(on_edge, t.edge_d * t.max_d));
    face.cd = only(on_edge, -(t.edge_c * t.max_d));
    return gl_with_levers(h, face);
}

#endif
