#include "files/scenario/scenario.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/scenario/file_keys.h"
#include "files/scenario/network_keys.h"
#include "files/scenario/owners_keys.h"
#include "files/scenario/side_file.h"
#include "files/scenario/split.h"
#include "files/scenario/target.h"
#include "model/problem.h"

#define LARGEST_SEED ((size_t)1 << 53)
#define USUAL_STEP_HOURS 0.5
#define SAME_STEP 1e-6 /* relative */

typedef struct {
    const gl_json *json;
    const gl_scenario_needs *needs;
    gridlasso_scenario *scenario;
} loader;

/* Fails if the object has `key` and another key that is not among `companions`. */
static gridlasso_code check_alone(const gl_json *json, const cJSON *object, const char *key,
                                  const char *companions, gridlasso_error *error) {
    for (const cJSON *item = object->child; item && gl_json_get(object, key); item = item->next)
        if (strcmp(item->string, key) != 0 && !gl_name_among(item->string, companions))
            return GL_BAD_ITEM(json, item, error, "it does not go with \"%s\"; remove one", key);
    return GRIDLASSO_OK;
}

static gridlasso_code generate_fleet(const loader *l, const cJSON *object, gridlasso_error *error) {
    gl_fleet_table *table = &l->scenario->table;
    const gl_share share = l->needs->share;
    size_t seed = 1;
    if (!gl_json_get(object, "households"))
        return GL_BAD_ITEM(l->json, object, error, "it needs \"file\" or \"households\"");
    GL_TRY(check_alone(l->json, object, "households", "seed", error));
    GL_TRY(gl_json_count(l->json, gl_json_get(object, "households"), 1, GRIDLASSO_MAX_HOUSEHOLDS,
                         &table->total, error));
    GL_TRY(gl_json_count(l->json, gl_json_get(object, "seed"), 0, LARGEST_SEED, &seed, error));
    l->scenario->seed = seed;
    table->missing = GL_EXTRA_COLUMNS;
    table->first = gl_share_start(table->total, share.rank, share.ranks);
    table->households = gl_share_start(table->total, share.rank + 1, share.ranks) - table->first;
    table->stride = l->needs->leave_generated ? 0 : table->households;
    table->columns = gl_allocate(table->stride, sizeof(gl_battery));
    if (!table->columns)
        return GL_NO_MEMORY(error, "the fleet");
    gridlasso_generate_fleet(seed, table->first, table->stride, table->columns);
    return GRIDLASSO_OK;
}

static gridlasso_code read_fleet(const loader *l, const cJSON *object, gridlasso_error *error) {
    gridlasso_scenario *scenario = l->scenario;
    gl_fleet_options options = {
        .share = l->needs->share,
        .feeders = scenario->feeders_path ? &scenario->feeders : NULL,
        .tariffs = scenario->tariff_names.count > 0 ? &scenario->tariff_names : NULL};
    GL_TRY(gl_check_keys(l->json, object, GL_IN_FLEET, error));
    if (!gl_json_get(object, "file") && scenario->feeders_path)
        return GL_BAD_ITEM(
            l->json, object, error,
            "a generated fleet hangs on no feeders; give a \"file\" with a column feeder");
    if (!gl_json_get(object, "file"))
        return generate_fleet(l, object, error);
    GL_TRY(check_alone(l->json, object, "file", "decimal encoding sheet ignore households", error));
    GL_TRY(gl_json_count(l->json, gl_json_get(object, "households"), 1, GRIDLASSO_MAX_HOUSEHOLDS,
                         &options.households, error));
    GL_TRY(gl_read_table_keys(l->json, object, &scenario->fleet_path, &options.format, error));
    options.path = scenario->fleet_path;
    gridlasso_code code =
        gl_read_names(l->json, gl_json_get(object, "ignore"), &options.ignore, error);
    if (!code)
        code = gl_fleet_table_read(&scenario->table, &options, error);
    gl_names_free(&options.ignore);
    return code;
}

