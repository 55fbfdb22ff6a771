#include "model/fleet.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/generate.h"
#include "model/likeness.h"

/* A capacity this many times what full power moves in a horizon is vast. */
#define VAST 1e3
/* Households are sorted in blocks, so that reading them in that order stays within the cache. */
enum { PLACE_BITS = 64 - GL_LIKENESS_BITS, SORT_BLOCK = 1 << 14, THREADED_COPY = 4096 };

static uint32_t member(const gl_fleet *fleet, size_t place) {
    return fleet->feeders.present ? fleet->feeders.members[place] : (uint32_t)place;
}

/* `keys` has room for twice a block. */
static void sort_run(gl_fleet *fleet, size_t first, size_t end, uint64_t *keys) {
    const size_t count = end - first;
    for (size_t i = 0; i < count; i++)
        keys[i] = gl_likeness_key(&fleet->batteries[member(fleet, first + i)]) << PLACE_BITS | i;
    const uint64_t *sorted = gl_sort_keys(keys, keys + count, count);
    for (size_t i = 0; i < count; i++) {
        fleet->order[first + i] = member(fleet, first + sorted[i] % SORT_BLOCK);
        fleet->position[fleet->order[first + i]] = (uint32_t)(first + i);
    }
}

gridlasso_code gl_fleet_sort(gl_fleet *fleet, gridlasso_error *error) {
    const gl_feeders *feeders = &fleet->feeders;
    const size_t blocks = gl_divide_up(fleet->households, SORT_BLOCK);
    const size_t runs = feeders->present ? feeders->count : blocks,
                 room = 2 * gl_min_size(fleet->households, SORT_BLOCK);
    const int threads = (int)gl_max_size(1, gl_min_size((size_t)fleet->threads, blocks));
    uint64_t *keys = gl_allocate(room * (size_t)threads, sizeof *keys);
    if (!keys)
        return GL_NO_MEMORY(error, "the fleet");
#pragma omp parallel for num_threads(threads) if (threads > 1)
    for (size_t run = 0; run < runs; run++) {
        size_t first = feeders->present ? feeders->first[run] : fleet->households * run / runs;
        const size_t end =
            feeders->present ? feeders->first[run + 1] : fleet->households * (run + 1) / runs;
        for (; first < end; first += SORT_BLOCK)
            sort_run(fleet, first, gl_min_size(first + SORT_BLOCK, end),
                     keys + room * (size_t)omp_get_thread_num());
    }
    free(keys);
    return GRIDLASSO_OK;
}

static gridlasso_code allocate(gl_fleet *fleet, const gridlasso_problem *problem, size_t households,
                               gridlasso_error *error) {
    if (households > GRIDLASSO_MAX_HOUSEHOLDS)
        return GL_BAD_INPUT(error, "the fleet has %zu households; the limit is %d", households,
                            GRIDLASSO_MAX_HOUSEHOLDS);
    fleet->households = households;
    fleet->step_hours = problem->step_hours;
    fleet->terminal = problem->terminal;
    fleet->limits = (gl_limits){.households = households, .horizon = problem->horizon};
    fleet->batteries = gl_allocate(households, sizeof *fleet->batteries);
    fleet->order = gl_allocate(households, sizeof *fleet->order);
    fleet->position = gl_allocate(households, sizeof *fleet->position);
    return fleet->batteries && fleet->order && fleet->position ? GRIDLASSO_OK
                                                               : GL_NO_MEMORY(error, "the fleet");
}

static bool is_weightless(const gl_battery *battery) {
    return battery->weight == 0 && battery->max_charge_kw + battery->max_discharge_kw > 0;
}

