/* The fleet's table. */
#ifndef GL_FLEET_FILE_H
#define GL_FLEET_FILE_H

#include "files/names.h"
#include "model/battery.h"

enum { GL_LONGEST_ID = 1000 };

/* Rank `rank` of `ranks` holds one run of a fleet's households. */
typedef struct {
    size_t rank, ranks;
} gl_share;

static inline size_t gl_share_start(size_t total, size_t rank, size_t ranks) {
    return total * rank / ranks;
}

typedef struct {
    size_t total, first, households;
    double *columns; /* GL_BATTERY_FIELDS arrays, `stride` apart */
    size_t stride;
    gl_names ids;     /* empty if the fleet has none: household i is then "h<i>" */
    bool legacy_text; /* it was not UTF-8, and was taken for Windows-1252 */
    unsigned missing; /* bit f: field f took its default */
} gl_fleet_table;

/* Free the fleet also after a failure. */
gridlasso_code gl_fleet_table_read(gl_fleet_table *fleet, const char *path, char decimal,
                                   gl_share share, gridlasso_error *error);
void gl_fleet_table_free(gl_fleet_table *fleet);

#endif
