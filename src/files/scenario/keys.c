/* The one list of keys. scripts/make_python_tables.py turns it into Python, and a test holds the
 * manual to it, so keep to one row a line. */
#include "files/scenario/keys.h"

#include <assert.h>

/* A key of any other kind than these is read by the code of its object. */
typedef enum { BY_HAND, AS_COUNT, AS_INT, AS_FLAG, AS_CHOICE } key_kind;

typedef struct {
    const char *name;
    unsigned places;
    key_kind kind;
    size_t offset; /* in gridlasso_problem */
    size_t low, high;
    const char *const *choices; /* in the order of their enum */
} key;

static_assert(sizeof(gridlasso_terminal) == sizeof(int), "a choice is stored as an int");

#define FIELD(key, how)                                                                            \
    .name = #key, .places = GL_IN_SCENARIO, .kind = how, .offset = offsetof(gridlasso_problem, key)
#define COUNT(key, least, most)                                                                    \
    { FIELD(key, AS_COUNT), .low = (least), .high = (most) }
#define INT(key, least, most)                                                                      \
    { FIELD(key, AS_INT), .low = (least), .high = (most) }
#define FLAG(key)                                                                                  \
    { FIELD(key, AS_FLAG) }
#define CHOICE(key, ...)                                                                           \
    { FIELD(key, AS_CHOICE), .choices = GL_LIST(__VA_ARGS__) }
#define KEY(key, where)                                                                            \
    { .name = #key, .places = (where) }

enum {
    FLEETS = GL_IN_FLEET | GL_FOR_FLEET_FILE,
    DEMANDS = GL_IN_DEMAND | GL_FOR_METER_FILE,
    METERS = DEMANDS | GL_IN_SOLAR,
    SERIES = METERS | GL_IN_PRICE_FILE,
    TABLES = FLEETS | SERIES | GL_IN_LIMITS | GL_IN_FEEDERS
};

/* The first key of a place is the example that a message gives. */
static const key keys[] = {
    KEY(file, TABLES),
    KEY(decimal, TABLES),
    KEY(encoding, TABLES),
    KEY(sheet, TABLES),

    KEY(ignore, FLEETS),
    KEY(households, FLEETS),
    KEY(days, GL_IN_SYNTHETIC),
    KEY(seed, GL_IN_FLEET | GL_IN_SYNTHETIC),

    KEY(unit, METERS),
    KEY(sum_of, DEMANDS),
    KEY(columns, SERIES),
    KEY(generation, METERS),
    KEY(combine, DEMANDS),
    KEY(counter, METERS),
    KEY(time, SERIES),
    KEY(meter, METERS),
    KEY(channel, SERIES),
    KEY(row, SERIES),
    KEY(interval_minutes, SERIES),
    KEY(stamps, SERIES),
    KEY(dates, SERIES),
    KEY(timezone, SERIES),
    KEY(gaps, SERIES),
    KEY(per, GL_IN_DEMAND | GL_IN_SOLAR),
    KEY(values, GL_IN_DEMAND),
    KEY(synthetic, GL_IN_DEMAND),

    KEY(import, GL_IN_TARIFF),
    KEY(export, GL_IN_TARIFF),
    KEY(wear, GL_IN_TARIFF),
    KEY(column, GL_IN_PRICE_FILE),
    KEY(scale, GL_IN_PRICE_FILE),
    KEY(add, GL_IN_PRICE_FILE),

    KEY(min_kw, GL_IN_BAND),
    KEY(max_kw, GL_IN_BAND),
    KEY(overload_weight, GL_IN_FEEDERS),
    KEY(constraints, GL_IN_FEEDERS),
    KEY(factors, GL_IN_FEEDERS),
    KEY(constraint_limits, GL_IN_FEEDERS),

    KEY(fleet, GL_IN_SCENARIO),
    KEY(format, GL_IN_SCENARIO),
    KEY(step_hours, GL_IN_SCENARIO | GL_FOR_METER_FILE),
    KEY(step_minutes, GL_IN_SCENARIO | GL_FOR_METER_FILE),
    COUNT(horizon, 2, GRIDLASSO_MAX_HORIZON),
    KEY(demand, GL_IN_SCENARIO),
    KEY(start, GL_IN_SCENARIO),
    KEY(reference, GL_IN_SCENARIO),
    CHOICE(terminal, "bounded", "free", "return"),
    INT(norm, 1, 2),
    KEY(kappa, GL_IN_SCENARIO),
    KEY(kappa_times_households, GL_IN_SCENARIO),
    KEY(band, GL_IN_SCENARIO),
    KEY(limits, GL_IN_SCENARIO | GL_IN_FEEDERS),
    FLAG(one_way),
    KEY(max_active, GL_IN_SCENARIO),
    CHOICE(ties, "fewest", "any"),
    KEY(feeders, GL_IN_SCENARIO),
    KEY(solar, GL_IN_SCENARIO),
    CHOICE(baseline, "idle", "own_use"),
    KEY(tariffs, GL_IN_SCENARIO),
    KEY(friction_kw, GL_IN_SCENARIO),
};

gridlasso_code gl_check_keys(const gl_json *json, const cJSON *object, gl_key_place place,
                             gridlasso_error *error) {
    const char *names[GL_LENGTH(keys) + 1] = {0};
    size_t count = 0;
    for (const key *k = keys; k < keys + GL_LENGTH(keys); k++)
        if (k->places & place)
            names[count++] = k->name;
    return gl_json_check_keys(json, object, names, error);
}

static gridlasso_code read_plain(const gl_json *json, const cJSON *item, const key *k, void *field,
                                 gridlasso_error *error) {
    size_t count = 0;
    bool flag = false;
    if (k->kind == AS_CHOICE)
        return gl_json_choice(json, item, k->choices, field, error);
    if (k->kind == AS_COUNT)
        return gl_json_count(json, item, k->low, k->high, field, error);
    GL_TRY(k->kind == AS_FLAG ? gl_json_flag(json, item, &flag, error)
                              : gl_json_count(json, item, k->low, k->high, &count, error));
    *(int *)field = k->kind == AS_FLAG ? flag : (int)count;
    return GRIDLASSO_OK;
}

gridlasso_code gl_read_plain_keys(const gl_json *json, gridlasso_problem *problem,
                                  gridlasso_error *error) {
    for (const key *k = keys; k < keys + GL_LENGTH(keys); k++) {
        const cJSON *item = gl_json_get(json->root, k->name);
        if (item && k->kind != BY_HAND)
            GL_TRY(read_plain(json, item, k, (char *)problem + k->offset, error));
    }
    return GRIDLASSO_OK;
}
