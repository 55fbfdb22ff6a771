/* What tune and fewest have tried. */
#ifndef GL_TRIALS_H
#define GL_TRIALS_H

#include "command/run.h"
#include "results/case_table.h"

typedef struct {
    gl_run *run;
    gl_case_table table; /* free its cases */
    size_t capacity;
} gl_trials;

/* A goal from the run's options, whose cases go into `trials`. */
gridlasso_goal gl_trials_open(gl_trials *trials, gl_run *run);

#endif
