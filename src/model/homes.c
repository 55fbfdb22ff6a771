#include "model/homes.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"

enum { THREADED_VALUES = 1 << 16 };

gridlasso_code gl_homes_check(const gridlasso_problem *problem, size_t steps,
                              gridlasso_error *error) {
    gridlasso_homes given;
    GL_TRY(gl_import(&given, sizeof given, problem->homes, "homes", error));
    if ((unsigned)problem->baseline > GRIDLASSO_BASELINE_OWN_USE)
        return GL_BAD_INPUT(error, "baseline is %d; use a gridlasso_baseline",
                            (int)problem->baseline);
    if ((problem->tariffs || problem->baseline == GRIDLASSO_BASELINE_OWN_USE) && !given.demand_kw)
        return GL_BAD_INPUT(
            error,
            "%s each home's own demand, and only their mean is given; give the demand by household",
            problem->tariffs ? "tariffs need" : "the baseline own_use needs");
    const size_t start = problem->start;
    if ((given.demand_kw || given.solar_kw) &&
        (given.first_step > start || given.steps > GRIDLASSO_MAX_STEPS ||
         given.first_step + given.steps < start + steps))
        return GL_BAD_INPUT(
            error,
            "the homes' series have %zu steps from step %zu, but steps %zu to %zu are needed; "
            "give more of them or run fewer steps",
            given.steps, given.first_step, start, start + steps - 1);
    return gl_tariffs_check(problem->tariffs, steps, error);
}

static bool is_sound(const double *values, size_t count) {
    double beyond = 0; /* NaN too */
#pragma omp simd reduction(+ : beyond)
    for (size_t n = 0; n < count; n++)
        beyond += fabs(values[n]) <= GL_LARGEST_VALUE ? 0 : 1;
    return beyond == 0;
}

/* Of rows that lie `stride` apart. `first` is the step that messages give their first value. */
static gridlasso_code check_rows(const gl_homes *homes, const double *rows, size_t stride,
                                 size_t first, const char *name, gridlasso_error *error) {
    for (size_t i = 0; rows && i < homes->households; i++)
        for (size_t n = is_sound(rows + i * stride, homes->horizon) ? homes->horizon : 0;
             n < homes->horizon; n++)
            if (!is_sound(rows + i * stride + n, 1))
                return GL_BAD_INPUT(error,
                                    "%s[%zu][%zu] is %g; it must be a number from -1e12 to 1e12",
                                    name, i, first + n, rows[i * stride + n]);
    return GRIDLASSO_OK;
}

static gridlasso_code copy_rows(const gl_homes *homes, const double *rows,
                                const gridlasso_homes *given, size_t start, const char *name,
                                int threads, double **copy, gridlasso_error *error) {
    const size_t horizon = homes->horizon;
    if (!rows)
        return GRIDLASSO_OK;
    const size_t first = start - given->first_step;
    double *own = *copy = gl_allocate(homes->households, horizon * sizeof *own);
    if (!own)
        return GL_NO_MEMORY(error, "the homes' series");
    bool sound = true;
#pragma omp parallel for num_threads(threads) reduction(&& : sound) if (homes->households * horizon > THREADED_VALUES)
    for (size_t i = 0; i < homes->households; i++)
        sound = is_sound(memcpy(own + i * horizon, rows + i * given->steps + first,
                                horizon * sizeof *own),
                         horizon) &&
                sound;
    return sound ? GRIDLASSO_OK : check_rows(homes, own, horizon, first, name, error);
}

/* Sets `*first` to the first household that the column limits, or to SIZE_MAX. */
static gridlasso_code check_column(const double *values, size_t households, gl_battery_field field,
                                   size_t *first, gridlasso_error *error) {
    *first = SIZE_MAX;
    for (size_t i = 0; values && i < households; i++) {
        const char *fault = gl_battery_fault(NULL, field, values[i]);
        if (fault)
            return GL_BAD_INPUT(error, "%s[%zu] is %.10g; it %s", gl_field_name(field), i,
                                values[i], fault);
        if (gl_is_switch(field) ? values[i] == 0 : isfinite(values[i]))
            *first = gl_min_size(*first, i);
    }
    return GRIDLASSO_OK;
}

/* Sets `*limited` if any home has a limit. */
static gridlasso_code check_connections(gl_homes *homes, const gridlasso_fleet *fleet,
                                        bool *limited, gridlasso_error *error) {
    for (gl_battery_field field = GL_MAX_SOC; field < GL_FLEET_COLUMNS; field++) {
        size_t first = 0;
        GL_TRY(
            check_column(gl_fleet_column(fleet, field), homes->households, field, &first, error));
        *limited |= first != SIZE_MAX;
        if (first == SIZE_MAX || field == GL_MAX_SOC || field == GL_SHARED_INVERTER)
            continue;
        homes->need_demand = true;
        if (!homes->demand_kw)
            return GL_BAD_INPUT(
                error,
                "%s[%zu] limits a home's meter, but only the homes' mean demand is given; "
                "give the demand by household",
                gl_field_name(field), first);
    }
    return GRIDLASSO_OK;
}

