/* Owners' limits as plain data, for the model, the backends and the household maths. */
#ifndef GL_OWNERS_H
#define GL_OWNERS_H

#include <stdbool.h>
#include <stdint.h>

/* A limit that changes nothing is infinite for a power, and 0 for the state. */
typedef struct {
    double max_charge_kw, max_discharge_kw, min_soc_kwh;
} gl_limit;

typedef struct {
    uint32_t from, to; /* steps, counted as the problem's start is */
    gl_limit limit;
} gl_limit_row;

typedef struct {
    double reserve_kwh, final_soc_kwh;
    uint32_t first_row, rows; /* its own that reach into the horizon */
    bool obliged;             /* it cannot stay idle */
} gl_owner;

/* Those of a pool, over the present horizon. All NULL if it has none. */
typedef struct {
    const gl_owner *owners;
    const gl_limit_row *rows;
    const gl_limit *common; /* by step: the tightest of the rows for every household */
    bool any_obliged;
    uint32_t now; /* the horizon's first step */
} gl_owners;

#endif
