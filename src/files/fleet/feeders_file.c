#include "files/fleet/feeders_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/tables/columns.h"

enum { ID, MAX_IMPORT, MAX_EXPORT, COLUMNS };

static const gl_schema schema = {"feeders",
                                 "the column id",
                                 "max_import_kw and max_export_kw",
                                 COLUMNS,
                                 {{"id", "id feeder feederid", GL_KEY},
                                  {"max_import_kw", "maximport importlimit", GL_POWER},
                                  {"max_export_kw", "maxexport exportlimit", GL_POWER}}};

static gridlasso_code read_row(gl_feeder_table *feeders, const gl_columns *columns,
                               gridlasso_error *error) {
    const gl_table *table = &columns->table;
    const size_t at = columns->at[ID], count = feeders->ids.count;
    const char *id = gl_cell(&table->row, at);
    size_t number = 0;
    GL_TRY(gl_columns_check_row(columns, error));
    if (!*id || strlen(id) > GL_LONGEST_ID)
        return GL_BAD_CELL(table, at, error, "is not an id of 1 to %d bytes; give the feeder one",
                           GL_LONGEST_ID);
    if (gl_name_among(id, "total totals sum"))
        return GL_BAD_CELL(table, at, error,
                           "looks like a totals row, not a feeder; remove or rename it");
    if (count == GRIDLASSO_MAX_FEEDERS)
        return GL_BAD_CELL(table, at, error, "is beyond the limit of %d feeders; merge some",
                           GRIDLASSO_MAX_FEEDERS);
    if (!gl_names_intern(&feeders->ids, id, &number) ||
        !gl_reserve(&feeders->max_import_kw, &feeders->import_capacity, count + 1,
                    sizeof(double)) ||
        !gl_reserve(&feeders->max_export_kw, &feeders->export_capacity, count + 1, sizeof(double)))
        return GL_NO_MEMORY(error, "the feeders");
    if (number < count)
        return GL_BAD_CELL(table, at, error, "repeats an earlier feeder; give each one row");
    GL_TRY(gl_columns_amount(columns, MAX_IMPORT, &feeders->max_import_kw[count], error));
    return gl_columns_amount(columns, MAX_EXPORT, &feeders->max_export_kw[count], error);
}

static gridlasso_code read_rows(gl_feeder_table *feeders, gl_columns *columns, gl_format format,
                                gridlasso_error *error) {
    GL_TRY(gl_columns_open(columns, &schema, feeders->path, format, error));
    if (columns->table.row.count == 0)
        return GL_BAD_INPUT(error,
                            "%s, line %zu: the header has no rows below it; add a row per feeder",
                            feeders->path, columns->table.header.line);
    while (columns->table.row.count > 0) {
        GL_TRY(read_row(feeders, columns, error));
        GL_TRY(gl_table_next(&columns->table, error));
    }
    feeders->households = gl_allocate_zeroed(feeders->ids.count, sizeof *feeders->households);
    return feeders->households ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the feeders");
}

gridlasso_code gl_feeder_table_read(gl_feeder_table *feeders, const char *path, gl_format format,
                                    gridlasso_error *error) {
    gl_columns columns = {0};
    *feeders = (gl_feeder_table){.path = path};
    const gridlasso_code code = read_rows(feeders, &columns, format, error);
    gl_table_close(&columns.table);
    feeders->view = (gridlasso_feeders){.size = sizeof feeders->view,
                                        .count = feeders->ids.count,
                                        .max_import_kw = feeders->max_import_kw,
                                        .max_export_kw = feeders->max_export_kw};
    return code;
}

void gl_feeder_table_free(gl_feeder_table *feeders) {
    gl_names_free(&feeders->ids);
    free(feeders->max_import_kw);
    free(feeders->max_export_kw);
    free(feeders->households);
    free(feeders->feeder);
    free(feeders->demand_kw);
    *feeders = (gl_feeder_table){0};
}

/* A feeder goes to the rank that its middle household would. */
size_t gl_feeder_table_share(gl_feeder_table *feeders, const size_t *sizes, size_t rank,
                             size_t ranks, size_t *earlier) {
    size_t total = 0, own = 0;
    for (size_t f = 0; f < feeders->ids.count; f++)
        total += sizes[f];
    feeders->first = feeders->view.count = *earlier = 0;
    for (size_t f = 0, before = 0; f < feeders->ids.count; before += sizes[f++]) {
        const size_t holder = (2 * before + sizes[f]) * ranks / (2 * total + 1);
        feeders->first += holder < rank;
        *earlier += holder < rank ? sizes[f] : 0;
        feeders->view.count += holder == rank;
        own += holder == rank ? sizes[f] : 0;
    }
    feeders->view.max_import_kw = feeders->max_import_kw + feeders->first;
    feeders->view.max_export_kw = feeders->max_export_kw + feeders->first;
    return own;
}
