/* The paper's local solvers, the bound they yield and their derivative. */
#include "backends/reference/local.h"

#include <float.h>
#include <string.h>

enum { MOST_ROUNDS = 2000, ROOT_ROUNDS = 200 };
#define SUM_ROUNDING 1e-13
#define BILL_ROUNDINGS 16
#define CALL_RESIDUES 8 /* a schedule this near to its baseline is that baseline */

static double length(const double *u, size_t count) { return sqrt(gl_dot(u, u, count)); }

static double width(const gl_battery *battery) {
    return fmax(battery->max_charge_kw, battery->max_discharge_kw);
}

/* S_threshold(x) */
static void soft_threshold(double threshold, double *x, size_t count) {
    const double norm = length(x, count), factor = norm > threshold ? 1 - threshold / norm : 0;
    for (size_t j = 0; j < count; j++)
        x[j] *= factor;
}

/* The paper's local ADMM for p = 2, corrected. xi is stored divided by rho. */
static void respond_norm2_by_admm(const gl_local *local, double k, const double *a, double *u) {
    const size_t size = 2 * local->steps;
    double *s = local->vectors, *xi = s + size, *point = xi + size, *previous = point + size;
    memset(xi, 0, size * sizeof *xi);
    double change = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && change > 1e-9 * width(local->battery); round++) {
        for (size_t j = 0; j < size; j++)
            s[j] = (a[j] + u[j] - xi[j]) / 2;
        soft_threshold(k / 2, s, size);
        for (size_t j = 0; j < size; j++)
            point[j] = s[j] + xi[j];
        memcpy(previous, u, size * sizeof *u);
        gl_local_project(local, point, u);
        change = 0;
        for (size_t j = 0; j < size; j++) {
            xi[j] += s[j] - u[j];
            change = fmax(change, fmax(fabs(s[j] - u[j]), fabs(u[j] - previous[j])));
        }
    }
    if (length(s, size) == 0)
        memset(u, 0, size * sizeof *u);
}

/* Sets u = project(t a) and returns t + k t / |u| - 1, which rises with t. */
static double try_scale(const gl_local *local, double k, const double *a, double t, double *u) {
    const size_t size = 2 * local->steps;
    for (size_t j = 0; j < size; j++)
        local->vectors[j] = t * a[j];
    gl_local_project(local, local->vectors, u);
    const double norm = length(u, size);
    return norm > 0 ? t + k * t / norm - 1 : 1;
}

/* Returns the root t, by false position with bisection. Where there is none the household sleeps:
 * `*asleep` is set, and t and u belong to a projection close to 0. */
static double respond_norm2_exactly(const gl_local *local, double k, const double *a, double *u,
                                    bool *asleep) {
    double high = fmin(1, 2 * sqrt((double)local->steps) * width(local->battery) / k),
           low = 1e-7 * high;
    double at_high = try_scale(local, k, a, high, u), at_low = try_scale(local, k, a, low, u),
           t = low;
    *asleep = at_low >= 0;
    for (int round = 0; !*asleep && round < ROOT_ROUNDS && high - low > 1e-14 * high; round++) {
        t = round % 3 == 2 || at_high <= 0 ? sqrt(low * high)
                                           : low + (high - low) * at_low / (at_low - at_high);
        const double value = try_scale(local, k, a, t, u);
        if (fabs(value) < 1e-13)
            break;
        *(value < 0 ? &low : &high) = t;
        *(value < 0 ? &at_low : &at_high) = value;
        *(value < 0 ? &at_high : &at_low) /= 2;
    }
    return t;
}

double gl_local_price(gl_local *local, const double *tariff, double weight) {
    const size_t steps = local->steps;
    double largest = 0;
    for (size_t n = 0; tariff && n < steps; n++) {
        local->meter[n].export_price = weight * tariff[steps + n];
        local->meter[n].kink = weight * (tariff[n] - tariff[steps + n]);
        largest = fmax(largest, fmax(fabs(tariff[n]), fabs(tariff[steps + n])));
    }
    local->wear = tariff ? weight * tariff[2 * steps] : 0;
    return weight * largest + local->wear;
}

double gl_local_extra_cost(const gl_local *local, size_t n, const double *u) {
    const gl_local_meter *m = &local->meter[n];
    const double more =
        gl_battery_flow(local->battery, u[0] - m->baseline[0], u[1] - m->baseline[1]);
    const double before = gl_local_reading(local, n, m->baseline);
    const double imported = before > 0 ? fmax(more, -before) : fmax(0, before + more);
    return m->export_price * more + m->kink * imported + local->wear * (u[1] - m->baseline[1]);
}

/* The least of a c + b d + the owner's cost over a step's triangle, less what the baseline's powers
 * cost the owner. For any mu from 0 to the kink, mu m lies below kink m+, which leaves a linear
 * cost. The best mu is at an end, or where two corners of the triangle cost the same. */
