/* What each column of a fleet's table holds. One that is not known is left out only if it cannot
 * bear on the schedule. */
#ifndef GL_FLEET_COLUMNS_H
#define GL_FLEET_COLUMNS_H

#include "files/tables/table.h"
#include "files/text/names.h"
#include "files/text/sentence.h"
#include "files/text/words.h"
#include "model/battery.h"

/* After the battery's own fields. */
enum { GL_ID_COLUMN = GL_FLEET_COLUMNS, GL_FEEDER_COLUMN, GL_TARIFF_COLUMN, GL_FLEET_ROLES };

typedef struct {
    size_t at; /* GL_NO_COLUMN if absent */
    const gl_unit *unit;
    bool percent;
    bool round_trip;   /* so each way has its square root */
    size_t decided_by; /* the line of its first number without a % sign, or 0 */
} gl_field_column;

typedef struct {
    size_t at;
    bool by_name; /* any value in it may bear on the schedule, and not only a number, yes or no */
} gl_doubtful_column;

typedef struct {
    gl_field_column of[GL_FLEET_ROLES];
    gl_doubtful_column *doubtful;
    size_t doubtful_count, doubtful_capacity;
    size_t data_line;
} gl_fleet_columns;

static inline bool gl_is_efficiency(int field) {
    return (field >= GL_RETENTION && field <= GL_DISCHARGE_EFFICIENCY) ||
           field == GL_RETENTION_PER_DAY;
}
static inline bool gl_is_state(int field) {
    return field == GL_SOC || field == GL_RESERVE || field == GL_FINAL_SOC || field == GL_MAX_SOC;
}
static inline bool gl_has_unit(int field) {
    return field < GL_RETENTION || gl_is_state(field) || gl_is_home_limit(field);
}

/* Finds the header. `ignore` names columns to leave out. Free `doubtful` also after a failure. */
gridlasso_code gl_fleet_columns_find(gl_fleet_columns *columns, gl_table *table,
                                     const gl_names *ignore, gridlasso_error *error);

/* Fails if the current row has a value in an unknown column that may bear on the schedule. */
gridlasso_code gl_fleet_columns_check_row(const gl_fleet_columns *columns, const gl_table *table,
                                          gridlasso_error *error);

/* Says which columns are not read as their plain names would be, if any. */
void gl_fleet_columns_describe(const gl_fleet_columns *columns, const gl_table *table,
                               gl_sentence *said);

/* Whether a row is the header of a fleet and of no meter file. */
bool gl_heads_fleet(const gl_row *row);

#endif