static gridlasso_code read_demand_file(const loader *l, const cJSON *object,
                                       gridlasso_error *error) {
    const gl_json *json = l->json;
    gl_demand_options *options = &l->scenario->options;
    GL_TRY(gl_read_table_keys(json, object, &l->scenario->demand_path, &options->format, error));
    GL_TRY(gl_read_meter_keys(json, object, options, error));
    options->path = l->scenario->demand_path;
    options->step_hours = l->scenario->problem.step_hours;
    const cJSON *per = gl_json_get(object, "per");
    int named_by = -1;
    GL_TRY(gl_json_choice(json, per, GL_LIST("feeder", "household"), &named_by, error));
    l->scenario->per = (gl_per)(named_by + 1);
    if (per && (gl_json_get(object, "sum_of") || gl_json_get(object, "combine")))
        return GL_BAD_ITEM(json, per, error, "it does not go with \"%s\"; remove one",
                           gl_json_get(object, "sum_of") ? "sum_of" : "combine");
    if (l->scenario->per == GL_PER_FEEDER && !l->scenario->feeders_path)
        return GL_BAD_ITEM(json, per, error, "the scenario has no \"feeders\"; add their file");
    options->homes = per ? l->scenario->table.total : 0;
    return gl_demand_read(&l->scenario->demand, options, error);
}

static gridlasso_code generate_demand(const loader *l, const cJSON *object,
                                      gridlasso_error *error) {
    gl_demand *demand = &l->scenario->demand;
    const double step_hours = l->scenario->problem.step_hours;
    double days = 7;
    size_t seed = 1;
    GL_TRY(gl_check_keys(l->json, object, GL_IN_SYNTHETIC, error));
    GL_TRY(gl_json_number(l->json, gl_json_get(object, "days"), 0,
                          GRIDLASSO_MAX_STEPS * step_hours / 24, &days, error));
    GL_TRY(gl_json_count(l->json, gl_json_get(object, "seed"), 0, LARGEST_SEED, &seed, error));
    demand->steps =
        (size_t)fmin(GRIDLASSO_MAX_STEPS, days * GL_DAY / demand->clock.step_seconds + 1e-9);
    demand->net_kw = gl_allocate(demand->steps, sizeof *demand->net_kw);
    if (!demand->net_kw)
        return GL_NO_MEMORY(error, "the demand");
    gridlasso_generate_demand(seed, step_hours, demand->steps, demand->net_kw);
    return GRIDLASSO_OK;
}

static gridlasso_code read_demand(const loader *l, const cJSON *object, gridlasso_error *error) {
    gl_demand *demand = &l->scenario->demand;
    GL_TRY(gl_check_keys(l->json, object, GL_IN_DEMAND, error));
    GL_TRY(check_alone(l->json, object, "values", "", error));
    GL_TRY(check_alone(l->json, object, "synthetic", "", error));
    demand->clock.step_seconds = gl_step_seconds(l->scenario->problem.step_hours);
    if (gl_json_get(object, "file"))
        return read_demand_file(l, object, error);
    if (gl_json_get(object, "synthetic"))
        return generate_demand(l, gl_json_get(object, "synthetic"), error);
    if (gl_json_get(object, "values"))
        return gl_json_series(l->json, gl_json_get(object, "values"), &demand->net_kw,
                              &demand->steps, error);
    return GL_BAD_ITEM(l->json, object, error, "it needs \"file\", \"values\" or \"synthetic\"");
}

