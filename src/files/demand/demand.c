/* Streams a surveyed file's readings onto the steps. Memory follows the steps and the meters. */
#include "files/demand/demand.h"

#include <math.h>
#include <stdlib.h>

#include "files/demand/survey.h"
#include "model/battery.h"

typedef struct gl_resampler {
    gl_demand *demand;
    gl_readings file;
    gl_survey survey;
    int64_t begin, end;    /* of all readings, in elapsed seconds */
    size_t filled;         /* gaps that were interpolated */
    const gl_split *split; /* NULL while all series are added up */
} resampler;

/* When a reading's interval starts. In a doubled hour, the first time that keeps the order. */
static gridlasso_code place(const gl_readings *file, const gl_series *series,
                            const gl_reading *reading, int64_t *start, gridlasso_error *error) {
    const resampler *r = file->context;
    for (int attempt = 0; attempt < 2; attempt++) {
        *start = gl_nights_elapsed(&r->survey.nights, reading->wall - reading->offset,
                                   attempt != series->newest_first) -
                 (file->layout.end_stamps ? series->interval : 0);
        if (!series->started || (series->newest_first ? *start + series->interval <= series->last
                                                      : *start >= series->last_end))
            return GRIDLASSO_OK;
    }
    const size_t column = file->layout.kind == GL_NEM12       ? 1
                          : file->layout.time != GL_NO_COLUMN ? file->layout.time
                                                              : file->layout.date;
    return GL_BAD_CELL(
        &file->table, column, error,
        "is a duplicate, out of order, or less than %g minutes from the reading before; "
        "sort each meter's rows by time, and head a column of meter names \"meter\"",
        (double)series->interval / 60);
}

static void remember(gl_series *series, int64_t start) {
    series->started = true;
    series->last = start;
    series->last_end = start + series->interval;
}

static gridlasso_code read_kw(const gl_readings *file, const gl_series *series, size_t column,
                              double *kw, gridlasso_error *error) {
    gl_numeral numeral;
    GL_TRY(gl_table_numeral(&file->table, column, &numeral, error));
    *kw = gl_numeral_value(&numeral, series->unit->shift);
    if ((*numeral.suffix && gl_unit_named(numeral.suffix) != series->unit) ||
        fabs(*kw) > GL_LARGEST_VALUE)
        return GL_BAD_CELL(&file->table, column, error,
                           "is not a number of %s from -1e12 to 1e12; correct it",
                           series->unit->name);
    *kw *= series->sign * (series->unit->energy ? GL_HOUR / (double)series->interval : 1);
    return GRIDLASSO_OK;
}

static gridlasso_code measure_span(gl_readings *file, gl_series *series, const gl_reading *reading,
                                   gridlasso_error *error) {
    resampler *r = file->context;
    int64_t start = 0;
    double kw = 0;
    GL_TRY(read_kw(file, series, reading->column, &kw, error));
    GL_TRY(place(file, series, reading, &start, error));
    remember(series, start);
    r->begin = start < r->begin ? start : r->begin;
    r->end = series->last_end > r->end ? series->last_end : r->end;
    return GRIDLASSO_OK;
}

/* A straight line of power over [from, to), which is `kw` at the moment `at`. */
typedef struct {
    int64_t from, to;
    double at, kw, slope;
} stretch;

/* Gives each step the energy that falls in it, or marks the steps as lacking `missing`. */
static void distribute(const resampler *r, const gl_series *series, stretch s, uint32_t missing) {
    gl_demand *demand = r->demand;
    const gl_split *split = r->split;
    if (split && series->row == SIZE_MAX)
        return;
    const size_t first = split ? split->first : 0, end = split ? split->end : demand->steps;
    double *kw = split ? split->rows + series->row * (end - first) : demand->net_kw;
    const double length = demand->clock.step_seconds, from = (double)(s.from - r->begin),
                 to = (double)(s.to - r->begin);
    for (size_t step = (size_t)fmax((double)first, from / length);
         from < to && step < end && (double)step * length < to; step++) {
        const double low = fmax(from, (double)step * length),
                     high = fmin(to, (double)(step + 1) * length);
        if (!missing)
            kw[step - first] += (s.kw + s.slope * ((low + high) / 2 + (double)r->begin - s.at)) *
                                ((high - low) / length);
        else if (!demand->gaps[step].series && high - low > 1e-6)
            demand->gaps[step] = (gl_gap){missing, (float)(low / length - (double)step)};
    }
}

