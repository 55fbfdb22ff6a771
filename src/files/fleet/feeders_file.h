/* The table of feeders, and what the fleet's and the demand's files add to it. */
#ifndef GL_FEEDERS_FILE_H
#define GL_FEEDERS_FILE_H

#include "files/tables/table.h"
#include "files/text/names.h"

enum { GL_LONGEST_ID = 1000 };

typedef struct {
    const char *path;
    gl_names ids; /* of all ranks' feeders, as are the limits; indexed */
    double *max_import_kw, *max_export_kw;
    size_t *parent;     /* NULL unless one has a parent */
    size_t *households; /* of each, once the fleet has been read */
    size_t import_capacity, export_capacity;
    /* This rank's are view.count from `first` on. */
    size_t first;
    size_t *feeder;
    double *demand_kw;
    gridlasso_feeders view;
} gl_feeder_table;

/* `path` must outlive the table. Free it also after a failure. */
gridlasso_code gl_feeder_table_read(gl_feeder_table *feeders, const char *path, gl_format format,
                                    gridlasso_error *error);
void gl_feeder_table_free(gl_feeder_table *feeders);

/* Finds the feeder whose id is in a column of the current row. */
gridlasso_code gl_feeder_table_find(const gl_feeder_table *feeders, const gl_table *table,
                                    size_t at, size_t *feeder, gridlasso_error *error);

/* Interns the id in a column of the current row, which must be new. `kind` says what it names. */
gridlasso_code gl_take_new_id(gl_names *ids, const gl_table *table, size_t at, const char *kind,
                              size_t most, gridlasso_error *error);

/* Gives this rank a run of the feeders, so that ranks have about as many households each. `sizes`
 * has each feeder's. Returns how many this rank has, and sets how many the ranks before it have. */
size_t gl_feeder_table_share(gl_feeder_table *feeders, const size_t *sizes, size_t rank,
                             size_t ranks, size_t *earlier);

#endif
