#include "command/trials.h"

#define DEFAULT_KEEP 0.95

static int on_case(const gridlasso_case *finished, void *context) {
    gl_trials *trials = context;
    gl_run *run = trials->run;
    gl_record record =
        gl_record_of_case(finished, run->settings.method, run->scenario->problem.horizon);
    record.seed = run->scenario->seed;
    return gl_case_table_insert(&trials->table, &trials->capacity, &record)
               ? 0
               : (int)GL_NO_MEMORY(&run->deferred, "the trials");
}

gridlasso_goal gl_trials_open(gl_trials *trials, gl_run *run) {
    *trials = (gl_trials){.run = run, .table.repeats = 1};
    return (gridlasso_goal){.size = sizeof(gridlasso_goal),
                            .keep = gl_or(run->options.keep, DEFAULT_KEEP),
                            .on_case = on_case,
                            .context = trials};
}