static void bridge(const gl_readings *file, const gl_series *series, stretch gap, bool fillable) {
    resampler *r = file->context;
    if (gap.from >= gap.to)
        return;
    fillable &= file->options->interpolate;
    r->filled += fillable;
    distribute(r, series, gap, fillable ? 0 : (uint32_t)(series - file->series) + 1);
}

static gridlasso_code accumulate(gl_readings *file, gl_series *series, const gl_reading *reading,
                                 gridlasso_error *error) {
    const resampler *r = file->context;
    stretch own = {0};
    GL_TRY(read_kw(file, series, reading->column, &own.kw, error));
    GL_TRY(place(file, series, reading, &own.from, error));
    own.to = own.from + series->interval;
    distribute(r, series, own, 0);
    /* Before a meter's first reading, its value is held. */
    stretch gap = {.from = series->newest_first ? own.to
                           : series->started    ? series->last_end
                                                : r->begin,
                   .to = !series->newest_first ? own.from
                         : series->started     ? series->last
                                               : r->end,
                   .at = (double)(own.from + own.to) / 2,
                   .kw = own.kw};
    if (series->started)
        gap.slope =
            (own.kw - series->last_kw) / (gap.at - (double)(series->last + series->last_end) / 2);
    bridge(file, series, gap, true);
    remember(series, own.from);
    series->last_kw = own.kw;
    return GRIDLASSO_OK;
}

/* Covers what follows each series' last reading, and keeps the series' names for messages. */
static gridlasso_code finish_series(const gl_readings *file, gridlasso_error *error) {
    const resampler *r = file->context;
    for (const gl_series *series = file->series; series < file->series + file->series_count;
         series++) {
        const stretch rest = {.from = series->started && !series->newest_first ? series->last_end
                                                                               : r->begin,
                              .to = series->started && series->newest_first ? series->last : r->end,
                              .kw = series->last_kw};
        if (series->sign != 0)
            bridge(file, series, rest, series->started);
        if (r->split)
            continue;
        const gl_value_column *column = gl_series_column(file, series);
        const char *source = gl_name(&file->sources, series->source);
        char name[128];
        snprintf(name, sizeof name, "%.100s",
                 *source || !column ? source : gl_cell(&file->table.header, column->at));
        if (!gl_names_append(&r->demand->series, name))
            return GL_NO_MEMORY(error, "the meters");
    }
    return GRIDLASSO_OK;
}

static void describe(const resampler *r, const gl_demand_options *options) {
    gl_demand *demand = r->demand;
    const size_t changes = demand->clock.change_count - 1;
    char from[GL_STAMP_BYTES], to[GL_STAMP_BYTES], total[48] = "", clock[48] = "", gaps[48] = "";
    gl_clock_format(&demand->clock, 0, from);
    gl_clock_format(&demand->clock, (double)demand->steps, to);
    if (options->sum_of != 1)
        snprintf(total, sizeof total, " (a sum over %g homes)", options->sum_of);
    if (changes > 0)
        snprintf(clock, sizeof clock, ", %zu clock change%s", changes, changes == 1 ? "" : "s");
    if (r->filled > 0)
        snprintf(gaps, sizeof gaps, ", %zu gap%s filled", r->filled, r->filled == 1 ? "" : "s");
    snprintf(demand->description, sizeof demand->description,
             "%zu meter%s%s, %s to %s, every %g min, in %s%s%s", r->survey.meters,
             r->survey.meters == 1 ? "" : "s", total, from, to, (double)r->survey.interval / 60,
             r->survey.first->unit->name, clock, gaps);
}