static double limit_of(const double *column, const double *allowed, size_t i) {
    if (allowed && allowed[i] == 0)
        return 0;
    return column && !isnan(column[i]) ? column[i] : INFINITY;
}

static gridlasso_code assign_tariffs(const gl_homes *homes, const gridlasso_tariffs *given,
                                     gridlasso_error *error) {
    if (!given->tariff && given->count > 1 && homes->households > 0)
        return GL_BAD_INPUT(
            error, "there are %zu tariffs, but the households have none; give each its tariff",
            given->count);
    for (size_t i = 0; given->tariff && i < homes->households; i++) {
        if (given->tariff[i] >= given->count)
            return GL_BAD_INPUT(error, "tariff[%zu] is %zu, but there are %zu tariffs, from 0 on",
                                i, given->tariff[i], given->count);
        homes->homes[i].tariff = (uint32_t)given->tariff[i];
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_homes_copy(gl_homes *homes, const gridlasso_problem *problem,
                             const gridlasso_fleet *fleet, size_t households, int threads,
                             gridlasso_error *error) {
    gridlasso_homes given;
    gridlasso_tariffs tariffs;
    *homes = (gl_homes){.households = households,
                        .horizon = problem->horizon,
                        .own_use = problem->baseline == GRIDLASSO_BASELINE_OWN_USE};
    GL_TRY(gl_import(&given, sizeof given, problem->homes, "homes", error));
    GL_TRY(gl_import(&tariffs, sizeof tariffs, problem->tariffs, "tariffs", error));
    GL_TRY(copy_rows(homes, given.demand_kw, &given, problem->start, "the homes' demand_kw",
                     threads, &homes->demand_kw, error));
    GL_TRY(copy_rows(homes, given.solar_kw, &given, problem->start, "solar_kw", threads,
                     &homes->solar_kw, error));
    GL_TRY(gl_tariffs_copy(&homes->tariffs, problem->tariffs, problem->horizon, error));
    bool limited = homes->need_demand = gl_homes_billed(homes);
    GL_TRY(check_connections(homes, fleet, &limited, error));
    if (!limited)
        return GRIDLASSO_OK;
    homes->homes = gl_allocate(households, sizeof *homes->homes);
    if (!homes->homes)
        return GL_NO_MEMORY(error, "the homes");
    for (size_t i = 0; i < households; i++)
        homes->homes[i] =
            (gl_home){.max_soc_kwh = limit_of(fleet->max_soc_kwh, NULL, i),
                      .max_import_kw = limit_of(fleet->max_import_kw, fleet->grid_charging, i),
                      .max_export_kw = limit_of(fleet->max_export_kw, fleet->battery_export, i),
                      .shared_inverter_kw = limit_of(fleet->shared_inverter_kw, NULL, i)};
    return assign_tariffs(homes, &tariffs, error);
}

void gl_homes_free(gl_homes *homes) {
    free(homes->homes);
    free(homes->demand_kw);
    free(homes->solar_kw);
    free(homes->tariffs.rows);
    *homes = (gl_homes){0};
}

gridlasso_code gl_homes_check_changes(const gl_homes *homes, const gridlasso_changes *changes,
                                      gridlasso_error *error) {
    if ((changes->home_kw && !homes->demand_kw) || (changes->solar_kw && !homes->solar_kw))
        return GL_BAD_INPUT(error,
                            "the homes' %s is given, but the problem has none; set it up with that",
                            changes->home_kw && !homes->demand_kw ? "own demand" : "solar");
    GL_TRY(check_rows(homes, changes->home_kw, homes->horizon, 0, "home_kw", error));
    GL_TRY(check_rows(homes, changes->solar_kw, homes->horizon, 0, "solar_kw", error));
    return gl_tariffs_check_changes(&homes->tariffs, changes, error);
}

void gl_homes_update(gl_homes *homes, const gridlasso_changes *changes) {
    const size_t bytes = homes->households * homes->horizon * sizeof(double);
    if (changes->home_kw)
        memcpy(homes->demand_kw, changes->home_kw, bytes);
    if (changes->solar_kw)
        memcpy(homes->solar_kw, changes->solar_kw, bytes);
    gl_tariffs_update(&homes->tariffs, changes);
}

void gl_homes_add_demand(const gl_homes *homes, const uint32_t *members, size_t count, double share,
                         double *sum_kw) {
    for (size_t k = 0; k < count; k++)
        gl_add_multiple(sum_kw, share,
                        homes->demand_kw + (members ? members[k] : k) * homes->horizon,
                        homes->horizon);
}

gridlasso_code gl_homes_mean_demand(const gl_homes *homes, size_t households,
                                    const gridlasso_group *group, double *mean_kw,
                                    gridlasso_error *error) {
    memset(mean_kw, 0, homes->horizon * sizeof *mean_kw);
    gl_homes_add_demand(homes, NULL, homes->households, 1 / (double)households, mean_kw);
    return gl_group_sum(group, mean_kw, homes->horizon, error);
}
