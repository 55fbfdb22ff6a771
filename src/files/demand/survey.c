#include "files/demand/survey.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_OFFSET_CHANGES = 1000 };

/* Keeps the most frequent spacings in fixed space, by the method of Misra and Gries. */
static void vote(gl_series *series, int64_t seconds) {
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

static gridlasso_code visit(gl_readings *file, gl_series *series, const gl_reading *reading,
                            gridlasso_error *error) {
    gl_survey *survey = file->context;
    gl_numeral numeral;
    if (!gl_read_numeral(gl_cell(&file->table.row, reading->column), &numeral) ||
        (*numeral.suffix && !gl_unit_named(numeral.suffix))) {
        series->others++;
        return GRIDLASSO_OK;
    }
    if (*numeral.suffix && !series->unit)
        series->unit = gl_unit_named(numeral.suffix);
    if (survey->clock->dated && reading->zoned != survey->clock->zoned)
        return GL_BAD_CELL(&file->table, file->layout.date, error,
                           "%s a UTC offset, unlike the rows before; give all or none one",
                           reading->zoned ? "has" : "lacks");
    survey->clock->dated = true;
    survey->clock->zoned = reading->zoned;
    const int64_t moment = reading->wall - reading->offset;
    if (series->started && moment != series->last) {
        vote(series, llabs(moment - series->last));
        if (file->table.row.line != series->last_line)
            series->trend += moment > series->last ? 1 : -1;
    }
    series->numbers++;
    series->started = true;
    series->last = moment;
    series->last_line = file->table.row.line;
    const bool noted =
        reading->zoned
            ? note_offset(survey->clock, (gl_clock_change){moment, reading->offset})
            : file->layout.kind != GL_ROW_PER_TIME || gl_nights_count(&survey->nights, moment);
    return noted ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the clock changes");
}

static bool was_met(const gl_readings *file, const char *name) {
    for (size_t k = 0; k < file->chosen.count; k++)
        if (gl_same_name(gl_name(&file->chosen, k), name))
            return true;
    for (size_t k = 0; k < file->layout.value_count; k++)
        if (file->layout.values[k].named &&
            gl_same_name(gl_cell(&file->table.header, file->layout.values[k].at), name))
            return true;
    return false;
}

static gridlasso_code check_names(const gl_readings *file, const gl_names *names, const char *key,
                                  gridlasso_error *error) {
    for (size_t k = 0; k < names->count; k++) {
        const char *name = gl_name(names, k),
                   *nearest = file->sources.count > 0 ? gl_name(&file->sources, 0) : "";
        if (was_met(file, name))
            continue;
        for (size_t at = 0; at < file->table.header.count; at++)
            if (!*nearest || gl_name_distance(name, gl_cell(&file->table.header, at)) <
                                 gl_name_distance(name, nearest))
                nearest = gl_cell(&file->table.header, at);
        return GL_BAD_INPUT(error,
                            "%s: demand.%s names \"%.60s\", which is no column of readings, meter "
                            "or channel here; the nearest is \"%.60s\"",
                            file->options->path, key, name, nearest);
    }
    return GRIDLASSO_OK;
}

/* Leaves out what the scenario did not choose, and columns of text or with neither name nor
 * numbers. */
static void select_series(gl_readings *file) {
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        const gl_value_column *column = gl_series_column(file, series);
        const bool incidental =
            column && !column->named && file->layout.value_count > 1 &&
            (series->others > series->numbers ||
             (series->numbers == 0 && !*gl_cell(&file->table.header, column->at)));
        if (incidental || (file->choose_meters && !series->meter_chosen) ||
            (file->choose_channels && !series->channel_chosen))
            series->sign = 0;
        series->newest_first = series->trend < 0;
        if (series->interval == 0)
            series->interval = usual_spacing(series);
    }
}

static const char *column_name(const gl_readings *file, const gl_series *series) {
    const gl_value_column *column = gl_series_column(file, series);
    return column ? gl_cell(&file->table.header, column->at) : "";
}

