/* The library's validated copy of a fleet, and the order in which backends hold it. */
#ifndef GL_FLEET_H
#define GL_FLEET_H

#include "model/feeders.h"
#include "model/homes.h"
#include "model/limits.h"

/* What a fleet asks of a solve, added up over all ranks. */
typedef struct {
    double obliged;   /* households that cannot stay idle */
    double forced_kw; /* the power that they must take, as a mean over the horizon */
    double shortfall_kwh, short_households;
    double weightless; /* batteries that pay no penalty */
} gl_fleet_needs;

/* What the batteries do under own use, added up over all ranks. */
typedef struct {
    double *charge_kw, *discharge_kw, *flow_kw; /* by step; NULL if the baseline is idling */
    double throughput, nonzero;
} gl_baseline_sums;

typedef struct {
    size_t households;
    int threads;           /* for copying and sorting it */
    gl_battery *batteries; /* in the caller's order */
    uint32_t *order;       /* the household at each position of a backend */
    uint32_t *position;    /* its inverse */
    double step_hours;
    gridlasso_terminal terminal;
    gl_limits limits;
    gl_feeders feeders;
    gl_homes homes;
    bool vast;       /* a battery's capacity dwarfs its power */
    bool weightless; /* one pays no penalty */
    /* Over all ranks that share the fleet. */
    size_t total, with_battery;
    size_t first;         /* this rank's first household */
    double typical_kw;    /* mean of the batteries' larger power limit */
    double burning_share; /* the largest (1 - beta gamma) / (1 + beta) of a battery */
    /* As of the last gl_fleet_assess; the weights only with tariffs. */
    gl_fleet_needs needs;
    double mean_weight, largest_weight;
    double *paid_to_draw;      /* by step: T times that weight times gl_paid_to_draw */
    gl_baseline_sums baseline; /* as of the last gl_fleet_add_up_baseline */
} gl_fleet;

/* Copies the first `households` of the problem's fleet, or all for SIZE_MAX, with their limits.
 * Free it also after a failure. */
gridlasso_code gl_fleet_copy(gl_fleet *fleet, const gridlasso_problem *problem, size_t households,
                             const gridlasso_group *group, int threads, gridlasso_error *error);
/* The same for a generated fleet, to which the problem's rows of limits, feeders and homes apply.
 */
gridlasso_code gl_fleet_generate(gl_fleet *fleet, const gridlasso_problem *problem, uint64_t seed,
                                 size_t households, gridlasso_error *error);
void gl_fleet_free(gl_fleet *fleet);

/* Whether its constraints differ from step to step. A vast battery counts, since only then is its
 * state measured from idle, which keeps its powers from drowning in the state's rounding. */
static inline bool gl_fleet_limited(const gl_fleet *fleet) {
    return fleet->limits.owners || fleet->terminal == GRIDLASSO_TERMINAL_RETURN || fleet->vast;
}

/* Makes the changes that concern the fleet: all of them or, on failure, none. */
gridlasso_code gl_fleet_update(gl_fleet *fleet, const gridlasso_changes *changes,
                               gridlasso_error *error);

/* Orders the households by feeder, then by likeness. */
gridlasso_code gl_fleet_sort(gl_fleet *fleet, gridlasso_error *error);

/* A fleet whose arrays are consecutive runs of `stride` values in `columns`. */
gridlasso_fleet gl_fleet_of_columns(const double *columns, size_t households, size_t stride);

#endif
