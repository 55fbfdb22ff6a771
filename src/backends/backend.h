/* The seam between the methods and the hardware. A backend holds pools that share a horizon: each
 * is one problem's households, with a few schedules. A pool's sections answer a price each. The
 * schedules stay in the backend, so only O(N^2) numbers per section cross in a pass.
 *
 * cpu/ and cuda/ run the maths of kernels/, and reference/ repeats it plainly as a check on them.
 * registry.c finds a backend by name, and automatic.c chooses one. worths.h is what
 * those that work in the host's memory share. */
#ifndef GL_BACKEND_H
#define GL_BACKEND_H

#include "backends/worths.h"
#include "choice.h"
#include "model/battery.h"
#include "owners.h"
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
    bool one_way; /* directions are stored too */
    bool feeders; /* then no request has a matrix */
    int slots;    /* schedules per pool */
    int threads, device;
    const gridlasso_group *group; /* set if each fleet is shared between ranks */
    size_t pools;
    const size_t *households; /* of each pool, on this rank; may be 0 */
    const size_t *totals;     /* over all ranks */
    size_t section_count;
    const gl_section *sections; /* in order; they cover each pool, and may be empty */
    /* For a sample, the instance that it is taken from. That outlives it, and is idle while it
     * works.
     */
    void *larger;
} gl_backend_config;

/* Newton's method makes an instance for a sample of each large pool, and so on down. */
enum { GL_SAMPLE_STRIDE = 10, GL_SMALLEST_SAMPLED = 150 };
static inline size_t gl_sample_size(size_t households, size_t total) {
    return total >= GL_SMALLEST_SAMPLED ? households / GL_SAMPLE_STRIDE : 0;
}

/* What a device could do at its peak, by its data sheet. */
typedef struct {
    char name[64];
    double fp64_per_second, bytes_per_second, memory_bytes;
} gl_device_rates;

/* One section's part in a pass. */
typedef struct {
    int copy_from,
        copy_to; /* slots; if they differ, that is done first, even if it is not active */
    bool active;
    gl_terms terms;
    double households;         /* I, over all ranks */
    double *price;             /* y */
    const double *wanted_flow; /* b, for admm_consensus */
    /* If set, the price first moves by the solution of matrix * move = gradient, or by
     * safe_length * gradient if the matrix, which is packed, gives no finite solution. */
    const double *matrix, *gradient;
    double safe_length;
    double *sums; /* the answer: see gl_sums */
} gl_request;

/* The outcome of Algorithm 1's consensus. */
typedef struct {
    double primal_distance, dual_distance; /* |u - v| and |v - previous v| */
} gl_consensus;

/* A pool's households. Position j of a backend takes household order[j]. All of it
 * outlives the backend. */
typedef struct {
    const gl_battery *batteries;
    const uint32_t *order;
    const gl_owners *limits; /* by household, like the batteries */
} gl_roster;

/* Some households of one stored schedule, as rows of `steps` values from the horizon's start. */
typedef struct {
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
    /* Takes the batteries from field `first_field` on. */
    gridlasso_code (*load)(void *backend, size_t pool, const gl_roster *roster,
                           gl_battery_field first_field, gridlasso_error *error);
    /* Takes the limits as they are now; a limited pass comes only after this. NULL where a backend
     * reads them from the roster it loaded.
     */
    gridlasso_code (*load_limits)(void *backend, size_t pool, const gl_roster *roster,
                                  gridlasso_error *error);
    /* One request per section. */
    gridlasso_code (*pass)(void *backend, const gl_request *requests, gridlasso_error *error);
    /* Drops a schedule's first step and appends an idle one. */
    gridlasso_code (*shift)(void *backend, size_t pool, int slot, gridlasso_error *error);
    /* Fills a slot from another instance that holds a sample of the same fleet: each household
     * gets the schedule of gl_stratum(its position). */
    gridlasso_code (*copy_sample)(void *backend, size_t pool, int slot, const void *sample,
                                  int sample_slot, gridlasso_error *error);
    gridlasso_code (*fetch)(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error);
    /* Only ever for all households and steps. */
    gridlasso_code (*store)(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error);
    /* For each pool whose entry in `slots` is not GL_IDLE: that schedule's charging powers added up
     * by step, and then its discharging ones. `sums` has 2 N values a pool, and comes zeroed. */
    gridlasso_code (*add_powers)(void *backend, const int *slots, double *sums,
                                 gridlasso_error *error);
    /* These two go by the worths of the last GL_PASS_WORTH. The first adds up the chosen, in a
     * fixed order. The second makes them the members of `set`. */
    gridlasso_code (*weigh)(void *backend, size_t pool, const gl_choice *choice, gl_total *total,
                            gridlasso_error *error);
    gridlasso_code (*enrol)(void *backend, size_t pool, const gl_choice *choice, unsigned set,
                            gridlasso_error *error);

    /* The worths and the sets, to or from the host's memory. Only the worths go inward. */
    gridlasso_code (*copy_worths)(void *backend, size_t pool, const gl_worths *host, bool inward,
                                  gridlasso_error *error);

    /* Where a backend has devices of its own: how many, and whether one can run this build. Only
     * the second starts a device. */
    int (*count_devices)(void);
    gridlasso_code (*check_device)(int device, gl_device_rates *rates, gridlasso_error *error);

    /* Otherwise the host moves the price, and no request has a matrix. */
    bool moves_prices;
    /* Algorithm 1's consensus after the last pass; replaces the request's price. Where this is
     * NULL, the host does it from the pass's sums. */
    gridlasso_code (*admm_consensus)(void *backend, size_t pool, const gl_request *request,
                                     gl_consensus *consensus, gridlasso_error *error);
    /* For benchmarks, where a backend has memory of its own: the bytes it holds, and those per
     * second that a plain copy there reads and writes. */
    gridlasso_code (*measure)(void *backend, double *bytes_held, double *copy_rate,
                              gridlasso_error *error);
    /* Where loading states is a transfer: moves each on by the slot's first step instead, as a
     * closed loop with that threshold does. */
    gridlasso_code (*advance)(void *backend, size_t pool, int slot, double threshold_kw,
                              gridlasso_error *error);
} gl_backend;

/* The symbol under which a module exports its gl_backend. */
#define GL_MODULE_BACKEND "gridlasso_module_backend_6"

/* The backend of that name, which is not an automatic one. */
gridlasso_code gl_find_backend(const char *name, const gl_backend **backend,
                               gridlasso_error *error);
/* The GPUs that are present, usable or not. */
int gl_count_gpus(void);

#ifdef __cplusplus
}
#endif
#endif
