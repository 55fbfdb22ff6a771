/* The reference backend's local solvers: one household at a time, in the user's units.
 * A control u has 2N entries: c(0), d(0), c(1), d(1) and so on. */
#ifndef GL_REFERENCE_LOCAL_H
#define GL_REFERENCE_LOCAL_H

#include "model/battery.h"
#include "owners.h"

typedef struct {
    double theta, x;
} gl_knot;

/* A step's power limits, and the bounds of the state after it. */
typedef struct {
    double max_c, max_d, floor, ceiling;
} gl_local_limits;

/* A step of a billed household. Its cost is export_price m + kink m+ + wear d, at a reading m. */
typedef struct {
    double demand, baseline[2], export_price, kink;
} gl_local_meter;

typedef struct {
    const gl_battery *battery;
    bool billed;
    gl_local_meter *meter; /* N */
    double wear;
    double rho;              /* the projection takes the kinks over this as a cost */
    gl_local_limits *limits; /* N */
    size_t steps;            /* N */
    size_t bounded_steps;    /* N, or N - 1 if the last state has no bounds */
    double step_hours;       /* T */
    gridlasso_projection projection;
    double *theta; /* the exact projection's costates: N */
    /* The iterative projections' memory, 6N. It carries over between calls; zero it to restart. */
    double *iterates;
    double *work;    /* 4N, for the projections */
    double *vectors; /* 8N, for their callers */
    gl_knot *knots;  /* 2 * gl_knot_capacity(N) */
    double *basis;   /* 2N x 2N, for the curvature */
} gl_local;

static inline size_t gl_knot_capacity(size_t steps) { return 22 * (steps + 1); }

/* The state after a step. */
static inline double gl_local_advance(const gl_local *local, double x, const double *u) {
    return gl_battery_advance(local->battery, local->step_hours, x, u[0], u[1], false);
}

static inline double gl_local_reading(const gl_local *local, size_t n, const double *u) {
    return local->meter[n].demand + gl_battery_flow(local->battery, u[0], u[1]);
}

/* What step n's powers cost their owner more than the baseline's. */
double gl_local_extra_cost(const gl_local *local, size_t n, const double *u);
/* Sets the prices to `weight` times a tariff, which may be NULL. Returns the largest. */
double gl_local_price(gl_local *local, const double *tariff, double weight);

/* Sets the limits and bounded_steps, and a billed household's demand and baseline. `owner` and
 * `charging` may be NULL; the second says for each step whether it may only charge or only
 * discharge. */
void gl_local_limit(gl_local *local, gridlasso_terminal terminal, const gl_owners *owners,
                    const gl_owner *owner, const bool *charging);

/* Drops powers below `residue`, trims those that would take the state out of bounds, and charges
 * where a floor needs it. */
void gl_local_repair(const gl_local *local, double residue, double *u);

/* u = the point of the battery's polytope nearest to a. For a billed household the kinks' cost
 * counts too. */
void gl_local_project(const gl_local *local, const double *a, double *u);

/* u = argmin over the polytope of sigma |u|_p + (rho / 2) |u - a|^2, made feasible. With the exact
 * projection, returns a lower bound on min of sigma |u|_p + friction |u|_1 + price' g(u); otherwise
 * 0. The friction is in `a` already. */
double gl_local_respond(const gl_local *local, int p, double sigma, double friction, double rho,
                        const double *a, const double *price, double *u);

/* Adds -d g(u) / d price at that response u to a packed matrix. */
void gl_local_curvature(const gl_local *local, int p, double sigma, double rho, const double *u,
                        double *matrix);

#endif
