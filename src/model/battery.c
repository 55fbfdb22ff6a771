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
               [GL_FINAL_SOC] = COLUMN(final_soc_kwh),
               [GL_RETENTION_PER_DAY] = COLUMN(retention_per_day),
               [GL_MAX_SOC] = COLUMN(max_soc_kwh),
               [GL_MAX_IMPORT] = COLUMN(max_import_kw),
               [GL_MAX_EXPORT] = COLUMN(max_export_kw),
               [GL_SHARED_INVERTER] = COLUMN(shared_inverter_kw),
               [GL_BATTERY_EXPORT] = COLUMN(battery_export),
               [GL_GRID_CHARGING] = COLUMN(grid_charging)};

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

gridlasso_code gl_check_series(const double *values, size_t count, const char *name,
                               gridlasso_error *error) {
    for (size_t n = 0; values && n < count; n++)
        if (!(fabs(values[n]) <= GL_LARGEST_VALUE))
            return GL_BAD_INPUT(error, "%s[%zu] is %g; it must be a number from -1e12 to 1e12",
                                name, n, values[n]);
    return GRIDLASSO_OK;
}
