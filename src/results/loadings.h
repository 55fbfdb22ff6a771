/* What the answer and the report say of the feeders, gathered as their loads stream past. Its size
 * does not grow with the number of steps. */
#ifndef GL_LOADINGS_H
#define GL_LOADINGS_H

#include "files/fleet/feeders_file.h"
#include "model/feeders.h"

enum { GL_LOADING_BINS = 168 };

/* The lowest and the highest load of a step, or of a run of steps. */
typedef struct {
    float low_kw, high_kw;
} gl_load_range;

typedef struct {
    gl_overload before, after;
    double peak_before, peak_after; /* shares of the limit in that direction */
    bool unholdable;
} gl_loading;

typedef struct {
    const gl_feeder_table *table;
    size_t count, bins, steps_per_bin;
    size_t steps; /* seen so far */
    gl_loading *feeders;
    gl_load_range *before, *after; /* a row of bins for each feeder; NULL without a report */
    uint32_t *order;               /* the worst first, once gl_loadings_rank has run */
    size_t unholdable;
} gl_loadings;

/* Free them also after a failure. */
gridlasso_code gl_loadings_create(gl_loadings *loadings, const gl_feeder_table *table, size_t steps,
                                  bool for_report, gridlasso_error *error);
void gl_loadings_free(gl_loadings *loadings);

/* Steps come in order for each feeder. */
void gl_loadings_add(gl_loadings *loadings, size_t feeder, size_t step, double before_kw,
                     double after_kw, bool unholdable);
void gl_loadings_rank(gl_loadings *loadings);

gl_rating gl_loading_rating(const gl_loadings *loadings, size_t feeder);
/* The load as a share of the feeder's limit in its direction; 0 where there is none. Beyond a limit
 * of 0, it is 1 and the excess's share of gl_limit_scale_kw. */
double gl_loading_share(const gl_loadings *loadings, size_t feeder, double load_kw);
/* The feeder with the largest excess before or after. */
size_t gl_loadings_worst(const gl_loadings *loadings, bool after);

#endif
