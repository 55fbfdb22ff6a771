#include "files/meters/resample/faults.h"

#include <string.h>

#define SLIVER 1e-6 /* seconds */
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
            !gl_names_intern(
                &demand->faults,
                demand->faults.count < MOST_FAULTS ? text : (char[]){GL_GAP_MARK, '?', 0}, &number))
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
    snprintf(name, sizeof name, "%c%.100s%s%.100s", GL_GAP_MARK, meter,
             *meter && *channel ? " " : "",
             *meter || *channel ? channel : gl_column_name(file, candidate));
    return note(file, from, to, name);
}
