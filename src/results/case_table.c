#include "results/case_table.h"

#include "model/overload.h"

#include <math.h>
#include <stdlib.h>

#include "model/profile.h"

static const char *const stat_names[GL_STATS] = {
    "objective",     "nonzero_percent",     "active_households", "throughput_kwh",
    "peak_after_kw", "tracking_after",      "deviation",         "deviation_mean",
    "kept",          "export_peak_after_kw"};

static double stat_of(const gl_record *record, size_t stat) {
    const gridlasso_result *r = &record->result;
    const double values[GL_STATS] = {
        r->objective,           r->nonzero_percent,     (double)r->active_households,
        r->throughput_kwh,      r->peak_after_kw,       r->tracking_after,
        record->deviation,      record->deviation_mean, record->kept,
        r->export_peak_after_kw};
    return values[stat];
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

gl_statistics gl_statistics_of(double *values, size_t count) {
    gl_statistics statistics = {0, 0, 0};
    if (count == 0)
        return statistics;
    for (size_t k = 0; k < count; k++)
        if (isnan(values[k]))
            return (gl_statistics){NAN, NAN, NAN};
    qsort(values, count, sizeof *values, ascending);
    for (size_t k = 0; k < count; k++)
        statistics.mean += values[k];
    statistics.mean /= (double)count;
    for (size_t k = 0; k < count; k++)
        statistics.std += (values[k] - statistics.mean) * (values[k] - statistics.mean);
    statistics.std = count > 1 ? sqrt(statistics.std / (double)(count - 1)) : 0;
    statistics.median = (values[(count - 1) / 2] + values[count / 2]) / 2;
    return statistics;
}

gl_case_statistics *gl_case_statistics_of(const gl_case_table *table) {
    gl_case_statistics *by_kappa =
        gl_allocate_zeroed(table->count / table->repeats, sizeof *by_kappa);
    double *values = gl_allocate(table->repeats, sizeof *values);
    for (size_t g = 0; by_kappa && values && g < table->count / table->repeats; g++) {
        const gl_record *cases = table->cases + g * table->repeats;
        for (size_t stat = 0; stat < GL_STATS; stat++) {
            by_kappa[g].repeats = 0;
            for (size_t k = 0; k < table->repeats; k++) {
                if (!gl_case_done(&cases[k]))
                    continue;
                if (!by_kappa[g].first)
                    by_kappa[g].first = &cases[k];
                values[by_kappa[g].repeats++] = stat_of(&cases[k], stat);
            }
            by_kappa[g].of[stat] = gl_statistics_of(values, by_kappa[g].repeats);
        }
        for (size_t k = 0; k < table->repeats && by_kappa[g].repeats > 0; k++) {
            const double done = (double)by_kappa[g].repeats;
            by_kappa[g].overloaded += (double)gl_violations_after(&cases[k].result) / done;
            by_kappa[g].owners_cost += cases[k].result.owners_cost / done;
            by_kappa[g].largest_owner_cost += cases[k].result.largest_owner_cost / done;
        }
    }
    if (!values) {
        free(by_kappa);
        return NULL;
    }
    free(values);
    return by_kappa;
}

static int compare_trials(const gl_record *a, const gl_record *b) {
    const double counts[] = {isnan(a->max_active) ? INFINITY : a->max_active,
                             isnan(b->max_active) ? INFINITY : b->max_active};
    return counts[0] != counts[1] ? ascending(&counts[0], &counts[1])
                                  : ascending(&a->result.kappa, &b->result.kappa);
}

bool gl_case_table_insert(gl_case_table *table, size_t *capacity, const gl_record *trial) {
    if (!gl_reserve(&table->cases, capacity, table->count + 1, sizeof *table->cases))
        return false;
    size_t at = 0;
    while (at < table->count && compare_trials(&table->cases[at], trial) < 0)
        at++;
    if (at == table->count || compare_trials(&table->cases[at], trial) != 0)
        for (size_t k = table->count++; k > at; k--)
            table->cases[k] = table->cases[k - 1];
    table->cases[at] = *trial;
    return true;
}

bool gl_cases_export(const gl_case_statistics *by_kappa, size_t count) {
    for (const gl_case_statistics *point = by_kappa; point < by_kappa + count; point++)
        if (point->repeats > 0 && !isnan(point->of[GL_STAT_EXPORT_PEAK].mean) &&
            (point->of[GL_STAT_EXPORT_PEAK].mean > 0 || gl_ever_exports(&point->first->result)))
            return true;
    return false;
}

void gl_case_table_write(const gl_case_table *table, FILE *file) {
    gl_record_write_header(file);
    for (size_t k = 0; k < table->count; k++)
        if (gl_case_done(&table->cases[k]))
            gl_record_write_row(file, &table->cases[k]);
}

void gl_case_statistics_write(const gl_case_statistics *by_kappa, size_t count, FILE *file) {
    fputs("norm,households,kappa,seeds", file);
    for (size_t stat = 0; stat < GL_STATS; stat++)
        fprintf(file, "%s,%s_mean,%s_std,%s_median",
                stat == GL_STAT_EXPORT_PEAK ? ",max_active" : "", stat_names[stat],
                stat_names[stat], stat_names[stat]);
    fputc('\n', file);
    for (const gl_case_statistics *point = by_kappa; point < by_kappa + count; point++) {
        if (point->repeats == 0)
            continue;
        const gridlasso_result *result = &point->first->result;
        double row[5 + 3 * GL_STATS] = {result->norm, (double)result->households, result->kappa,
                                        (double)point->repeats};
        for (size_t stat = 0, at = 4; stat < GL_STATS; stat++) {
            if (stat == GL_STAT_EXPORT_PEAK)
                row[at++] = point->first->max_active;
            row[at++] = point->of[stat].mean;
            row[at++] = point->of[stat].std;
            row[at++] = point->of[stat].median;
        }
        gl_write_numbers(file, row, GL_LENGTH(row));
    }
}

static gridlasso_code read_cases(gl_case_table *cases, gl_table *table, gridlasso_error *error) {
    GL_TRY(gl_table_next(table, error));
    GL_TRY(gl_table_take_header(table, error));
    for (;;) {
        gl_record record;
        GL_TRY(gl_table_next(table, error));
        if (table->row.count == 0)
            return GRIDLASSO_OK;
        GL_TRY(gl_record_read_row(table, &record, error));
        if (record.index >= cases->count || gl_case_done(&cases->cases[record.index]))
            return GL_BAD_INPUT(
                error, "%s, line %zu: case %zu is repeated or not of this sweep; remove the row",
                table->text.path, table->row.line, record.index);
        cases->cases[record.index] = record;
    }
}

gridlasso_code gl_case_table_read(gl_case_table *cases, const char *path, gridlasso_error *error) {
    gl_table table;
    gridlasso_code code = gl_table_open(&table, path, (gl_format){.decimal = '.'}, error);
    if (!code)
        code = read_cases(cases, &table, error);
    gl_table_close(&table);
    return code;
}
