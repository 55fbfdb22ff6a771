/* A schedule while it is recorded: whose it is, and the files that it goes to. */
#ifndef GL_RECORDING_H
#define GL_RECORDING_H

#include "command/run.h"

typedef struct {
    gl_run *run;
    const gl_fleet_table *fleet;
    size_t start;
    bool own_use, by_home; /* the second: the homes have their own demand */
    const gl_clock *clock;
    FILE *schedule, *aggregate, *cycles, *shortfall, *homes, *feeder_loads,
        *constraint_values; /* NULL for those that are not written */
} gl_recorder;

#endif
