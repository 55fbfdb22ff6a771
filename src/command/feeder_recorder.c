#include "command/feeder_recorder.h"

#include <stdlib.h>
#include <string.h>

enum { BEFORE, AFTER, PRICE, SERIES };

/* One rank's loads in one run of memory: SERIES times `count` rows of `steps`, then a flag each. */
typedef struct {
    size_t bytes, first, count, first_step, steps;
    double values[];
} loads;

/* `paper` has no scenario. */
static bool has_feeders(const gl_run *run) {
    return run->scenario && run->scenario->problem.feeders;
}

static double *series(const loads *l, size_t which) {
    return (double *)l->values + which * l->count * l->steps;
}

static unsigned char *flags(const loads *l) { return (unsigned char *)series(l, SERIES); }

static loads *create(const gl_feeder_table *table, size_t first_step, size_t steps) {
    const size_t count = table->view.count,
                 bytes = sizeof(loads) + count * (SERIES * steps * sizeof(double) + 1);
    loads *l = gl_allocate(bytes, 1);
    if (l)
        *l = (loads){bytes, table->first, count, first_step, steps};
    return l;
}

gridlasso_code gl_feeder_recorder_open(gl_recorder *recorder, size_t steps,
                                       gridlasso_error *error) {
    gl_run *run = recorder->run;
    if (!has_feeders(run) || !gl_run_leads(run))
        return GRIDLASSO_OK;
    const bool written = gl_output_wanted(&run->output);
    GL_TRY(gl_loadings_create(&run->loadings, &run->scenario->feeders, steps, written, error));
    if (!written)
        return GRIDLASSO_OK;
    GL_TRY(gl_folder_check_name(&run->output.folder, "feeder_loads.csv", error));
    GL_TRY(gl_output_file(&run->output, "feeder_loads.csv", &recorder->feeder_loads, error));
    fputs("feeder,step,time,before_kw,after_kw,price\n", recorder->feeder_loads);
    return GRIDLASSO_OK;
}

static void take(const gl_recorder *recorder, const loads *l) {
    FILE *file = recorder->feeder_loads;
    for (size_t f = 0, at = 0; f < l->count; f++) {
        char id[GL_LONGEST_CELL];
        const size_t length =
            gl_write_id(id, gl_name(&recorder->run->scenario->feeders.ids, l->first + f));
        for (size_t step = l->first_step; step < l->first_step + l->steps; step++, at++) {
            const double row[SERIES] = {series(l, BEFORE)[at], series(l, AFTER)[at],
                                        series(l, PRICE)[at]};
            char time[GL_STAMP_BYTES];
            gl_loadings_add(&recorder->run->loadings, l->first + f, step, row[BEFORE], row[AFTER],
                            flags(l)[f]);
            if (!file)
                continue;
            gl_clock_format(recorder->clock, (double)(recorder->start + step), time);
            fprintf(file, "%.*s%zu,%s,", (int)length, id, step, time);
            gl_write_numbers(file, row, SERIES);
        }
    }
}

/* Takes over the loads. */
static gridlasso_code deliver(const gl_recorder *recorder, loads *own, gridlasso_error *error) {
    const gl_run *run = recorder->run;
    if (gl_run_leads(run))
        take(recorder, own);
    else
        run->team->send(own, own->bytes);
    free(own);
    for (int rank = 1; gl_run_leads(run) && rank < run->group.ranks; rank++) {
        const size_t size = run->team->probe(rank);
        loads *other = gl_allocate(size, 1);
        if (!other)
            return GL_NO_MEMORY(error, "another rank's feeders");
        run->team->receive(rank, other, size);
        take(recorder, other);
        free(other);
    }
    return gl_output_check(&run->output, error);
}

gridlasso_code gl_record_feeders(const gl_recorder *recorder, gridlasso_solver *solver,
                                 size_t horizon, gridlasso_error *error) {
    if (!has_feeders(recorder->run))
        return GRIDLASSO_OK;
    loads *l = create(&recorder->run->scenario->feeders, 0, horizon);
    if (!l)
        return GL_NO_MEMORY(error, "the feeders' loads");
    gridlasso_code code =
        gridlasso_get_feeders(solver, series(l, BEFORE), series(l, AFTER), series(l, PRICE), error);
    if (!code)
        code = gridlasso_find_unholdable(solver, flags(l), error);
    if (code)
        free(l);
    return code ? code : deliver(recorder, l, error);
}

gridlasso_code gl_record_feeders_step(const gl_recorder *recorder, const gridlasso_control *control,
                                      gridlasso_error *error) {
    if (!has_feeders(recorder->run))
        return GRIDLASSO_OK;
    loads *l = create(&recorder->run->scenario->feeders, control->step, 1);
    if (!l)
        return GL_NO_MEMORY(error, "the feeders' loads");
    memcpy(series(l, BEFORE), control->feeder_before_kw, l->count * sizeof(double));
    memcpy(series(l, AFTER), control->feeder_after_kw, l->count * sizeof(double));
    memcpy(series(l, PRICE), control->feeder_price, l->count * sizeof(double));
    memcpy(flags(l), control->unholdable, l->count);
    return deliver(recorder, l, error);
}
