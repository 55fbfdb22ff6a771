/* The figures of one solve, as summary.json and the rows of sweep.csv name them. */
#ifndef GL_RECORD_H
#define GL_RECORD_H

#include <cjson/cJSON.h>

#include "files/tables/table.h"
#include "results/fields.h"

/* The names of gridlasso_method, gridlasso_projection and gridlasso_weights; each ends in NULL. */
extern const char *const gl_method_names[], *const gl_projection_names[], *const gl_weights_names[];

gl_record gl_record_of_result(const gridlasso_result *result, gridlasso_method method,
                              size_t horizon);
gl_record gl_record_of_case(const gridlasso_case *outcome, gridlasso_method method, size_t horizon);

/* The rest of a CSV row, with its line end. NaN is an empty cell. */
void gl_write_numbers(FILE *file, const double *values, size_t count);

void gl_record_write_header(FILE *file);
void gl_record_write_row(FILE *file, const gl_record *record);
/* From the table's current row, which lies under the header of any release. */
gridlasso_code gl_record_read_row(const gl_table *table, gl_record *record, gridlasso_error *error);

/* A JSON object under construction. A lack of memory is remembered, and reported on printing. */
typedef struct {
    cJSON *root;
    bool incomplete;
} gl_summary;

/* In these, `object` is the root or something added to it, or NULL after a lack of memory. Numbers
 * read back exactly, which cJSON's own do not. */
void gl_summary_number(gl_summary *summary, cJSON *object, const char *name, double value);
void gl_summary_text(gl_summary *summary, cJSON *object, const char *name, const char *text);
/* The fields of `figures`, a struct of that source. `holds` has the gl_field_use that do. */
void gl_summary_fields(gl_summary *summary, cJSON *object, gl_field_source source,
                       const void *figures, unsigned holds);
void gl_summary_record(gl_summary *summary, cJSON *object, const gl_record *record, bool as_case);
/* A new object at the end of the root's list of that name. */
cJSON *gl_summary_append(gl_summary *summary, const char *list);
gridlasso_code gl_summary_print(const gl_summary *summary, FILE *file, gridlasso_error *error);

#endif
