#include "command/feeder_recorder.h"

#include <stdlib.h>
#include <string.h>

/* One rank's rows in one run of memory, which gl_network_series_in lays out. */
typedef struct {
    size_t bytes, first, count, first_step, steps;
    double values[];
} loads;

/* `paper` has no scenario. */
static bool has_feeders(const gl_run *run) {
    return run->scenario && run->scenario->problem.feeders;
}

static gridlasso_network_series series_of(const loads *l) {
    return gl_network_series_in((double *)l->values, l->count, l->steps);
}

static loads *create(const gridlasso_scenario *scenario, size_t first_step, size_t steps) {
    const size_t count = scenario->feeders.view.count + scenario->constraints.ids.count,
                 bytes = sizeof(loads) + gl_network_series_bytes(count, steps);
    loads *l = gl_allocate(bytes, 1);
    if (l)
        *l = (loads){bytes, scenario->feeders.first, count, first_step, steps};
    return l;
}

static gridlasso_code open_file(gl_run *run, const char *name, const char *header, FILE **file,
                                gridlasso_error *error) {
    GL_TRY(gl_folder_check_name(&run->output.folder, name, error));
    GL_TRY(gl_output_file(&run->output, name, file, error));
    fputs(header, *file);
    return GRIDLASSO_OK;
}

gridlasso_code gl_feeder_recorder_open(gl_recorder *recorder, size_t steps,
                                       gridlasso_error *error) {
    gl_run *run = recorder->run;
    if (!has_feeders(run) || !gl_run_leads(run))
        return GRIDLASSO_OK;
    const gridlasso_scenario *scenario = run->scenario;
    const bool written = gl_output_wanted(&run->output);
    GL_TRY(gl_loadings_create(&run->loadings, &scenario->feeders.ids, &scenario->constraints.ids,
                              steps, scenario->problem.step_hours, written, error));
    if (!written)
        return GRIDLASSO_OK;
    if (scenario->constraints.ids.count > 0)
        GL_TRY(open_file(run, "constraint_values.csv",
                         "constraint,step,time,before,after,price,min,max\n",
                         &recorder->constraint_values, error));
    return open_file(run, "feeder_loads.csv", "feeder,step,time,before_kw,after_kw,price\n",
                     &recorder->feeder_loads, error);
}

static double finite_or_nan(double limit) { return isfinite(limit) ? limit : NAN; }

static void take(const gl_recorder *recorder, const loads *l) {
    enum { FEEDER_COLUMNS = 3 };
    gl_loadings *loadings = &recorder->run->loadings;
    const gridlasso_network_series s = series_of(l);
    for (size_t k = l->first, at = 0; k < l->first + l->count; k++) {
        const bool is_feeder = gl_is_feeder(loadings, k);
        FILE *file = is_feeder ? recorder->feeder_loads : recorder->constraint_values;
        char id[GL_LONGEST_CELL];
        const size_t length = gl_write_id(id, gl_loading_id(loadings, k));
        for (size_t step = l->first_step; step < l->first_step + l->steps; step++, at++) {
            const double row[] = {s.before[at], s.after[at], s.price[at], finite_or_nan(s.min[at]),
                                  finite_or_nan(s.max[at])};
            char time[GL_STAMP_BYTES];
            gl_loadings_add(loadings, k, step, &s, at, s.unholdable[k - l->first]);
            if (!file)
                continue;
            gl_clock_format(recorder->clock, (double)(recorder->start + step), time);
            fprintf(file, "%.*s%zu,%s,", (int)length, id, step, time);
            gl_write_numbers(file, row, is_feeder ? FEEDER_COLUMNS : GL_LENGTH(row));
        }
    }
}

/* Takes over the loads. Of ranks that share their feeders, the first has them all. */
static gridlasso_code deliver(const gl_recorder *recorder, loads *own, gridlasso_error *error) {
    const gl_run *run = recorder->run;
    const bool apart = !run->scenario->feeders.view.shared;
    if (gl_run_leads(run))
        take(recorder, own);
    else if (apart)
        run->team->send(own, own->bytes);
    free(own);
    for (int rank = 1; apart && gl_run_leads(run) && rank < run->group.ranks; rank++) {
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
    loads *l = create(recorder->run->scenario, 0, horizon);
    if (!l)
        return GL_NO_MEMORY(error, "the feeders' loads");
    const gridlasso_network_series series = series_of(l);
    const gridlasso_code code = gridlasso_get_network(solver, &series, error);
    if (code)
        free(l);
    return code ? code : deliver(recorder, l, error);
}

gridlasso_code gl_record_feeders_step(const gl_recorder *recorder, const gridlasso_control *control,
                                      gridlasso_error *error) {
    if (!has_feeders(recorder->run))
        return GRIDLASSO_OK;
    loads *l = create(recorder->run->scenario, control->step, 1);
    if (!l)
        return GL_NO_MEMORY(error, "the feeders' loads");
    /* A controller lays its series out in the same way. */
    memcpy(l->values, control->network->before, gl_network_series_bytes(l->count, 1));
    return deliver(recorder, l, error);
}
