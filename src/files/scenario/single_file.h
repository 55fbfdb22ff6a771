/* A meter file or a fleet's table, read without a scenario. */
#ifndef GL_SINGLE_FILE_H
#define GL_SINGLE_FILE_H

#include "files/fleet/fleet_file.h"
#include "files/meters/demand.h"
#include "files/scenario/json.h"

/* Each begins with what the public interface shows of it. */
typedef struct {
    gridlasso_demand_file shown;
    gl_json keys;
    char *path;
    gl_demand_options options;
    gl_demand demand;
    gl_sentence understood;
} gl_demand_file;

typedef struct {
    gridlasso_fleet_file shown;
    gl_json keys;
    char *path;
    gridlasso_fleet fleet;
    gl_fleet_table table;
    const char **ids;
    gl_sentence understood, warning;
    gl_names feeder_names, tariff_names;
    const char **feeders, **tariffs;
} gl_fleet_file;

/* Tells the two kinds apart by the header. Of the keys, only those of any table count. */
gridlasso_code gl_is_fleet_file(const char *path, const char *const *keys, bool *is_fleet,
                                gridlasso_error *error);

#endif
