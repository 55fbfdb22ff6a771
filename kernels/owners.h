/* Owners' limits and homes as plain data, for the model, the backends and the household maths. */
#ifndef GL_OWNERS_H
#define GL_OWNERS_H

#include <stdint.h>

#include "anywhere.h"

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

/* A home's connection to the grid. A limit that it lacks is infinite. */
typedef struct {
    double max_soc_kwh, max_import_kw, max_export_kw, shared_inverter_kw;
    uint32_t tariff;
    bool spared; /* it keeps its own use, whatever the price */
} gl_home;

/* A tariff is a row of N import prices, N export prices, and the wear. */
GL_ANYWHERE size_t gl_tariff_size(size_t horizon) { return 2 * horizon + 1; }

/* The homes of a pool, numbered as its owners are. Each part may be NULL, and all are if `homes`
 * is.
 */
typedef struct {
    const gl_home *homes;
    const double *demand_kw, *solar_kw; /* a row of N for each */
    const double *tariffs;
    size_t tariff_count;
    bool own_use; /* the baseline; otherwise that is idling */
} gl_homes_view;

/* A stored step without powers stands for the baseline's step, so that homes which are not called
 * need no memory. A battery that rests where its baseline would not is stored as discharging this.
 */
#define GL_RESTING_MARK 0x1p-900

/* Those of a pool, over the present horizon. All NULL if it has none. */
typedef struct {
    const gl_owner *owners;
    const gl_limit_row *rows;
    const gl_limit *common; /* by step: the tightest of the rows for every household */
    bool any_obliged;
    uint32_t now; /* the horizon's first step */
    gl_homes_view homes;
} gl_owners;

#endif
