/* Solves a batch of problems with a common horizon on one backend, to a certified gap. */
#ifndef GL_BATCH_H
#define GL_BATCH_H

#include "base/group.h"
#include "methods/task.h"

/* One problem's fleet, which must outlive the batch. */
typedef struct {
    const gl_battery *batteries;
    const uint32_t *order;
    size_t households; /* on this rank */
    size_t total;
    double typical_kw;
} gl_batch_fleet;

enum { GL_VOTE_CANCEL, GL_VOTE_DEADLINE, GL_VOTES };

typedef struct gl_batch {
    gl_engine engine;
    gl_task *tasks;
    gl_request *requests;
    gl_batch_fleet *fleets;
    size_t *households;
    double *vectors;
    /* The votes to stop, then each problem's sums: what ranks add up in one call. */
    double *exchange;
    /* Every few households of each large fleet. Their price is where the full fleet starts. */
    struct gl_batch *sample;
    uint32_t *sample_order;
} gl_batch;

/* When to stop, and whom to tell. */
typedef struct {
    double tol, max_passes, deadline;
    int (*progress)(const gridlasso_progress *progress, void *context);
    void *context;
    size_t done, total; /* passed on to `progress` */
    /* Stays GRIDLASSO_OPTIMAL until the deadline passes or `progress` cancels. */
    gridlasso_status stopped;
    bool cancel; /* this rank wants to stop */
    bool shared; /* other ranks must hear of that first */
} gl_watch;

/* Ranks decide together: each fills in GL_VOTES votes, and acts on their sums. */
void gl_watch_vote(const gl_watch *watch, double *votes);
void gl_watch_count(gl_watch *watch, const double *votes);

/* `config->households` is ignored. */
gridlasso_code gl_batch_create(const gl_backend *backend, const gl_backend_config *config,
                               const gl_batch_fleet *fleets, gl_batch **batch,
                               gridlasso_error *error);
void gl_batch_free(gl_batch *batch);

/* Reads a fleet again, from `first_field` on. After a change of order that must be all fields. */
gridlasso_code gl_batch_load(gl_batch *batch, size_t problem, gl_battery_field first_field,
                             gridlasso_error *error);
/* Moves a problem's warm start on by one step. */
gridlasso_code gl_batch_shift(gl_batch *batch, size_t problem, gridlasso_error *error);

/* Solves the tasks that are `wanted`, given their norm, kappa, start and request->target. */
gridlasso_code gl_batch_solve(gl_batch *batch, gl_watch *watch, gridlasso_error *error);

double gl_relative_gap(double objective, double lower_bound);

#endif
