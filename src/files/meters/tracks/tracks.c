#include "files/meters/tracks/tracks.h"

#include <stdlib.h>

#include "files/text/zone.h"

/* Series take turns if they have no more readings than this times the intervals that they span,
 * plus a doubled hour. Those of both directions must each span this share of the whole. */
#define SPARE_READINGS 1.02
#define SHARED_SPAN 0.5

#define FOR_READ(series, file)                                                                     \
    for (gl_series *series = (file)->series; series < (file)->series + (file)->series_count;       \
         series++)                                                                                 \
        if (series->sign != 0)

static gridlasso_code settle_unit(const gl_meter_file *file, gl_series *series,
                                  gridlasso_error *error) {
    const gl_demand_options *options = file->options;
    const gl_candidate *candidate = &file->candidates[series->candidate];
    const size_t line = gl_max_size(file->table.header.line, 1);
    if (series->unit && options->unit && series->unit != options->unit)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: the file says %s but demand.unit is %s; correct one or remove the key",
            options->path, line, series->unit->name, options->unit->name);
    series->unit = series->unit ? series->unit : options->unit;
    if (!series->unit)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: the file does not give the unit of its readings; set "
            "demand.unit to kW or W for power, or to kWh or Wh for each interval's energy",
            options->path, line);
    if (candidate->counter && !series->unit->energy)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: demand.counter is true, but the readings are in %s, and a "
            "register counts energy; correct one",
            options->path, line, series->unit->name);
    return GRIDLASSO_OK;
}

/* Whole days that run from one interval after midnight to midnight are stamped at their ends. */
static bool has_end_stamps(const gl_meter_file *file) {
    const gl_clock *clock = &file->demand->clock;
    int64_t first = INT64_MAX, last = INT64_MIN;
    FOR_READ(series, file) {
        if (series->until > series->last)
            return false;
        first = series->first < first ? series->first : first;
        last = series->last > last ? series->last : last;
    }
    first += file->zoned ? clock->changes[0].offset : 0;
    last += file->zoned ? clock->changes[clock->change_count - 1].offset : 0;
    return file->closes_days || (clock->dated && file->interval < GL_DAY && last % GL_DAY == 0 &&
                                 (first - file->interval) % GL_DAY == 0);
}

/* NEM12 is in its market's standard time all year: that of the east, but in Western Australia. */
static void keep_market_time(gl_clock *clock) {
    enum { EASTERN = 10 * GL_HOUR, WESTERN = 8 * GL_HOUR };
    clock->changes[0].offset = clock->changes[0].offset == WESTERN ? WESTERN : EASTERN;
    clock->change_count = 1;
}

static gridlasso_code settle_clock(gl_meter_file *file, gridlasso_error *error) {
    gl_clock *clock = &file->demand->clock;
    const char *zone = clock->dated ? file->options->timezone : NULL;
    int64_t first = INT64_MAX, last = INT64_MIN;
    clock->zoned = file->zoned || zone;
    if (!zone)
        return file->zoned || gl_nights_settle(&file->nights, file->interval, clock)
                   ? GRIDLASSO_OK
                   : GL_NO_MEMORY(error, "the clock changes");
    FOR_READ(series, file) {
        first = series->first < first ? series->first : first;
        last = series->last > last ? series->last : last;
    }
    GL_TRY(gl_zone_read(zone, first - GL_DAY, last + GL_DAY, clock, error));
    if (file->layout.kind == GL_NEM12)
        keep_market_time(clock);
    return gl_nights_from_zone(&file->nights, file->interval, clock)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the clock changes");
}

/* Some series of one meter. */
typedef struct {
    size_t readings, leader; /* the latter plus 1 */
    int64_t first, last, interval, shortest_span;
} bundle;

