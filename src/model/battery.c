#include "model/battery.h"

const char *const gl_battery_field_names[GL_BATTERY_FIELDS] = {
    "capacity_kwh",      "max_charge_kw",        "max_discharge_kw", "retention",
    "charge_efficiency", "discharge_efficiency", "soc_kwh",          "weight"};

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
