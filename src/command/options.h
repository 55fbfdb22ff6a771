/* The command line. */
#ifndef GL_OPTIONS_H
#define GL_OPTIONS_H

#include <stdio.h>

#include "files/text/names.h"

typedef enum {
    GL_SOLVE,
    GL_SIMULATE,
    GL_SWEEP,
    GL_TUNE,
    GL_FEWEST,
    GL_INSPECT,
    GL_EXAMPLE,
    GL_PAPER,
    GL_BENCH,
    GL_DEVICES,
    GL_COMMANDS
} gl_command;

extern const char *const gl_command_names[GL_COMMANDS + 1];

typedef struct {
    double *values;
    size_t count;
    bool automatic; /* "auto" was given in their place */
} gl_list;

static inline bool gl_list_given(const gl_list *list) { return list->count > 0 || list->automatic; }

/* Changes to a scenario, each "key=value". The list ends in NULL, and owns copies of the texts. */
typedef struct {
    const char **texts;
    gl_names copies;
} gl_settings_list;

/* Whole numbers are held as doubles too. A choice or a number that was not given is -1. */
typedef struct {
    gl_command command; /* GL_COMMANDS if none was given */
    const char *file, *out, *backend, *unit, *starts;
    bool help, version, json, dense, mpi, why, hold_feeders;
    int method, projection, weights;
    double tol, max_passes, time_limit, threads, device;
    double steps, forecast_noise, threshold, seed, seeds, keep, sum_of, start;
    gl_list kappas, scaled_kappas, households, norms, horizons, batches, max_actives;
    gl_settings_list settings;
} gl_options;

/* Free the options also after a failure. */
gridlasso_code gl_options_parse(gl_options *options, int count, char **arguments,
                                gridlasso_error *error);
void gl_options_free(gl_options *options);

/* For one command, or for all with GL_COMMANDS. */
void gl_print_help(gl_command command, FILE *file);

static inline double gl_or(double option, double otherwise) {
    return option >= 0 ? option : otherwise;
}

#endif
