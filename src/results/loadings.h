/* What the answer and the report say of the feeders and the constraints, gathered as their loads
 * stream past. Its size does not grow with the number of steps. */
#ifndef GL_LOADINGS_H
#define GL_LOADINGS_H

#include "files/text/names.h"
#include "model/overload.h"

enum { GL_LOADING_BINS = 168 };
enum { GL_BEFORE, GL_AFTER, GL_MOMENTS };

/* The most loaded step of a run of steps. */
typedef struct {
    float value, loading;
    float min, max;
} gl_load_sample;

/* One constraint, before or after. */
typedef struct {
    gl_overload overload;
    double peak;  /* the highest loading */
    bool upper;   /* that is against the upper limit */
    bool by_zero; /* which is 0, so that a percentage of it would mean nothing */
    size_t steps_over;
} gl_load;

typedef struct {
    gl_load at[GL_MOMENTS];
    bool unholdable;
} gl_loading;

typedef struct {
    const gl_names *feeder_ids, *constraint_ids;
    size_t count, bins, steps_per_bin; /* the count is of both kinds, the feeders first */
    size_t steps;                      /* seen so far */
    double step_hours;
    bool from_power_flow; /* or else the loads are the linear model's */
    gl_loading *all;
    gl_load_sample *samples[GL_MOMENTS]; /* a row of bins for each; NULL without a report */
    uint32_t *order;                     /* the worst first, once gl_loadings_rank has run */
    size_t unholdable_feeders, unholdable_constraints;
} gl_loadings;

/* The ids must outlive them. Free them also after a failure. */
gridlasso_code gl_loadings_create(gl_loadings *loadings, const gl_names *feeder_ids,
                                  const gl_names *constraint_ids, size_t steps, double step_hours,
                                  bool for_report, gridlasso_error *error);
void gl_loadings_free(gl_loadings *loadings);

/* Takes the series' entry `at` as a step of number k. Each one's steps come in order. */
void gl_loadings_add(gl_loadings *loadings, size_t k, size_t step,
                     const gridlasso_network_series *series, size_t at, bool unholdable);
void gl_loadings_rank(gl_loadings *loadings);

static inline bool gl_is_feeder(const gl_loadings *loadings, size_t k) {
    return k < loadings->feeder_ids->count;
}

const char *gl_loading_id(const gl_loadings *loadings, size_t k);
/* The feeder with the largest excess. */
size_t gl_loadings_worst(const gl_loadings *loadings, int moment);

#endif
