#include "files/meters/resample/faults.h"

#include <string.h>

#define GAP_MARK '\t' /* before a series' name */
#define SLIVER 1e-6   /* seconds */
enum { MOST_FAULTS = 10000 };

/* Beyond the most, one text stands for all. */
static bool note(const gl_meter_file *file, int64_t from, int64_t to, const char *text) {
    gl_demand *demand = file->demand;
    const double length = demand->clock.step_seconds, start = (double)(from - file->begin),
                 end = (double)(to - file->begin);
    size_t number = SIZE_MAX;
    for (size_t step = (size_t)fmax(0, start / length);
         step < demand->steps && (double)step * length < end; step++) {
        const double low = fmax(start, (double)step * length);
        if (demand->gaps[step].fault || fmin(end, (double)(step + 1) * length) - low <= SLIVER)
            continue;
        if (number == SIZE_MAX &&
            !gl_names_intern(&demand->faults,
                             demand->faults.count < MOST_FAULTS ? text : (char[]){GAP_MARK, '?', 0},
                             &number))
            return false;
        demand->gaps[step] = (gl_gap){(uint32_t)number + 1, (float)(low / length - (double)step)};
    }
    return true;
}

bool gl_note_fault(const gl_meter_file *file, int64_t from, int64_t to, const char *message) {
    return note(file, from, to, message);
}

bool gl_note_gap(const gl_meter_file *file, int64_t from, int64_t to, const gl_series *series) {
    const gl_candidate *candidate = &file->candidates[series->candidate];
    const char *meter = gl_name(&file->meters, series->meter),
               *channel = gl_channel_name(file, candidate);
    char name[256];
    snprintf(name, sizeof name, "%c%.100s%s%.100s", GAP_MARK, meter, *meter && *channel ? " " : "",
             *meter || *channel ? channel : gl_column_name(file, candidate));
    return note(file, from, to, name);
}

static gridlasso_code refuse_step(const gl_demand *demand, const char *path, size_t step,
                                  gridlasso_error *error) {
    const gl_gap gap = demand->gaps[step];
    const char *text = gl_name(&demand->faults, gap.fault - 1);
    char time[GL_STAMP_BYTES];
    if (*text != GAP_MARK)
        return GL_BAD_INPUT(error, "%s", text);
    gl_clock_format(&demand->clock, (double)step + gap.from, time);
    return GL_BAD_INPUT(error,
                        "%s: meter \"%s\" has no reading for the interval that starts at %s, a gap "
                        "within the span that is used; start elsewhere, or set demand.gaps to "
                        "\"interpolate\" to fill it with a straight line%s%s",
                        path, text + 1, time,
                        demand->undated.length > 0 ? ". It may be this row: " : "",
                        demand->undated.text);
}

gridlasso_code gl_demand_check_span(const gl_demand *demand, const char *path, size_t first,
                                    size_t end, gridlasso_error *error) {
    double mean_kw = 0;
    for (size_t step = first; demand->gaps && step < end; step++) {
        if (demand->gaps[step].fault)
            return refuse_step(demand, path, step, error);
        mean_kw += fabs(demand->net_kw[step]) / (double)(end - first);
    }
    return gl_demand_check_size(demand, path, mean_kw, error);
}

gl_sentence gl_demand_fault(const gl_demand *demand, size_t step) {
    const char *text = gl_name(&demand->faults, demand->gaps[step].fault - 1);
    gl_sentence why = {0};
    gl_sentence_add(&why, *text == GAP_MARK ? "\"%s\" has no reading" : "%s",
                    text + (*text == GAP_MARK));
    return why;
}

gridlasso_code gl_demand_check_size(const gl_demand *demand, const char *path, double mean_kw,
                                    gridlasso_error *error) {
    if (!demand->of_one_home || fabs(mean_kw) <= GL_MOST_MEAN_KW)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(
        error,
        "%s: its readings come to %.0f kW per home, which no home draws. If they are a "
        "total, give the number of homes in demand.sum_of, or 1 if it truly is one site; "
        "otherwise check demand.unit, or set demand.counter if they are a register",
        path, mean_kw);
}
