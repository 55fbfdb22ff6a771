/* The shape of a network: which feeder lies within which, and what each constraint adds up.
 *
 * Here a constraint is any sum of loads that may have limits. The first F are the feeders' loads,
 * and the weighted ones follow. Each is held as terms: a factor times the load of a feeder with all
 * that lies within it. A feeder's load is one term. A voltage has a factor for every feeder, but
 * only those on its path differ from their parent's, and so it has that few terms. */
#ifndef GL_TOPOLOGY_H
#define GL_TOPOLOGY_H

#include "base/base.h"

#define GL_NO_FEEDER UINT32_MAX

typedef struct {
    uint32_t feeder;
    double factor;
} gl_term;

typedef struct {
    size_t feeders, constraints; /* F, and F plus the weighted ones */
    bool flat;                   /* no parents, and no weighted constraints */
    /* By feeder. `order` has each one followed by all that lie within it. */
    uint32_t *parent, *order;
    uint32_t *place, *end;       /* in that order: its own, and that after the last within it */
    double *households, *within; /* its own, and with those of the feeders within it */
    /* By constraint, with a the factors and I the own households: the sums of a^2 I and of |a| I.
     */
    double *size, *reach;
    size_t *first_term; /* and then their total */
    gl_term *terms;
} gl_topology;

/* Returns a feeder that lies within itself or too deep, or SIZE_MAX. `depths` is room for F values.
 */
size_t gl_find_bad_parent(const size_t *parent, size_t count, uint32_t *depths, bool *is_cycle);

/* 0, or of a size from 1e-30 to 1e12. */
bool gl_is_factor(double value);

/* Checks and copies the parents and the constraints. Free it also after a failure. */
gridlasso_code gl_topology_create(gl_topology *topology, const gridlasso_feeders *given,
                                  const double *households, gridlasso_error *error);
void gl_topology_free(gl_topology *topology);

/* `rows` has `steps` values for each constraint, and comes with the feeders' own loads. Turns them
 * into the constraints' values. */
void gl_topology_add_up(const gl_topology *topology, size_t steps, double *rows);

/* The places in the order, from `*first` up to `*end`, outside which constraint k's factors are 0.
 */
void gl_topology_span(const gl_topology *topology, size_t k, size_t *first, size_t *end);
/* The same, and sets the factors of the feeders there. */
void gl_topology_factors(const gl_topology *topology, size_t k, double *factors, size_t *first,
                         size_t *end);

#endif
