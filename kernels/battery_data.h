/* One battery in the user's units: the plain data that the model checks and the backends store. */
#ifndef GL_BATTERY_DATA_H
#define GL_BATTERY_DATA_H

#include <assert.h>

#include "anywhere.h"

typedef enum {
    GL_CAPACITY,
    GL_MAX_CHARGE,
    GL_MAX_DISCHARGE,
    GL_RETENTION,
    GL_CHARGE_EFFICIENCY,
    GL_DISCHARGE_EFFICIENCY,
    GL_SOC, /* this and the weight are what an update can change */
    GL_WEIGHT,
    GL_BATTERY_FIELDS,
    GL_RESERVE = GL_BATTERY_FIELDS, /* these two are the owner's, and not part of a gl_battery */
    GL_FINAL_SOC,
    GL_RETENTION_PER_DAY, /* which becomes the battery's retention once the step is known */
    GL_MAX_SOC,           /* these are the home's connection */
    GL_MAX_IMPORT,
    GL_MAX_EXPORT,
    GL_SHARED_INVERTER,
    GL_BATTERY_EXPORT,
    GL_GRID_CHARGING,
    GL_FLEET_COLUMNS
} gl_battery_field;

typedef union {
    struct {
        double capacity_kwh, max_charge_kw, max_discharge_kw;
        double retention, charge_efficiency, discharge_efficiency;
        double soc_kwh, weight;
    };
    double field[GL_BATTERY_FIELDS];
} gl_battery;

#define GL_FIELD_AT(name, number)                                                                  \
    static_assert(offsetof(gl_battery, name) == (number) * sizeof(double), #name " has moved")
GL_FIELD_AT(capacity_kwh, GL_CAPACITY);
GL_FIELD_AT(max_charge_kw, GL_MAX_CHARGE);
GL_FIELD_AT(max_discharge_kw, GL_MAX_DISCHARGE);
GL_FIELD_AT(retention, GL_RETENTION);
GL_FIELD_AT(charge_efficiency, GL_CHARGE_EFFICIENCY);
GL_FIELD_AT(discharge_efficiency, GL_DISCHARGE_EFFICIENCY);
GL_FIELD_AT(soc_kwh, GL_SOC);
GL_FIELD_AT(weight, GL_WEIGHT);

/* Whether a closed loop applies such powers as 0. */
GL_ANYWHERE bool gl_is_negligible(double charge_kw, double discharge_kw, double threshold_kw) {
    return charge_kw * charge_kw + discharge_kw * discharge_kw < threshold_kw * threshold_kw;
}

/* The state after one step, never out of bounds by rounding. */
GL_ANYWHERE double gl_battery_advance(const gl_battery *battery, double step_hours, double soc_kwh,
                                      double charge_kw, double discharge_kw, bool bounded) {
    const double next = battery->retention * soc_kwh +
                        step_hours * (battery->charge_efficiency * charge_kw - discharge_kw);
    if (!bounded)
        return next;
    return next < 0 ? 0 : next > battery->capacity_kwh ? battery->capacity_kwh : next;
}

#endif