static gridlasso_code find_start(const loader *l, const cJSON *item, gridlasso_error *error) {
    const gl_demand *demand = &l->scenario->demand;
    int64_t step = 0;
    const gl_time_match match =
        gl_clock_find(&demand->clock, item->valuestring, l->scenario->options.dates, &step);
    if (match == GL_NOT_A_TIME)
        return GL_BAD_ITEM(
            l->json, item, error,
            "it must be a step's number without quotes, or a time such as \"2024-01-31 13:30\"");
    if (match == GL_UNDATED)
        return GL_BAD_ITEM(l->json, item, error, "this demand has no dates; give a step's number");
    if (match == GL_UNZONED)
        return GL_BAD_ITEM(l->json, item, error,
                           "the demand's times have no UTC offset; leave it out here too");
    if (match == GL_BETWEEN_STEPS || step < 0 || (size_t)step >= demand->steps)
        return GL_BAD_ITEM(l->json, item, error,
                           "no step of %g hours begins then; the demand has %s",
                           l->scenario->problem.step_hours, demand->description.text);
    l->scenario->problem.start = (size_t)step;
    return GRIDLASSO_OK;
}

static gridlasso_code read_limits(const loader *l, const cJSON *object, gridlasso_error *error) {
    gridlasso_scenario *scenario = l->scenario;
    gl_limits_options options = {.fleet = &scenario->table,
                                 .share = l->needs->share,
                                 .timeline = gl_timeline_of(scenario),
                                 .start = scenario->problem.start,
                                 .end = scenario->problem.steps};
    if (!object)
        return GRIDLASSO_OK;
    GL_TRY(gl_check_keys(l->json, object, GL_IN_LIMITS, error));
    GL_TRY(gl_read_table_keys(l->json, object, &scenario->limits_path, &options.format, error));
    options.path = scenario->limits_path;
    scenario->problem.limits = &scenario->limits.view;
    return gl_limits_table_read(&scenario->limits, &options, error);
}

/* Checks that the demand and the target cover the run, and ends the problem's series there. */
static gridlasso_code choose_span(const loader *l, gridlasso_error *error) {
    const gl_json *json = l->json;
    const gl_demand *demand = &l->scenario->demand;
    gridlasso_problem *problem = &l->scenario->problem;
    const cJSON *start = gl_json_get(json->root, "start");
    size_t targets = 0;
    const size_t ahead = problem->horizon + gl_max_size(l->needs->steps, 1) - 1;
    GL_TRY(gl_scenario_read_target(l->scenario, json, ahead, &targets, error));
    const size_t history = gl_history_needed(problem);
    problem->start = history;
    GL_TRY(cJSON_IsString(start)
               ? find_start(l, start, error)
               : gl_json_count(json, start, 0, GRIDLASSO_MAX_STEPS, &problem->start, error));
    if (problem->start < history)
        return GL_BAD_ITEM(json, start, error,
                           "that leaves %zu steps of history, and the moving average needs %zu; "
                           "start later or give a reference",
                           problem->start, history);
    problem->steps = problem->start + ahead;
    if (problem->steps > demand->steps)
        return GL_BAD_ITEM(
            json, start ? start : gl_json_get(json->root, "demand"), error,
            "the demand has %zu steps, but %zu are needed: %zu of history before the start and %zu "
            "from it; give more demand, start earlier or shorten the run",
            demand->steps, problem->steps, problem->start, ahead);
    GL_TRY(gl_demand_check_span(demand, l->scenario->demand_path, problem->start - history,
                                problem->steps, error));
    const bool open_ended = l->needs->steps == 0 || l->needs->leave_unsplit;
    size_t priced = 0, sunlit = 0;
    GL_TRY(gl_scenario_read_tariffs(
        l->scenario, ahead, open_ended ? demand->steps - problem->start : ahead, &priced, error));
    GL_TRY(gl_scenario_read_solar(l->scenario, ahead, &sunlit, error));
    l->scenario->target_steps = gl_min_size(targets, priced);
    targets = gl_min_size(l->scenario->target_steps, sunlit);
    while (l->needs->steps == 0 && problem->steps < demand->steps &&
           problem->steps - problem->start < targets &&
           !(demand->gaps && demand->gaps[problem->steps].fault))
        problem->steps++;
    problem->net_kw = demand->net_kw;
    return GRIDLASSO_OK;
}

