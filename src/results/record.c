#include "results/record.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const gl_method_names[] = {"newton", "admm", NULL};
const char *const gl_projection_names[] = {"exact", "dykstra", "admm", NULL};
const char *const gl_weights_names[] = {"fixed", "random", "wear", NULL};

/* An OPTIONAL real may be absent: NaN here, an empty cell in a table and null in a summary. */
typedef enum { REAL, OPTIONAL, COUNT, NORM, STATUS, TEXT } field_type;
enum { TEXT_BYTES = 24 };
static_assert(sizeof((gl_record){0}.method) == TEXT_BYTES &&
                  sizeof((gridlasso_result){0}.backend) == TEXT_BYTES,
              "texts are read into these");

/* Which summaries have a field. A table of cases has them all. */
typedef enum { ALWAYS, OF_CASES = 1, WITH_FEEDERS = 2 } field_use;

typedef struct {
    const char *name;
    size_t offset;
    field_type type;
    field_use use;
} field;

#define OF_RESULT(name, type, use)                                                                 \
    { #name, offsetof(gl_record, result.name), type, use }
#define OF_RECORD(name, type, use)                                                                 \
    { #name, offsetof(gl_record, name), type, use }

/* In the order of sweep.csv. New fields go at the end. */
static const field fields[] = {OF_RESULT(norm, NORM, ALWAYS),
                               OF_RESULT(households, COUNT, ALWAYS),
                               OF_RESULT(kappa, REAL, ALWAYS),
                               OF_RECORD(seed, COUNT, OF_CASES),
                               OF_RESULT(status, STATUS, ALWAYS),
                               OF_RESULT(objective, REAL, ALWAYS),
                               OF_RESULT(lower_bound, REAL, ALWAYS),
                               OF_RESULT(gap, REAL, ALWAYS),
                               OF_RESULT(passes, REAL, ALWAYS),
                               OF_RESULT(backend, TEXT, ALWAYS),
                               OF_RECORD(method, TEXT, ALWAYS),
                               OF_RECORD(horizon, COUNT, ALWAYS),
                               OF_RESULT(active_households, COUNT, ALWAYS),
                               OF_RESULT(nonzero_percent, REAL, ALWAYS),
                               OF_RESULT(peak_before_kw, REAL, ALWAYS),
                               OF_RESULT(peak_after_kw, REAL, ALWAYS),
                               OF_RESULT(throughput_kwh, REAL, ALWAYS),
                               OF_RESULT(simultaneous_steps, COUNT, ALWAYS),
                               OF_RESULT(solve_seconds, REAL, ALWAYS),
                               OF_RESULT(tracking_before, REAL, ALWAYS),
                               OF_RESULT(tracking_after, REAL, ALWAYS),
                               OF_RECORD(kappa_times_households, REAL, ALWAYS),
                               OF_RECORD(deviation, REAL, OF_CASES),
                               OF_RECORD(deviation_mean, REAL, OF_CASES),
                               OF_RECORD(kept, REAL, OF_CASES),
                               {"case", offsetof(gl_record, index), COUNT, OF_CASES},
                               OF_RESULT(two_way_kwh, OPTIONAL, ALWAYS),
                               OF_RESULT(shortfall_kwh, REAL, ALWAYS),
                               OF_RESULT(short_households, COUNT, ALWAYS),
                               OF_RECORD(max_active, OPTIONAL, ALWAYS),
                               OF_RECORD(start, OPTIONAL, OF_CASES),
                               OF_RESULT(feeders, COUNT, WITH_FEEDERS),
                               OF_RESULT(feeders_overloaded_before, COUNT, WITH_FEEDERS),
                               OF_RESULT(feeders_overloaded_after, COUNT, WITH_FEEDERS),
                               OF_RESULT(overload_before_kw, REAL, WITH_FEEDERS),
                               OF_RESULT(overload_after_kw, REAL, WITH_FEEDERS),
                               OF_RESULT(export_peak_before_kw, OPTIONAL, ALWAYS),
                               OF_RESULT(export_peak_after_kw, OPTIONAL, ALWAYS),
                               OF_RESULT(opposed_kwh, OPTIONAL, ALWAYS),
                               OF_RECORD(kept_tracking, OPTIONAL, OF_CASES),
                               OF_RECORD(kept_overload, OPTIONAL, OF_CASES)};

/* How many of them the rows of release 0.1.0, of 0.2.0 and of this one have. */
static const size_t stored_counts[] = {26, 36, GL_LENGTH(fields)};

gl_record gl_record_of_result(const gridlasso_result *result, gridlasso_method method,
                              size_t horizon) {
    gl_record record = {.result = *result,
                        .horizon = horizon,
                        .max_active = NAN,
                        .kappa_times_households = result->kappa * (double)result->households};
    snprintf(record.method, sizeof record.method, "%s", gl_method_names[method]);
    return record;
}

gl_record gl_record_of_case(const gridlasso_case *outcome, gridlasso_method method,
                            size_t horizon) {
    gl_record record = gl_record_of_result(outcome->result, method, horizon);
    record.index = outcome->index;
    record.max_active = outcome->max_active == SIZE_MAX ? NAN : (double)outcome->max_active;
    record.start = (double)outcome->start;
    record.kept_at_most = outcome->kept_at_most;
    record.seed = outcome->seed;
    record.deviation = outcome->deviation_max;
    record.deviation_mean = outcome->deviation_mean;
    record.kept = outcome->kept;
    record.kept_tracking = outcome->kept_tracking;
    record.kept_overload = outcome->kept_overload;
    return record;
}

static const char *text_of(const gl_record *record, const field *f, char *buffer) {
    const void *value = (const char *)record + f->offset;
    if (f->type == OPTIONAL && isnan(*(const double *)value))
        return "";
    if (f->type == TEXT)
        return value;
    if (f->type == STATUS)
        return gridlasso_status_name(record->result.status);
    if (f->type <= OPTIONAL)
        *gl_write_number(buffer, *(const double *)value) = '\0';
    else
        *gl_write_count(buffer, f->type == NORM ? (size_t)record->result.norm
                                                : *(const size_t *)value) = '\0';
    return buffer;
}

void gl_write_numbers(FILE *file, const double *values, size_t count) {
    for (size_t k = 0; k < count; k++) {
        char text[GL_NUMBER_BYTES],
            *end = isnan(values[k]) ? text : gl_write_number(text, values[k]);
        *end++ = k + 1 < count ? ',' : '\n';
        fwrite(text, 1, (size_t)(end - text), file);
    }
}

void gl_record_write_header(FILE *file) {
    for (size_t k = 0; k < GL_LENGTH(fields); k++)
        fprintf(file, "%s%c", fields[k].name, k + 1 < GL_LENGTH(fields) ? ',' : '\n');
}

void gl_record_write_row(FILE *file, const gl_record *record) {
    char buffer[GL_NUMBER_BYTES];
    for (size_t k = 0; k < GL_LENGTH(fields); k++) {
        fputs(text_of(record, &fields[k], buffer), file);
        fputc(k + 1 < GL_LENGTH(fields) ? ',' : '\n', file);
    }
}

static bool read_field(const char *cell, const field *f, gl_record *record) {
    void *place = (char *)record + f->offset;
    if (f->type == TEXT)
        return strspn(cell, "abcdefghijklmnopqrstuvwxyz0123456789-") == strlen(cell) && *cell &&
               snprintf(place, TEXT_BYTES, "%s", cell) < TEXT_BYTES;
    for (int status = GRIDLASSO_OPTIMAL; f->type == STATUS && status <= GRIDLASSO_BEST_FOUND;
         status++) {
        record->result.status = (gridlasso_status)status;
        if (strcmp(cell, gridlasso_status_name(record->result.status)) == 0)
            return true;
    }
    gl_numeral numeral;
    if (f->type == STATUS || !gl_read_numeral(cell, &numeral) || *numeral.suffix)
        return false;
    const double value = gl_numeral_value(&numeral, 0);
    if (f->type <= OPTIONAL)
        *(double *)place = value;
    else if (!(value >= 0 && value <= (f->type == NORM ? 2 : 1e18)))
        return false;
    else if (f->type == NORM)
        record->result.norm = (int)value;
    else
        *(size_t *)place = (size_t)value;
    return isfinite(value);
}

gridlasso_code gl_record_read_row(const gl_table *table, gl_record *record,
                                  gridlasso_error *error) {
    size_t release = 0;
    while (release + 1 < GL_LENGTH(stored_counts) && table->header.count > stored_counts[release])
        release++;
    const size_t stored = stored_counts[release];
    *record = (gl_record){.result.size = sizeof record->result};
    for (const field *f = fields; f < fields + GL_LENGTH(fields); f++)
        if (f->type == OPTIONAL)
            *(double *)((char *)record + f->offset) = NAN;
    for (size_t k = 0; k < stored; k++) {
        const char *cell = gl_cell(&table->row, k);
        if (strcmp(gl_cell(&table->header, k), fields[k].name) != 0 ||
            !((fields[k].type == OPTIONAL && !*cell) || read_field(cell, &fields[k], record)))
            return GL_BAD_CELL(table, k, error,
                               "is not the %s that a sweep writes there; remove the row to have it "
                               "solved again, or give --out another folder",
                               fields[k].name);
    }
    if (record->result.simultaneous_steps == 0)
        record->result.two_way_kwh = 0;
    return GRIDLASSO_OK;
}

void gl_summary_number(gl_summary *summary, cJSON *object, const char *name, double value) {
    char text[GL_NUMBER_BYTES] = "null";
    if (isfinite(value))
        *gl_write_number(text, value) = '\0';
    summary->incomplete |= !cJSON_AddRawToObject(object, name, text);
}

void gl_summary_text(gl_summary *summary, cJSON *object, const char *name, const char *text) {
    summary->incomplete |= !cJSON_AddStringToObject(object, name, text);
}

void gl_summary_record(gl_summary *summary, cJSON *object, const gl_record *record, bool as_case) {
    for (const field *f = fields; f < fields + GL_LENGTH(fields); f++) {
        char buffer[GL_NUMBER_BYTES];
        if ((f->use & OF_CASES && !as_case) ||
            (f->use & WITH_FEEDERS && record->result.feeders == 0))
            continue;
        const char *text = text_of(record, f, buffer);
        if (f->type == TEXT || f->type == STATUS)
            gl_summary_text(summary, object, f->name, text);
        else
            summary->incomplete |= !cJSON_AddRawToObject(object, f->name, *text ? text : "null");
    }
}

cJSON *gl_summary_append(gl_summary *summary, const char *list) {
    cJSON *array = cJSON_GetObjectItemCaseSensitive(summary->root, list),
          *object = cJSON_CreateObject();
    if (cJSON_AddItemToArray(array ? array : cJSON_AddArrayToObject(summary->root, list), object))
        return object;
    cJSON_Delete(object);
    summary->incomplete = true;
    return NULL;
}

gridlasso_code gl_summary_print(const gl_summary *summary, FILE *file, gridlasso_error *error) {
    char *text = summary->incomplete ? NULL : cJSON_Print(summary->root);
    if (!text)
        return GL_NO_MEMORY(error, "the summary");
    fprintf(file, "%s\n", text);
    cJSON_free(text);
    return GRIDLASSO_OK;
}
