#include "files/meters/layout/find_layout.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/common/meaning.h"
#include "files/meters/layout/times.h"

enum { SAMPLE_ROWS = 1000 };

#define METER_NAMES                                                                                \
    "meter meterid meternumber metername meterserialnumber id nmi mpan mprn lclid customer "       \
    "customerid household householdid home homeid house site siteid user userid dataid feeder "    \
    "feederid transformer ean eancode pod point meteringpoint z\u00e4hler z\u00e4hlpunkt"
#define CHANNEL_NAMES "consumptioncategory category channel register suffix direction obis obiscode"
#define UNIT_NAMES "unit units uom einheit eenheid unitofmeasure unitofmeasurement"

static bool is_spare(const gl_layout *layout, size_t at) {
    for (size_t k = 0; k < layout->channel_count; k++)
        if (layout->channels[k] == at)
            return false;
    return !gl_is_time_column(layout, at) && at != layout->meter && at != layout->unit &&
           at >= layout->first && at <= layout->last;
}

static bool is_chosen(const gl_table *table, const gl_demand_options *options, size_t at) {
    const gl_names *const lists[] = {&options->columns, &options->generation};
    for (size_t k = 0; k < GL_LENGTH(lists); k++)
        for (size_t i = 0; i < lists[k]->count; i++)
            if (gl_names_column(table, at, gl_name(lists[k], i)))
                return true;
    return false;
}

static size_t find_headed(const gl_layout *layout, const gl_table *table,
                          const gl_demand_options *options, const char *names) {
    for (size_t at = 0; at < table->header.count; at++)
        if (is_spare(layout, at) && gl_name_among(gl_cell(&table->header, at), names) &&
            !is_chosen(table, options, at))
            return at;
    return GL_NO_COLUMN;
}

/* What the first rows show of one column. */
typedef struct {
    bool filled, worded, whole; /* some cell has anything, or no number; all numbers are whole */
    bool repeats;               /* its cell or the time does, from one row to the next */
    bool directed;              /* some cell speaks of import, export or the like */
} glimpse;

static gridlasso_code look_at(const gl_layout *layout, gl_table *table, size_t at, glimpse *seen,
                              gridlasso_error *error) {
    uint64_t last_cell = 0;
    gl_moment moment = {0}, last = {.wall = INT64_MIN};
    *seen = (glimpse){.whole = true};
    GL_TRY(gl_table_seek(table, layout->data_line, error));
    for (size_t rows = 0; rows < SAMPLE_ROWS; rows++, last = moment) {
        gl_numeral numeral;
        GL_TRY(gl_table_next(table, error));
        if (table->row.count == 0 || gl_read_moment(layout, table, &moment, NULL) != GRIDLASSO_OK)
            break;
        const char *cell = gl_cell(&table->row, at);
        const uint64_t hash = gl_hash(GL_HASH_START, cell, strlen(cell));
        const bool worded = *cell && (!gl_read_numeral(cell, &numeral) || *numeral.suffix);
        const gl_meaning meaning =
            worded && hash != last_cell ? gl_sense_of(cell, false).meaning : GL_UNKNOWN;
        seen->filled |= *cell;
        seen->worded |= worded;
        seen->whole &= !strpbrk(cell, ".,");
        seen->repeats |= hash == last_cell || moment.wall == last.wall;
        seen->directed |= (meaning >= GL_LOAD && meaning <= GL_GENERATION) ||
                          (worded && gl_has_word(cell, "gas"));
        last_cell = hash;
    }
    GL_TRY(gl_table_seek(table, layout->data_line, error));
    return gl_table_next(table, error);
}

/* In long form either the meter or the time repeats from one row to the next. Otherwise the column
 * is a row number, or the readings of a meter called "meter" or "home". */
static gridlasso_code find_meter(gl_layout *layout, gl_table *table,
                                 const gl_demand_options *options, gridlasso_error *error) {
    const size_t at = find_headed(layout, table, options, METER_NAMES);
    glimpse seen;
    if (options->meter.count > 0 || at == GL_NO_COLUMN)
        return GRIDLASSO_OK;
    GL_TRY(look_at(layout, table, at, &seen, error));
    const bool may_be_readings = !gl_name_among(gl_cell(&table->header, at), "id");
    const bool alone = table->header.count <= layout->time_count + 1;
    if (layout->kind == GL_ROW_PER_DAY || seen.worded || !seen.filled ||
        (seen.repeats && !(may_be_readings && (!seen.whole || alone))))
        layout->meter = at;
    return GRIDLASSO_OK;
}

/* Those that are headed so, and columns of text that speak of a direction. */
static gridlasso_code find_channels(gl_layout *layout, gl_table *table,
                                    const gl_demand_options *options, gridlasso_error *error) {
    enum { MOST_LOOKS = 16 };
    for (size_t at = 0, looks = 0; at < table->row.count && options->channel.count == 0 &&
                                   layout->channel_count < GL_MOST_CHANNEL_COLUMNS;
         at++) {
        gl_numeral numeral;
        const char *cell = gl_cell(&table->row, at), *name = gl_cell(&table->header, at);
        const bool headed = gl_name_among(name, CHANNEL_NAMES);
        glimpse seen = {0};
        if (!is_spare(layout, at) || is_chosen(table, options, at) ||
            gl_has_word(name, "note notes comment") ||
            (!headed && (!*cell || (gl_read_numeral(cell, &numeral) && !*numeral.suffix) ||
                         looks++ >= MOST_LOOKS)))
            continue;
        GL_TRY(look_at(layout, table, at, &seen, error));
        if (seen.directed || (headed && (seen.worded || (seen.whole && seen.repeats))))
            layout->channels[layout->channel_count++] = at;
    }
    return GRIDLASSO_OK;
}

