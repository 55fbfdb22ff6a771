#include "base/group.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

gridlasso_code gl_group_sum(const gridlasso_group *group, double *values, size_t count,
                            gridlasso_error *error) {
    if (!group || group->sum(values, count, group->context) == 0)
        return GRIDLASSO_OK;
    return GL_FAIL(error, GRIDLASSO_IO_FAILED,
                   "rank %d could not exchange sums with the others; see their errors",
                   group->rank);
}

gridlasso_code gl_group_max(const gridlasso_group *group, double *value, gridlasso_error *error) {
    if (!group)
        return GRIDLASSO_OK;
    double *values = gl_allocate_zeroed((size_t)group->ranks, sizeof *values);
    if (!values)
        return GL_NO_MEMORY(error, "the ranks");
    values[group->rank] = fmax(*value, -DBL_MAX);
    const gridlasso_code code = gl_group_sum(group, values, (size_t)group->ranks, error);
    for (int rank = 0; rank < group->ranks; rank++)
        *value = fmax(*value, values[rank]);
    free(values);
    return code;
}

gridlasso_code gl_group_place(const gridlasso_group *group, size_t count, size_t *first,
                              size_t *total, gridlasso_error *error) {
    const size_t ranks = group ? (size_t)group->ranks : 1, rank = group ? (size_t)group->rank : 0;
    double *counts = gl_allocate_zeroed(ranks, sizeof *counts);
    if (!counts)
        return GL_NO_MEMORY(error, "the ranks");
    counts[rank] = (double)count;
    *first = *total = 0;
    const gridlasso_code code = gl_group_sum(group, counts, ranks, error);
    for (size_t other = 0; other < ranks; other++) {
        if (other == rank)
            *first = *total;
        *total += (size_t)counts[other];
    }
    free(counts);
    return code;
}

/* A double holds a 32-bit word exactly, and every other rank adds 0 to it. */
gridlasso_code gl_group_gather(const gridlasso_group *group, const void *bytes, size_t size,
                               char **all, size_t *all_size, gridlasso_error *error) {
    uint32_t word = 0;
    size_t first = 0, total = 0;
    GL_TRY(gl_group_place(group, size / sizeof word, &first, &total, error));
    double *values = gl_allocate_zeroed(total, sizeof *values);
    if (!values)
        return GL_NO_MEMORY(error, "the ranks' results");
    for (size_t i = 0; i < size / sizeof word; i++) {
        memcpy(&word, (const char *)bytes + i * sizeof word, sizeof word);
        values[first + i] = word;
    }
    const gridlasso_code code = gl_group_sum(group, values, total, error);
    for (size_t i = 0; i < total; i++) {
        word = (uint32_t)values[i];
        memcpy((char *)values + i * sizeof word, &word, sizeof word);
    }
    if (code)
        free(values);
    *all = code ? NULL : (char *)values;
    *all_size = total * sizeof word;
    return code;
}