/* Sorts the fleet and learns what the other ranks hold. */
static gridlasso_code finish(gl_fleet *fleet, const gridlasso_group *group,
                             gridlasso_error *error) {
    const double vast_hours = VAST * fleet->step_hours * (double)fleet->limits.horizon;
    double sums[] = {0, 0, fleet->homes.need_demand}; /* kW and batteries first */
    for (size_t i = 0; i < fleet->households; i++) {
        const gl_battery *battery = &fleet->batteries[i];
        const double width = battery->max_charge_kw > battery->max_discharge_kw
                                 ? battery->max_charge_kw
                                 : battery->max_discharge_kw;
        sums[0] += width;
        sums[1] += width > 0;
        fleet->vast |= width > 0 && battery->capacity_kwh > vast_hours * width;
        fleet->weightless |= is_weightless(battery);
        const double beta = battery->charge_efficiency,
                     loss = 1 - beta * battery->discharge_efficiency;
        if (width > 0 && loss > fleet->burning_share * (1 + beta))
            fleet->burning_share = loss / (1 + beta);
    }
    GL_TRY(gl_group_sum(group, sums, GL_LENGTH(sums), error));
    GL_TRY(gl_group_max(group, &fleet->burning_share, error));
    fleet->homes.need_demand = sums[2] > 0;
    GL_TRY(gl_group_place(group, fleet->households, &fleet->first, &fleet->total, error));
    fleet->with_battery = (size_t)sums[1];
    fleet->typical_kw = sums[1] > 0 ? sums[0] / sums[1] : 1;
    if (fleet->total == 0)
        return GL_BAD_INPUT(error, "the fleet has 0 households; give it at least 1");
    return gl_fleet_sort(fleet, error);
}

static gridlasso_code check(const gl_battery *battery, size_t household, gl_battery_field field,
                            double value, gridlasso_error *error) {
    const char *fault = gl_battery_fault(battery, field, value);
    if (!fault)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s[%zu] is %.10g; it %s", gl_field_name(field), household, value,
                        fault);
}

/* Returns the first field that is faulty, or GL_BATTERY_FIELDS. */
static gl_battery_field copy_battery(gl_battery *battery, const double *const *columns, size_t i) {
    gl_battery_field faulty = GL_BATTERY_FIELDS;
    gl_battery copy = gl_default_battery;
#pragma GCC unroll 8
    for (int field = 0; field < GL_BATTERY_FIELDS; field++) {
        if (columns[field])
            copy.field[field] = columns[field][i];
        if (gl_battery_fault(&copy, field, copy.field[field]) && faulty == GL_BATTERY_FIELDS)
            faulty = field;
    }
    gl_battery_normalise(&copy);
    *battery = copy;
    return faulty;
}

static gridlasso_code check_column(const gl_fleet *fleet, gl_battery_field field,
                                   const double *values, gridlasso_error *error) {
    for (size_t i = 0; values && i < fleet->households; i++)
        GL_TRY(check(&fleet->batteries[i], i, field, values[i], error));
    return GRIDLASSO_OK;
}

static gridlasso_code take_daily_retention(gl_fleet *fleet, const double *per_day,
                                           gridlasso_error *error) {
    GL_TRY(check_column(fleet, GL_RETENTION_PER_DAY, per_day, error));
    for (size_t i = 0; per_day && i < fleet->households; i++) {
        gl_battery *battery = &fleet->batteries[i];
        if (per_day[i] == 1)
            continue;
        if (battery->retention < 1)
            return GL_BAD_INPUT(error,
                                "retention[%zu] is %.10g and retention_per_day[%zu] is %.10g; give "
                                "the loss once, and leave the other at 1",
                                i, battery->retention, i, per_day[i]);
        battery->retention = gl_retention_over(fleet->step_hours, per_day[i], GL_HOURS_A_DAY);
        if (battery->retention == 0)
            return GL_BAD_INPUT(
                error,
                "retention_per_day[%zu] is %.10g, which leaves nothing after a step "
                "of %g hours; correct it or shorten the step",
                i, per_day[i], fleet->step_hours);
    }
    return GRIDLASSO_OK;
}

/* The rows have been checked. */
static gridlasso_code change_limits(gl_fleet *fleet, const gridlasso_changes *changes,
                                    gridlasso_error *error) {
    gl_limits *limits = &fleet->limits;
    gl_limit_rows rows;
    GL_TRY(check_column(fleet, GL_RESERVE, changes->reserve_kwh, error));
    GL_TRY(check_column(fleet, GL_FINAL_SOC, changes->final_soc_kwh, error));
    gridlasso_code code = gl_limit_rows_copy(&rows, changes->limits, fleet->households, error);
    if (!code && gl_changes_limit(changes, fleet->households))
        code = gl_limits_reserve(limits, error);
    if (!code)
        gl_limits_set_floors(limits, changes->reserve_kwh, changes->final_soc_kwh);
    if (!code && changes->limits) {
        const gl_limit_rows before = limits->rows;
        limits->rows = rows;
        rows = before;
    }
    gl_limit_rows_free(&rows);
    return code;
}

