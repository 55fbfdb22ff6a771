/* The library's checked copy of the homes: their connections, their series over one horizon, and
 * their tariffs. A problem without any of that holds no memory for them. */
#ifndef GL_HOMES_H
#define GL_HOMES_H

#include "model/battery.h"
#include "model/tariffs.h"

typedef struct {
    size_t households, horizon;
    gl_home *homes;               /* NULL unless they bear on the schedule */
    double *demand_kw, *solar_kw; /* a row for each household, or NULL */
    gl_tariffs tariffs;
    bool own_use;
    bool need_demand; /* the schedule depends on it, on some rank */
} gl_homes;

/* Checks the problem's homes, tariffs and baseline, but not their series, for `steps` from its
 * start. */
gridlasso_code gl_homes_check(const gridlasso_problem *problem, size_t steps,
                              gridlasso_error *error);

/* Checks and copies those of the first `households` of `fleet`, for the horizon at the problem's
 * start. Free them also after a failure. */
gridlasso_code gl_homes_copy(gl_homes *homes, const gridlasso_problem *problem,
                             const gridlasso_fleet *fleet, size_t households, int threads,
                             gridlasso_error *error);
void gl_homes_free(gl_homes *homes);

gridlasso_code gl_homes_check_changes(const gl_homes *homes, const gridlasso_changes *changes,
                                      gridlasso_error *error);
void gl_homes_update(gl_homes *homes, const gridlasso_changes *changes);

/* Adds `share` times the demand of some homes to a value by step. Without `members`, the first
 * `count`. */
void gl_homes_add_demand(const gl_homes *homes, const uint32_t *members, size_t count, double share,
                         double *sum_kw);

/* Their demand, added up over all ranks and divided by the fleet's size: a value by step. */
gridlasso_code gl_homes_mean_demand(const gl_homes *homes, size_t households,
                                    const gridlasso_group *group, double *mean_kw,
                                    gridlasso_error *error);

/* Whether passes measure the households from a baseline, in money. */
static inline bool gl_homes_billed(const gl_homes *homes) {
    return homes->own_use || homes->tariffs.count > 0;
}

static inline gl_homes_view gl_view_homes(const gl_homes *homes) {
    const gl_homes_view view = {homes->homes,
                                homes->need_demand ? homes->demand_kw : NULL,
                                homes->homes ? homes->solar_kw : NULL,
                                homes->tariffs.rows,
                                homes->tariffs.count,
                                homes->own_use};
    return view;
}

#endif
