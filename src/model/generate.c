#include "model/generate.h"

#include "base/random.h"

#define START_KWH 0.5
/* Callers of gridlasso_generate_fleet have room for these and no more, whatever a fleet gains. */
enum { GENERATED_COLUMNS = 8 };

/* The paper's Table 1, with the range that makes a draw physical. */
static const struct {
    double mean, deviation, above, at_most;
} table[GL_SOC] = {{2.0563, 0.2431, START_KWH, INFINITY},
                   {0.5229, 0.1563, 0, INFINITY},
                   {0.5105, 0.1474, 0, INFINITY},
                   {0.9913, 0.0053, 0, 1},
                   {0.9494, 0.0098, 0, 1},
                   {0.9487, 0.0100, 0, 1}};

gl_battery gl_generate_battery(uint64_t seed, size_t household) {
    gl_random random = gl_random_at(seed, GL_DRAW_FLEET, household);
    gl_battery battery;
    for (size_t field = 0; field < GL_LENGTH(table); field++) {
        double value = 0;
        do
            value = table[field].mean + table[field].deviation * gl_normal(&random);
        while (value <= table[field].above || value > table[field].at_most);
        battery.field[field] = value;
    }
    battery.soc_kwh = START_KWH;
    battery.weight = fabs(gl_normal(&random));
    return battery;
}

void gridlasso_generate_fleet(uint64_t seed, size_t first, size_t count, double *columns) {
    for (size_t i = 0; i < count; i++) {
        const gl_battery battery = gl_generate_battery(seed, first + i);
        for (size_t field = 0; field < GENERATED_COLUMNS; field++)
            columns[field * count + i] = battery.field[field];
    }
}

/* A bell around `centre` o'clock that wraps at midnight. */
static double bump(double hour, double centre, double width_hours) {
    const double distance = remainder(hour - centre, 24) / width_hours;
    return exp(-0.5 * distance * distance);
}

/* Base load with a morning and an evening peak, less the sun; each day has its own weather. */
void gridlasso_generate_demand(uint64_t seed, double step_hours, size_t steps, double *net_kw) {
    double wander = 0;
    const double memory = exp(-step_hours / 1.5);
    for (size_t n = 0; n < steps; n++) {
        const double hours = ((double)n + 0.5) * step_hours, hour = fmod(hours, 24);
        gl_random day = gl_random_at(seed, GL_DRAW_DAY, (uint64_t)(hours / 24));
        gl_random step = gl_random_at(seed, GL_DRAW_STEP, n);
        const double activity = 0.8 + 0.4 * gl_uniform(&day);
        const double sunshine = 0.3 + 0.7 * sqrt(gl_uniform(&day));
        const double load =
            0.38 + activity * (0.3 * bump(hour, 7.5, 1.3) + 0.68 * bump(hour, 19, 2.1));
        const double height = hour > 6 && hour < 18.5 ? sin(M_PI * (hour - 6) / 12.5) : 0;
        wander = memory * wander + 0.03 * sqrt(1 - memory * memory) * gl_normal(&step);
        net_kw[n] = load - 0.8 * sunshine * height * height + wander;
    }
}