static gridlasso_code read_friction(const gl_json *json, double *friction_kw,
                                    gridlasso_error *error) {
    const cJSON *item = gl_json_get(json->root, "friction_kw");
    if (cJSON_IsString(item) && strcmp(item->valuestring, "auto") == 0)
        *friction_kw = GRIDLASSO_AUTO_FRICTION;
    else if (gl_json_number(json, item, 0, GL_LARGEST_VALUE, friction_kw, NULL))
        return GL_BAD_ITEM(json, item, error, "it must be a number from 0 to 1e12, or \"auto\"");
    return GRIDLASSO_OK;
}

static gridlasso_code read_scalars(const loader *l, gridlasso_error *error) {
    const gl_json *json = l->json;
    gridlasso_scenario *scenario = l->scenario;
    const cJSON *format = gl_json_get(json->root, "format"),
                *kappa = gl_json_get(json->root, "kappa");
    const cJSON *scaled = gl_json_get(json->root, "kappa_times_households");
    GL_TRY(gl_json_number(json, format, 0, GL_LARGEST_VALUE, &(double){0}, error));
    if (format && format->valuedouble != 1)
        return GL_BAD_ITEM(json, format, error,
                           "gridlasso " GRIDLASSO_VERSION
                           " reads format 1; correct the number or upgrade");
    GL_TRY(gl_check_keys(json, json->root, GL_IN_SCENARIO, error));
    GL_TRY(gl_read_step_keys(json, json->root, &scenario->problem.step_hours, error));
    const cJSON *tariffs = gl_json_get(json->root, "tariffs");
    scenario->problem.norm = tariffs ? 1 : 2;
    GL_TRY(gl_read_plain_keys(json, &scenario->problem, error));
    if (tariffs && scenario->problem.norm != 1)
        return GL_BAD_ITEM(json, gl_json_get(json->root, "norm"), error,
                           "with tariffs the penalty is money and not a norm; remove this");
    GL_TRY(read_friction(json, &scenario->problem.friction_kw, error));
    const cJSON *max_active = gl_json_get(json->root, "max_active");
    GL_TRY(
        gl_json_count(json, max_active, 0, GRIDLASSO_MAX_HOUSEHOLDS, &scenario->max_active, error));
    scenario->problem.max_active = max_active ? &scenario->max_active : NULL;
    if (kappa && scaled)
        return GL_BAD_ITEM(json, scaled, error, "it does not go with \"kappa\"; remove one");
    if (!kappa && !scaled && !l->needs->kappa_optional)
        return GL_BAD_ITEM(json, json->root, error,
                           "the key \"kappa\" is missing; add it, or \"kappa_times_households\"");
    scenario->kappa_times_households = scaled != NULL;
    return gl_json_number(json, kappa ? kappa : scaled, 0, GL_LARGEST_VALUE, &scenario->given_kappa,
                          error);
}

/* A setting of one key takes the place of those that exclude it. */
static gridlasso_code apply_settings(gl_json *json, const char *const *settings,
                                     gridlasso_error *error) {
    static const char *const rivals[][2] = {{"kappa=", "kappa_times_households=null"},
                                            {"kappa_times_households=", "kappa=null"},
                                            {"step_hours=", "step_minutes=null"},
                                            {"step_minutes=", "step_hours=null"},
                                            {"band", "reference=null"},
                                            {"reference=", "band=null"}};
    for (; settings && *settings; settings++) {
        for (size_t k = 0; k < GL_LENGTH(rivals); k++)
            if (strncmp(*settings, rivals[k][0], strlen(rivals[k][0])) == 0 &&
                !strstr(*settings, "=null"))
                GL_TRY(gl_json_set(json, rivals[k][1], error));
        GL_TRY(gl_json_set(json, *settings, error));
    }
    return GRIDLASSO_OK;
}

/* The step that the file itself gives, before any setting. A faulty one may be set right. */
static double step_in_file(const gl_json *json) {
    double hours = USUAL_STEP_HOURS;
    return gl_read_step_keys(json, json->root, &hours, NULL) ? NAN : hours;
}

