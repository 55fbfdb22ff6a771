/* The library's checked copy of the tariffs, over one horizon. */
#ifndef GL_TARIFFS_H
#define GL_TARIFFS_H

#include "base/base.h"
#include "owners.h"

enum { GL_MOST_TARIFFS = 1000000 };

typedef struct {
    size_t count, horizon; /* a count of 0 is no tariffs */
    double *rows;          /* see gl_tariff_size */
} gl_tariffs;

/* Checks all but the households' tariffs, for the first `steps` steps. `given` may be NULL. */
gridlasso_code gl_tariffs_check(const gridlasso_tariffs *given, size_t steps,
                                gridlasso_error *error);

/* Copies the first horizon of checked tariffs, which may be NULL. */
gridlasso_code gl_tariffs_copy(gl_tariffs *tariffs, const gridlasso_tariffs *given, size_t horizon,
                               gridlasso_error *error);

gridlasso_code gl_tariffs_check_changes(const gl_tariffs *tariffs, const gridlasso_changes *changes,
                                        gridlasso_error *error);
void gl_tariffs_update(const gl_tariffs *tariffs, const gridlasso_changes *changes);

/* The root mean square of all prices, with the wear. */
double gl_typical_price(const gl_tariffs *tariffs);
/* The most that any owner is paid for drawing a kWh more in step n, or 0. */
double gl_paid_to_draw(const gl_tariffs *tariffs, size_t n);

#endif
