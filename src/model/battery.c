#include "model/battery.h"

#define COLUMN(name)                                                                               \
    { #name, offsetof(gridlasso_fleet, name) }

/* The one list of a fleet's columns. Whatever visits them all goes through it. */
static const struct {
    const char *name;
    size_t offset;
} columns[] = {[GL_CAPACITY] = COLUMN(capacity_kwh),
               [GL_MAX_CHARGE] = COLUMN(max_charge_kw),
               [GL_MAX_DISCHARGE] = COLUMN(max_discharge_kw),
               [GL_RETENTION] = COLUMN(retention),
               [GL_CHARGE_EFFICIENCY] = COLUMN(charge_efficiency),
               [GL_DISCHARGE_EFFICIENCY] = COLUMN(discharge_efficiency),
               [GL_SOC] = COLUMN(soc_kwh),
               [GL_WEIGHT] = COLUMN(weight),
               [GL_RESERVE] = COLUMN(reserve_kwh),
               [GL_FINAL_SOC] = COLUMN(final_soc_kwh)};

static_assert(sizeof(gridlasso_fleet) ==
                  offsetof(gridlasso_fleet, capacity_kwh) + GL_LENGTH(columns) * sizeof(double *),
              "gridlasso_fleet has an array that is not in the list");

const char *gl_field_name(gl_battery_field field) { return columns[field].name; }

const double *gl_fleet_column(const gridlasso_fleet *fleet, gl_battery_field field) {
    return *(const double *const *)((const char *)fleet + columns[field].offset);
}

void gl_fleet_set_column(gridlasso_fleet *fleet, gl_battery_field field, const double *values) {
    *(const double **)((char *)fleet + columns[field].offset) = values;
}

const gl_battery gl_default_battery = {
    {.retention = 1, .charge_efficiency = 1, .discharge_efficiency = 1, .weight = 1}};

const char *gl_battery_fault(const gl_battery *battery, gl_battery_field field, double value) {
    switch (field) {
    case GL_RETENTION:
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
    default:
        return value >= 0 && value <= GL_LARGEST_VALUE ? NULL : "must be a number from 0 to 1e12";
    }
}

void gl_battery_normalise(gl_battery *battery) {
    if (battery->soc_kwh <= 0)
        battery->soc_kwh = 0;
    if (battery->soc_kwh > battery->capacity_kwh)
        battery->soc_kwh = battery->capacity_kwh;
    if (battery->capacity_kwh == 0)
        battery->max_charge_kw = battery->max_discharge_kw = 0;
}
