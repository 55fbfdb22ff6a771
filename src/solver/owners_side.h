/* The figures of a result that need every called home's schedule. */
#ifndef GL_OWNERS_SIDE_H
#define GL_OWNERS_SIDE_H

#include "methods/batch.h"
#include "model/fleet.h"

/* With tariffs or own use, completes what gl_describe gave. All ranks of the batch call this
 * together. */
gridlasso_code gl_describe_owners(const gl_batch *batch, size_t problem, const gl_fleet *fleet,
                                  gridlasso_result *result, gridlasso_error *error);

#endif
