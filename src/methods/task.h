/* One problem of a batch while it is being solved. */
#ifndef GL_TASK_H
#define GL_TASK_H

#include "backends/backend.h"

typedef struct {
    double *base;     /* the last price that was accepted */
    double *gradient; /* r - y there */
    double base_value;
    double *matrix;   /* the model of identity + H: a lower triangle by rows */
    double *scratch;  /* 2N */
    double trust;     /* the share of the model that the next accepted pass keeps */
    bool degenerate;  /* the households are so alike that the price leaves them undecided */
    int patience;     /* inner passes before rho grows */
    bool comparable;  /* the base has the same centres and rho as the current pass */
    int inner_passes; /* since the centres last moved */
    int rejections;   /* in a row */
} gl_newton_state;

typedef struct {
    size_t iterations;
    double primal_residual, dual_residual;
} gl_admm_state;

typedef enum {
    GL_START_COLD,
    GL_START_WARM,  /* from the previous answer, which the sample's previous answer matches */
    GL_START_GIVEN, /* from a schedule and price that the sample knows nothing of */
} gl_start;

typedef struct {
    /* The problem. */
    size_t horizon;
    double typical_kw;
    int norm;
    double kappa_times_households;
    bool wanted; /* whether the next solve includes it */
    gl_start start;

    /* The best answer so far. */
    gridlasso_status status;
    double objective, lower_bound, passes;
    int best;          /* slot */
    double *best_sums; /* its tallies and flow */

    /* The iteration. */
    gl_request *request;
    double *residual;      /* r = mean flow - b, of the last pass */
    double *answer_price;  /* the price at which the lower bound was found */
    double *sample_offset; /* that price less the sample's */
    gl_newton_state newton;
    gl_admm_state admm;
} gl_task;

/* What the methods need of the batch. */
typedef struct {
    const gl_backend *backend;
    void *instance;
    gl_backend_config config;
    double *matrix; /* scratch for a packed N x N factorisation and its right side */
} gl_engine;

/* Each method prepares the first request, then turns a pass's sums into the next request. */
void gl_newton_begin(gl_task *task, const gl_task *sample);
void gl_newton_continue(gl_task *task);
void gl_newton_step_on_host(gl_request *request, size_t horizon, double *scratch);
/* Moves the model on by one step of the horizon. */
void gl_newton_shift(gl_task *task);
void gl_admm_begin(gl_task *task, const gl_engine *engine);
gridlasso_code gl_admm_continue(gl_task *task, const gl_engine *engine, size_t problem,
                                gridlasso_error *error);

/* The part of the dual function that does not depend on the households: -I (b'y + y'y / 2). */
static inline double gl_price_value(const gl_task *task) {
    const gl_request *request = task->request;
    return -request->fleet_size * (gl_dot(request->target, request->price, task->horizon) +
                                   0.5 * gl_dot(request->price, request->price, task->horizon));
}

#endif
