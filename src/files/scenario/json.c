#include "files/scenario/json.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "files/tables/text_file.h"
#include "files/text/number.h"
#include "files/text/words.h"
#include "model/battery.h"

enum { LONGEST_KEY = 64 };

static gridlasso_code fail_at(const gl_json *json, const char *place, const char *problem,
                              gridlasso_error *error) {
    size_t line = 1, column = 1;
    for (const char *c = json->text; c < place; c++) {
        column = *c == '\n' ? 1 : column + ((*c & 0xc0) != 0x80);
        line += *c == '\n';
    }
    return GL_BAD_INPUT(error, "%s, line %zu, column %zu: %s", json->path, line, column, problem);
}

static gridlasso_code read_text(gl_json *json, gl_text *text, gridlasso_error *error) {
    GL_TRY(gl_text_open(text, json->path, NULL, GL_LARGEST_JSON, error));
    for (size_t length = 1; length > 0; json->length += length) {
        const char *line = NULL;
        GL_TRY(gl_text_line(text, &line, &length, error));
        if (json->length + length > GL_LARGEST_JSON)
            return GL_BAD_INPUT(
                error,
                "%s: the file is larger than the limit of %d MB; put long series in a CSV file",
                json->path, GL_LARGEST_JSON >> 20);
        if (!gl_reserve(&json->text, &json->capacity, json->length + length + 1, 1))
            return GL_NO_MEMORY(error, "the JSON file");
        memcpy(json->text + json->length, line, length);
    }
    return GRIDLASSO_OK;
}

/* The next character outside a string. */
static const char *after(const char *c) {
    if (*c++ != '"')
        return c;
    while (*c && *c != '"')
        c += *c == '\\' && c[1] ? 2 : 1;
    return *c ? c + 1 : c;
}

static gridlasso_code check_depth(const gl_json *json, gridlasso_error *error) {
    long depth = 0;
    for (const char *c = json->text; *c; c = after(c)) {
        depth += (*c == '[' || *c == '{') - (*c == ']' || *c == '}');
        if (depth > GL_DEEPEST_JSON)
            return fail_at(json, c,
                           "the nesting is deeper than the limit of 32 levels; check the brackets",
                           error);
    }
    return GRIDLASSO_OK;
}

/* cJSON reads numbers with strtod, which follows the locale. */
static cJSON *parse(const char *text, size_t length, const char **end, bool *exhausted) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    *exhausted = true;
    if (!plain)
        return NULL;
    const locale_t previous = uselocale(plain);
    errno = 0;
    cJSON *root = cJSON_ParseWithLengthOpts(text, length + 1, end, true);
    *exhausted = !root && errno == ENOMEM;
    uselocale(previous);
    freelocale(plain);
    return root;
}

/* Numbers the items in the order of the text, `step` apart. Returns the next number. */
static int number_items(cJSON *item, int number, int step) {
    item->valueint = number;
    number += step;
    for (cJSON *child = item->child; child; child = child->next)
        number = number_items(child, number, step);
    return number;
}

gridlasso_code gl_json_read(gl_json *json, const char *path, gridlasso_error *error) {
    gl_text text;
    *json = (gl_json){.path = path};
    const gridlasso_code code = read_text(json, &text, error);
    gl_text_close(&text);
    GL_TRY(code);
    GL_TRY(check_depth(json, error));
    const char *end = json->text;
    bool exhausted = false;
    json->root = parse(json->text, json->length, &end, &exhausted);
    if (cJSON_IsObject(json->root)) {
        number_items(json->root, 1, 1);
        return GRIDLASSO_OK;
    }
    if (json->root)
        return fail_at(json, json->text, "this JSON is not an object; put its keys between { and }",
                       error);
    if (exhausted)
        return GL_NO_MEMORY(error, "the JSON file");
    char problem[200];
    snprintf(problem, sizeof problem,
             "this is not valid JSON at \"%.*s\"; look for a missing or surplus comma, quote or "
             "bracket, a comment, or NaN",
             (int)gl_min_size(30, strcspn(end, "\n")), end);
    return fail_at(json, end, problem, error);
}

void gl_json_free(gl_json *json) {
    cJSON_Delete(json->root);
    free(json->text);
}