/* A retention by step was measured for one step, and means another battery with any other. */
static gl_sentence rescaled_retention(const gridlasso_scenario *scenario, double own_hours) {
    const double hours = scenario->problem.step_hours;
    gl_sentence said = {0};
    double least = 1;
    if (!scenario->fleet_path || !(fabs(hours - own_hours) > SAME_STEP * hours))
        return said;
    for (size_t i = 0; i < scenario->fleet.households; i++)
        if (scenario->fleet.capacity_kwh[i] > 0)
            least = fmin(least, scenario->fleet.retention[i]);
    const double own = gl_retention_over(GL_HOURS_A_DAY, least, own_hours);
    if (least < 1)
        gl_sentence_add(&said,
                        "retention in %s is by step, so steps of %g minutes in place of %g turn a "
                        "daily loss of %.3g%% into %.3g%%. To keep the loss, give the column "
                        "retention_per_day instead, with %.6g for %.10g",
                        scenario->fleet_path, 60 * hours, 60 * own_hours, 100 * (1 - own),
                        100 * (1 - gl_retention_over(GL_HOURS_A_DAY, least, hours)), own, least);
    return said;
}

static gridlasso_code warn(gridlasso_scenario *scenario, gl_sentence warning,
                           gridlasso_error *error) {
    return warning.length == 0 || gl_names_append(&scenario->warnings, warning.text)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "a warning");
}

static gridlasso_code load(const loader *l, const char *path, gridlasso_error *error) {
    gridlasso_scenario *scenario = l->scenario;
    scenario->problem = (gridlasso_problem){.size = sizeof(gridlasso_problem),
                                            .fleet = &scenario->fleet,
                                            .horizon = 24,
                                            .step_hours = USUAL_STEP_HOURS};
    scenario->given_kappa = -1;
    GL_TRY(gl_json_read(&scenario->json, path, error));
    const double own_step_hours = step_in_file(l->json);
    GL_TRY(apply_settings(&scenario->json, l->needs->settings, error));
    GL_TRY(read_scalars(l, error));
    const cJSON *fleet = gl_json_get(l->json->root, "fleet"),
                *demand = gl_json_get(l->json->root, "demand");
    if (!fleet || !demand)
        return GL_BAD_ITEM(l->json, l->json->root, error, "the key \"%s\" is missing; add it",
                           fleet ? "demand" : "fleet");
    scenario->share = l->needs->share;
    GL_TRY(gl_scenario_read_network(scenario, error));
    GL_TRY(gl_scenario_name_tariffs(scenario, error));
    GL_TRY(read_fleet(l, fleet, error));
    GL_TRY(read_demand(l, demand, error));
    GL_TRY(choose_span(l, error));
    if (!l->needs->leave_unsplit)
        GL_TRY(gl_scenario_split_demand(scenario, scenario->problem.start, error));
    GL_TRY(read_limits(l, gl_json_get(l->json->root, "limits"), error));
    GL_TRY(gl_scenario_finish_network(scenario, error));
    gl_names_free(&scenario->table.checked);
    scenario->fleet = gl_fleet_table_view(&scenario->table);
    scenario->problem.kappa =
        fmax(scenario->given_kappa, 0) /
        (scenario->kappa_times_households ? (double)scenario->table.total : 1);
    GL_TRY(warn(scenario, gl_fleet_table_warning(&scenario->table, scenario->fleet_path), error));
    return warn(scenario, rescaled_retention(scenario, own_step_hours), error);
}

gridlasso_code gl_scenario_read(const char *path, const gl_scenario_needs *needs,
                                gridlasso_scenario **scenario, gridlasso_error *error) {
    if (!path || !scenario)
        return GL_BAD_INPUT(error, "path or scenario is NULL; give both");
    *scenario = NULL;
    if (needs->steps > GRIDLASSO_MAX_STEPS)
        return GL_BAD_INPUT(error, "steps is %zu; the limit is %d", needs->steps,
                            GRIDLASSO_MAX_STEPS);
    gridlasso_scenario *made = gl_allocate_zeroed(1, sizeof *made);
    if (!made)
        return GL_NO_MEMORY(error, "the scenario");
    const gridlasso_code code = load(&(loader){&made->json, needs, made}, path, error);
    if (code)
        gridlasso_scenario_free(made);
    else
        *scenario = made;
    return code;
}

