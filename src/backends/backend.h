/* The seam between the methods and the hardware. A backend holds a batch of problems that share a
 * horizon: their fleets and GL_SLOTS schedules each. Per pass, O(N^2) numbers per problem cross. */
#ifndef GL_BACKEND_H
#define GL_BACKEND_H

#include "model/battery.h"
#include "terms.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    size_t horizon;
    double step_hours;
    gridlasso_terminal terminal;
    gridlasso_method method;
    gridlasso_projection projection;
    int threads, device;
    const gridlasso_group *group; /* set if each fleet is shared between ranks */
    size_t problems;
    const size_t *households; /* of each problem, on this rank; may be 0 */
} gl_backend_config;

/* One problem's part in a pass. */
typedef struct {
    bool active;
    gl_terms terms;
    double fleet_size;    /* I, over all ranks */
    double *price;        /* y */
    const double *target; /* b */
    /* If set, the price first moves by the solution of matrix * step = gradient, or by
     * safe_length * gradient if the matrix, a lower triangle by rows, cannot be factorised. */
    const double *matrix, *gradient;
    double safe_length;
    double *sums; /* the answer: see terms.h */
} gl_request;

/* The outcome of Algorithm 1's consensus step. */
typedef struct {
    double primal_distance, dual_distance; /* |u - v| and |v - previous v| */
} gl_consensus;

/* Some households of one stored schedule, as rows of `steps` values from the horizon's start. */
typedef struct {
    size_t problem;
    int slot;
    const uint32_t *positions;
    size_t count, steps;
    double *charge_kw, *discharge_kw;
} gl_rows;

typedef struct {
    const char *name;
    /* Reports each device, or one entry that says why there is none. */
    void (*describe)(gridlasso_device_callback visit, void *context);
    gridlasso_code (*create)(const gl_backend_config *config, void **backend,
                             gridlasso_error *error);
    void (*destroy)(void *backend);
    /* Position j takes batteries[order[j]], from field `first_field` on. */
    gridlasso_code (*load)(void *backend, size_t problem, const gl_battery *batteries,
                           const uint32_t *order, gl_battery_field first_field,
                           gridlasso_error *error);
    /* One request per problem. */
    gridlasso_code (*pass)(void *backend, const gl_request *requests, gridlasso_error *error);
    /* Drops a schedule's first step and appends an idle one. */
    gridlasso_code (*shift)(void *backend, size_t problem, int slot, gridlasso_error *error);
    /* Fills slot 0 from another instance that holds a sample of the same fleet: each household
     * gets the schedule of gl_stratum(its position). */
    gridlasso_code (*spread)(void *backend, size_t problem, const void *sample, int sample_slot,
                             gridlasso_error *error);
    gridlasso_code (*fetch)(void *backend, const gl_rows *rows, gridlasso_error *error);
    /* Only ever for all households and steps. */
    gridlasso_code (*store)(void *backend, const gl_rows *rows, gridlasso_error *error);

    bool solves_systems; /* if not, the host moves the price and no request has a matrix */
    /* Algorithm 1's step 2 after the last pass; replaces the request's price. Where this is NULL,
     * the host does it from the pass's sums. */
    gridlasso_code (*admm_consensus)(void *backend, size_t problem, const gl_request *request,
                                     gl_consensus *consensus, gridlasso_error *error);
    /* For benchmarks, where a backend has memory of its own: the bytes it holds, and those per
     * second that a plain copy there reads and writes. */
    gridlasso_code (*measure)(void *backend, double *bytes_held, double *copy_rate,
                              gridlasso_error *error);
} gl_backend;

/* The symbol under which a module exports its gl_backend. */
#define GL_MODULE_BACKEND "gridlasso_module_backend_1"

/* The backend of that name. `work` is households times steps, from which "auto" chooses. */
gridlasso_code gl_find_backend(const char *name, double work, int device,
                               const gl_backend **backend, gridlasso_error *error);

#ifdef __cplusplus
}
#endif
#endif
