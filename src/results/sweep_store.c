#include "results/sweep_store.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "files/scenario/json.h"
#include "model/band.h"
#include "model/battery.h"
#include "model/limits.h"
#include "model/problem.h"

enum { FORMAT = 1, WORK_PER_SAVE = 10 };
#define COVERED "status_covers_baseline" /* a key of sweep.json */

static uint64_t with(uint64_t hash, const double *values, size_t count) {
    return gl_hash(gl_hash(hash, &count, sizeof count), values,
                   values ? count * sizeof *values : 0);
}

/* A new input must join the fingerprint, but only where it is used, so that stored sweeps resume.
 */
#define ENDS_WITH(type, field)                                                                     \
    static_assert(sizeof(type) - offsetof(type, field) <= sizeof(void *),                          \
                  #type " has a field that the fingerprint may not see")
ENDS_WITH(gridlasso_problem, friction_kw);
ENDS_WITH(gridlasso_homes, steps);
ENDS_WITH(gridlasso_tariffs, wear);
ENDS_WITH(gridlasso_feeders, shared);
ENDS_WITH(gridlasso_constraints, factor);
ENDS_WITH(gridlasso_network_limits, max);
ENDS_WITH(gridlasso_limits, min_soc_kwh);
ENDS_WITH(gridlasso_grid, start_count);

static uint64_t with_word(uint64_t hash, bool used, const char *word) {
    return used ? gl_hash(hash, word, strlen(word) + 1) : hash;
}

static uint64_t with_counts(uint64_t hash, const char *word, const size_t *values, size_t count) {
    return count > 0 ? gl_hash(with_word(hash, true, word), values, count * sizeof *values) : hash;
}

static uint64_t with_limits(uint64_t hash, const gridlasso_limits *limits, size_t start) {
    const size_t *const steps[] = {limits->household, limits->from, limits->to};
    const double *const values[] = {limits->max_charge_kw, limits->max_discharge_kw,
                                    limits->min_soc_kwh};
    hash = gl_hash(with_word(hash, true, "limits"), &start, sizeof start);
    for (size_t k = 0; k < GL_LENGTH(steps); k++)
        hash =
            with(gl_hash(hash, steps[k], limits->rows * sizeof(size_t)), values[k], limits->rows);
    return hash;
}

static uint64_t with_band(uint64_t hash, const gridlasso_problem *problem, size_t first) {
    for (size_t n = 0; problem->band && n < problem->horizon; n++)
        hash = with(hash,
                    (const double[]){gl_band_min(problem->band, first + n),
                                     gl_band_max(problem->band, first + n)},
                    2);
    return hash;
}

static uint64_t with_network(uint64_t hash, const gridlasso_feeders *feeders, size_t start) {
    const gridlasso_constraints *weighted = feeders->constraints;
    const gridlasso_network_limits *timed = feeders->limits;
    hash = with_counts(hash, "parents", feeders->parent, feeders->parent ? feeders->count : 0);
    if (weighted) {
        hash = with_counts(hash, "constraints", weighted->constraint, weighted->rows);
        hash = with(with_counts(hash, "of", weighted->feeder, weighted->rows), weighted->factor,
                    weighted->rows);
        hash = with(with(hash, weighted->min, weighted->count), weighted->max, weighted->count);
    }
    if (!timed)
        return hash;
    hash = with_counts(with_counts(hash, "timed", &start, 1), "of", timed->of, timed->rows);
    hash = with_counts(with_counts(hash, "from", timed->from, timed->rows), "to", timed->to,
                       timed->rows);
    return with(with(hash, timed->min, timed->rows), timed->max, timed->rows);
}

static uint64_t with_feeders(uint64_t hash, const gridlasso_problem *problem) {
    const gridlasso_feeders *feeders = problem->feeders;
    hash = with_network(hash, feeders, problem->start);
    hash = with_counts(hash, "feeders", feeders->feeder, problem->fleet->households);
    hash = with(with(hash, feeders->max_import_kw, feeders->count), feeders->max_export_kw,
                feeders->count);
    return with(with(hash, &feeders->overload_weight, 1), feeders->demand_kw,
                feeders->count * feeders->steps);
}

/* The homes' demand counts only where the schedule depends on it. */
static uint64_t with_homes(uint64_t hash, const gridlasso_problem *problem) {
    const gridlasso_fleet *fleet = problem->fleet;
    const gridlasso_tariffs *tariffs = problem->tariffs;
    const bool own_use = problem->baseline == GRIDLASSO_BASELINE_OWN_USE;
    bool bears = own_use || tariffs;
    for (int field = GL_MAX_SOC; field < GL_FLEET_COLUMNS; field++) {
        const double *column = gl_fleet_column(fleet, field);
        hash = column ? with(with_word(hash, true, gl_field_name(field)), column, fleet->households)
                      : hash;
        bears |= column != NULL;
    }
    hash = with_word(hash, own_use, "own_use");
    if (problem->friction_kw != 0)
        hash = with(with_word(hash, true, "friction_kw"), &problem->friction_kw, 1);
    if (bears && problem->homes) {
        const size_t values = fleet->households * problem->homes->steps;
        hash = with(with_word(with(hash, problem->homes->demand_kw, values), true, "solar"),
                    problem->homes->solar_kw, values);
    }
    if (!tariffs)
        return hash;
    const size_t used = gl_min_size(tariffs->steps, problem->steps - problem->start);
    for (size_t at = 0; at < tariffs->count * tariffs->steps; at += tariffs->steps)
        hash = with(with(hash, tariffs->import_price + at, used), tariffs->export_price + at, used);
    return with_counts(with(hash, tariffs->wear, tariffs->count), "tariff", tariffs->tariff,
                       tariffs->tariff ? fleet->households : 0);
}

static uint64_t with_wider_model(uint64_t hash, const gridlasso_problem *problem) {
    hash = with_word(hash, problem->reference == GRIDLASSO_REFERENCE_FLAT, "flat");
    hash = with_word(hash, problem->band, "band");
    hash = with_band(hash, problem, 0);
    hash = with_word(hash, problem->one_way, "one_way");
    hash = with_word(hash, problem->ties == GRIDLASSO_TIES_ANY, "ties");
    hash = with_counts(hash, "max_active", problem->max_active, problem->max_active ? 1 : 0);
    for (int field = GL_BATTERY_FIELDS; field < GL_MAX_SOC; field++) {
        const double *column = gl_fleet_column(problem->fleet, field);
        if (gl_any_positive(column, problem->fleet->households))
            hash = with(with_word(hash, true, gl_field_name(field)), column,
                        problem->fleet->households);
    }
    hash = problem->feeders ? with_feeders(hash, problem) : hash;
    return problem->limits ? with_limits(hash, problem->limits, problem->start) : hash;
}

static uint64_t with_starts(uint64_t hash, const gridlasso_problem *problem,
                            const gridlasso_grid *grid) {
    const size_t history = gl_history_needed(problem), horizon = problem->horizon;
    hash = with_counts(hash, "starts", grid->starts, grid->start_count);
    for (size_t k = 0; k < grid->start_count; k++) {
        const size_t later = grid->starts[k] - problem->start;
        hash = with(hash, problem->net_kw + grid->starts[k] - history, history + horizon);
        hash = with(hash, problem->reference_kw ? problem->reference_kw + later : NULL, horizon);
        hash = with_band(hash, problem, later);
    }
    return hash;
}

uint64_t gl_sweep_fingerprint(const gridlasso_problem *problem, const gridlasso_grid *grid,
                              const gridlasso_settings *settings) {
    const double scalars[] = {(double)problem->horizon,
                              problem->step_hours,
                              problem->terminal,
                              grid->kappa_times_households,
                              (double)grid->first_seed,
                              (double)grid->seeds,
                              settings->method,
                              settings->projection,
                              settings->tol};
    const size_t history = gl_history_needed(problem);
    const gridlasso_fleet *fleet = problem->fleet;
    uint64_t hash = with(GL_HASH_START, scalars, GL_LENGTH(scalars));
    hash = with(hash, problem->net_kw + problem->start - history, history + problem->horizon);
    hash = with(hash, problem->reference_kw, problem->horizon);
    hash = with(hash, grid->kappas, grid->kappa_count);
    hash = gl_hash(hash, grid->households, grid->households_count * sizeof *grid->households);
    hash = gl_hash(hash, grid->norms, grid->norm_count * sizeof *grid->norms);
    for (int field = 0; field < GL_BATTERY_FIELDS && grid->seeds == 0; field++)
        hash = with(hash, gl_fleet_column(fleet, field), fleet->households);
    hash = with_counts(hash, "max_actives", grid->max_actives, grid->max_active_count);
    return with_starts(with_homes(with_wider_model(hash, problem), problem), problem, grid);
}

static gridlasso_code check_owner(const gl_sweep_store *store, const char *path,
                                  const char *fingerprint, bool *covered, gridlasso_error *error) {
    gl_json json;
    gridlasso_code code = gl_json_read(&json, path, error);
    const char *found = cJSON_GetStringValue(gl_json_get(json.root, "fingerprint"));
    if (!code && (!found || strcmp(found, fingerprint) != 0 ||
                  cJSON_GetNumberValue(gl_json_get(json.root, "format")) != FORMAT))
        code = GL_BAD_INPUT(error,
                            "%s holds a different sweep (other lists, inputs, method or "
                            "tolerance); give --out another folder, "
                            "or repeat the earlier command to resume it",
                            store->output->folder.path);
    *covered = cJSON_IsTrue(gl_json_get(json.root, COVERED));
    gl_json_free(&json);
    return code;
}

static bool summary_is_pass_limit(const char *folder) {
    char path[PATH_MAX + 16];
    gl_json json;
    snprintf(path, sizeof path, "%s/summary.json", folder);
    const char *status = gl_json_read(&json, path, NULL) == GRIDLASSO_OK
                             ? cJSON_GetStringValue(gl_json_get(json.root, "status"))
                             : NULL;
    const bool limited = status && strcmp(status, gridlasso_status_name(GRIDLASSO_PASS_LIMIT)) == 0;
    gl_json_free(&json);
    return limited;
}

/* In release 0.1.0 a row was optimal whatever became of its baseline. If such a sweep shows any
 * sign of the pass limit, every row may have been measured against an unconverged one. */
static void distrust_if_limited(const gl_sweep_store *store) {
    gl_record *cases = store->table->cases;
    bool limited = summary_is_pass_limit(store->output->folder.path);
    for (size_t k = 0; k < store->table->count; k++)
        limited |= cases[k].result.status == GRIDLASSO_PASS_LIMIT;
    for (size_t k = 0; limited && k < store->table->count; k++)
        cases[k].result.status = GRIDLASSO_PASS_LIMIT;
}

gridlasso_code gl_sweep_store_open(gl_sweep_store *store, uint64_t fingerprint,
                                   gridlasso_error *error) {
    const char *folder = store->output->folder.path;
    char owner[PATH_MAX + 16], rows[PATH_MAX + 16];
    if (!folder)
        return GRIDLASSO_OK;
    GL_TRY(gl_output_reserve(store->output, error));
    snprintf(owner, sizeof owner, "%s/sweep.json", folder);
    snprintf(rows, sizeof rows, "%s/sweep.csv", folder);
    snprintf(store->fingerprint, sizeof store->fingerprint, "%016" PRIx64, fingerprint);
    const bool has_owner = access(owner, F_OK) == 0, has_rows = access(rows, F_OK) == 0;
    if (has_rows && !has_owner)
        return GL_BAD_INPUT(error,
                            "%s has no sweep.json to say which sweep it is from; move it or give "
                            "--out another folder",
                            rows);
    bool covered = false;
    store->output->folder.resumes = has_owner;
    if (has_owner)
        GL_TRY(check_owner(store, owner, store->fingerprint, &covered, error));
    if (has_rows)
        GL_TRY(gl_case_table_read(store->table, rows, error));
    if (has_rows && !covered)
        distrust_if_limited(store);
    return GRIDLASSO_OK;
}

gridlasso_code gl_sweep_store_write(gl_sweep_store *store, gridlasso_error *error) {
    FILE *file = NULL;
    GL_TRY(gl_output_file(store->output, "sweep.json", &file, error));
    fprintf(file, "{\"format\": %d, \"fingerprint\": \"%s\", \"" COVERED "\": true}\n", FORMAT,
            store->fingerprint);
    GL_TRY(gl_output_file(store->output, "sweep.csv", &file, error));
    gl_case_table_write(store->table, file);
    return GRIDLASSO_OK;
}

gridlasso_code gl_sweep_store_save(gl_sweep_store *store, gridlasso_error *error) {
    if (!gl_output_wanted(store->output) || !store->unsaved)
        return GRIDLASSO_OK;
    const double started = gl_now();
    if (started < store->next_save)
        return GRIDLASSO_OK;
    GL_TRY(gl_sweep_store_write(store, error));
    GL_TRY(gl_output_commit(store->output, error));
    store->unsaved = false;
    store->next_save = started + WORK_PER_SAVE * (gl_now() - started);
    return GRIDLASSO_OK;
}
