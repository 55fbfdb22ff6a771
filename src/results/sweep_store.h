/* Keeps a sweep's finished rows in its folder, so that it can resume. sweep.csv holds the rows and
 * sweep.json says which sweep they belong to. */
#ifndef GL_SWEEP_STORE_H
#define GL_SWEEP_STORE_H

#include "results/case_table.h"
#include "results/output.h"

typedef struct {
    gl_output *output;
    gl_case_table *table;
    char fingerprint[24];
    bool unsaved;
    double next_save; /* not before this time, which keeps saving to a share of the run */
} gl_sweep_store;

/* Covers everything that a case's optimum depends on, and how it is sought. */
uint64_t gl_sweep_fingerprint(const gridlasso_problem *problem, const gridlasso_grid *grid,
                              const gridlasso_settings *settings);

/* Loads the folder's rows into the table. Refuses a folder that holds another
 * sweep, or that another sweep is using. */
gridlasso_code gl_sweep_store_open(gl_sweep_store *store, uint64_t fingerprint,
                                   gridlasso_error *error);

/* Adds the store's files to the output's pending ones. */
gridlasso_code gl_sweep_store_write(gl_sweep_store *store, gridlasso_error *error);
/* Rewrites sweep.csv if there are new rows and it is time. */
gridlasso_code gl_sweep_store_save(gl_sweep_store *store, gridlasso_error *error);

#endif
