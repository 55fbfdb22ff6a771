#include "files/meters/common/nem12.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/common/sources.h"

/* The fields of its records. */
enum { NMI = 1, SUFFIX = 4, UNIT = 7, MINUTES = 8 };
enum { DAY = 1, FIRST_VALUE = 2 };
enum { FIRST_INTERVAL = 1, LAST_INTERVAL = 2, QUALITY = 3 };

typedef struct {
    size_t series; /* SIZE_MAX before the first 200 record */
    int interval;
    size_t day_line;  /* of the last 300 record */
    size_t next_null; /* the first of the file's null runs that is not behind us */
} channel;

static gridlasso_code begin_channel(gl_meter_file *file, channel *c, gridlasso_error *error) {
    const long minutes = strtol(gl_cell(&file->table.row, MINUTES), NULL, 10);
    gl_series *series = NULL;
    if (minutes < 1 || minutes > GL_DAY / 60 || GL_DAY / 60 % minutes != 0)
        return GL_BAD_CELL(&file->table, MINUTES, error,
                           "is not an interval in minutes that divides a day; correct it");
    GL_TRY(gl_find_source(file, NMI, &(size_t){SUFFIX}, 1, UNIT, &series, error));
    *c = (channel){(size_t)(series - file->series), 60 * (int)minutes, 0, c->next_null};
    return GRIDLASSO_OK;
}

static bool is_null(const gl_meter_file *file, channel *c, size_t interval) {
    while (c->next_null < file->null_count && file->nulls[c->next_null].line < c->day_line)
        c->next_null++;
    for (size_t k = c->next_null; k < file->null_count && file->nulls[k].line == c->day_line; k++)
        if (interval >= file->nulls[k].first && interval <= file->nulls[k].last)
            return true;
    return false;
}

static gridlasso_code scan_day(gl_meter_file *file, channel *c, gridlasso_error *error) {
    static const gl_layout dated = {
        .form = GL_WHOLE_STAMP, .time = {DAY}, .time_count = 1, .end = GL_NO_COLUMN};
    const gl_table *table = &file->table;
    const size_t count = (size_t)(GL_DAY / c->interval);
    const char *quality = gl_cell(&table->row, FIRST_VALUE + count);
    gl_moment moment;
    GL_TRY(gl_read_moment(&dated, table, &moment, error));
    if (!gl_is_letter(*quality))
        return GL_BAD_CELL(
            table, FIRST_VALUE + count, error,
            "should be the quality flag after %zu readings; check the record's length", count);
    moment.length = c->interval;
    c->day_line = table->row.line;
    for (size_t k = 0; k < count && *quality != 'N'; k++, moment.wall += c->interval)
        if (!is_null(file, c, k + 1))
            GL_TRY(gl_emit(file, &file->series[c->series], moment, FIRST_VALUE + k, error));
    return GRIDLASSO_OK;
}

/* A 400 record can mark some of the previous day's intervals as null, and their values are then
 * zeros. The first scan notes these runs for the later ones. */
static gridlasso_code scan_event(gl_meter_file *file, const channel *c, gridlasso_error *error) {
    const gl_row *row = &file->table.row;
    if (file->scanned || *gl_cell(row, QUALITY) != 'N')
        return GRIDLASSO_OK;
    if (!gl_reserve(&file->nulls, &file->null_capacity, file->null_count + 1, sizeof *file->nulls))
        return GL_NO_MEMORY(error, "the gaps");
    file->nulls[file->null_count++] =
        (gl_null_run){c->day_line, strtoul(gl_cell(row, FIRST_INTERVAL), NULL, 10),
                      strtoul(gl_cell(row, LAST_INTERVAL), NULL, 10)};
    return GRIDLASSO_OK;
}

gridlasso_code gl_scan_nem12(gl_meter_file *file, gridlasso_error *error) {
    for (channel c = {.series = SIZE_MAX};;) {
        GL_TRY(gl_table_next(&file->table, error));
        const char *type = gl_cell(&file->table.row, 0);
        if (file->table.row.count == 0)
            return GRIDLASSO_OK;
        if (gl_name_among(type, "100 500 900"))
            continue;
        if (strcmp(type, "200") == 0)
            GL_TRY(begin_channel(file, &c, error));
        else if (gl_name_among(type, "300 400") && c.series != SIZE_MAX)
            GL_TRY(strcmp(type, "300") == 0 ? scan_day(file, &c, error)
                                            : scan_event(file, &c, error));
        else
            return GL_BAD_CELL(
                &file->table, 0, error,
                "is not a NEM12 record that can stand here; a 200 record comes before "
                "its 300 records");
    }
}