static long double billed_step_bound(const gl_local *local, size_t n, long double a,
                                     long double b) {
    const gl_local_meter *m = &local->meter[n];
    const long double gamma = local->battery->discharge_efficiency, max_c = local->limits[n].max_c,
                      max_d = local->limits[n].max_d;
    const long double flow = m->baseline[0] - gamma * m->baseline[1], before = m->demand + flow;
    a += m->export_price;
    b += local->wear - gamma * m->export_price;
    const long double tried[] = {
        0, m->kink, -a, b / gamma,
        max_c + max_d > 0 ? (max_d * b - max_c * a) / (max_c + gamma * max_d) : 0};
    long double best = -INFINITY;
    for (size_t k = 0; k < GL_LENGTH(tried); k++) {
        const long double mu = fminl(fmaxl(tried[k], 0), m->kink);
        const long double missed = before > 0 ? (m->kink - mu) * before : -mu * before;
        best = fmaxl(best, fminl(0, fminl(max_c * (a + mu), max_d * (b - gamma * mu))) - mu * flow -
                               missed);
    }
    return best - m->export_price * flow - local->wear * m->baseline[1];
}

/* Weak duality, with q a subgradient of the penalty and to_price * theta the price of energy. The
 * state is measured from that of an idle battery. Rounding is met by working in extended precision
 * and taking off what even that may add, and the rounding of q, of the floors and of the sum over
 * households. */
static double lagrangian_bound(const gl_local *local, const double *q, double to_price,
                               const double *price) {
    const gl_battery *battery = local->battery;
    long double bound = 0, idle = battery->soc_kwh, energies = 0, floors = 0, powers = 0, bills = 0;
    for (size_t n = 0; n < local->steps; n++) {
        const long double value = to_price * local->theta[n], y = price[n];
        const long double next = n + 1 < local->steps ? to_price * local->theta[n + 1] : 0;
        const long double charging =
            local->limits[n].max_c * (q[2 * n] + y - battery->charge_efficiency * value);
        const long double discharging =
            local->limits[n].max_d * (q[2 * n + 1] - battery->discharge_efficiency * y + value);
        if (isnan(charging + discharging))
            return NAN;
        const long double jump = (value - battery->retention * next) / local->step_hours;
        idle *= battery->retention;
        if (local->billed) {
            const double *u0 = local->meter[n].baseline;
            bound += billed_step_bound(local, n, q[2 * n] + y - battery->charge_efficiency * value,
                                       q[2 * n + 1] - battery->discharge_efficiency * y + value) -
                     (q[2 * n] + y) * u0[0] -
                     (q[2 * n + 1] - battery->discharge_efficiency * y) * u0[1];
            bills += (fabs(local->meter[n].export_price) + local->meter[n].kink + local->wear +
                      q[2 * n]) *
                     width(battery);
        } else {
            bound += fminl(0, fminl(charging, discharging));
        }
        bound +=
            fminl(jump * (local->limits[n].floor - idle), jump * (local->limits[n].ceiling - idle));
        energies += fabsl(value) * battery->capacity_kwh / local->step_hours;
        floors += local->limits[n].floor * fmaxl(0, jump);
        powers += (fabsl(y) + fabsl(value)) * width(battery);
    }
    const long double roundings = 4 * (long double)(local->steps + 1);
    return (double)(bound -
                    roundings * (LDBL_EPSILON * energies + DBL_EPSILON * (floors + powers)) -
                    BILL_ROUNDINGS * DBL_EPSILON * bills - SUM_ROUNDING * fabsl(bound));
}

double gl_local_respond(const gl_local *local, int p, double sigma, double friction, double rho,
                        const double *a, const double *price, double *u) {
    const size_t size = 2 * local->steps;
    const bool exact = local->projection == GRIDLASSO_PROJECTION_EXACT;
    double *q = local->vectors + size, t = 1, largest = 0;
    bool asleep = false;
    memset(u, 0, size * sizeof *u);
    if (width(local->battery) == 0)
        return 0;
    memset(local->iterates, 0, 3 * size * sizeof(double));
    if (p == 1 || sigma == 0) { /* u >= 0 makes the 1-norm linear: shift, then project */
        for (size_t j = 0; j < size; j++)
            local->vectors[j] = a[j] - sigma / rho;
        gl_local_project(local, local->vectors, u);
    } else if (exact) {
        t = respond_norm2_exactly(local, sigma / rho, a, u, &asleep);
    } else {
        respond_norm2_by_admm(local, sigma / rho, a, u);
    }
    const double norm = length(u, size), radial = norm > 0 ? fmin(sigma / norm, rho / t) : 0;
    for (size_t j = 0; j < size; j++) {
        q[j] = friction + (p == 1 ? sigma : radial * u[j]);
        largest = fmax(largest, t * fabs(a[j]) + local->meter[j / 2].kink / rho);
    }
    const double bound = exact ? lagrangian_bound(local, q, rho / t, price) : 0;
    const double residue =
        exact ? 1e-13 * width(local->battery) + 4e-15 * largest : 1e-8 * width(local->battery);
    gl_local_repair(local, asleep ? INFINITY : residue, u);
    double distance = 0;
    for (size_t j = 0; local->billed && j < size; j++)
        distance = fmax(distance, fabs(u[j] - local->meter[j / 2].baseline[j % 2]));
    for (size_t j = 0; local->billed && distance <= CALL_RESIDUES * residue && j < size; j++)
        u[j] = local->meter[j / 2].baseline[j % 2];
    return bound;
}

