#include "files/fleet/feeders_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/tables/columns.h"
#include "model/topology.h"

enum { ID, MAX_IMPORT, MAX_EXPORT, PARENT, COLUMNS };

static const gl_schema schema = {"feeders",
                                 "the column id",
                                 "max_import_kw, max_export_kw and parent",
                                 COLUMNS,
                                 {{"id", "id feeder feederid", GL_KEY},
                                  {"max_import_kw", "maximport importlimit", GL_POWER},
                                  {"max_export_kw", "maxexport exportlimit", GL_POWER},
                                  {"parent", "parent parentid parentfeeder", GL_OPTIONAL_KEY}}};

gridlasso_code gl_feeder_table_find(const gl_feeder_table *feeders, const gl_table *table,
                                    size_t at, size_t *feeder, gridlasso_error *error) {
    if (gl_names_find(&feeders->ids, gl_cell(&table->row, at), feeder))
        return GRIDLASSO_OK;
    return GL_BAD_CELL(
        table, at, error,
        "is not a feeder of %.200s; give an id as that file has it, or add a row there",
        feeders->path);
}

gridlasso_code gl_take_new_id(gl_names *ids, const gl_table *table, size_t at, const char *kind,
                              size_t most, gridlasso_error *error) {
    const char *id = gl_cell(&table->row, at);
    const size_t count = ids->count;
    size_t number = 0;
    if (!*id || strlen(id) > GL_LONGEST_ID)
        return GL_BAD_CELL(table, at, error, "is not an id of 1 to %d bytes; give the %s one",
                           GL_LONGEST_ID, kind);
    if (count == most)
        return GL_BAD_CELL(table, at, error, "is beyond the limit of %zu %ss; merge some", most,
                           kind);
    if (!gl_names_intern(ids, id, &number))
        return GL_NO_MEMORY(error, "the ids");
    return number < count
               ? GL_BAD_CELL(table, at, error, "repeats an earlier %s; give each one row", kind)
               : GRIDLASSO_OK;
}

typedef struct {
    gl_feeder_table *feeders;
    bool nested; /* a row has a parent */
    size_t row;
} reader;

static gridlasso_code read_row(void *context, const gl_columns *columns, gridlasso_error *error) {
    reader *r = context;
    gl_feeder_table *feeders = r->feeders;
    const gl_table *table = &columns->table;
    const size_t at = columns->at[ID], count = feeders->ids.count;
    if (gl_name_among(gl_cell(&table->row, at), "total totals sum"))
        return GL_BAD_CELL(table, at, error,
                           "looks like a totals row, not a feeder; remove or rename it");
    GL_TRY(gl_take_new_id(&feeders->ids, table, at, "feeder", GRIDLASSO_MAX_FEEDERS, error));
    if (!gl_reserve(&feeders->max_import_kw, &feeders->import_capacity, count + 1,
                    sizeof(double)) ||
        !gl_reserve(&feeders->max_export_kw, &feeders->export_capacity, count + 1, sizeof(double)))
        return GL_NO_MEMORY(error, "the feeders");
    r->nested |= *gl_cell(&table->row, columns->at[PARENT]) != '\0';
    GL_TRY(gl_columns_amount(columns, MAX_IMPORT, &feeders->max_import_kw[count], error));
    return gl_columns_amount(columns, MAX_EXPORT, &feeders->max_export_kw[count], error);
}

static gridlasso_code read_parent(void *context, const gl_columns *columns,
                                  gridlasso_error *error) {
    reader *r = context;
    if (r->row == r->feeders->ids.count)
        return GL_FAIL(error, GRIDLASSO_IO_FAILED, "%s changed while it was read; try again",
                       r->feeders->path);
    size_t *parent = &r->feeders->parent[r->row++];
    return *gl_cell(&columns->table.row, columns->at[PARENT])
               ? gl_feeder_table_find(r->feeders, &columns->table, columns->at[PARENT], parent,
                                      error)
               : GRIDLASSO_OK;
}

static gridlasso_code check_parents(const gl_feeder_table *feeders, gridlasso_error *error) {
    uint32_t *depths = gl_allocate(feeders->ids.count, sizeof *depths);
    bool is_cycle = false;
    if (!depths)
        return GL_NO_MEMORY(error, "the feeders");
    const size_t bad = gl_find_bad_parent(feeders->parent, feeders->ids.count, depths, &is_cycle);
    free(depths);
    if (bad == SIZE_MAX)
        return GRIDLASSO_OK;
    if (is_cycle)
        return GL_BAD_INPUT(
            error,
            "%s: the parent of \"%.60s\" is \"%.60s\", and from there the parents lead "
            "back to it; a network has no cycle, so leave the parent of one of them empty",
            feeders->path, gl_name(&feeders->ids, bad),
            gl_name(&feeders->ids, feeders->parent[bad]));
    return GL_BAD_INPUT(error,
                        "%s: \"%.60s\" lies more than %d levels deep; merge some feeders above it",
                        feeders->path, gl_name(&feeders->ids, bad), GRIDLASSO_MAX_DEPTH);
}

/* Rows come in any order, so the parents are read once all ids are known. */
gridlasso_code gl_feeder_table_read(gl_feeder_table *feeders, const char *path, gl_format format,
                                    gridlasso_error *error) {
    reader r = {.feeders = feeders};
    *feeders = (gl_feeder_table){.path = path};
    GL_TRY(gl_columns_read(&schema, path, format, read_row, &r, error));
    const size_t count = feeders->ids.count;
    if (count == 0)
        return GL_BAD_INPUT(
            error, "%s, line 1: the header has no rows below it; add a row per feeder", path);
    feeders->households = gl_allocate_zeroed(count, sizeof *feeders->households);
    feeders->parent = r.nested ? gl_allocate(count, sizeof *feeders->parent) : NULL;
    if (!feeders->households || (r.nested && !feeders->parent))
        return GL_NO_MEMORY(error, "the feeders");
    feeders->view = (gridlasso_feeders){.size = sizeof feeders->view,
                                        .count = count,
                                        .max_import_kw = feeders->max_import_kw,
                                        .max_export_kw = feeders->max_export_kw,
                                        .parent = feeders->parent,
                                        .shared = r.nested};
    if (!r.nested)
        return GRIDLASSO_OK;
    for (size_t f = 0; f < count; f++)
        feeders->parent[f] = GRIDLASSO_NO_PARENT;
    GL_TRY(gl_columns_read(&schema, path, format, read_parent, &r, error));
    return check_parents(feeders, error);
}

void gl_feeder_table_free(gl_feeder_table *feeders) {
    gl_names_free(&feeders->ids);
    free(feeders->max_import_kw);
    free(feeders->max_export_kw);
    free(feeders->households);
    free(feeders->parent);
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
