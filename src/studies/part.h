/* A part of a network as a problem of its own, with no target and no penalty. Its objective then
 * says only how far its constraints are exceeded. */
#ifndef GL_PART_H
#define GL_PART_H

#include "solver/solver.h"

typedef struct {
    const gridlasso_solver *whole;
    size_t first, end;   /* its feeders, as places in the topology's order */
    size_t *constraints; /* those that have all their terms there */
    size_t count;
    uint32_t *members; /* this rank's households */
    size_t households;
    gridlasso_solver *solver;
} gl_part;

/* Free it also after a failure. */
gridlasso_code gl_part_create(gl_part *part, const gridlasso_solver *whole, size_t first,
                              size_t end, gridlasso_error *error);
void gl_part_free(gl_part *part);

/* Gives it a new solver, for the data of the whole's last solve. The constraints that are flagged
 * in `dropped` have no limits there. If it is `lenient`, the others' are wider by their margin. */
gridlasso_code gl_part_pose(gl_part *part, const bool *dropped, bool lenient,
                            gridlasso_error *error);

/* Whether the last solve violates the part's constraint of that number, which is not dropped. */
bool gl_part_violates(const gl_part *part, size_t number);

#endif
