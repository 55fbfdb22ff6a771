/* Three projections on the battery's polytope. */
#include <lapack.h>
#include <stdlib.h>
#include <string.h>

#include "backends/reference/local.h"

enum { MOST_ITERATIONS = 20000, OF_TRIANGLE = 7, CANDIDATES = 2 * OF_TRIANGLE + 6 };
#define TOLERANCE 1e-10

static double clamp(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

static double squared_distance(double p, double q, double c, double d) {
    return (p - c) * (p - c) + (q - d) * (q - d);
}

/* A point outside the triangle goes to the nearest of its three sides. */
static void onto_triangle(const gl_local_limits *limits, double p, double q, double *u) {
    const double a = limits->max_c, b = limits->max_d;
    u[0] = clamp(p, 0, a);
    u[1] = clamp(q, 0, b);
    if (u[0] * b + u[1] * a <= a * b)
        return; /* the box's nearest point is in the triangle */
    const double along = clamp((a * p - b * (q - b)) / (a * a + b * b), 0, 1);
    u[0] = along * a;
    u[1] = (1 - along) * b;
}

/* ---- Exact: dynamic programming on the state as a piecewise linear function of the costate ----
 */

/* With `push` as the price of the meter's reading. */
static void respond_pushed(const gl_local *local, size_t n, const double *a, double theta,
                           double push, double *u) {
    onto_triangle(&local->limits[n], a[2 * n] + local->battery->charge_efficiency * theta - push,
                  a[2 * n + 1] - theta + local->battery->discharge_efficiency * push, u);
}

static double full_push(const gl_local *local, size_t n) {
    return local->billed ? local->meter[n].kink / local->rho : 0;
}

/* Where the meter reads 0, c = gamma d - w. These are the least and the most d of that in the
 * triangle. */
static void kink_ends(const gl_local *local, size_t n, double *least, double *most) {
    const double a = local->limits[n].max_c, b = local->limits[n].max_d, w = local->meter[n].demand;
    const double gamma = local->battery->discharge_efficiency;
    *least = clamp(w / gamma, 0, b);
    *most = a > 0 && b > 0 ? clamp(b * (a + w) / (a + gamma * b), *least, b) : *least;
}

/* The d of the point on that line which is nearest to the step's point at that costate. */
static double nearest_on_kink(const gl_local *local, size_t n, const double *a, double theta) {
    const double gamma = local->battery->discharge_efficiency;
    return (gamma *
                (a[2 * n] + local->battery->charge_efficiency * theta + local->meter[n].demand) +
            a[2 * n + 1] - theta) /
           (1 + gamma * gamma);
}

static void respond(const gl_local *local, size_t n, const double *a, double theta, double *u) {
    respond_pushed(local, n, a, theta, 0, u);
    if (full_push(local, n) == 0 || gl_local_reading(local, n, u) <= 0)
        return;
    respond_pushed(local, n, a, theta, full_push(local, n), u);
    if (gl_local_reading(local, n, u) >= 0)
        return;
    double least = 0, most = 0;
    kink_ends(local, n, &least, &most);
    u[1] = clamp(nearest_on_kink(local, n, a, theta), least, most);
    const double w = local->meter[n].demand;
    u[0] = u[1] == least ? fmax(0, -w) : local->battery->discharge_efficiency * u[1] - w;
    u[0] = clamp(u[0], 0, local->limits[n].max_c);
}

/* Constant beyond its knots. `at` remembers the place between calls with rising theta. */
static double evaluate(const gl_knot *knots, size_t count, double theta, size_t *at) {
    while (*at < count && knots[*at].theta < theta)
        ++*at;
    if (*at == 0 || *at == count)
        return knots[*at == 0 ? 0 : count - 1].x;
    const gl_knot left = knots[*at - 1], right = knots[*at];
    return left.x + (right.x - left.x) * (theta - left.theta) / (right.theta - left.theta);
}

static void insert(gl_knot *knots, size_t *count, double theta) {
    size_t at = (*count)++;
    for (; at > 0 && knots[at - 1].theta > theta; at--)
        knots[at] = knots[at - 1];
    knots[at].theta = theta;
}

/* Every costate at which respond_pushed can change its formula. All but the last matter at any
 * distance. */
static void list_of_triangle(const gl_local *local, size_t n, const double *point, double push,
                             double *theta) {
    const double c = local->limits[n].max_c, d = local->limits[n].max_d;
    const double a[] = {point[2 * n] - push,
                        point[2 * n + 1] + local->battery->discharge_efficiency * push};
    const double beta = local->battery->charge_efficiency, rate = c + d > 0 ? c * beta + d : 1;
    const double edge = (d * (a[1] - d) - c * a[0]) / rate, across = d * beta - c;
    const double all[OF_TRIANGLE] = {-a[0] / beta,
                                     (c - a[0]) / beta,
                                     a[1],
                                     a[1] - d,
                                     edge,
                                     edge + (c * c + d * d) / rate,
                                     across == 0 ? 0 : (c * d - d * a[0] - c * a[1]) / across};
    memcpy(theta, all, sizeof all);
}

/* The costate at which the meter reaches 0 under that push. The reading rises with the costate, and
 * is linear between those that are listed. */
static double find_crossing(const gl_local *local, size_t n, const double *a, double push,
                            const double *theta, double limit) {
    gl_knot below = {-limit, 0}, above = {limit, 0};
    for (size_t k = 0; k < OF_TRIANGLE; k++) {
        double u[2];
        const double at = clamp(theta[k], -limit, limit);
        respond_pushed(local, n, a, at, push, u);
        const gl_knot knot = {at, gl_local_reading(local, n, u)};
        if (knot.x < 0 && at >= below.theta)
            below = knot;
        if (knot.x >= 0 && at <= above.theta)
            above = knot;
    }
    return above.x > below.x
               ? below.theta + (above.theta - below.theta) * -below.x / (above.x - below.x)
               : 0;
}

/* Every costate at which a step's response can change its formula, and the limits. Returns how
 * many. */
static size_t list_candidates(const gl_local *local, size_t n, const double *a, double limit,
                              double *theta) {
    const double push = full_push(local, n);
    size_t count = OF_TRIANGLE;
    list_of_triangle(local, n, a, 0, theta);
    if (push > 0) {
        const double at_0 = nearest_on_kink(local, n, a, 0),
                     gamma = local->battery->discharge_efficiency;
        const double rate = (gamma * local->battery->charge_efficiency - 1) / (1 + gamma * gamma);
        double least = 0, most = 0;
        kink_ends(local, n, &least, &most);
        list_of_triangle(local, n, a, push, theta + count);
        count += OF_TRIANGLE;
        theta[count++] = find_crossing(local, n, a, 0, theta, limit);
        theta[count++] = find_crossing(local, n, a, push, theta + OF_TRIANGLE, limit);
        theta[count++] = rate < 0 ? (least - at_0) / rate : 0;
        theta[count++] = rate < 0 ? (most - at_0) / rate : 0;
    }
    theta[count++] = -limit;
    theta[count++] = limit;
    return count;
}

/* The smallest costate at which the state reaches `level`, within the knots' range. */
static gl_knot reach_level(const gl_knot *knots, size_t count, double level) {
    size_t k = 0;
    while (k < count && knots[k].x < level)
        k++;
    if (k == 0 || k == count)
        return knots[k == 0 ? 0 : count - 1];
    const gl_knot left = knots[k - 1], right = knots[k];
    return (gl_knot){
        left.theta + (right.theta - left.theta) * (level - left.x) / (right.x - left.x), level};
}

static void project_exactly(const gl_local *local, const double *a, double *u) {
    const gl_battery *battery = local->battery;
    const double alpha = battery->retention;
    double *empty = local->work, *full = empty + local->steps, candidates[CANDIDATES], limit = 0;
    for (size_t n = 0; n < local->steps; n++) {
        for (int pushed = 0; pushed < 2; pushed++) {
            list_of_triangle(local, n, a, pushed * full_push(local, n), candidates);
            for (size_t k = 0; k + 1 < OF_TRIANGLE; k++)
                limit = fmax(limit, 2 * fabs(candidates[k]));
        }
    }
    gl_knot *state = local->knots, *next = state + gl_knot_capacity(local->steps);
    size_t count = 1;
    state[0] = (gl_knot){0, battery->soc_kwh};
    for (size_t n = 0; n < local->bounded_steps; n++) {
        size_t next_count = 0, at = 0;
        for (size_t k = 0; k < count; k++)
            if (fabs(state[k].theta) < alpha * limit)
                insert(next, &next_count, state[k].theta / alpha);
        const size_t listed = list_candidates(local, n, a, limit, candidates);
        for (size_t k = 0; k < listed; k++)
            insert(next, &next_count, clamp(candidates[k], -limit, limit));
        for (size_t k = 0; k < next_count; k++) {
            respond(local, n, a, next[k].theta, u);
            next[k].x =
                gl_local_advance(local, evaluate(state, count, alpha * next[k].theta, &at), u);
        }
        const gl_knot low = reach_level(next, next_count, local->limits[n].floor);
        const gl_knot high =
            reach_level(next, next_count, nextafter(local->limits[n].ceiling, INFINITY));
        empty[n] = low.theta;
        full[n] = high.theta;
        count = 0;
        state[count++] = low;
        for (size_t k = 0; k < next_count; k++)
            if (next[k].theta > state[count - 1].theta && next[k].theta < high.theta)
                state[count++] = next[k];
        if (high.theta > low.theta)
            state[count++] = high;
    }
    double theta = 0;
    for (size_t n = local->steps; n-- > 0;) {
        if (n < local->bounded_steps)
            theta = clamp(alpha * theta, empty[n], full[n]);
        local->theta[n] = theta;
        respond(local, n, a, theta, u + 2 * n);
    }
}

/* ---- Dykstra: cycle over the triangles and each step's slab 0 <= x <= C ---- */

/* Moves u by `amount` along the normal of the slab that bounds the state after step n. */
static void along_normal(const gl_local *local, size_t n, double amount, double *u) {
    double weight = amount * local->step_hours;
    for (size_t j = n + 1; j-- > 0; weight *= local->battery->retention) {
        u[2 * j] += weight * local->battery->charge_efficiency;
        u[2 * j + 1] -= weight;
    }
}

static void project_by_dykstra(const gl_local *local, const double *a, double *u,
                               double tolerance) {
    const gl_battery *battery = local->battery;
    const double alpha = battery->retention, beta = battery->charge_efficiency,
                 hours = local->step_hours;
    double *correction = local->iterates; /* each slab's, as a multiple of its normal */
    double change = INFINITY;
    for (int cycle = 0; cycle < MOST_ITERATIONS && change > tolerance; cycle++) {
        /* The iterate plus the triangles' correction is a less the slabs' corrections. */
        memcpy(u, a, 2 * local->steps * sizeof *u);
        for (size_t n = 0; n < local->bounded_steps; n++)
            if (correction[n] != 0)
                along_normal(local, n, -correction[n], u);
        for (size_t n = 0; n < local->steps; n++)
            onto_triangle(&local->limits[n], u[2 * n], u[2 * n + 1], u + 2 * n);
        double x = battery->soc_kwh, squared_normal = 0;
        change = 0;
        for (size_t n = 0; n < local->bounded_steps; n++) {
            squared_normal = alpha * alpha * squared_normal + hours * hours * (beta * beta + 1);
            const double before = gl_local_advance(local, x, u + 2 * n);
            const double restored = before + correction[n] * squared_normal;
            x = clamp(restored, 0, battery->capacity_kwh);
            correction[n] = (restored - x) / squared_normal;
            change = fmax(change, fabs(x - before) / hours);
        }
    }
}

/* ---- ADMM: one copy of (u, x) obeys the dynamics, the other the bounds ---- */

static void project_by_admm(const gl_local *local, const double *a, double *u, double tolerance) {
    const gl_battery *battery = local->battery;
    const size_t steps = local->steps;
    const double alpha = battery->retention, beta = battery->charge_efficiency,
                 hours = local->step_hours;
    const double penalty = 3,
                 softness = 10 * hours * hours;         /* of the states, relative to the powers */
    double *z = local->iterates, *dual = z + 3 * steps; /* each: 2N powers, then N states */
    double *diagonal = local->work, *off_diagonal = diagonal + steps, *mu = off_diagonal + steps;
    double change = INFINITY;
    for (int iteration = 0; iteration < MOST_ITERATIONS && change > tolerance; iteration++) {
        double x = battery->soc_kwh;
        for (size_t n = 0; n < steps; n++) {
            const double powers[2] = {z[2 * n] - dual[2 * n], z[2 * n + 1] - dual[2 * n + 1]};
            const double next = z[2 * steps + n] - dual[2 * steps + n];
            mu[n] = next - gl_local_advance(local, x, powers);
            diagonal[n] =
                hours * hours * (beta * beta + 1) + softness * (n > 0 ? 1 + alpha * alpha : 1);
            off_diagonal[n] = -softness * alpha;
            x = next;
        }
        const lapack_int order = (lapack_int)steps, one = 1;
        lapack_int info = 0; /* the matrix is diagonally dominant, so this stays 0 */
        LAPACK_dptsv(&order, &one, diagonal, off_diagonal, mu, &order, &info);
        change = 0;
        for (size_t n = 0; n < steps; n++) {
            const size_t at[3] = {2 * n, 2 * n + 1, 2 * steps + n};
            const double moved[3] = {
                z[at[0]] + hours * beta * mu[n], z[at[1]] - hours * mu[n],
                z[at[2]] - softness * (mu[n] - (n + 1 < steps ? alpha * mu[n + 1] : 0))};
            double bounded[3];
            onto_triangle(&local->limits[n], (a[at[0]] + penalty * moved[0]) / (1 + penalty),
                          (a[at[1]] + penalty * moved[1]) / (1 + penalty), bounded);
            bounded[2] =
                n < local->bounded_steps ? clamp(moved[2], 0, battery->capacity_kwh) : moved[2];
            for (size_t k = 0; k < 3; k++) {
                const double excess = moved[k] - bounded[k];
                change =
                    fmax(change, sqrt(squared_distance(bounded[k], excess, z[at[k]], dual[at[k]])));
                z[at[k]] = bounded[k];
                dual[at[k]] = excess;
            }
        }
    }
    memcpy(u, z, 2 * steps * sizeof *u);
}

void gl_local_project(const gl_local *local, const double *a, double *u) {
    const double tolerance =
        TOLERANCE * fmax(local->battery->max_charge_kw, local->battery->max_discharge_kw);
    if (local->projection == GRIDLASSO_PROJECTION_DYKSTRA)
        project_by_dykstra(local, a, u, tolerance);
    else if (local->projection == GRIDLASSO_PROJECTION_ADMM)
        project_by_admm(local, a, u, tolerance);
    else
        project_exactly(local, a, u);
}
