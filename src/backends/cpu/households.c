/* The schedules of single households. Only their own lanes are touched, in a tile that is open. */
#include <string.h>

#define GL_ONE_HOUSEHOLD
#include "backends/cpu/view.h"

void gl_open_tile(const gl_cpu_pool *fleet, int slot, size_t tile) {
    const gl_cpu_slot *memory = &fleet->slots[slot];
    const size_t values = fleet->horizon * fleet->width;
    if (memory->acts[tile])
        return;
    memset(memory->first + tile * values, 0, values * sizeof(double));
    memory->acts[tile] = true;
}

static gl_schedule source(gl_cpu_place place) {
    return gl_schedule_of(place.fleet, place.slot, place.position, place.fleet->width);
}

static gl_schedule destination(gl_cpu_place place) {
    gl_open_tile(place.fleet, place.slot, place.position / place.fleet->width);
    return gl_cells_of(place.fleet, place.slot, place.position, place.fleet->width);
}

void gl_copy_household(gl_cpu_place to, gl_cpu_place from) {
    const gl_schedule given = source(from);
    if (given.first || source(to).first)
        gl_copy_schedule(destination(to), given, (int)to.fleet->horizon, 0);
}

void gl_fetch_household(gl_cpu_place from, size_t steps, double *charge_kw, double *discharge_kw) {
    const gl_schedule schedule = source(from);
    for (size_t n = 0; n < steps; n++) {
        const gl_pair power = gl_read(schedule, (int)n);
        charge_kw[n] = power.c;
        discharge_kw[n] = power.d;
    }
}

void gl_store_household(gl_cpu_place to, const double *charge_kw, const double *discharge_kw) {
    const gl_schedule schedule = destination(to);
    for (size_t n = 0; n < to.fleet->horizon; n++)
        gl_write(schedule, (int)n,
                 (gl_pair){positive_part(charge_kw[n]), positive_part(discharge_kw[n])});
}
