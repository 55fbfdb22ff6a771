/* Communication between ranks, built on the group's one operation. `group` may be NULL: one rank.
 */
#ifndef GL_GROUP_H
#define GL_GROUP_H

#include "base/base.h"

gridlasso_code gl_group_sum(const gridlasso_group *group, double *values, size_t count,
                            gridlasso_error *error);

/* Replaces a value with the largest of any rank. */
gridlasso_code gl_group_max(const gridlasso_group *group, double *value, gridlasso_error *error);

/* Where this rank's `count` things begin among those of all ranks, and how many there are. */
gridlasso_code gl_group_place(const gridlasso_group *group, size_t count, size_t *first,
                              size_t *total, gridlasso_error *error);

/* Gives every rank all ranks' bytes, in rank order, in memory that the caller frees. `size` is a
 * multiple of 4. */
gridlasso_code gl_group_gather(const gridlasso_group *group, const void *bytes, size_t size,
                               char **all, size_t *all_size, gridlasso_error *error);

#endif