static void include(bundle *b, const gl_meter_file *file, const gl_series *series) {
    if (b->leader == 0)
        *b = (bundle){0,
                      (size_t)(series - file->series) + 1,
                      series->first,
                      series->last,
                      series->interval,
                      INT64_MAX};
    b->readings += series->count;
    b->first = series->first < b->first ? series->first : b->first;
    b->last = series->last > b->last ? series->last : b->last;
    b->interval = series->interval < b->interval ? series->interval : b->interval;
    if (series->last - series->first < b->shortest_span)
        b->shortest_span = series->last - series->first;
}

static bool take_turns(const bundle *b) {
    const double intervals = (double)(b->last - b->first) / (double)b->interval + 1;
    const double doubled =
        intervals * (double)b->interval > GL_DAY ? GL_HOUR / (double)b->interval : 0;
    return (double)b->readings <= SPARE_READINGS * intervals + doubled;
}

static gridlasso_code find_tracks(gl_meter_file *file, gridlasso_error *error) {
    enum { DRAWN, FED, BOTH, BUNDLES };
    bundle *bundles = gl_allocate_zeroed(file->meters.count, BUNDLES * sizeof *bundles);
    if (!bundles)
        return GL_NO_MEMORY(error, "the meters");
    FOR_READ(series, file) {
        bundle *own = bundles + (size_t)series->meter * BUNDLES;
        include(own + (series->sign < 0), file, series);
        include(own + BOTH, file, series);
    }
    FOR_READ(series, file) {
        const bundle *side = bundles + (size_t)series->meter * BUNDLES + (series->sign < 0),
                     *both = bundles + (size_t)series->meter * BUNDLES + BOTH;
        const bool joins = !file->separate && !file->candidates[series->candidate].counter;
        const bool shared =
            (double)both->shortest_span >= SHARED_SPAN * (double)(both->last - both->first);
        const bundle *joined = !joins                       ? NULL
                               : shared && take_turns(both) ? both
                               : take_turns(side)           ? side
                                                            : NULL;
        series->track = (uint32_t)(joined ? joined->leader - 1 : (size_t)(series - file->series));
        series->interval = joined ? joined->interval : series->interval;
    }
    free(bundles);
    return GRIDLASSO_OK;
}

static void find_span(gl_meter_file *file) {
    file->begin = INT64_MAX;
    file->end = INT64_MIN;
    FOR_READ(series, file) {
        const bool counter = file->candidates[series->candidate].counter,
                   told = series->until > series->last;
        const int64_t length = told ? series->until - series->last : series->interval;
        const int64_t lead = counter                                ? (told ? -length : 0)
                             : file->layout.stamps == GL_STAMPS_END ? series->interval
                                                                    : 0;
        int64_t first = series->first, last = series->last;
        if (!file->zoned) {
            first = gl_nights_elapsed(&file->nights, first, false);
            last = gl_nights_elapsed(&file->nights, last, series->count > 1);
        }
        file->begin = first - lead < file->begin ? first - lead : file->begin;
        last += (counter ? 0 : length) - lead;
        file->end = last > file->end ? last : file->end;
    }
}

gridlasso_code gl_lay_tracks(gl_meter_file *file, gridlasso_error *error) {
    FOR_READ(series, file)
    if (series->interval > 0 && (file->interval == 0 || series->interval < file->interval))
        file->interval = series->interval;
    if (file->interval == 0)
        return GL_BAD_INPUT(
            error,
            "%s, line %zu: no meter has numbers at two different times from here on; "
            "check the file, or name the columns of the date and the time in demand.time",
            file->options->path, file->layout.data_line);
    FOR_READ(series, file) {
        series->interval = series->interval > 0 ? series->interval : file->interval;
        GL_TRY(settle_unit(file, series, error));
    }
    if (file->layout.stamps == GL_STAMPS_DEFAULT && file->layout.kind == GL_ROW_PER_TIME &&
        has_end_stamps(file))
        file->layout.stamps = GL_STAMPS_END;
    GL_TRY(settle_clock(file, error));
    GL_TRY(find_tracks(file, error));
    find_span(file);
    return GRIDLASSO_OK;
}
