/* What a scenario holds once it is read: the problem, and the memory that it points to. */
#ifndef GL_CONTENTS_H
#define GL_CONTENTS_H

#include "files/fleet/limits_file.h"
#include "files/meters/demand.h"
#include "files/scenario/json.h"
#include "model/band.h"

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

#endif
