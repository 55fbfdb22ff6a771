/* The columns `from` and `to` of a table of limits: steps' numbers, or times. */
#ifndef GL_SPAN_H
#define GL_SPAN_H

#include "files/tables/columns.h"
#include "files/text/stamp.h"

/* What puts times on steps. */
typedef struct {
    const gl_clock *clock; /* of the demand */
    gl_date_order dates;
    size_t demand_steps;
} gl_timeline;

/* Reads the current row's two cells from the schema's column `from_column` on. A time before the
 * first reading becomes step 0, so a span that ends by then is empty. */
gridlasso_code gl_read_span(const gl_timeline *timeline, const gl_columns *columns,
                            size_t from_column, size_t *from, size_t *to, gridlasso_error *error);

#endif