static gridlasso_code set_value(cJSON *object, const char *key, const char *text,
                                gridlasso_error *error) {
    bool exhausted = false;
    cJSON *value = parse(text, strlen(text), NULL, &exhausted);
    if (!value && !exhausted && (*text == '[' || *text == '{'))
        return GL_BAD_INPUT(error,
                            "the value set for %s, %.100s, is not valid JSON; in a shell, put the "
                            "whole setting in single quotes",
                            key, text);
    value = value || exhausted ? value : cJSON_CreateString(text);
    cJSON_DeleteItemFromObjectCaseSensitive(object, key);
    const bool removes = cJSON_IsNull(value);
    if (value && !removes && cJSON_AddItemToObject(object, key, value)) {
        number_items(value, 0, 0);
        return GRIDLASSO_OK;
    }
    cJSON_Delete(value);
    return removes ? GRIDLASSO_OK : GL_NO_MEMORY(error, "a setting");
}

gridlasso_code gl_json_set(gl_json *json, const char *setting, gridlasso_error *error) {
    json->root = json->root ? json->root : cJSON_CreateObject();
    cJSON *object = json->root;
    for (const char *rest = setting; object; rest++) {
        char key[LONGEST_KEY];
        const size_t length = strcspn(rest, ".=");
        if (length == 0 || length >= sizeof key || !rest[length] || rest - setting > LONGEST_KEY)
            return GL_BAD_INPUT(
                error, "\"%.100s\" is no setting; write it as horizon=48 or demand.unit=kW",
                setting);
        snprintf(key, sizeof key, "%.*s", (int)length, rest);
        rest += length;
        if (*rest == '=')
            return set_value(object, key, rest + 1, error);
        cJSON *inner = cJSON_GetObjectItemCaseSensitive(object, key);
        if (inner && !cJSON_IsObject(inner))
            return GL_BAD_ITEM(json, inner, error, "it has no keys to set; set it as a whole");
        object = inner ? inner : cJSON_AddObjectToObject(object, key);
    }
    return GL_NO_MEMORY(error, "a setting");
}

static const cJSON *parent_of(const cJSON *item, const cJSON *within) {
    const cJSON *parent = NULL;
    for (const cJSON *child = within->child; child && !parent; child = child->next)
        parent = child == item ? within : parent_of(item, child);
    return parent;
}

/* Two levels down a key may stand in several objects, as "import" does in each tariff. */
static bool is_deep(const cJSON *parent, const gl_json *json) {
    return parent && parent->string && parent_of(parent, json->root) != json->root;
}

/* cJSON keeps no positions. But every item begins after a comma or after a bracket that opens a
 * container with something in it, so its number finds it. */
static const char *locate(const gl_json *json, const cJSON *item) {
    const char *c = json->text;
    for (int number = item->valueint - 1; *c && number > 0;) {
        const bool opens = *c == '[' || *c == '{' || *c == ',';
        c = after(c);
        c += strspn(c, " \t\n");
        number -= opens && *c != ']' && *c != '}';
    }
    return c;
}

void gl_json_blame(const gl_json *json, const cJSON *item, gridlasso_error *error,
                   const char *problem, ...) {
    char text[500], message[800], value[80] = "a list";
    va_list arguments;
    va_start(arguments, problem);
    vsnprintf(text, sizeof text, problem, arguments);
    va_end(arguments);
    const cJSON *parent = parent_of(item, json->root);
    if (cJSON_IsNumber(item))
        *gl_write_number(value, item->valuedouble) = '\0';
    else if (cJSON_IsString(item))
        snprintf(value, sizeof value, "\"%.60s\"", item->valuestring);
    else if (!cJSON_IsArray(item))
        snprintf(value, sizeof value, "%s",
                 cJSON_IsObject(item) ? "an object"
                 : cJSON_IsNull(item) ? "null"
                 : cJSON_IsTrue(item) ? "true"
                                      : "false");
    if (item == json->root)
        snprintf(message, sizeof message, "%s", text);
    else if (item->string && is_deep(parent, json))
        snprintf(message, sizeof message, "in \"%.60s\", \"%.60s\" is %s; %s", parent->string,
                 item->string, value, text);
    else if (item->string)
        snprintf(message, sizeof message, "\"%.60s\" is %s; %s", item->string, value, text);
    else
        snprintf(message, sizeof message, "an entry of \"%.60s\" is %s; %s",
                 parent && parent->string ? parent->string : "", value, text);
    if (gl_json_was_set(item))
        gl_set_error(error, GRIDLASSO_BAD_INPUT, "in the settings, %s", message);
    else
        fail_at(json, locate(json, item), message, error);
}

