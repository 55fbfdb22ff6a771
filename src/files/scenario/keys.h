/* The keys of a scenario, and of the objects within it. */
#ifndef GL_KEYS_H
#define GL_KEYS_H

#include "files/scenario/json.h"

/* Where a key may stand. */
typedef enum {
    GL_IN_SCENARIO = 1 << 0,
    GL_IN_FLEET = 1 << 1,
    GL_IN_DEMAND = 1 << 2,
    GL_IN_SYNTHETIC = 1 << 3,
    GL_IN_BAND = 1 << 4,
    GL_IN_LIMITS = 1 << 5,
    GL_IN_FEEDERS = 1 << 6,
    GL_IN_SOLAR = 1 << 7,
    GL_IN_TARIFF = 1 << 8,
    GL_IN_PRICE_FILE = 1 << 9,
    GL_FOR_FLEET_FILE = 1 << 10, /* one that is read without a scenario */
    GL_FOR_METER_FILE = 1 << 11
} gl_key_place;

/* Checks that the item is an object whose keys are distinct, and may stand in that place. */
gridlasso_code gl_check_keys(const gl_json *json, const cJSON *object, gl_key_place place,
                             gridlasso_error *error);

/* Reads those of the scenario's keys that are simply a field of the problem. */
gridlasso_code gl_read_plain_keys(const gl_json *json, gridlasso_problem *problem,
                                  gridlasso_error *error);

#endif
