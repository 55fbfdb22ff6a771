/* A JSON file, read by cJSON, with checked access and errors that name line and column. */
#ifndef GL_JSON_H
#define GL_JSON_H

#include <cjson/cJSON.h>

#include "base/base.h"

enum { GL_LARGEST_JSON = 256 << 20, GL_DEEPEST_JSON = 32 };

typedef struct {
    const char *path;
    char *text;
    size_t length, capacity;
    cJSON *root; /* an object */
} gl_json;

/* Free it also after a failure. */
gridlasso_code gl_json_read(gl_json *json, const char *path, gridlasso_error *error);
void gl_json_free(gl_json *json);

/* Applies "key=value", where the key may be nested, as "demand.unit" is. A value that is no JSON is
 * text, and null removes the key. On a zeroed gl_json, it starts an object. */
gridlasso_code gl_json_set(gl_json *json, const char *setting, gridlasso_error *error);
/* An item's `valueint` holds its place in the file, counted from 1. */
static inline bool gl_json_was_set(const cJSON *item) { return item->valueint == 0; }

/* Fails with the item's file, line, column, key and value, then `problem`. */
void gl_json_blame(const gl_json *json, const cJSON *item, gridlasso_error *error,
                   const char *problem, ...) __attribute__((format(printf, 4, 5)));
#define GL_BAD_ITEM(json, item, error, ...)                                                        \
    (gl_json_blame(json, item, error, __VA_ARGS__), GRIDLASSO_BAD_INPUT)

static inline const cJSON *gl_json_get(const cJSON *object, const char *key) {
    return cJSON_GetObjectItemCaseSensitive(object, key);
}

#define GL_LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Checks that the item is an object whose keys are distinct and among `keys`, which ends in NULL.
 */
gridlasso_code gl_json_check_keys(const gl_json *json, const cJSON *object, const char *const *keys,
                                  gridlasso_error *error);

/* In these, an item that is NULL leaves the value at its default. */
gridlasso_code gl_json_number(const gl_json *json, const cJSON *item, double low, double high,
                              double *value, gridlasso_error *error);
gridlasso_code gl_json_count(const gl_json *json, const cJSON *item, size_t low, size_t high,
                             size_t *value, gridlasso_error *error);
gridlasso_code gl_json_flag(const gl_json *json, const cJSON *item, bool *value,
                            gridlasso_error *error);
/* The item's place among `choices`, which ends in NULL. */
gridlasso_code gl_json_choice(const gl_json *json, const cJSON *item, const char *const *choices,
                              int *value, gridlasso_error *error);
/* A list of numbers, in memory that the caller frees. */
gridlasso_code gl_json_series(const gl_json *json, const cJSON *item, double **values,
                              size_t *count, gridlasso_error *error);

#endif