static gridlasso_code feeders_follow_homes(gl_fleet *fleet, gridlasso_error *error) {
    gl_feeders *feeders = &fleet->feeders;
    for (size_t f = 0; f < feeders->count; f++)
        gl_homes_add_demand(&fleet->homes, feeders->members + feeders->first[f],
                            gl_feeder_size(feeders, f), 1,
                            memset(feeders->demand_kw + f * feeders->horizon, 0,
                                   feeders->horizon * sizeof(double)));
    feeders->own_demand = feeders->present;
    return gl_group_sum(feeders->sharing, feeders->demand_kw, feeders->count * feeders->horizon,
                        error);
}

/* Once the feeders are there. The passes find a home through its owner. */
static gridlasso_code take_homes(gl_fleet *fleet, const gridlasso_problem *problem,
                                 const gridlasso_fleet *given, gridlasso_error *error) {
    const gl_homes *homes = &fleet->homes;
    GL_TRY(gl_homes_copy(&fleet->homes, problem, given, fleet->households, fleet->threads, error));
    if (homes->demand_kw && (!fleet->feeders.own_demand ||
                             (homes->need_demand && fleet->households < given->households)))
        GL_TRY(feeders_follow_homes(fleet, error));
    if (homes->tariffs.count > 0)
        fleet->paid_to_draw = gl_allocate(problem->horizon, sizeof(double));
    if (homes->tariffs.count > 0 && !fleet->paid_to_draw)
        return GL_NO_MEMORY(error, "the tariffs");
    return homes->homes ? gl_limits_reserve(&fleet->limits, error) : GRIDLASSO_OK;
}

gridlasso_code gl_fleet_copy(gl_fleet *fleet, const gridlasso_problem *problem, size_t households,
                             const gridlasso_group *group, int threads, gridlasso_error *error) {
    gridlasso_fleet given;
    *fleet = (gl_fleet){.threads = threads > 0 ? threads : omp_get_max_threads()};
    GL_TRY(gl_import(&given, sizeof given, problem->fleet, "fleet", error));
    const double *columns[GL_BATTERY_FIELDS];
    for (int field = 0; field < GL_BATTERY_FIELDS; field++)
        columns[field] = gl_fleet_column(&given, field);
    if (households == SIZE_MAX)
        households = given.households;
    if (households > given.households)
        return GL_BAD_INPUT(error,
                            "%zu households were asked for, but the fleet has %zu; ask for fewer "
                            "or generate the fleet",
                            households, given.households);
    for (int field = 0; field < GL_RETENTION && households > 0; field++)
        if (!columns[field])
            return GL_BAD_INPUT(error, "fleet.%s is NULL; give one value per household",
                                gl_field_name(field));
    GL_TRY(allocate(fleet, problem, households, error));
    size_t faulty = SIZE_MAX;
#pragma omp parallel for num_threads(fleet->threads) if (households > THREADED_COPY)               \
    reduction(min                                                                                  \
              : faulty)
    for (size_t i = 0; i < households; i++)
        if (copy_battery(&fleet->batteries[i], columns, i) != GL_BATTERY_FIELDS)
            faulty = gl_min_size(faulty, i);
    if (faulty != SIZE_MAX) {
        const gl_battery_field field = copy_battery(&fleet->batteries[faulty], columns, faulty);
        return check(&fleet->batteries[faulty], faulty, field, columns[field][faulty], error);
    }
    GL_TRY(take_daily_retention(fleet, given.retention_per_day, error));
    const gridlasso_changes limits = {.limits = problem->limits,
                                      .reserve_kwh = given.reserve_kwh,
                                      .final_soc_kwh = given.final_soc_kwh};
    GL_TRY(gl_limits_check(problem->limits, given.households, error));
    GL_TRY(change_limits(fleet, &limits, error));
    GL_TRY(gl_feeders_copy(&fleet->feeders, problem, households, given.households, group, error));
    GL_TRY(take_homes(fleet, problem, &given, error));
    return finish(fleet, group, error);
}