gridlasso_code gl_json_check_keys(const gl_json *json, const cJSON *object, const char *const *keys,
                                  gridlasso_error *error) {
    if (!cJSON_IsObject(object))
        return GL_BAD_ITEM(json, object, error, "it must be an object with keys such as \"%s\"",
                           keys[0]);
    for (const cJSON *item = object->child; item; item = item->next) {
        const char *nearest = keys[0];
        for (const char *const *key = keys + 1; *key; key++)
            if (gl_name_distance(item->string, *key) < gl_name_distance(item->string, nearest))
                nearest = *key;
        if (strcmp(item->string, nearest) != 0)
            return GL_BAD_ITEM(json, item, error, "that key is unknown here; did you mean \"%s\"?",
                               nearest);
        if (gl_json_get(object, nearest) != item)
            return GL_BAD_ITEM(json, item, error, "that key is a duplicate; remove one");
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_json_number(const gl_json *json, const cJSON *item, double low, double high,
                              double *value, gridlasso_error *error) {
    if (!item)
        return GRIDLASSO_OK;
    if (!cJSON_IsNumber(item) || !(item->valuedouble >= low && item->valuedouble <= high))
        return GL_BAD_ITEM(json, item, error, "it must be a number from %g to %g%s", low, high,
                           cJSON_IsString(item) ? ", without quotes" : "");
    *value = item->valuedouble;
    return GRIDLASSO_OK;
}

gridlasso_code gl_json_count(const gl_json *json, const cJSON *item, size_t low, size_t high,
                             size_t *value, gridlasso_error *error) {
    double number = 0;
    if (!item)
        return GRIDLASSO_OK;
    if (gl_json_number(json, item, (double)low, (double)high, &number, NULL) != GRIDLASSO_OK ||
        number != floor(number))
        return GL_BAD_ITEM(json, item, error,
                           "it must be a whole number from %zu to the limit of %zu%s", low, high,
                           cJSON_IsString(item) ? ", without quotes" : "");
    *value = (size_t)number;
    return GRIDLASSO_OK;
}

gridlasso_code gl_json_flag(const gl_json *json, const cJSON *item, bool *value,
                            gridlasso_error *error) {
    if (item && !cJSON_IsBool(item))
        return GL_BAD_ITEM(json, item, error, "it must be true or false, without quotes");
    *value = item ? cJSON_IsTrue(item) : *value;
    return GRIDLASSO_OK;
}

gridlasso_code gl_json_choice(const gl_json *json, const cJSON *item, const char *const *choices,
                              int *value, gridlasso_error *error) {
    char list[200] = "";
    if (!item)
        return GRIDLASSO_OK;
    for (int k = 0; choices[k]; k++) {
        if (cJSON_IsString(item) &&
            (gl_is_letter(*choices[k]) ? gl_same_name(item->valuestring, choices[k])
                                       : strcmp(item->valuestring, choices[k]) == 0)) {
            *value = k;
            return GRIDLASSO_OK;
        }
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s\"%s\"",
                 k == 0           ? ""
                 : choices[k + 1] ? ", "
                                  : " or ",
                 choices[k]);
    }
    return GL_BAD_ITEM(json, item, error, "it must be %s", list);
}

gridlasso_code gl_json_series(const gl_json *json, const cJSON *item, double **values,
                              size_t *count, gridlasso_error *error) {
    if (!cJSON_IsArray(item) || cJSON_GetArraySize(item) > GRIDLASSO_MAX_STEPS)
        return GL_BAD_ITEM(json, item, error,
                           "it must be a list of at most %d numbers, in kW per household",
                           GRIDLASSO_MAX_STEPS);
    *values = gl_allocate((size_t)cJSON_GetArraySize(item), sizeof **values);
    if (!*values)
        return GL_NO_MEMORY(error, "a list of numbers");
    *count = 0;
    for (const cJSON *entry = item->child; entry; entry = entry->next)
        GL_TRY(gl_json_number(json, entry, -GL_LARGEST_VALUE, GL_LARGEST_VALUE,
                              &(*values)[(*count)++], error));
    return GRIDLASSO_OK;
}
