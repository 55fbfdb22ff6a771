#include "model/tariffs.h"

#include <string.h>

#include "model/battery.h"

static double *imports_of(const gl_tariffs *tariffs, size_t t) {
    return tariffs->rows + t * gl_tariff_size(tariffs->horizon);
}

static double *exports_of(const gl_tariffs *tariffs, size_t t) {
    return imports_of(tariffs, t) + tariffs->horizon;
}

static double *wear_of(const gl_tariffs *tariffs, size_t t) {
    return exports_of(tariffs, t) + tariffs->horizon;
}

static gridlasso_code check_prices(const double *bought, const double *sold, size_t steps, size_t t,
                                   gridlasso_error *error) {
    for (size_t n = 0; n < steps; n++) {
        if (!(fabs(bought[n]) <= GL_LARGEST_VALUE && fabs(sold[n]) <= GL_LARGEST_VALUE))
            return GL_BAD_INPUT(error,
                                "tariff %zu has the prices %g and %g in step %zu; each must be a "
                                "number from -1e12 to 1e12",
                                t, bought[n], sold[n], n);
        if (sold[n] > bought[n])
            return GL_BAD_INPUT(
                error,
                "tariff %zu pays %.10g for export in step %zu, and asks only %.10g for import; "
                "lower the export price to that, since such a bill is not convex",
                t, sold[n], n, bought[n]);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_tariffs_check(const gridlasso_tariffs *theirs, size_t steps,
                                gridlasso_error *error) {
    gridlasso_tariffs given;
    if (!theirs)
        return GRIDLASSO_OK;
    GL_TRY(gl_import(&given, sizeof given, theirs, "tariffs", error));
    if (given.count < 1 || given.count > GL_MOST_TARIFFS)
        return GL_BAD_INPUT(error, "there are %zu tariffs; give from 1 to %d", given.count,
                            GL_MOST_TARIFFS);
    if (!given.import_price || !given.export_price)
        return GL_BAD_INPUT(error, "tariffs.import_price or export_price is NULL; give both");
    if (given.steps > GRIDLASSO_MAX_STEPS || (given.steps != 1 && given.steps < steps))
        return GL_BAD_INPUT(
            error,
            "the tariffs have %zu prices each, but %zu are needed from the start; give more, "
            "or one that holds throughout",
            given.steps, steps);
    for (size_t t = 0; t < given.count; t++) {
        GL_TRY(check_prices(given.import_price + t * given.steps,
                            given.export_price + t * given.steps, gl_min_size(steps, given.steps),
                            t, error));
        if (given.wear && !(given.wear[t] >= 0 && given.wear[t] <= GL_LARGEST_VALUE))
            return GL_BAD_INPUT(error,
                                "tariff %zu has a wear of %g; it must be a number from 0 to 1e12",
                                t, given.wear[t]);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_tariffs_copy(gl_tariffs *tariffs, const gridlasso_tariffs *theirs, size_t horizon,
                               gridlasso_error *error) {
    gridlasso_tariffs given;
    *tariffs = (gl_tariffs){0};
    if (!theirs)
        return GRIDLASSO_OK;
    GL_TRY(gl_import(&given, sizeof given, theirs, "tariffs", error));
    *tariffs = (gl_tariffs){given.count, horizon,
                            gl_allocate(given.count, gl_tariff_size(horizon) * sizeof(double))};
    if (!tariffs->rows)
        return GL_NO_MEMORY(error, "the tariffs");
    for (size_t t = 0; t < given.count; t++) {
        for (size_t n = 0; n < horizon; n++) {
            const size_t at = given.steps == 1 ? t : t * given.steps + n;
            imports_of(tariffs, t)[n] = given.import_price[at];
            exports_of(tariffs, t)[n] = given.export_price[at];
        }
        *wear_of(tariffs, t) = given.wear ? given.wear[t] : 0;
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_tariffs_check_changes(const gl_tariffs *tariffs, const gridlasso_changes *changes,
                                        gridlasso_error *error) {
    const double *bought = changes->import_price, *sold = changes->export_price;
    if (!bought && !sold)
        return GRIDLASSO_OK;
    if (tariffs->count == 0)
        return GL_BAD_INPUT(
            error, "prices are given, but the problem has no tariffs; set it up with them");
    for (size_t t = 0, at = 0; t < tariffs->count; t++, at += tariffs->horizon)
        GL_TRY(check_prices(bought ? bought + at : imports_of(tariffs, t),
                            sold ? sold + at : exports_of(tariffs, t), tariffs->horizon, t, error));
    return GRIDLASSO_OK;
}

void gl_tariffs_update(const gl_tariffs *tariffs, const gridlasso_changes *changes) {
    const size_t horizon = tariffs->horizon;
    for (size_t t = 0; changes->import_price && t < tariffs->count; t++)
        memcpy(imports_of(tariffs, t), changes->import_price + t * horizon,
               horizon * sizeof(double));
    for (size_t t = 0; changes->export_price && t < tariffs->count; t++)
        memcpy(exports_of(tariffs, t), changes->export_price + t * horizon,
               horizon * sizeof(double));
}

double gl_typical_price(const gl_tariffs *tariffs) {
    double sum = 0;
    for (size_t t = 0; t < tariffs->count; t++)
        sum += gl_root_mean_square(imports_of(tariffs, t), 2 * tariffs->horizon) +
               *wear_of(tariffs, t);
    return sum / fmax((double)tariffs->count, 1);
}

double gl_paid_to_draw(const gl_tariffs *tariffs, size_t n) {
    double most = 0;
    for (size_t t = 0; t < tariffs->count; t++)
        most = fmax(most, -exports_of(tariffs, t)[n]);
    return most;
}
