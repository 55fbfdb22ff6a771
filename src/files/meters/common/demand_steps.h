/* What reading a meter file yields: demand on steps of one length, and the faults at those steps.
 */
#ifndef GL_DEMAND_STEPS_H
#define GL_DEMAND_STEPS_H

#include "files/text/names.h"
#include "files/text/sentence.h"
#include "files/text/stamp.h"

#define GL_GAP_MARK '\t'

typedef struct gl_meter_file gl_meter_file;

/* The first thing found wrong in a step. */
typedef struct {
    uint32_t fault; /* its number plus 1, or 0 for none */
    float from;     /* where in the step a gap begins, from 0 to 1 */
} gl_gap;

typedef struct {
    size_t steps;
    double *net_kw;
    gl_clock clock;
    gl_gap *gaps; /* per step; NULL unless read from a file */
    /* A whole message or, after GL_GAP_MARK, the name of a series with a gap. */
    gl_names faults;
    gl_sentence undated;            /* of the first row whose date could not be read */
    bool of_one_home;               /* nothing says that its values are totals over many */
    double mean_kw;                 /* over the steps without a fault */
    gl_sentence description, roles; /* what was understood */
    bool adds, subtracts;           /* some series */
    gl_sentence heading;            /* of the column of prices */
    gl_meter_file *open;            /* while its series can still be split */
} gl_demand;

/* Adds each series' steps from `first` up to `end` to a row of its own choice. */
typedef struct {
    /* Sets the row of the series of that name, or SIZE_MAX for none. `part` says that others may
     * have the same name, as a meter's load and its generation do. */
    gridlasso_code (*find)(void *context, const char *name, bool part, size_t *row,
                           gridlasso_error *error);
    void *context;
    size_t first, end;
    double *rows;
    /* If not NULL, what goes to a row also goes to that row's group. */
    const size_t *groups;
    double *group_rows;
} gl_split;

#endif