/* Takes from v its parts along the basis. */
static void orthogonalise(const gl_local *local, size_t dimension, double *v) {
    const size_t size = 2 * local->steps;
    for (const double *b = local->basis; b < local->basis + dimension * size; b += size) {
        const double part = gl_dot(b, v, size);
        for (size_t j = 0; part != 0 && j < size; j++)
            v[j] -= part * b[j];
    }
}

/* Gram-Schmidt. Leaves `normal` zeroed for the next constraint. */
static void extend_basis(const gl_local *local, size_t *dimension, double *normal) {
    const size_t size = 2 * local->steps;
    const double before = length(normal, size);
    orthogonalise(local, *dimension, normal);
    orthogonalise(local, *dimension, normal);
    const double after = length(normal, size);
    if (*dimension < size && after > 1e-9 * before) {
        for (size_t j = 0; j < size; j++)
            local->basis[*dimension * size + j] = normal[j] / after;
        ++*dimension;
    }
    memset(normal, 0, size * sizeof *normal);
}

/* An orthonormal basis of the normals of the constraints that are active at u. Returns its size. */
static size_t active_normals(const gl_local *local, const double *u) {
    const gl_battery *battery = local->battery;
    const double near = 1e-8;
    double *normal = memset(local->vectors, 0, 2 * local->steps * sizeof(double)),
           x = battery->soc_kwh;
    size_t dimension = 0;
    for (size_t n = 0; n < local->steps; n++) {
        const gl_local_limits *limits = &local->limits[n];
        const double c_max = limits->max_c, d_max = limits->max_d;
        for (size_t j = 2 * n; j < 2 * n + 2; j++) {
            if (u[j] > 0)
                continue;
            normal[j] = 1;
            extend_basis(local, &dimension, normal);
        }
        if ((c_max > 0 ? u[2 * n] / c_max : 0) + (d_max > 0 ? u[2 * n + 1] / d_max : 0) >
            1 - near) {
            normal[2 * n] = c_max > 0 ? 1 / c_max : 0;
            normal[2 * n + 1] = d_max > 0 ? 1 / d_max : 0;
            extend_basis(local, &dimension, normal);
        }
        if (local->meter[n].kink > 0 &&
            fabs(gl_local_reading(local, n, u + 2 * n)) < near * width(battery)) {
            normal[2 * n] = 1;
            normal[2 * n + 1] = -battery->discharge_efficiency;
            extend_basis(local, &dimension, normal);
        }
        x = gl_local_advance(local, x, u + 2 * n);
        if (n >= local->bounded_steps ||
            fmin(x - limits->floor, limits->ceiling - x) > near * battery->capacity_kwh)
            continue;
        for (size_t j = 0; j <= n; j++) {
            normal[2 * j + 1] = -pow(battery->retention, (double)(n - j));
            normal[2 * j] = -battery->charge_efficiency * normal[2 * j + 1];
        }
        extend_basis(local, &dimension, normal);
    }
    return dimension;
}

/* On the face, with projector P, the response's optimality condition differentiates to
 * (m P - k P u u' P) du = -P G' dy, where m = rho + sigma / |u| and k = sigma / |u|^3. */
void gl_local_curvature(const gl_local *local, int p, double sigma, double rho, const double *u,
                        double *matrix) {
    const size_t size = 2 * local->steps;
    const double norm = length(u, size), gamma = local->battery->discharge_efficiency;
    if (norm == 0)
        return;
    const size_t dimension = active_normals(local, u);
    const double m = p == 2 ? rho + sigma / norm : rho,
                 k = p == 2 ? sigma / (norm * norm * norm) : 0;
    double *column = local->vectors, *along = memcpy(column + size, u, size * sizeof *u);
    orthogonalise(local, dimension, along);
    const double radial = k / (m * fmax(rho, m - k * gl_dot(along, along, size)));
    for (size_t n = 0; n < local->steps; n++) {
        memset(column, 0, size * sizeof *column);
        column[2 * n] = 1;
        column[2 * n + 1] = -gamma;
        orthogonalise(local, dimension, column);
        for (size_t j = 0; j <= n; j++)
            *matrix++ += (column[2 * j] - gamma * column[2 * j + 1]) / m +
                         radial * (along[2 * n] - gamma * along[2 * n + 1]) *
                             (along[2 * j] - gamma * along[2 * j + 1]);
    }
}