gridlasso_code gl_fleet_generate(gl_fleet *fleet, const gridlasso_problem *problem, uint64_t seed,
                                 size_t households, gridlasso_error *error) {
    gridlasso_fleet given;
    *fleet = (gl_fleet){.threads = 1};
    GL_TRY(gl_import(&given, sizeof given, problem->fleet, "fleet", error));
    if ((problem->feeders || problem->homes) && households > given.households)
        return GL_BAD_INPUT(
            error, "%zu households are to be generated, but only %zu have a %s; ask for fewer",
            households, given.households, problem->feeders ? "feeder" : "home's series");
    GL_TRY(gl_feeders_copy(&fleet->feeders, problem, households, given.households, NULL, error));
    GL_TRY(allocate(fleet, problem, households, error));
    for (size_t i = 0; i < households; i++)
        fleet->batteries[i] = gl_generate_battery(seed, i);
    GL_TRY(gl_limits_check(problem->limits, GRIDLASSO_MAX_HOUSEHOLDS, error));
    GL_TRY(change_limits(fleet, &(gridlasso_changes){.limits = problem->limits}, error));
    gridlasso_fleet connections = {.households = given.households};
    if (problem->homes)
        connections = given;
    GL_TRY(take_homes(fleet, problem, &connections, error));
    return finish(fleet, NULL, error);
}

void gl_fleet_free(gl_fleet *fleet) {
    free(fleet->batteries);
    free(fleet->order);
    free(fleet->position);
    gl_limits_free(&fleet->limits);
    gl_feeders_free(&fleet->feeders);
    gl_homes_free(&fleet->homes);
    free(fleet->paid_to_draw);
    free(fleet->baseline.charge_kw);
    *fleet = (gl_fleet){0};
}

/* `network_limits` is room for those that the changes lead to. */
static gridlasso_code update_owners(gl_fleet *fleet, const gridlasso_changes *changes,
                                    gl_network_limits *network_limits, gridlasso_error *error) {
    GL_TRY(gl_feeders_check_changes(&fleet->feeders, changes, network_limits, error));
    GL_TRY(gl_homes_check_changes(&fleet->homes, changes, error));
    if (changes->limits || changes->reserve_kwh || changes->final_soc_kwh)
        GL_TRY(change_limits(fleet, changes, error));
    gl_homes_update(&fleet->homes, changes);
    if (changes->home_kw)
        GL_TRY(feeders_follow_homes(fleet, error));
    gl_feeders_update(&fleet->feeders, changes, network_limits);
    return GRIDLASSO_OK;
}

gridlasso_code gl_fleet_update(gl_fleet *fleet, const gridlasso_changes *changes,
                               gridlasso_error *error) {
    gl_network_limits network_limits;
    GL_TRY(check_column(fleet, GL_SOC, changes->soc_kwh, error));
    GL_TRY(check_column(fleet, GL_WEIGHT, changes->weight, error));
    GL_TRY(gl_limits_check(changes->limits, fleet->households, error));
    const gridlasso_code code = update_owners(fleet, changes, &network_limits, error);
    gl_network_limits_free(&network_limits);
    GL_TRY(code);
    if (!changes->soc_kwh && !changes->weight)
        return GRIDLASSO_OK;
    fleet->weightless = false;
    for (size_t i = 0; i < fleet->households; i++) {
        gl_battery *battery = &fleet->batteries[i];
        if (changes->soc_kwh)
            battery->soc_kwh = changes->soc_kwh[i];
        if (changes->weight)
            battery->weight = changes->weight[i];
        gl_battery_normalise(battery);
        fleet->weightless |= is_weightless(battery);
    }
    return GRIDLASSO_OK;
}

gridlasso_fleet gl_fleet_of_columns(const double *columns, size_t households, size_t stride) {
    gridlasso_fleet fleet = {.size = sizeof fleet, .households = households};
    for (int field = 0; field < GL_BATTERY_FIELDS; field++)
        gl_fleet_set_column(&fleet, field, columns + (size_t)field * stride);
    return fleet;
}
