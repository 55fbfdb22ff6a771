/* What makes a battery valid, and how its fields are named. The battery itself is in
 * kernels/battery_data.h. */
#ifndef GL_BATTERY_H
#define GL_BATTERY_H

#include <math.h>

#include "base/base.h"
#include "battery_data.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GL_HOURS_A_DAY 24.0

/* No input may be larger, which keeps every square and sum far from overflow. */
#define GL_LARGEST_VALUE 1e12

/* Fails unless the values, which may be NULL, are numbers no larger than that. */
gridlasso_code gl_check_series(const double *values, size_t count, const char *name,
                               gridlasso_error *error);

/* A field's name: that of its column in a file, and of its array in a gridlasso_fleet. */
const char *gl_field_name(gl_battery_field field);
/* That array, which may be NULL. */
const double *gl_fleet_column(const gridlasso_fleet *fleet, gl_battery_field field);
void gl_fleet_set_column(gridlasso_fleet *fleet, gl_battery_field field, const double *values);

extern const gl_battery gl_default_battery;

/* The fields of a home's connection: those that may be no limit, and those that are yes or no. */
static inline bool gl_is_home_limit(int field) {
    return field >= GL_MAX_SOC && field <= GL_SHARED_INVERTER;
}
static inline bool gl_is_switch(int field) {
    return field == GL_BATTERY_EXPORT || field == GL_GRID_CHARGING;
}

/* NULL if the field may take the value, otherwise what it has to be. The state's check needs the
 * battery's capacity. */
static inline const char *gl_battery_fault(const gl_battery *battery, gl_battery_field field,
                                           double value) {
    switch (field) {
    case GL_RETENTION:
    case GL_RETENTION_PER_DAY:
    case GL_CHARGE_EFFICIENCY:
    case GL_DISCHARGE_EFFICIENCY:
        return value > 0 && value <= 1 ? NULL : "must be above 0 and at most 1";
    case GL_SOC: {
        /* Enough for a state that went through single precision or six printed digits. */
        const double rounding = 1e-9 + 1e-6 * battery->capacity_kwh;
        return value >= -rounding && value <= battery->capacity_kwh + rounding
                   ? NULL
                   : "must lie between 0 and the battery's capacity_kwh";
    }
    case GL_MAX_SOC:
    case GL_MAX_IMPORT:
    case GL_MAX_EXPORT:
    case GL_SHARED_INVERTER:
        return value < 0 || (value > GL_LARGEST_VALUE && isfinite(value))
                   ? "must be a number from 0 to 1e12, if there is a limit"
                   : NULL;
    case GL_BATTERY_EXPORT:
    case GL_GRID_CHARGING:
        return value == 0 || value == 1 ? NULL : "must be 1 for yes or 0 for no";
    default:
        return value >= 0 && value <= GL_LARGEST_VALUE ? NULL : "must be a number from 0 to 1e12";
    }
}

/* Moves a state that is a rounding error out of bounds onto them, and takes the power limits away
 * from a battery without capacity. */
static inline void gl_battery_normalise(gl_battery *battery) {
    if (battery->soc_kwh <= 0)
        battery->soc_kwh = 0;
    if (battery->soc_kwh > battery->capacity_kwh)
        battery->soc_kwh = battery->capacity_kwh;
    if (battery->capacity_kwh == 0)
        battery->max_charge_kw = battery->max_discharge_kw = 0;
}

/* What is left after `hours`, of a state of which `retention` is left after `each_hours`. */
static inline double gl_retention_over(double hours, double retention, double each_hours) {
    return pow(retention, hours / each_hours);
}

/* What the powers add to the household's demand. */
static inline double gl_battery_flow(const gl_battery *battery, double charge_kw,
                                     double discharge_kw) {
    return charge_kw - battery->discharge_efficiency * discharge_kw;
}

/* Equivalent full cycles: filling and emptying the battery once is 1. */
static inline double gl_cycles(double throughput_kwh, double capacity_kwh) {
    return throughput_kwh > 0 ? throughput_kwh / (2 * capacity_kwh) : 0;
}

#ifdef __cplusplus
}
#endif
#endif
