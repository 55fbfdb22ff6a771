/* A table all of whose columns are known. One that is not may hold a limit, so it is refused and
 * not dropped. */
#ifndef GL_COLUMNS_H
#define GL_COLUMNS_H

#include "files/tables/table.h"
#include "files/text/words.h"

enum { GL_MOST_COLUMNS = 6 };

typedef struct {
    const char *name;
    const char *stems; /* what it may be called, without a unit; separated by spaces */
    enum { GL_KEY, GL_OPTIONAL_KEY, GL_POWER, GL_ENERGY, GL_NUMBER } kind;
} gl_column;

/* Every key is required, and at least one of the other columns. */
typedef struct {
    const char *subject;        /* as in "a column of limits" */
    const char *keys, *amounts; /* as a sentence lists them */
    size_t count;
    gl_column columns[GL_MOST_COLUMNS];
} gl_schema;

typedef struct {
    gl_table table;
    size_t at[GL_MOST_COLUMNS]; /* GL_NO_COLUMN if absent */
    const gl_unit *unit[GL_MOST_COLUMNS];
} gl_columns;

/* In kW or kWh and not negative, or NaN for an empty cell. */
gridlasso_code gl_columns_amount(const gl_columns *columns, size_t column, double *value,
                                 gridlasso_error *error);

/* Of any sign and without a unit, or NaN for an empty cell. */
gridlasso_code gl_columns_number(const gl_columns *columns, size_t column, double *value,
                                 gridlasso_error *error);

/* Has `read` take each row of a table. A cell under no header is refused. */
gridlasso_code gl_columns_read(const gl_schema *schema, const char *path, gl_format format,
                               gridlasso_code (*read)(void *context, const gl_columns *columns,
                                                      gridlasso_error *error),
                               void *context, gridlasso_error *error);

#endif
