/* Asks the household maths about single households, on the host. */
#ifndef GL_EXAMINATION_H
#define GL_EXAMINATION_H

#include "model/fleet.h"

#define GL_ONE_HOUSEHOLD
#include "step_limits.h"

/* Room for one household, by step. */
typedef struct {
    gl_step_limits *limits;
    gl_step_meter *meter;
} gl_examination_room;

typedef struct {
    gl_household h; /* with its floors and, if it is billed, its demand and baseline */
    gl_limits_memory memory;
    double shortfall_kwh, forced_kw;
    bool obliged;
} gl_finding;

/* Household i, if its state were that, in the horizon of the last gl_fleet_assess. */
gl_finding gl_examine(const gl_fleet *fleet, size_t i, double soc_kwh, gl_examination_room room);

/* Sums are kept by run and added in order, so that they have the same bits at any thread count. */
enum { GL_RUN_HOUSEHOLDS = 1024 };

typedef void (*gl_run_visitor)(const gl_fleet *fleet, size_t first, size_t end,
                               gl_examination_room room, const void *context);

/* Calls `visit` for each run of those numbers, on all threads. Returns false without memory. */
bool gl_visit_runs(const gl_fleet *fleet, size_t first, size_t count, gl_run_visitor visit,
                   const void *context);

#endif
