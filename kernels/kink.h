/* One step of a billed household. Its pull is that at the export price, and where the meter reads
 * above 0 the kink (bill.h) pushes back. So the step's answer is the projection at the export price
 * if that exports, or the one at the import price if that imports. If neither does, it lies on the
 * kink.
 *
 * Within the triangle, the kink is a segment. It starts at the balance, the one-way powers that
 * make the meter read 0, and runs along (gamma, 1), burning more and more, up to the long edge.
 *
 * The three functions that the search uses take any household, and cost one that is not billed
 * nothing. */
#ifndef GL_KINK_H
#define GL_KINK_H

#include "baseline.h"
#include "bill.h"
#include "triangle.h"

/* A demand beyond this many times full power is cut to that. It only adds a constant to the cost.
 */
#define GL_TELLING_DEMAND 2.0

/* Once the triangles are known. `burning` is how far the segment runs. */
GL_KERNEL void gl_shape_kinks(const gl_household *h) {
    const lanes most = GL_TELLING_DEMAND * h->width;
    for (int n = 0; n < h->steps; n++) {
        gl_step_meter *m = &h->meter[n];
        const gl_step_limits *l = &h->limits[n];
        m->demand = clip(m->demand, -most, most);
        const gl_pair balance = gl_balance_at(h, n);
        m->burning =
            positive_part(l->max_c * l->max_d - balance.c * l->max_d - balance.d * l->max_c) /
            greater(h->gamma * l->max_d + l->max_c, TINY);
    }
}

/* The point of the segment that is so far along it. Without one, it is a corner of the triangle. */
GL_KERNEL gl_pair gl_on_kink(const gl_household *h, int n, lanes along) {
    const gl_pair balance = gl_balance_at(h, n);
    const gl_pair power = {lesser(balance.c, h->limits[n].max_c) + h->gamma * along,
                           lesser(balance.d, h->limits[n].max_d) + along};
    return power;
}

/* An aim at the export price, as it is at the import price. */
GL_KERNEL gl_pair gl_importing(const gl_household *h, int n, gl_pair aim) {
    const lanes kink = h->scale * h->meter[n].kink;
    const gl_pair pushed = {aim.c - kink, aim.d + h->gamma * kink};
    return pushed;
}

/* How far along the kink's line an aim projects, times 1 + gamma^2. */
GL_KERNEL lanes gl_urge_to_burn(const gl_household *h, gl_pair balance, gl_pair aim) {
    return h->gamma * (aim.c - balance.c) + (aim.d - balance.d);
}

GL_KERNEL lanes gl_reading_of(const gl_household *h, int n, gl_triangle_point point) {
    const gl_pair power = {point.c, point.d};
    return gl_reading(h, n, power);
}

GL_KERNEL gl_triangle_point gl_project_step(const gl_household *h, int n, gl_pair aim) {
    const gl_triangle_point sold = gl_project_triangle(h, n, aim.c, aim.d);
    if (!h->billed)
        return sold;
    const gl_pair pushed = gl_importing(h, n, aim);
    const gl_triangle_point bought = gl_project_triangle(h, n, pushed.c, pushed.d);
    const lane_mask exports = at_most(gl_reading_of(h, n, sold), ZERO),
                    imports = at_most(ZERO, gl_reading_of(h, n, bought));
    const lanes along = gl_urge_to_burn(h, gl_balance_at(h, n), aim) * h->inverse_gain,
                end = h->meter[n].burning;
    const gl_pair held = gl_on_kink(h, n, clip(along, ZERO, end));
    const lanes slope =
        only(positive(along) & below(along, end), h->loss * h->loss * h->inverse_gain);
    const gl_triangle_point point = {pick(exports, sold.c, pick(imports, bought.c, held.c)),
                                     pick(exports, sold.d, pick(imports, bought.d, held.d)),
                                     pick(exports, sold.slope, pick(imports, bought.slope, slope))};
    return point;
}

/* A billed step has one more range of costates over which it does not respond: while it stays at
 * the balance. `low` is above `high` if it has none. */
typedef struct {
    gl_knots of_triangle;
    lanes low, high;
} gl_step_knots;

GL_KERNEL gl_step_knots gl_step_knots_from(const gl_household *h, int n, gl_pair aim) {
    gl_step_knots knots = {gl_knots_from(h, n, aim.c, aim.d), FAR, -FAR};
    if (!h->billed)
        return knots;
    const gl_step_limits *l = &h->limits[n];
    const gl_pair pushed = gl_importing(h, n, aim), balance = gl_balance_at(h, n);
    const gl_knots sold = knots.of_triangle, bought = gl_knots_from(h, n, pushed.c, pushed.d);
    const lane_mask deficit = positive(balance.d), surplus = positive(balance.c);
    const lane_mask may_export = below(balance.d, l->max_d),
                    may_import = below(balance.c, l->max_c);
    gl_knots *own = &knots.of_triangle;
    own->discharge = pick(deficit, bought.discharge, sold.discharge);
    own->charge = pick(surplus, sold.charge, bought.charge);
    own->full_discharge =
        pick(positive(l->max_d), pick(may_export, sold.full_discharge, bought.full_discharge),
             own->charge);
    own->full_charge = pick(positive(l->max_c),
                            pick(may_import, bought.full_charge, sold.full_charge), own->discharge);
    const lane_mask inside = (deficit & may_export) | (surplus & may_import);
    const lanes stored = balance.c * h->inverse_beta;
    const lanes low = pick(deficit, sold.discharge - balance.d, sold.charge + stored);
    const lanes burns = gl_urge_to_burn(h, balance, aim) * h->inverse_loss;
    knots.low =
        pick(inside, pick(positive(h->meter[n].burning * h->loss), greater(low, burns), low), FAR);
    knots.high =
        pick(inside, pick(deficit, bought.discharge - balance.d, bought.charge + stored), -FAR);
    return knots;
}

/* Whether step n's c and d lie on the kink, to within that share of full power. */
GL_KERNEL lane_mask gl_is_on_kink(const gl_household *h, int n, double margin) {
    const gl_pair power = {h->at[n].c, h->at[n].d};
    return positive(h->meter[n].kink) &
           at_most(magnitude(gl_reading(h, n, power)), margin * h->width);
}

/* On the kink a step can only move along it, and only if it is neither at its start nor its end. */
GL_KERNEL gl_face gl_step_face(const gl_household *h, int n, double margin) {
    gl_face face = gl_face_at(h, n, margin);
    if (!h->billed)
        return face;
    const lane_mask held = gl_is_on_kink(h, n, margin);
    const lanes along =
        only(below(splat(GL_SEVERAL_DIRECTIONS), face.cc + face.dd), h->inverse_gain);
    face.cc = pick(held, along * h->gamma * h->gamma, face.cc);
    face.cd = pick(held, along * h->gamma, face.cd);
    face.dd = pick(held, along, face.dd);
    return gl_with_levers(h, face);
}

#endif
