/* A scenario file and the files it names, as a problem. json.h reads the file, and keys.h knows its
 * keys. scenario.c then reads the feeders, the fleet, the demand and the limits, in that order,
 * since each refers to those before. file_keys.h tells their readers how, target.h reads the
 * target, and split.h deals the demand out by id. single_file.h reads one such file without a
 * scenario. */
#ifndef GL_SCENARIO_H
#define GL_SCENARIO_H

#include "files/fleet/limits_file.h"
#include "files/meters/demand.h"
#include "files/scenario/json.h"
#include "model/band.h"

typedef struct {
    size_t steps; /* closed-loop steps: 1 for a single solve, 0 for as many as the demand allows */
    const char *const *settings; /* NULL, or "key=value" for gl_json_set, ending in NULL */
    gl_share share;
    bool kappa_optional;
    bool leave_generated; /* a generated fleet gets a size and no batteries */
    bool leave_unsplit;   /* the caller will choose the span of gl_scenario_split_demand */
} gl_scenario_needs;

typedef enum { GL_PER_NOTHING, GL_PER_FEEDER, GL_PER_HOUSEHOLD } gl_per;

struct gridlasso_scenario {
    gl_json json; /* which the options point into */
    gridlasso_problem problem;
    gridlasso_fleet fleet;
    gl_fleet_table table;
    gl_share share;
    gl_feeder_table feeders;
    gl_demand_options options;
    gl_per per;
    gl_demand demand;
    double *reference_kw;
    gl_band band;
    gridlasso_band band_view;
    gl_limits_table limits;
    size_t max_active;
    size_t target_steps; /* of a list of reference or band; SIZE_MAX without one */
    char *fleet_path, *demand_path, *limits_path,
        *feeders_path; /* NULL where there is no such file */
    uint64_t seed;     /* of a generated fleet */
    /* As the file gives it: kappa, or kappa times households; negative if it gives neither. */
    double given_kappa;
    bool kappa_times_households;
    gl_names warnings;
};

gridlasso_code gl_scenario_read(const char *path, const gl_scenario_needs *needs,
                                gridlasso_scenario **scenario, gridlasso_error *error);

#endif
