/* What goes into a solve of one problem, and what comes out. */
#ifndef GL_OBJECTIVE_H
#define GL_OBJECTIVE_H

#include "backends/backend.h"
#include "methods/common/shared_cost.h"
#include "model/feeders.h"

/* One problem's fleet, which must outlive the batch. */
typedef struct {
    gl_roster roster;
    size_t households; /* on this rank */
    size_t total;
    double typical_kw;
    const gl_feeders *feeders; /* NULL for all fleets of a batch, or for none */
} gl_batch_fleet;

typedef struct {
    int norm;
    double kappa_times_households;
    gl_shared_cost cost;  /* its series must outlive the solve */
    bool limited, billed; /* see gl_terms */
    /* With tariffs the objective may be negative. Then `owners_pull_kw` is about how far they draw
     * the price from 0, and `paid_to_draw` has for each step what an owner gains by drawing a kW
     * more, at most and for a penalty of 1. */
    bool priced;
    double owners_pull_kw;
    const double *paid_to_draw;
    double friction_kw;         /* phi, or GRIDLASSO_AUTO_FRICTION until a solve has chosen it */
    double burning_share;       /* of a price below 0: the friction at which burning stops paying */
    double baseline_throughput; /* which the tallies leave out */
    double forced_kw; /* the mean power that requirements force on a household; 0 if all may idle */
    bool tidies; /* some batteries pay no penalty, so the least throughput is sought among optima */
    bool breaks_ties;    /* among optima, one with few batteries is sought */
    double max_active;   /* infinite if any number may work */
    bool wants_marginal; /* see gl_outcome */
} gl_objective;

/* kappa in the scale that passes work in: see gl_terms. */
static inline double gl_penalty_of(const gl_objective *objective) {
    return 0.5 * objective->kappa_times_households * (double)objective->cost.horizon;
}

/* The best schedule of a problem's last solve, and its certificate. */
typedef struct {
    gridlasso_status status;
    double objective, lower_bound, passes;
    double friction_kw;
    double before;     /* with tariffs, the baseline's objective; otherwise NaN */
    double households; /* over all ranks, as are the sums */
    /* With max_active, if wanted: the bound falls by at most this for each battery more, and rises
     * by at least this for each one less. */
    double marginal;
    gl_tallies tallies;
    double overload, idle_overload; /* the feeders' part in the objective, and in that of idling */
    double opposed; /* the part of the tallies' throughput that cancels out within its step */
    /* N values each, followed by N for each of this rank's constraints. */
    const double *flow;
    const double *price; /* at which the bound was proven */
} gl_outcome;

static inline const double *gl_constraint_flow(const gl_outcome *outcome, size_t horizon,
                                               size_t k) {
    return outcome->flow + (k + 1) * horizon;
}

/* What the gap of a schedule with that objective is relative to. */
static inline double gl_gap_scale(const gl_outcome *outcome, double objective) {
    return isnan(outcome->before) ? objective : fmax(fabs(objective), outcome->before - objective);
}

/* A scale counts as at least this. */
#define GL_SMALLEST_OBJECTIVE 1e-6

static inline double gl_relative_gap(const gl_outcome *outcome) {
    const double scale = gl_gap_scale(outcome, outcome->objective);
    return (outcome->objective - outcome->lower_bound) /
           (scale < GL_SMALLEST_OBJECTIVE ? GL_SMALLEST_OBJECTIVE : scale);
}

#endif
