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
    gl_shared_cost cost; /* its series must outlive the solve */
    bool limited;        /* see gl_terms */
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
    double households; /* over all ranks, as are the sums */
    /* With max_active, if wanted: the bound falls by at most this for each battery more, and rises
     * by at least this for each one less. */
    double marginal;
    gl_tallies tallies;
    double overload, idle_overload; /* the feeders' part in the objective, and in that of idling */
    double opposed; /* the part of the tallies' throughput that cancels out within its step */
    /* N values each, followed by N for each of this rank's feeders. */
    const double *flow;
    const double *price; /* at which the bound was proven */
} gl_outcome;

/* A gap is relative to the objective, or to this if that is smaller. */
#define GL_SMALLEST_OBJECTIVE 1e-6

static inline double gl_relative_gap(double objective, double lower_bound) {
    return (objective - lower_bound) /
           (objective < GL_SMALLEST_OBJECTIVE ? GL_SMALLEST_OBJECTIVE : objective);
}

#endif
