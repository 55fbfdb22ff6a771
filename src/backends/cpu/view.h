/* A pool's schedules as the household maths sees them: those of a tile or, where that is compiled
 * for one household, of a lane. */
#ifndef GL_CPU_VIEW_H
#define GL_CPU_VIEW_H

#include "backends/cpu/chunk.h"
#include "schedule.h"

/* `width` is the pool's. It is passed so that it can be a constant. */
GL_KERNEL gl_schedule gl_cells_of(const gl_cpu_pool *fleet, int slot, size_t position,
                                  size_t width) {
    const gl_cpu_slot *memory = &fleet->slots[slot];
    return (gl_schedule){memory->first + gl_tiled(position, 0, fleet->horizon, width),
                         memory->second + position, width, fleet->tiles * width};
}

GL_KERNEL gl_schedule gl_schedule_of(const gl_cpu_pool *fleet, int slot, size_t position,
                                     size_t width) {
    if (slot != GL_IDLE && fleet->slots[slot].acts[position / width])
        return gl_cells_of(fleet, slot, position, width);
    return (gl_schedule){NULL, NULL, width, fleet->tiles * width};
}

#endif