static gridlasso_code resample(resampler *r, gl_readings *file, gridlasso_error *error) {
    const gl_demand_options *options = file->options;
    gl_demand *demand = r->demand;
    GL_TRY(gl_table_open(&file->table, options->path, options->decimal, error));
    GL_TRY(gl_layout_find(&file->layout, &file->table, options, error));
    GL_TRY(gl_survey_file(&r->survey, file, error));
    file->context = r;
    GL_TRY(gl_readings_scan(file, measure_span, error));
    const double steps =
        floor(((double)r->end - (double)r->begin) / demand->clock.step_seconds + 1e-9);
    if (!(steps >= 0 && steps <= GRIDLASSO_MAX_STEPS))
        return GL_BAD_INPUT(error,
                            "%s: the readings span %.0f steps of %g hours, and the limit is %d; "
                            "look for a wrong date or lengthen step_hours",
                            options->path, steps, options->step_hours, GRIDLASSO_MAX_STEPS);
    demand->steps = (size_t)steps;
    demand->clock.origin = r->begin;
    demand->net_kw = gl_allocate_zeroed(demand->steps, sizeof *demand->net_kw);
    demand->gaps = gl_allocate_zeroed(demand->steps, sizeof *demand->gaps);
    if (!demand->net_kw || !demand->gaps)
        return GL_NO_MEMORY(error, "the demand");
    GL_TRY(gl_readings_scan(file, accumulate, error));
    GL_TRY(finish_series(file, error));
    for (size_t step = 0; step < demand->steps; step++)
        demand->net_kw[step] /= options->homes > 0 ? (double)options->homes
                                                   : (double)r->survey.meters * options->sum_of;
    describe(r, options);
    return GRIDLASSO_OK;
}

static void close_file(gl_demand *demand) {
    resampler *r = demand->open;
    if (!r)
        return;
    gl_table_close(&r->file.table);
    gl_names_free(&r->file.meters);
    gl_names_free(&r->file.sources);
    gl_names_free(&r->file.chosen);
    free(r->file.layout.values);
    free(r->file.series);
    free(r->file.nulls);
    free(r->survey.nights.nights);
    free(r);
    demand->open = NULL;
}

gridlasso_code gl_demand_read(gl_demand *demand, const gl_demand_options *options,
                              gridlasso_error *error) {
    *demand = (gl_demand){.clock = {.step_seconds = gl_step_seconds(options->step_hours)},
                          .open = gl_allocate(1, sizeof(resampler))};
    if (!demand->open)
        return GL_NO_MEMORY(error, "the demand");
    *demand->open = (resampler){.demand = demand,
                                .file = {.options = options},
                                .survey = {.clock = &demand->clock},
                                .begin = INT64_MAX,
                                .end = INT64_MIN};
    const gridlasso_code code = resample(demand->open, &demand->open->file, error);
    if (options->homes == 0)
        close_file(demand);
    return code;
}

gridlasso_code gl_demand_split(gl_demand *demand, const gl_split *split, gridlasso_error *error) {
    gl_readings *file = &demand->open->file;
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        const char *meter = gl_name(&file->meters, series->meter);
        const gl_value_column *column = gl_series_column(file, series);
        if (series->sign != 0)
            GL_TRY(split->find(split->context,
                               *meter || !column ? meter : gl_cell(&file->table.header, column->at),
                               *meter, &series->row, error));
    }
    demand->open->split = split;
    GL_TRY(gl_readings_scan(file, accumulate, error));
    GL_TRY(finish_series(file, error));
    close_file(demand);
    return GRIDLASSO_OK;
}

void gl_demand_free(gl_demand *demand) {
    close_file(demand);
    free(demand->net_kw);
    free(demand->gaps);
    free(demand->clock.changes);
    gl_names_free(&demand->series);
    *demand = (gl_demand){0};
}

gridlasso_code gl_demand_check_gaps(const gl_demand *demand, const char *path, size_t first,
                                    size_t end, gridlasso_error *error) {
    for (size_t step = first; demand->gaps && step < end; step++) {
        const gl_gap gap = demand->gaps[step];
        char time[GL_STAMP_BYTES];
        if (!gap.series)
            continue;
        gl_clock_format(&demand->clock, (double)step + gap.from, time);
        return GL_BAD_INPUT(error,
                            "%s: meter \"%s\" has no reading for the interval that starts at %s, a "
                            "gap within the span that is used; "
                            "start elsewhere, leave the meter out with demand.columns, or set "
                            "demand.gaps to \"interpolate\"",
                            path, gl_name(&demand->series, gap.series - 1), time);
    }
    return GRIDLASSO_OK;
}
