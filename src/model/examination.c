#include "model/examination.h"

#include <stdlib.h>
#include <string.h>

/* A requirement that is missed by less is met. */
#define SMALLEST_SHORTFALL_KWH 1e-9

gl_finding gl_examine(const gl_fleet *fleet, size_t i, double soc_kwh, gl_examination_room room) {
    const gl_limits *limits = &fleet->limits;
    const gl_limits_memory memory = {.owner = {limits->owners ? &limits->owners[i] : NULL},
                                     .pool = limits->view,
                                     .terminal = fleet->terminal};
    gl_household h = {.limits = room.limits,
                      .meter = room.meter,
                      .limited = true,
                      .billed = gl_homes_billed(&fleet->homes),
                      .step_hours = fleet->step_hours,
                      .steps = (int)limits->horizon};
    gl_stored_battery battery;
    memcpy(&battery, &fleet->batteries[i], sizeof battery);
    battery.soc_kwh = soc_kwh;
    gl_unpack(&h, &battery);
    const gl_obligation obligation = gl_find_floors(&h, &battery, &memory);
    const double shortfall_kwh = fleet->step_hours * obligation.shortfall;
    const bool obliged = gl_obliged(&h, obligation);
    return (gl_finding){h, memory, shortfall_kwh > SMALLEST_SHORTFALL_KWH ? shortfall_kwh : 0,
                        obliged ? obligation.forced / (double)limits->horizon : 0, obliged};
}

bool gl_visit_runs(const gl_fleet *fleet, size_t first, size_t count, gl_run_visitor visit,
                   const void *context) {
    bool enough = true;
#pragma omp parallel for num_threads(fleet->threads) if (count > GL_RUN_HOUSEHOLDS) reduction(&& : enough)
    for (size_t done = 0; done < count; done += GL_RUN_HOUSEHOLDS) {
        const gl_examination_room room = {gl_allocate(fleet->limits.horizon, sizeof *room.limits),
                                          gl_allocate(fleet->limits.horizon, sizeof *room.meter)};
        if (room.limits && room.meter)
            visit(fleet, first + done, first + gl_min_size(count, done + GL_RUN_HOUSEHOLDS), room,
                  context);
        enough = enough && room.limits && room.meter;
        free(room.limits);
        free(room.meter);
    }
    return enough;
}
