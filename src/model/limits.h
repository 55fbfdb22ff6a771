/* The library's checked copy of a fleet's reserves, final states and rows of limits. A fleet
 * without any holds no memory for them. */
#ifndef GL_LIMITS_H
#define GL_LIMITS_H

#include "model/battery.h"
#include "owners.h"

/* Rows by household. Those for every household come last. */
typedef struct {
    gl_limit_row *rows;
    uint32_t
        *starts; /* of each household's, then of the common ones, then their end; NULL if none */
} gl_limit_rows;

typedef struct {
    size_t households, horizon;
    gl_owner *owners; /* NULL until something is limited */
    gl_limit *common;
    gl_limit_rows rows;
    gl_owners view; /* as of the last gl_limits_look */
} gl_limits;

/* Fails unless the rows, which may be NULL, are sound for a fleet of that size. */
gridlasso_code gl_limits_check(const gridlasso_limits *given, size_t households,
                               gridlasso_error *error);
/* Whether a column of floors, which may be NULL, asks for anything. */
bool gl_any_positive(const double *kwh, size_t households);
/* Whether the changes, whose rows have been checked, limit any of that many households. */
bool gl_changes_limit(const gridlasso_changes *changes, size_t households);

/* Sorts checked rows, leaving out households from `households` on. Free them also after a failure.
 */
gridlasso_code gl_limit_rows_copy(gl_limit_rows *rows, const gridlasso_limits *given,
                                  size_t households, gridlasso_error *error);
void gl_limit_rows_free(gl_limit_rows *rows);

/* Makes room for limits, if there is none yet. */
gridlasso_code gl_limits_reserve(gl_limits *limits, gridlasso_error *error);
/* Free the copy also after a failure. */
gridlasso_code gl_limits_copy(gl_limits *copy, const gl_limits *limits, gridlasso_error *error);
void gl_limits_free(gl_limits *limits);
/* Either column may be NULL. Does nothing without room. */
void gl_limits_set_floors(gl_limits *limits, const double *reserve_kwh,
                          const double *final_soc_kwh);

/* Sets the view to the horizon that begins at step `now`. */
void gl_limits_look(gl_limits *limits, size_t now);

#endif
