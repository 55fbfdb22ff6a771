/* What a scenario holds once it is read: the problem, and the memory that it points to. */
#ifndef GL_CONTENTS_H
#define GL_CONTENTS_H

#include "files/fleet/limits_file.h"
#include "files/fleet/network_files.h"
#include "files/meters/demand.h"
#include "files/scenario/json.h"
#include "model/band.h"

typedef enum { GL_PER_NOTHING, GL_PER_FEEDER, GL_PER_HOUSEHOLD } gl_per;

/* A file of series with a clock of its own, beside the demand. */
typedef struct {
    const char *key; /* which messages name */
    char *path;
    gl_demand_options options;
    gl_demand series;
    int64_t lead; /* its step at the demand's step 0 */
} gl_side_file;

enum {
    GL_CONSTRAINTS_PATH,
    GL_FACTORS_PATH,
    GL_FEEDER_LIMITS_PATH,
    GL_CONSTRAINT_LIMITS_PATH,
    GL_NETWORK_PATHS
};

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
    size_t target_steps; /* of a list of reference, band or prices; SIZE_MAX without one */
    char *fleet_path, *demand_path, *limits_path,
        *feeders_path; /* NULL where there is no such file */
    uint64_t seed;     /* of a generated fleet */
    /* As the file gives it: kappa, or kappa times households; negative if it gives neither. */
    double given_kappa;
    bool kappa_times_households;
    gl_names warnings;

    gridlasso_homes homes;
    double *home_kw, *solar_kw;
    gl_side_file solar;
    gridlasso_tariffs tariffs;
    gl_names tariff_names;
    double *prices;      /* all that the tariffs point to */
    gl_names side_paths; /* of the solar and the prices, */
    gl_names side_notes; /* and what was understood of each */

    char *network_paths[GL_NETWORK_PATHS]; /* NULL where there is no such file */
    gl_format network_format;
    gl_constraint_table constraints;
    gl_timed_table timed;
};

static inline gl_timeline gl_timeline_of(const gridlasso_scenario *scenario) {
    const gl_timeline timeline = {&scenario->demand.clock, scenario->options.dates,
                                  scenario->demand.steps};
    return timeline;
}

#endif
