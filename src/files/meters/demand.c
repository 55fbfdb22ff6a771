#include "files/meters/demand.h"

#include <stdlib.h>

#include "files/meters/describe.h"
#include "files/meters/layout/find_layout.h"
#include "files/meters/resample/resample.h"
#include "files/meters/roles/prices.h"
#include "files/meters/roles/roles.h"
#include "files/meters/survey/survey.h"
#include "files/meters/tracks/tracks.h"

void gl_demand_options_free(gl_demand_options *options) {
    gl_names *const lists[] = {&options->columns, &options->generation, &options->time,
                               &options->meter, &options->channel};
    for (size_t k = 0; k < GL_LENGTH(lists); k++)
        gl_names_free(lists[k]);
}

static void close_file(gl_demand *demand) {
    gl_meter_file *file = demand->open;
    if (!file)
        return;
    gl_table_close(&file->table);
    gl_names_free(&file->meters);
    gl_names_free(&file->channels);
    gl_names_free(&file->sources);
    free(file->layout.values);
    free(file->candidates);
    free(file->series);
    free(file->nulls);
    free(file->nights.nights);
    free(file);
    demand->open = NULL;
}

static gridlasso_code make_steps(const gl_meter_file *file, gridlasso_error *error) {
    gl_demand *demand = file->demand;
    if (file->options->step_hours == 0)
        demand->clock.step_seconds = (double)file->interval;
    const double steps =
        floor(((double)file->end - (double)file->begin) / demand->clock.step_seconds + 1e-9);
    if (!(steps >= 0 && steps <= GRIDLASSO_MAX_STEPS))
        return GL_BAD_INPUT(error,
                            "%s: the readings span %.0f steps of %g hours, and the limit is %d; "
                            "look for a wrong date or lengthen step_hours",
                            file->options->path, steps, demand->clock.step_seconds / GL_HOUR,
                            GRIDLASSO_MAX_STEPS);
    demand->steps = (size_t)steps;
    demand->clock.origin = file->begin;
    demand->net_kw = gl_allocate(demand->steps, sizeof *demand->net_kw);
    demand->gaps = gl_allocate(demand->steps, sizeof *demand->gaps);
    return demand->net_kw && demand->gaps ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the demand");
}

static void take_mean(const gl_meter_file *file) {
    const gl_demand_options *options = file->options;
    gl_demand *demand = file->demand;
    const double homes = options->homes > 0
                             ? (double)options->homes
                             : (double)file->homes * (options->sum_of > 0 ? options->sum_of : 1);
    double sound = 0;
    for (size_t step = 0; step < demand->steps; step++) {
        demand->net_kw[step] /= homes;
        sound += !demand->gaps[step].fault;
        demand->mean_kw += demand->gaps[step].fault ? 0 : demand->net_kw[step];
    }
    demand->mean_kw /= fmax(sound, 1);
    for (const gl_series *series = file->series; series < file->series + file->series_count;
         series++) {
        demand->adds |= series->sign > 0;
        demand->subtracts |= series->sign < 0;
    }
}

static gridlasso_code read_file(gl_meter_file *file, gridlasso_error *error) {
    const gl_demand_options *options = file->options;
    /* Loops run from these pointers, also while the lists are empty. */
    if (!gl_reserve(&file->series, &file->series_capacity, 1, sizeof *file->series) ||
        !gl_reserve(&file->candidates, &file->candidate_capacity, 1, sizeof *file->candidates))
        return GL_NO_MEMORY(error, "the demand");
    GL_TRY(gl_table_open(&file->table, options->path, options->format, error));
    GL_TRY(gl_layout_find(&file->layout, &file->table, options, error));
    GL_TRY(gl_survey(file, error));
    GL_TRY(options->prices ? gl_choose_prices(file, error) : gl_assign_roles(file, error));
    GL_TRY(gl_lay_tracks(file, error));
    GL_TRY(make_steps(file, error));
    GL_TRY(gl_resample(file, NULL, error));
    take_mean(file);
    gl_describe_demand(file);
    return GRIDLASSO_OK;
}

gridlasso_code gl_demand_read(gl_demand *demand, const gl_demand_options *options,
                              gridlasso_error *error) {
    *demand =
        (gl_demand){.clock = {.step_seconds = gl_step_seconds(options->step_hours)},
                    .of_one_home = options->sum_of == 0 && options->homes == 0 && !options->prices,
                    .open = gl_allocate(1, sizeof(gl_meter_file))};
    if (!demand->open)
        return GL_NO_MEMORY(error, "the demand");
    *demand->open = (gl_meter_file){.options = options, .demand = demand};
    const gridlasso_code code = read_file(demand->open, error);
    if (options->homes == 0)
        close_file(demand);
    return code;
}

gridlasso_code gl_demand_split(gl_demand *demand, const gl_split *split, gridlasso_error *error) {
    gl_meter_file *file = demand->open;
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        const char *meter = gl_name(&file->meters, series->meter);
        if (series->sign != 0)
            GL_TRY(split->find(
                split->context,
                *meter ? meter : gl_candidate_name(file, &file->candidates[series->candidate]),
                *meter, &series->row, error));
    }
    GL_TRY(gl_resample(file, split, error));
    close_file(demand);
    return GRIDLASSO_OK;
}

void gl_demand_free(gl_demand *demand) {
    close_file(demand);
    free(demand->net_kw);
    free(demand->gaps);
    free(demand->clock.changes);
    gl_names_free(&demand->faults);
    *demand = (gl_demand){0};
}