static gridlasso_code take_named_keys(gl_layout *layout, const gl_table *table,
                                      const gl_demand_options *options, gridlasso_error *error) {
    if (options->meter.count > 0 && *gl_name(&options->meter, 0))
        GL_TRY(gl_find_named_column(table, "demand.meter", gl_name(&options->meter, 0),
                                    &layout->meter, error));
    for (size_t k = 0; k < options->channel.count && k < GL_MOST_CHANNEL_COLUMNS; k++)
        if (*gl_name(&options->channel, k))
            GL_TRY(gl_find_named_column(table, "demand.channel", gl_name(&options->channel, k),
                                        &layout->channels[layout->channel_count++], error));
    layout->unit = find_headed(layout, table, options, UNIT_NAMES);
    for (size_t at = 0; at < table->row.count && layout->unit == GL_NO_COLUMN; at++)
        if (is_spare(layout, at) && strlen(gl_cell(&table->row, at)) > 1 &&
            gl_unit_named(gl_cell(&table->row, at)))
            layout->unit = at;
    return GRIDLASSO_OK;
}

/* How far the column's stamp moves from the first row to the second; INT64_MIN if it has none. */
static gridlasso_code find_pace(const gl_layout *layout, gl_table *table, size_t at, int64_t *pace,
                                gridlasso_error *error) {
    int64_t walls[2] = {0, 0};
    bool dated = true;
    for (size_t k = 2; k-- > 0;) {
        gl_stamp stamp;
        GL_TRY(gl_table_seek(table, layout->data_line, error));
        for (size_t rows = 0; rows <= k; rows++)
            GL_TRY(gl_table_next(table, error));
        dated &= gl_read_stamp(gl_cell(&table->row, at), &stamp) &&
                 gl_stamp_seconds(&stamp, layout->dates, &walls[k]);
    }
    *pace = dated ? llabs(walls[1] - walls[0]) : INT64_MIN;
    return GRIDLASSO_OK;
}

/* A later column with the header of the time's, at another pace, begins another table. */
static gridlasso_code find_other_table(gl_layout *layout, gl_table *table,
                                       const gl_demand_options *options, gridlasso_error *error) {
    const size_t own = layout->time[0];
    for (size_t at = 0; layout->form == GL_WHOLE_STAMP && at < table->header.count; at++) {
        int64_t pace = 0, other = 0;
        if (at == own || !gl_same_name(gl_cell(&table->header, at), gl_cell(&table->header, own)) ||
            !*gl_cell(&table->header, at))
            continue;
        GL_TRY(find_pace(layout, table, own, &pace, error));
        GL_TRY(find_pace(layout, table, at, &other, error));
        if (other == INT64_MIN ||
            (other == pace && strcmp(gl_cell(&table->row, at), gl_cell(&table->row, own)) == 0))
            continue;
        if (other <= pace && options->time.count == 0)
            return GL_BAD_INPUT(
                error,
                "%s, line %zu: columns %zu and %zu each begin a table of their own; "
                "choose one with demand.time, as \"#%zu\" or \"#%zu\"",
                table->text.path, table->header.line, own + 1, at + 1, own + 1, at + 1);
        layout->first = at < own ? own : layout->first;
        layout->last = at > own ? gl_min_size(layout->last, at - 1) : layout->last;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_layout_find(gl_layout *layout, gl_table *table, const gl_demand_options *options,
                              gridlasso_error *error) {
    *layout = (gl_layout){.end = GL_NO_COLUMN,
                          .meter = GL_NO_COLUMN,
                          .unit = GL_NO_COLUMN,
                          .last = SIZE_MAX,
                          .stamps = options->stamps,
                          .interval = (int)lround(60 * options->interval_minutes),
                          .dates = options->dates};
    GL_TRY(gl_find_times(layout, table, options, error));
    if (layout->kind == GL_NEM12)
        return GRIDLASSO_OK;
    GL_TRY(find_other_table(layout, table, options, error));
    GL_TRY(take_named_keys(layout, table, options, error));
    GL_TRY(find_meter(layout, table, options, error));
    GL_TRY(find_channels(layout, table, options, error));
    const size_t width = table->header.count > 1
                             ? table->header.count
                             : gl_max_size(table->header.count, table->row.count);
    for (size_t at = 0; layout->kind == GL_ROW_PER_TIME && at < width; at++)
        if (is_spare(layout, at))
            GL_TRY(gl_layout_add_value(layout, (gl_value_column){.at = at}, error));
    if (layout->kind == GL_ROW_PER_TIME && layout->value_count == 0)
        return GL_BAD_INPUT(
            error, "%s, line %zu: found no column of readings beside the times; check the file",
            table->text.path, gl_max_size(table->header.line, 1));
    return GRIDLASSO_OK;
}
