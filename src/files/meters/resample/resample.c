#include "files/meters/resample/resample.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/common/scan.h"
#include "files/meters/resample/faults.h"
#include "files/meters/resample/sorter.h"
#include "model/battery.h"

#define MOST_KW 990.0 /* a single reading above this is no home's */
#define JITTER 0.1    /* of the interval: a reading this much early or late is on time */
#define LONG_WAIT 1.5 /* intervals: a register that was not read for longer has a gap */

typedef struct {
    gl_meter_file *file;
    const gl_split *split; /* NULL while all series are added up */
    gl_sorter *sorter;     /* NULL while the file seems to be in order */
    bool disordered;
    bool fits; /* in memory */
} resampler;

/* A straight line of power over [from, to), which is `kw` at the moment `at`. */
typedef struct {
    int64_t from, to;
    double at, kw, slope;
} stretch;

static void distribute(const resampler *r, const gl_series *series, stretch s) {
    const gl_demand *demand = r->file->demand;
    const gl_split *split = r->split;
    if (split && series->row == SIZE_MAX)
        return;
    const size_t first = split ? split->first : 0, end = split ? split->end : demand->steps;
    double *kw = split ? split->rows + series->row * (end - first) : demand->net_kw;
    const double length = demand->clock.step_seconds, begin = (double)r->file->begin,
                 from = (double)s.from - begin, to = (double)s.to - begin;
    for (size_t step = (size_t)fmax((double)first, from / length);
         from < to && step < end && (double)step * length < to; step++) {
        const double low = fmax(from, (double)step * length),
                     high = fmin(to, (double)(step + 1) * length);
        const double part =
            (s.kw + s.slope * ((low + high) / 2 + begin - s.at)) * ((high - low) / length);
        kw[step - first] += part;
        if (split && split->groups)
            split->group_rows[split->groups[series->row] * (end - first) + (step - first)] += part;
    }
}

static void bridge(resampler *r, const gl_series *series, stretch gap) {
    if (gap.from >= gap.to)
        return;
    if (r->file->options->interpolate) {
        r->file->filled += !r->split;
        distribute(r, series, gap);
    } else if (!r->split) {
        r->fits &= gl_note_gap(r->file, gap.from, gap.to, series);
    }
}

static void blame(resampler *r, int64_t from, int64_t to, const gl_reading *reading,
                  const char *problem) {
    const gl_clock *clock = &r->file->demand->clock;
    gl_sentence s = {0};
    char time[GL_STAMP_BYTES];
    gl_clock_format(clock, (double)(reading->start - clock->origin) / clock->step_seconds, time);
    gl_sentence_add(&s, "%s, line %u, column %zu, at %s: %s", r->file->options->path, reading->line,
                    r->file->layout.time[0] + 1, time, problem);
    if (!r->split)
        r->fits &= gl_note_fault(r->file, from, to, s.text);
}

static int64_t length_of(const gl_series *series, const gl_reading *reading) {
    return reading->length > 0 ? reading->length : series->interval;
}

static double kw_of(const gl_meter_file *file, const gl_reading *reading, int64_t length) {
    const gl_series *series = &file->series[reading->series];
    return reading->value * (series->sign * (series->unit->energy ? GL_HOUR / (double)length : 1));
}

static void check_size(resampler *r, const gl_reading *reading, stretch own) {
    if (r->file->demand->of_one_home && fabs(own.kw) > MOST_KW)
        blame(
            r, own.from, own.to, reading,
            "this reading is a megawatt or so, which no home draws. If the file is a total, give "
            "the "
            "number of homes in demand.sum_of; if this is a mark for a gap, leave the cell empty; "
            "otherwise check demand.unit, or set demand.counter if it is a register");
}

static void take_rise(resampler *r, const gl_series *series, const gl_reading *before,
                      const gl_reading *next) {
    const int64_t spacing = next->start - before->start;
    stretch own = {before->start, next->start, 0,
                   series->sign * (next->value - before->value) * GL_HOUR / (double)spacing, 0};
    if (next->value < before->value && !r->file->options->interpolate)
        blame(r, own.from, own.to, next,
              "the register falls here; start elsewhere, or set demand.gaps to "
              "\"interpolate\" to count it from 0");
    if (next->value < before->value)
        own.kw = next->value < 0.5 * before->value
                     ? series->sign * next->value * GL_HOUR / (double)spacing
                     : 0;
    check_size(r, next, own);
    if ((double)spacing >
        fmax(LONG_WAIT * (double)series->interval, r->file->demand->clock.step_seconds))
        bridge(r, series, own);
    else
        distribute(r, series, own);
}

