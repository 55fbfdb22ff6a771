/* The cases of a sweep or a tuning run, and their statistics over starts and seeds. */
#ifndef GL_CASE_TABLE_H
#define GL_CASE_TABLE_H

#include "results/record.h"

/* In the order norm, households, max_active, kappa, start, seed. A case that is not done has 0
 * households. */
typedef struct {
    gl_record *cases;
    size_t count, kappas, repeats;
} gl_case_table;

typedef enum {
    GL_STAT_OBJECTIVE,
    GL_STAT_NONZERO,
    GL_STAT_ACTIVE,
    GL_STAT_THROUGHPUT,
    GL_STAT_PEAK,
    GL_STAT_TRACKING,
    GL_STAT_DEVIATION,
    GL_STAT_DEVIATION_MEAN,
    GL_STAT_KEPT,
    GL_STAT_EXPORT_PEAK, /* the first whose columns follow max_active */
    GL_STATS
} gl_stat;

typedef struct {
    double mean, std, median;
} gl_statistics;

/* The cases that differ only in their start and seed. */
typedef struct {
    size_t repeats; /* that are done */
    const gl_record *first;
    gl_statistics of[GL_STATS];
    double owners_cost, largest_owner_cost; /* their means */
    double overloaded;                      /* the mean number of feeders, afterwards */
} gl_case_statistics;

static inline bool gl_case_done(const gl_record *record) { return record->result.households > 0; }

/* The sample standard deviation, or 0 for one value. All three are NaN if a value is. Sorts the
 * values. */
gl_statistics gl_statistics_of(double *values, size_t count);

/* count / repeats of them, which the caller frees. NULL without memory. */
gl_case_statistics *gl_case_statistics_of(const gl_case_table *table);

/* Keeps the trials of a search in order of max_active, then kappa. One that is solved again
 * replaces its earlier row. Returns false without memory. */
bool gl_case_table_insert(gl_case_table *table, size_t *capacity, const gl_record *trial);

/* Whether any case that is done feeds into the grid, before or after. */
bool gl_cases_export(const gl_case_statistics *by_kappa, size_t count);

void gl_case_table_write(const gl_case_table *table, FILE *file);
void gl_case_statistics_write(const gl_case_statistics *by_kappa, size_t count, FILE *file);
/* Takes the cases in a file that gl_case_table_write wrote for the same table. */
gridlasso_code gl_case_table_read(gl_case_table *table, const char *path, gridlasso_error *error);

#endif
