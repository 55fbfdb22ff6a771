/* How far a constraint's value is beyond its limits, and when that counts. A limit is a cost, so it
 * is always exceeded a little. */
#ifndef GL_OVERLOAD_H
#define GL_OVERLOAD_H

#include "base/base.h"

/* A limit is violated if it is exceeded by more than this share of gl_limit_scale. */
#define GL_OVERLOAD_MARGIN 0.005
#define GL_ZERO_LIMIT_SCALE_KW 1.0 /* per household */

/* One constraint's limits in one step. */
typedef struct {
    double min, max; /* infinite where there is none */
    double reach;    /* see gl_topology */
    bool weighted;
} gl_rating;

/* What an excess is measured against. For a feeder that is the limit itself, unless it is 0. The
 * zero of a weighted constraint means nothing, so there it is at least the scale for 0. */
double gl_limit_scale(gl_rating rating, double limit);

/* The limit that a value is judged by: one that it exceeds, or else that on its side of 0. */
static inline bool gl_faces_upper_limit(double value, double min, double max) {
    return value > max || (value > 0 && !(value < min));
}

/* A value as a share of its limit. Beyond one, it is 1 and the excess's share of the scale. */
double gl_load_share(double value, gl_rating rating);

/* What some values of one constraint come to. */
typedef struct {
    double excess; /* the most by which one exceeds a limit, or 0 */
    bool overloaded;
} gl_overload;

void gl_overload_include(gl_overload *overload, double value, gl_rating rating);

/* Lays out every series in rows of `steps` values, and a flag for each row, in so many bytes. */
size_t gl_network_series_bytes(size_t rows, size_t steps);
gridlasso_network_series gl_network_series_in(void *memory, size_t rows, size_t steps);

/* Counts a constraint of this rank into a result. Then ranks that have different ones add theirs up
 * together. */
void gl_result_add_constraint(gridlasso_result *result, bool weighted, gl_overload before,
                              gl_overload after);
gridlasso_code gl_result_gather_feeders(gridlasso_result *result, const gridlasso_group *group,
                                        gridlasso_error *error);

static inline size_t gl_violations_after(const gridlasso_result *result) {
    return result->feeders_overloaded_after + result->constraints_violated_after;
}

#endif