/* How long a reading lasts, given when the next begins. Power holds until then; energy that is not
 * spaced as usual was metered over an interval that nothing tells. */
static int64_t settle_length(resampler *r, gl_series *track, const gl_reading *reading,
                             const gl_reading *next) {
    const gl_series *series = &r->file->series[reading->series];
    const int64_t length = length_of(series, reading), spacing = next->start - reading->start,
                  earlier = track->spacing;
    track->spacing = spacing;
    if (fabs((double)(spacing - length)) <= JITTER * (double)length ||
        (spacing < length && !series->unit->energy))
        return spacing;
    if (spacing < length || (spacing == earlier && series->unit->energy && reading->length == 0))
        blame(r, reading->start - (spacing == earlier ? earlier : 0),
              next->start + (spacing < length ? length : 0), next,
              "the readings here are not as far apart as most of the file's; give their spacing in "
              "demand.interval_minutes, or name the column of meters in demand.meter");
    return spacing < length ? spacing : length;
}

/* Gives the waiting reading to the steps. `next` is NULL after the track's last. */
static void take_waiting(resampler *r, gl_series *track, const gl_reading *next) {
    const gl_meter_file *file = r->file;
    const gl_reading *reading = &track->waiting;
    const gl_series *series = &file->series[reading->series];
    if (file->candidates[series->candidate].counter) {
        if (next)
            take_rise(r, series, reading, next);
        else
            bridge(r, series, (stretch){.from = reading->start, .to = file->end});
        return;
    }
    const int64_t length =
        next ? settle_length(r, track, reading, next) : length_of(series, reading);
    const stretch own = {
        .from = reading->start, .to = reading->start + length, .kw = kw_of(file, reading, length)};
    stretch gap = {own.to, next ? next->start : file->end, (double)(own.from + own.to) / 2, own.kw,
                   0};
    if (next && gap.from < gap.to) {
        const int64_t later = length_of(&file->series[next->series], next);
        gap.slope = (kw_of(file, next, later) - own.kw) /
                    ((double)next->start + (double)later / 2 - gap.at);
    }
    check_size(r, reading, own);
    distribute(r, series, own);
    bridge(r, series, gap);
}

static gridlasso_code take(void *context, const gl_reading *reading, gridlasso_error *error) {
    resampler *r = context;
    const gl_meter_file *file = r->file;
    gl_series *track = &file->series[reading->track];
    const gl_series *series = &file->series[reading->series];
    const gl_reading *waiting = &track->waiting;
    const int64_t length = length_of(series, reading);
    if (!track->has_waiting) { /* before the first reading, its value is held */
        const double kw =
            file->candidates[series->candidate].counter ? 0 : kw_of(file, reading, length);
        bridge(r, series, (stretch){.from = file->begin, .to = reading->start, .kw = kw});
    } else if (reading->start > waiting->start) {
        take_waiting(r, track, reading);
    } else {
        r->disordered = reading->start < waiting->start;
        if (!r->disordered &&
            (reading->series != waiting->series || reading->value != waiting->value))
            blame(
                r, reading->start, reading->start + length, reading,
                "this time is a duplicate, with another value. If the rows are of several meters "
                "or "
                "channels, name their column in demand.meter or demand.channel; if this is a clock "
                "change, set demand.timezone; otherwise remove one");
        return r->disordered ? GRIDLASSO_BAD_INPUT
               : r->fits     ? GRIDLASSO_OK
                             : GL_NO_MEMORY(error, "the gaps");
    }
    track->waiting = *reading;
    track->has_waiting = true;
    return r->fits ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the gaps");
}

/* In a doubled hour, a stamp that comes for the second time is the later one, unless the file runs
 * backward. */
static int64_t elapsed(const gl_meter_file *file, gl_series *series, const gl_moment *moment) {
    if (moment->zoned)
        return moment->wall - moment->offset;
    const gl_night *night = gl_nights_doubling(&file->nights, moment->wall);
    bool again = false;
    if (night) {
        const uint64_t minute = (uint64_t)1 << (moment->wall - night->from) / 60 % 64;
        again = series->night == night && series->minutes & minute;
        series->minutes = (series->night == night ? series->minutes : 0) | minute;
        series->night = night;
    }
    return gl_nights_elapsed(&file->nights, moment->wall, again != (series->trend < 0));
}

