/* A meter file as mean demand per household, on steps of a chosen length. It goes through four
 * stages, and the file is never held:
 *
 *     layout.c      which columns hold the times, the meters and the channels
 *     survey.c      what the numbers of each other column or channel are like
 *     roles.c       which of those are read, subtracted or ignored, if that is certain
 *     resample.c    their readings, in order of time, onto the steps */
#ifndef GL_DEMAND_H
#define GL_DEMAND_H

#include "files/tables/format.h"
#include "files/text/names.h"
#include "files/text/sentence.h"
#include "files/text/stamp.h"
#include "files/text/words.h"

enum { GL_MOST_TIME_COLUMNS = 5, GL_MOST_CHANNEL_COLUMNS = 3 };

typedef enum { GL_STAMPS_DEFAULT, GL_STAMPS_START, GL_STAMPS_END } gl_stamps;
typedef enum { GL_COMBINE_DEFAULT, GL_COMBINE_MEAN, GL_COMBINE_SUM } gl_combine;
typedef enum { GL_ROW_DEFAULT, GL_ROW_TIME, GL_ROW_DAY } gl_row_holds;
typedef enum { GL_UNSAID, GL_NO, GL_YES } gl_answer;

/* The scenario's `demand` keys. Whatever is 0 or empty is left to the file. */
typedef struct {
    const char *path;
    gl_format format;
    double step_hours; /* 0 for the file's own interval */
    const gl_unit *unit;
    double sum_of, interval_minutes;
    gl_names columns, generation;
    gl_names time, meter, channel; /* a single empty name says that there is none */
    const char *timezone;
    gl_stamps stamps;
    gl_date_order dates;
    gl_combine combine;
    gl_row_holds row;
    gl_answer counter;
    bool interpolate;
    size_t homes; /* if not 0, the series are named by ids, and their sum is divided by this */
} gl_demand_options;

void gl_demand_options_free(gl_demand_options *options);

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
    /* A whole message or, after a mark that resample.c sets, the name of a series with a gap. */
    gl_names faults;
    gl_sentence undated;            /* of the first row whose date could not be read */
    bool of_one_home;               /* nothing says that its values are totals over many */
    double mean_kw;                 /* over the steps without a fault */
    gl_sentence description, roles; /* what was understood */
    gl_meter_file *open;            /* while its series can still be split */
} gl_demand;

/* The options must outlive the demand. Free it also after a failure. */
gridlasso_code gl_demand_read(gl_demand *demand, const gl_demand_options *options,
                              gridlasso_error *error);
void gl_demand_free(gl_demand *demand);

/* Adds each series' steps from `first` up to `end` to a row of its own choice. */
typedef struct {
    /* Sets the row of the series of that name, or SIZE_MAX for none. `part` says that others may
     * have the same name, as a meter's load and its generation do. */
    gridlasso_code (*find)(void *context, const char *name, bool part, size_t *row,
                           gridlasso_error *error);
    void *context;
    size_t first, end;
    double *rows;
} gl_split;

/* For a demand that was read with `homes`. Closes the file. */
gridlasso_code gl_demand_split(gl_demand *demand, const gl_split *split, gridlasso_error *error);

/* Fails if a step from `first` up to `end` lacks a sound reading, or if they are no home's. */
gridlasso_code gl_demand_check_span(const gl_demand *demand, const char *path, size_t first,
                                    size_t end, gridlasso_error *error);
/* The second half of that, for steps with this mean. */
gridlasso_code gl_demand_check_size(const gl_demand *demand, const char *path, double mean_kw,
                                    gridlasso_error *error);
/* What is wrong in a step that has a fault. */
gl_sentence gl_demand_fault(const gl_demand *demand, size_t step);

#endif