/* Two load columns of one source are two meters only if nothing suggests otherwise. */
static gridlasso_code check_pair(const gl_readings *file, const gl_series *a, const gl_series *b,
                                 gridlasso_error *error) {
    const gl_demand_options *options = file->options;
    const char *first = column_name(file, a), *second = column_name(file, b), *doubt = NULL;
    const bool chosen = gl_series_column(file, a)->named || gl_series_column(file, b)->named;
    if (*first && gl_same_name(first, second))
        doubt = "have the same name; rename one";
    else if (chosen || gl_name_among(first, "GC CL"))
        doubt = NULL;
    else if (options->generation.count == 0 &&
             gl_means_generation(first) != gl_means_generation(second))
        doubt = "look like load and generation; list the generation in demand.generation, or both "
                "in demand.columns";
    else if (file->layout.meter != GL_NO_COLUMN ||
             (a->unit && b->unit && a->unit->energy != b->unit->energy))
        doubt = "could each be the readings; choose in demand.columns";
    if (!doubt)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s, line %zu: the columns \"%.60s\" and \"%.60s\" %s",
                        options->path, file->table.header.line, first, second, doubt);
}

/* With a meter column, each meter that has a load counts once. Without, each load column does,
 * but Ausgrid's GC and CL are one home's. */
static gridlasso_code count_meters(gl_survey *survey, const gl_readings *file,
                                   gridlasso_error *error) {
    bool *counted = gl_allocate_zeroed(file->meters.count, sizeof *counted);
    if (!counted)
        return GL_NO_MEMORY(error, "the meters");
    gridlasso_code code = GRIDLASSO_OK;
    const gl_series *previous = NULL;
    for (const gl_series *series = file->series;
         !code && series < file->series + file->series_count; series++) {
        if (series->sign <= 0)
            continue;
        const bool beside = previous && previous->source == series->source;
        if (beside)
            code = check_pair(file, previous, series, error);
        survey->meters +=
            !counted[series->meter] || (beside && file->layout.meter == GL_NO_COLUMN &&
                                        !gl_name_among(column_name(file, series), "GC CL"));
        counted[series->meter] = true;
        previous = series;
    }
    if (survey->meters == 0)
        survey->meters = file->meters.count;
    free(counted);
    return code;
}

static gridlasso_code settle_unit(const gl_readings *file, gl_series *series,
                                  gridlasso_error *error) {
    const gl_demand_options *options = file->options;
    const size_t line = gl_max_size(file->table.header.line, 1);
    if (series->unit && options->unit && series->unit != options->unit)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: the file says %s but demand.unit is %s; correct one or remove the key",
            options->path, line, series->unit->name, options->unit->name);
    if (!series->unit)
        series->unit = options->unit;
    if (series->unit)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "%s, line %zu: the file does not give the unit of its readings; set "
                        "demand.unit to kW, W, kWh or Wh",
                        options->path, line);
}

static gridlasso_code no_readings(const gl_readings *file, gridlasso_error *error) {
    return GL_BAD_INPUT(
        error,
        "%s, line %zu: no meter has numbers at two different times from here on; check the file",
        file->options->path, file->layout.data_line);
}

gridlasso_code gl_survey_file(gl_survey *survey, gl_readings *file, gridlasso_error *error) {
    file->context = survey;
    GL_TRY(gl_readings_scan(file, visit, error));
    GL_TRY(check_names(file, &file->options->columns, "columns", error));
    GL_TRY(check_names(file, &file->options->generation, "generation", error));
    if (file->series_count == 0)
        return no_readings(file, error);
    select_series(file);
    gl_series *end = file->series + file->series_count;
    for (const gl_series *series = file->series; series < end; series++) {
        if (series->sign == 0 || series->interval == 0 || series->numbers == 0)
            continue;
        if (!survey->first)
            survey->first = series;
        if (survey->interval == 0 || series->interval < survey->interval)
            survey->interval = series->interval;
    }
    if (!survey->first)
        return no_readings(file, error);
    for (gl_series *series = file->series; series < end; series++) {
        if (series->interval == 0)
            series->interval = survey->interval;
        if (series->sign != 0)
            GL_TRY(settle_unit(file, series, error));
    }
    if (!survey->clock->zoned &&
        !gl_nights_settle(&survey->nights, survey->interval, survey->clock))
        return GL_NO_MEMORY(error, "the clock changes");
    return count_meters(survey, file, error);
}