/* A word in place of a number is a gap, and a fault unless gaps are filled. */
static gridlasso_code read_value(const gl_meter_file *file, const gl_series *series, size_t column,
                                 double *value, gridlasso_error *fault) {
    const gl_table *table = &file->table;
    const char *cell = gl_cell(&table->row, column);
    const size_t last = table->row.count - 1;
    gl_numeral numeral;
    *value = NAN;
    if (table->header.count > 1 && last >= table->header.count &&
        gl_is_digit(*gl_cell(&table->row, last)))
        return GL_BAD_CELL(table, last, fault,
                           "lies beyond the header's %zu columns; look for a stray "
                           "'%c' in this row, or name the column",
                           table->header.count, table->separator);
    if (!gl_is_digit(*cell) && !strpbrk(cell, "0123456789") &&
        (file->options->interpolate || gl_name_among(cell, "- na nan null none")))
        return GRIDLASSO_OK;
    GL_TRY(gl_table_numeral(table, column, &numeral, fault));
    const double number = gl_numeral_value(&numeral, series->unit->shift);
    if ((*numeral.suffix && gl_unit_named(numeral.suffix) != series->unit) ||
        fabs(number) > GL_LARGEST_VALUE)
        return GL_BAD_CELL(table, column, fault,
                           "is not a number of %s from -1e12 to 1e12; correct it",
                           series->unit->name);
    *value = number;
    return GRIDLASSO_OK;
}

static gridlasso_code visit(gl_meter_file *file, gl_series *series, const gl_moment *moment,
                            size_t column, gridlasso_error *error) {
    resampler *r = file->context;
    gridlasso_error fault;
    gl_reading reading = {.track = series->track,
                          .series = (uint32_t)(series - file->series),
                          .start = elapsed(file, series, moment),
                          .length = moment->length,
                          .line = (uint32_t)file->table.row.line};
    /* Across a clock change, the end's stamp is an hour off. */
    if (llabs(reading.length - series->interval) == GL_HOUR && file->nights.count > 0 &&
        !moment->zoned)
        reading.length = 0;
    if (file->candidates[series->candidate].counter)
        reading.start += reading.length;
    else if (file->layout.stamps == GL_STAMPS_END)
        reading.start -= series->interval;
    if (read_value(file, series, column, &reading.value, &fault) != GRIDLASSO_OK && !r->split)
        r->fits &= gl_note_fault(file, reading.start, reading.start + length_of(series, &reading),
                                 fault.message);
    if (isnan(reading.value))
        return GRIDLASSO_OK;
    return r->sorter ? gl_sorter_add(r->sorter, reading, error) : take(r, &reading, error);
}

static void clear(const resampler *r) {
    gl_meter_file *file = r->file;
    gl_demand *demand = file->demand;
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        series->has_waiting = false;
        series->night = NULL;
        series->spacing = 0;
    }
    if (r->split)
        return;
    memset(demand->net_kw, 0, demand->steps * sizeof *demand->net_kw);
    memset(demand->gaps, 0, demand->steps * sizeof *demand->gaps);
    gl_names_free(&demand->faults);
    file->filled = 0;
}

static gridlasso_code run(resampler *r, gridlasso_error *error) {
    gl_meter_file *file = r->file;
    clear(r);
    GL_TRY(gl_scan(file, visit, r, error));
    if (r->sorter)
        GL_TRY(gl_sorter_drain(r->sorter, take, r, error));
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        if (series->has_waiting)
            take_waiting(r, series, NULL);
        else if (series->sign != 0 && &file->series[series->track] == series && !r->split)
            r->fits &= gl_note_gap(file, file->begin, file->end, series);
    }
    return r->fits ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the gaps");
}

gridlasso_code gl_resample(gl_meter_file *file, const gl_split *split, gridlasso_error *error) {
    gl_sorter sorter = {.path = file->options->path};
    resampler r = {file, split, file->disordered ? &sorter : NULL, false, true};
    gridlasso_code code = run(&r, error);
    if (r.disordered) {
        file->disordered = true;
        r = (resampler){file, split, &sorter, false, true};
        code = run(&r, error);
    }
    gl_sorter_free(&sorter);
    return code;
}