gridlasso_code gridlasso_scenario_read_with(const char *path, const char *const *keys, size_t steps,
                                            gridlasso_scenario **scenario, gridlasso_error *error) {
    return gl_scenario_read(path,
                            &(gl_scenario_needs){.steps = steps, .settings = keys, .share = {0, 1}},
                            scenario, error);
}

gridlasso_code gridlasso_scenario_read(const char *path, size_t steps,
                                       gridlasso_scenario **scenario, gridlasso_error *error) {
    return gridlasso_scenario_read_with(path, NULL, steps, scenario, error);
}

const gridlasso_problem *gridlasso_scenario_problem(const gridlasso_scenario *scenario) {
    return scenario ? &scenario->problem : NULL;
}

void gridlasso_scenario_free(gridlasso_scenario *scenario) {
    if (!scenario)
        return;
    gl_fleet_table_free(&scenario->table);
    gl_demand_free(&scenario->demand);
    gl_band_free(&scenario->band);
    gl_limits_table_free(&scenario->limits);
    gl_feeder_table_free(&scenario->feeders);
    gl_demand_options_free(&scenario->options);
    gl_names_free(&scenario->warnings);
    gl_side_file_free(&scenario->solar);
    gl_names_free(&scenario->tariff_names);
    gl_names_free(&scenario->side_paths);
    gl_names_free(&scenario->side_notes);
    free(scenario->prices);
    free(scenario->home_kw);
    free(scenario->solar_kw);
    gl_json_free(&scenario->json);
    gl_constraint_table_free(&scenario->constraints);
    gl_timed_table_free(&scenario->timed);
    for (size_t k = 0; k < GL_NETWORK_PATHS; k++)
        free(scenario->network_paths[k]);
    free(scenario->feeders_path);
    free(scenario->limits_path);
    free(scenario->reference_kw);
    free(scenario->fleet_path);
    free(scenario->demand_path);
    free(scenario);
}

const char *gridlasso_scenario_household(const gridlasso_scenario *scenario, size_t household) {
    return household < scenario->table.ids.count ? gl_name(&scenario->table.ids, household) : NULL;
}

const char *gridlasso_scenario_feeder(const gridlasso_scenario *scenario, size_t feeder) {
    return feeder < scenario->feeders.ids.count ? gl_name(&scenario->feeders.ids, feeder) : NULL;
}

const char *gridlasso_scenario_constraint(const gridlasso_scenario *scenario, size_t constraint) {
    const gl_names *ids = &scenario->constraints.ids;
    return constraint < ids->count ? gl_name(ids, constraint) : NULL;
}

const char *gridlasso_scenario_tariff(const gridlasso_scenario *scenario, size_t tariff) {
    return tariff < scenario->tariff_names.count ? gl_name(&scenario->tariff_names, tariff) : NULL;
}

const char *gridlasso_scenario_warning(const gridlasso_scenario *scenario, size_t warning) {
    return warning < scenario->warnings.count ? gl_name(&scenario->warnings, warning) : NULL;
}

int gridlasso_scenario_times(const gridlasso_scenario *scenario, size_t steps, int64_t *seconds) {
    for (size_t step = 0; scenario->demand.clock.dated && step < steps; step++)
        seconds[step] = gl_clock_wall(&scenario->demand.clock, (double)step);
    return scenario->demand.clock.dated;
}

int gridlasso_scenario_offsets(const gridlasso_scenario *scenario, size_t steps, int *offsets) {
    for (size_t step = 0; step < steps; step++)
        offsets[step] = gl_clock_offset(&scenario->demand.clock, (double)step);
    return scenario->demand.clock.zoned;
}
