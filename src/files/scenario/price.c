#include "files/scenario/price.h"

#include <stdlib.h>
#include <string.h>

#include "files/scenario/file_keys.h"
#include "files/scenario/side_file.h"

#define PER_MWH 1e-3
#define CENTS 1e-2
enum { MOST_TIMES = 24 * 60 };

typedef struct {
    int from; /* seconds into the day */
    double price;
} period;

static int by_start(const void *a, const void *b) {
    return ((const period *)a)->from - ((const period *)b)->from;
}

/* The integral of the price from some midnight on. The last period lasts until the first begins. */
static double paid_until(const period *periods, size_t count, double seconds) {
    const double days = floor(seconds / GL_DAY), rest = seconds - days * GL_DAY;
    double sum = 0;
    for (size_t k = 0; k <= count; k++) {
        const double from = k > 0 ? periods[k - 1].from : 0,
                     to = k < count ? periods[k].from : GL_DAY;
        sum += periods[(k + count - 1) % count].price *
               (days * (to - from) + fmax(0, fmin(rest, to) - from));
    }
    return sum;
}

/* A step that lies within one period gets its price exactly. */
static double mean_price(const period *periods, size_t count, int from, double length) {
    size_t next = 0;
    while (next < count && periods[next].from <= from)
        next++;
    if (from + length <= (next < count ? periods[next].from : GL_DAY + periods[0].from))
        return periods[(next + count - 1) % count].price;
    return (paid_until(periods, count, from + length) - paid_until(periods, count, from)) / length;
}

static gridlasso_code read_times_of_day(gl_price *price, const gridlasso_scenario *scenario,
                                        const cJSON *object, gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    const gl_clock *clock = &scenario->demand.clock;
    period periods[MOST_TIMES];
    size_t count = 0;
    for (const cJSON *item = object->child; item; item = item->next, count++) {
        gl_stamp stamp = {0};
        if (count == MOST_TIMES || !gl_read_time_of_day(item->string, &stamp) || stamp.end ||
            stamp.zoned || stamp.seconds >= GL_DAY)
            return GL_BAD_ITEM(json, item, error,
                               "a price is given by \"file\", or by the times of day at which it "
                               "changes, such as \"07:00\"");
        periods[count].from = stamp.seconds;
        GL_TRY(gl_json_number(json, item, -GL_LARGEST_VALUE, GL_LARGEST_VALUE,
                              &periods[count].price, error));
        for (size_t k = 0; k < count; k++)
            if (periods[k].from == stamp.seconds)
                return GL_BAD_ITEM(json, item, error, "that time has a price already; remove one");
    }
    if (count == 0)
        return GL_BAD_ITEM(json, object, error,
                           "it needs \"file\", or times of day such as \"07:00\"");
    if (!clock->dated)
        return GL_BAD_ITEM(json, object, error,
                           "this demand has no times of day; give a list of prices");
    qsort(periods, count, sizeof *periods, by_start);
    price->values = gl_allocate(price->steps, sizeof *price->values);
    if (!price->values)
        return GL_NO_MEMORY(error, "the prices");
    for (size_t n = 0; n < price->steps; n++) {
        const int64_t wall = gl_clock_wall(clock, (double)(scenario->problem.start + n));
        price->values[n] = mean_price(periods, count, (int)((wall % GL_DAY + GL_DAY) % GL_DAY),
                                      clock->step_seconds);
    }
    return GRIDLASSO_OK;
}

/* What turns a price under that heading into money per kWh. */
static double scale_in(const char *heading) {
    const bool cents = gl_has_word(heading, "ct cent cents pence ore") ||
                       strcasestr(heading, "c/kWh") || strcasestr(heading, "p/kWh");
    return (gl_has_part(heading, "mwh") ? PER_MWH : 1) * (cents ? CENTS : 1);
}

static gridlasso_code read_file(gl_price *price, gridlasso_scenario *scenario, const cJSON *object,
                                size_t needed, gl_side_file *file, gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    const size_t start = scenario->problem.start;
    GL_TRY(gl_check_keys(json, object, GL_IN_PRICE_FILE, error));
    GL_TRY(gl_read_names(json, gl_json_get(object, "column"), &file->options.columns, error));
    GL_TRY(gl_side_file_read(file, scenario, object, error));
    if (file->options.columns.count > 1)
        return GL_BAD_ITEM(json, object, error, "it names %zu columns; a price has one",
                           file->options.columns.count);
    GL_TRY(gl_side_file_check(file, scenario, start, start + needed, error));
    double scale = scale_in(file->series.heading.text), added = 0, mean = 0;
    GL_TRY(gl_json_number(json, gl_json_get(object, "scale"), -GL_LARGEST_VALUE, GL_LARGEST_VALUE,
                          &scale, error));
    GL_TRY(gl_json_number(json, gl_json_get(object, "add"), -GL_LARGEST_VALUE, GL_LARGEST_VALUE,
                          &added, error));
    price->steps = gl_min_size(price->steps, gl_side_file_reach(file, start));
    price->values = gl_allocate(price->steps, sizeof *price->values);
    if (!price->values)
        return GL_NO_MEMORY(error, "the prices");
    for (size_t n = 0; n < price->steps; n++) {
        price->values[n] = scale * file->series.net_kw[(int64_t)(start + n) + file->lead] + added;
        mean += price->values[n] / (double)price->steps;
    }
    gl_sentence note = {0};
    gl_sentence_add(&note, "%s from \"%.100s\", times %g plus %g; the mean is %.4g per kWh",
                    file->key, file->series.heading.text, scale, added, mean);
    return gl_names_append(&scenario->side_notes, note.text) ? GRIDLASSO_OK
                                                             : GL_NO_MEMORY(error, "the prices");
}

gridlasso_code gl_price_read(gl_price *price, gridlasso_scenario *scenario, const cJSON *item,
                             const char *key, size_t needed, size_t wanted,
                             gridlasso_error *error) {
    const gl_json *json = &scenario->json;
    *price = (gl_price){.steps = wanted};
    if (cJSON_IsArray(item)) {
        GL_TRY(gl_json_series(json, item, &price->values, &price->steps, error));
        return price->steps >= needed
                   ? GRIDLASSO_OK
                   : GL_BAD_ITEM(
                         json, item, error,
                         "it has %zu prices, but the run needs %zu from the start; lengthen it",
                         price->steps, needed);
    }
    if (!cJSON_IsObject(item))
        return gl_json_number(json, item, -GL_LARGEST_VALUE, GL_LARGEST_VALUE, &price->number,
                              error);
    if (!gl_json_get(item, "file"))
        return read_times_of_day(price, scenario, item, error);
    gl_side_file file = {.key = key, .options.prices = true};
    const gridlasso_code code = read_file(price, scenario, item, needed, &file, error);
    gl_side_file_free(&file);
    return code;
}
