/* A meter file as mean demand per household, on steps of a chosen length. */
#ifndef GL_DEMAND_H
#define GL_DEMAND_H

#include "files/names.h"
#include "files/stamp.h"
#include "files/words.h"

typedef enum { GL_STAMPS_DEFAULT, GL_STAMPS_START, GL_STAMPS_END } gl_stamps;

/* The scenario's `demand` keys. */
typedef struct {
    const char *path;
    double step_hours;
    const gl_unit *unit;
    double sum_of;
    gl_names columns, generation;
    gl_stamps stamps;
    gl_date_order dates;
    char decimal;
    bool interpolate;
    size_t homes; /* if not 0, the series are named by ids, and their sum is divided by this */
} gl_demand_options;

/* The first series found to lack a reading in a step. */
typedef struct {
    uint32_t series; /* its number plus 1, or 0 for none */
    float from;      /* where in the step the gap begins, from 0 to 1 */
} gl_gap;

typedef struct gl_resampler gl_resampler;

typedef struct {
    size_t steps;
    double *net_kw;
    gl_clock clock;
    gl_gap *gaps; /* per step; NULL unless read from a file */
    gl_names series;
    char description[400]; /* what was understood */
    gl_resampler *open;    /* the file, while its series can still be split */
} gl_demand;

/* The options must outlive the demand. Free it also after a failure. */
gridlasso_code gl_demand_read(gl_demand *demand, const gl_demand_options *options,
                              gridlasso_error *error);
void gl_demand_free(gl_demand *demand);

/* Adds each series' steps from `first` up to `end` to a row of its own choice. */
typedef struct {
    /* Sets the row of the series of that name, or SIZE_MAX for none. `part` tells apart the series
     * of one meter, such as its load and its generation. */
    gridlasso_code (*find)(void *context, const char *name, bool part, size_t *row,
                           gridlasso_error *error);
    void *context;
    size_t first, end;
    double *rows;
} gl_split;

/* For a demand that was read with `homes`. Closes the file. */
gridlasso_code gl_demand_split(gl_demand *demand, const gl_split *split, gridlasso_error *error);

/* Fails, naming meter and time, if a step from `first` up to `end` lacks a reading. */
gridlasso_code gl_demand_check_gaps(const gl_demand *demand, const char *path, size_t first,
                                    size_t end, gridlasso_error *error);

#endif
