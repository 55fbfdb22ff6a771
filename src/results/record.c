#include "results/record.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const gl_method_names[] = {"newton", "admm", NULL};
const char *const gl_projection_names[] = {"exact", "dykstra", "admm", NULL};
const char *const gl_weights_names[] = {"fixed", "random", "wear", NULL};

static_assert(sizeof((gridlasso_result){0}.backend) == GL_FIELD_TEXT, "a text is read into it");

/* How many columns the rows of releases 0.1.0 and 0.2.0 have. */
static const size_t released_columns[] = {26, 36};

/* The columns come first among the fields. */
static bool is_column(const gl_result_field *f) {
    return f->source == GL_OF_RECORD && !(f->use & GL_IN_SCHEDULES);
}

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

/* "" for a real that is absent. */
static const char *text_of(const void *figures, const gl_result_field *f, char *buffer) {
    const void *value = (const char *)figures + f->offset;
    if (f->type == GL_AS_TEXT)
        return value;
    if (f->type == GL_AS_STATUS)
        return gridlasso_status_name(*(const gridlasso_status *)value);
    if (f->type <= GL_AS_OPTIONAL && !isfinite(*(const double *)value))
        return "";
    if (f->type <= GL_AS_OPTIONAL)
        *gl_write_number(buffer, *(const double *)value) = '\0';
    else
        *gl_write_count(buffer, f->type == GL_AS_NORM ? (size_t) * (const int *)value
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
    for (const gl_result_field *f = gl_result_fields; is_column(f); f++)
        fprintf(file, "%s%c", f->name, is_column(f + 1) ? ',' : '\n');
}

void gl_record_write_row(FILE *file, const gl_record *record) {
    char buffer[GL_NUMBER_BYTES];
    for (const gl_result_field *f = gl_result_fields; is_column(f); f++) {
        fputs(text_of(record, f, buffer), file);
        fputc(is_column(f + 1) ? ',' : '\n', file);
    }
}

static bool read_field(const char *cell, const gl_result_field *f, gl_record *record) {
    void *place = (char *)record + f->offset;
    if (f->type == GL_AS_TEXT)
        return strspn(cell, "abcdefghijklmnopqrstuvwxyz0123456789-") == strlen(cell) && *cell &&
               snprintf(place, GL_FIELD_TEXT, "%s", cell) < GL_FIELD_TEXT;
    for (int status = GRIDLASSO_OPTIMAL; f->type == GL_AS_STATUS && status <= GRIDLASSO_BEST_FOUND;
         status++) {
        record->result.status = (gridlasso_status)status;
        if (strcmp(cell, gridlasso_status_name(record->result.status)) == 0)
            return true;
    }
    gl_numeral numeral;
    if (f->type == GL_AS_STATUS || !gl_read_numeral(cell, &numeral) || *numeral.suffix)
        return false;
    const double value = gl_numeral_value(&numeral, 0);
    if (f->type <= GL_AS_OPTIONAL)
        *(double *)place = value;
    else if (!(value >= 0 && value <= (f->type == GL_AS_NORM ? 2 : 1e18)))
        return false;
    else if (f->type == GL_AS_NORM)
        record->result.norm = (int)value;
    else
        *(size_t *)place = (size_t)value;
    return isfinite(value);
}

/* Those of the release that wrote a header of this width. */
static size_t stored_columns(size_t width) {
    for (size_t release = 0; release < GL_LENGTH(released_columns); release++)
        if (width <= released_columns[release])
            return released_columns[release];
    return SIZE_MAX;
}

gridlasso_code gl_record_read_row(const gl_table *table, gl_record *record,
                                  gridlasso_error *error) {
    const gl_result_field *fields = gl_result_fields;
    const size_t stored = stored_columns(table->header.count);
    *record = (gl_record){.result.size = sizeof record->result};
    for (const gl_result_field *f = fields; is_column(f); f++)
        if (f->type == GL_AS_OPTIONAL)
            *(double *)((char *)record + f->offset) = NAN;
    for (size_t k = 0; k < stored && is_column(&fields[k]); k++) {
        const char *cell = gl_cell(&table->row, k);
        if (strcmp(gl_cell(&table->header, k), fields[k].name) != 0 ||
            !((fields[k].type == GL_AS_OPTIONAL && !*cell) || read_field(cell, &fields[k], record)))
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

void gl_summary_fields(gl_summary *summary, cJSON *object, gl_field_source source,
                       const void *figures, unsigned holds) {
    for (const gl_result_field *f = gl_result_fields; f->name; f++) {
        char buffer[GL_NUMBER_BYTES];
        if (f->source != source || f->use & ~(holds | GL_UNLESS_ZERO))
            continue;
        const char *text = text_of(figures, f, buffer);
        if (f->type == GL_AS_TEXT || f->type == GL_AS_STATUS)
            gl_summary_text(summary, object, f->name, text);
        else if (!(f->use & GL_UNLESS_ZERO && strcmp(text, "0") == 0))
            summary->incomplete |= !cJSON_AddRawToObject(object, f->name, *text ? text : "null");
    }
}

void gl_summary_record(gl_summary *summary, cJSON *object, const gl_record *record, bool as_case) {
    gl_summary_fields(summary, object, GL_OF_RECORD, record,
                      (as_case ? GL_IN_CASES : GL_IN_SCHEDULES) |
                          (record->result.feeders > 0 ? GL_WITH_FEEDERS : 0) |
                          (record->result.constraints > 0 ? GL_WITH_CONSTRAINTS : 0) |
                          (record->result.tariffs > 0 ? GL_WITH_TARIFFS : 0));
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
