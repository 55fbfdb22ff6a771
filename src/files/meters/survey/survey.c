#include "files/meters/survey/survey.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/common/scan.h"
#include "model/battery.h"

enum { MOST_OFFSET_CHANGES = 1000, NIGHT_ENDS = 4 * GL_HOUR, WEIGHT_STEPS = 1021 };
/* With more rows than this whose dates cannot be read, and more than this share, the fault is the
 * whole file's. */
enum { FEW_UNDATED = 3 };
#define UNDATED_SHARE 0.1

/* Keeps the most frequent spacings in fixed space, by the method of Misra and Gries. */
static void vote(gl_series *series, int64_t seconds) {
    if (seconds == 0)
        return;
    for (int take_free = 0; take_free < 2; take_free++) {
        for (size_t k = 0; k < GL_SPACINGS; k++) {
            if (take_free ? series->spacings[k].votes > 0 : series->spacings[k].seconds != seconds)
                continue;
            series->spacings[k].seconds = seconds;
            series->spacings[k].votes++;
            return;
        }
    }
    for (size_t k = 0; k < GL_SPACINGS; k++)
        series->spacings[k].votes--;
}

static int64_t usual_spacing(const gl_series *series) {
    size_t best = 0;
    for (size_t k = 1; k < GL_SPACINGS; k++) {
        const size_t votes = series->spacings[k].votes, most = series->spacings[best].votes;
        if (votes > most || (votes == most && votes > 0 &&
                             series->spacings[k].seconds < series->spacings[best].seconds))
            best = k;
    }
    return series->spacings[best].seconds;
}

/* Keeps the earliest moment of each run of one offset, whichever way the file runs. */
static bool note_offset(gl_clock *clock, gl_clock_change seen) {
    size_t k = 0;
    while (k < clock->change_count && clock->changes[k].from <= seen.from)
        k++;
    if (k > 0 && clock->changes[k - 1].offset == seen.offset)
        return true;
    if (k == clock->change_count || clock->changes[k].offset != seen.offset) {
        if (clock->change_count == MOST_OFFSET_CHANGES)
            return true; /* the offsets only label steps */
        if (!gl_reserve(&clock->changes, &clock->change_capacity, clock->change_count + 1,
                        sizeof seen))
            return false;
        memmove(clock->changes + k + 1, clock->changes + k,
                (clock->change_count++ - k) * sizeof seen);
    }
    clock->changes[k] = seen;
    return true;
}

static void note_value(gl_numbers *seen, double value, int64_t wall) {
    const bool night = (wall % GL_DAY + GL_DAY) % GL_DAY < NIGHT_ENDS;
    const double weight =
        (double)(gl_hash(GL_HASH_START, &wall, sizeof wall) % WEIGHT_STEPS) / WEIGHT_STEPS;
    seen->least = seen->numbers == 0 ? value : fmin(seen->least, value);
    seen->most = seen->numbers == 0 ? value : fmax(seen->most, value);
    seen->numbers++;
    seen->zeros += value == 0;
    seen->sum += value;
    seen->magnitude += fabs(value);
    seen->checksum += weight * value;
    seen->at_night += night;
    seen->night_magnitude += night ? fabs(value) : 0;
}

static void note_step(const gl_meter_file *file, gl_series *series, int64_t moment, double value) {
    gl_numbers *seen = &file->candidates[series->candidate].numbers;
    const double change =
        moment > series->previous ? value - series->previous_value : series->previous_value - value;
    vote(series, llabs(moment - series->marked));
    if (file->table.row.line != series->previous_line)
        series->trend += moment > series->previous ? 1 : -1;
    seen->rises += change > 0;
    seen->falls += change < 0;
    seen->ones += fabs(change) == 1;
    seen->risen += fmax(0, change);
}

static gridlasso_code note_clock(gl_meter_file *file, const gl_moment *m, gridlasso_error *error) {
    gl_clock *clock = &file->demand->clock;
    if (file->layout.form == GL_NO_DATES && file->layout.kind != GL_NEM12)
        return GRIDLASSO_OK;
    if (clock->dated && m->zoned != file->zoned && !file->options->timezone)
        return GL_BAD_CELL(&file->table, file->layout.time[0], error,
                           "%s a UTC offset, unlike the rows before; give all or none one, or set "
                           "demand.timezone",
                           m->zoned ? "has" : "lacks");
    clock->dated = true;
    file->zoned = m->zoned;
    file->closes_days |= m->closes_day;
    const bool noted =
        m->zoned ? note_offset(clock, (gl_clock_change){m->wall - m->offset, m->offset})
                 : file->layout.kind != GL_ROW_PER_TIME || gl_nights_count(&file->nights, m->wall);
    return noted ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the clock changes");
}

static gridlasso_code visit(gl_meter_file *file, gl_series *series, const gl_moment *m,
                            size_t column, gridlasso_error *error) {
    gl_numbers *seen = &file->candidates[series->candidate].numbers;
    const char *cell = gl_cell(&file->table.row, column);
    gl_numeral numeral;
    if (!gl_read_numeral(cell, &numeral) || (*numeral.suffix && !gl_unit_named(numeral.suffix))) {
        seen->others += !gl_name_among(cell, "- na nan null none");
        if (series->count > 0)
            vote(series, llabs(m->wall - m->offset - series->marked));
        series->marked = m->wall - m->offset;
        return GRIDLASSO_OK;
    }
    if (*numeral.suffix && !series->unit)
        series->unit = gl_unit_named(numeral.suffix);
    const gl_unit *unit = series->unit ? series->unit : file->options->unit;
    const double written = gl_numeral_value(&numeral, 0);
    const double value = fmax(
        -GL_LARGEST_VALUE,
        fmin(GL_LARGEST_VALUE, unit && unit->shift ? written * pow(10, unit->shift) : written));
    const int64_t moment = m->wall - m->offset;
    if (seen->numbers < GL_SAMPLES)
        seen->samples[seen->numbers] = written;
    note_value(seen, value, m->wall);
    if (series->count > 0 && moment != series->previous)
        note_step(file, series, moment, value);
    if (series->count == 0 || moment < series->first)
        series->first = moment;
    if (series->count++ == 0 || moment > series->last) {
        series->last = moment;
        series->until = moment + m->length;
    }
    series->previous = series->marked = moment;
    series->previous_value = value;
    series->previous_line = file->table.row.line;
    return note_clock(file, m, error);
}

gridlasso_code gl_survey(gl_meter_file *file, gridlasso_error *error) {
    GL_TRY(gl_scan(file, visit, NULL, error));
    if ((file->undated_rows > FEW_UNDATED || file->rows <= FEW_UNDATED) &&
        (double)file->undated_rows > UNDATED_SHARE * (double)file->rows)
        return GL_BAD_INPUT(error, "%s", file->demand->undated.text);
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        gl_candidate *candidate = &file->candidates[series->candidate];
        if (series->interval == 0)
            series->interval =
                series->count == 1 ? series->until - series->last : usual_spacing(series);
        if (candidate->interval == 0)
            candidate->interval = series->interval;
        if (!candidate->unit)
            candidate->unit = series->unit;
    }
    return GRIDLASSO_OK;
}
