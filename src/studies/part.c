#include "studies/part.h"

#include <stdlib.h>
#include <string.h>

#include "studies/row_list.h"

#define USUAL_SOLVES 8.0

static const gl_feeders *feeders_of(const gl_part *part) { return &part->whole->fleet.feeders; }

gridlasso_code gl_part_create(gl_part *part, const gridlasso_solver *whole, size_t first,
                              size_t end, gridlasso_error *error) {
    const gl_feeders *feeders = &whole->fleet.feeders;
    const gl_topology *topology = &feeders->topology;
    size_t households = 0;
    for (size_t place = first; place < end; place++)
        households += gl_feeder_size(feeders, topology->order[place]);
    *part =
        (gl_part){.whole = whole,
                  .first = first,
                  .end = end,
                  .constraints = gl_allocate(end - first + topology->constraints - feeders->count,
                                             sizeof *part->constraints),
                  .members = gl_allocate(households, sizeof *part->members)};
    if (!part->constraints || !part->members)
        return GL_NO_MEMORY(error, "a feeder");
    for (size_t place = first; place < end; place++) {
        const size_t f = part->constraints[part->count++] = topology->order[place];
        for (size_t i = feeders->first[f]; i < feeders->first[f + 1]; i++)
            part->members[part->households++] = feeders->members[i];
    }
    for (size_t k = feeders->count, from = 0, to = 0; k < topology->constraints; k++) {
        gl_topology_span(topology, k, &from, &to);
        if (from >= first && to <= end && from < to)
            part->constraints[part->count++] = k;
    }
    return GRIDLASSO_OK;
}

void gl_part_free(gl_part *part) {
    gridlasso_free(part->solver);
    free(part->constraints);
    free(part->members);
}

/* `columns` has room for every column of a fleet. */
static gridlasso_fleet own_fleet(const gl_part *part, const gl_fleet *whole, double *columns) {
    const size_t homes = part->households;
    gridlasso_fleet fleet = gl_fleet_of_columns(columns, homes, homes);
    double *reserve_kwh = columns + GL_RESERVE * homes, *final_kwh = columns + GL_FINAL_SOC * homes;
    for (size_t i = 0; i < homes; i++) {
        const size_t household = part->members[i];
        for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
            columns[field * homes + i] = whole->batteries[household].field[field];
        const gl_owner *owner = whole->limits.owners ? &whole->limits.owners[household] : NULL;
        reserve_kwh[i] = owner ? owner->reserve_kwh : 0;
        final_kwh[i] = owner ? owner->final_soc_kwh : 0;
    }
    fleet.reserve_kwh = reserve_kwh;
    fleet.final_soc_kwh = final_kwh;
    for (size_t i = 0; whole->homes.homes && i < homes; i++) {
        const gl_home *home = &whole->homes.homes[part->members[i]];
        columns[GL_MAX_SOC * homes + i] = home->max_soc_kwh;
        columns[GL_MAX_IMPORT * homes + i] = home->max_import_kw;
        columns[GL_MAX_EXPORT * homes + i] = home->max_export_kw;
        columns[GL_SHARED_INVERTER * homes + i] = home->shared_inverter_kw;
    }
    for (size_t field = GL_MAX_SOC; whole->homes.homes && field <= GL_SHARED_INVERTER; field++)
        gl_fleet_set_column(&fleet, (gl_battery_field)field, columns + field * homes);
    return fleet;
}

/* The part's own among the homes' rows, which may be NULL. */
static const double *own_series(const gl_part *part, const double *rows, double *copy) {
    const size_t horizon = part->whole->window.horizon;
    for (size_t i = 0; rows && i < part->households; i++)
        memcpy(copy + i * horizon, rows + part->members[i] * horizon, horizon * sizeof *copy);
    return rows ? copy : NULL;
}

static gridlasso_code own_rows(const gl_part *part, const gridlasso_solver *whole,
                               gl_row_list *rows, gridlasso_error *error) {
    const gl_limits *limits = &whole->fleet.limits;
    const size_t homes = part->households;
    size_t count = gl_rows_of(limits, limits->households);
    for (size_t i = 0; i < homes; i++)
        count += gl_rows_of(limits, part->members[i]);
    GL_TRY(gl_row_list_create(rows, count, error));
    gl_row_list_copy(rows, limits, limits->households, GRIDLASSO_EVERY_HOUSEHOLD, whole->now);
    for (size_t i = 0; i < homes; i++)
        gl_row_list_copy(rows, limits, part->members[i], i, whole->now);
    return GRIDLASSO_OK;
}

/* A lone feeder's limits are posed as a band, which is quicker and has the better bounds. */
static bool is_lone(const gl_part *part) { return part->count == 1; }

/* What the problem points to. The feeders are numbered by their place in the part. */
typedef struct {
    double *columns, *home_kw, *solar_kw, *net_kw, *demand_kw;
    double *min, *max; /* a row for each constraint, which are also the timed limits' values */
    double *factors;   /* by feeder of the whole, for one constraint */
    size_t *feeder, *parent, *of, *from, *to;
    size_t *factor_keys[2];
    double *factor;
    gl_row_list rows;
} arrays;

static bool allocate(const gl_part *part, arrays *a) {
    const gl_homes_view homes = gl_view_homes(&part->whole->fleet.homes);
    const size_t horizon = part->whole->window.horizon, feeders = part->end - part->first,
                 limits = part->count * horizon, factors = (part->count - feeders) * feeders;
    const size_t home_rows = homes.demand_kw ? part->households : 0,
                 solar_rows = homes.solar_kw ? part->households : 0;
    double *values = gl_allocate_zeroed(GL_FLEET_COLUMNS * part->households +
                                            (home_rows + solar_rows + 1 + feeders) * horizon +
                                            2 * limits + feeders_of(part)->count + factors,
                                        sizeof *values);
    a->columns = values;
    a->feeder =
        gl_allocate(part->households + feeders + 3 * limits + 2 * factors, sizeof *a->feeder);
    if (!values || !a->feeder)
        return false;
    a->home_kw = values + GL_FLEET_COLUMNS * part->households;
    a->solar_kw = a->home_kw + home_rows * horizon;
    a->net_kw = a->solar_kw + solar_rows * horizon;
    a->demand_kw = a->net_kw + horizon;
    a->min = a->demand_kw + feeders * horizon;
    a->max = a->min + limits;
    a->factors = a->max + limits;
    a->factor = a->factors + feeders_of(part)->count;
    a->parent = a->feeder + part->households;
    a->of = a->parent + feeders;
    a->from = a->of + limits;
    a->to = a->from + limits;
    a->factor_keys[0] = a->to + limits;
    a->factor_keys[1] = a->factor_keys[0] + factors;
    return true;
}

/* Returns the households of all ranks. */
static double copy_feeders(const gl_part *part, const arrays *a) {
    const gl_feeders *feeders = feeders_of(part);
    const gl_topology *topology = &feeders->topology;
    const size_t horizon = feeders->horizon;
    double households = 0;
    for (size_t number = 0, i = 0; number < part->end - part->first; number++) {
        const size_t f = part->constraints[number], parent = topology->parent[f];
        a->parent[number] = parent == GL_NO_FEEDER || topology->place[parent] < part->first
                                ? GRIDLASSO_NO_PARENT
                                : topology->place[parent] - part->first;
        for (const size_t end = i + gl_feeder_size(feeders, f); i < end; i++)
            a->feeder[i] = number;
        memcpy(a->demand_kw + number * horizon, feeders->demand_kw + f * horizon,
               horizon * sizeof(double));
        gl_add_multiple(a->net_kw, 1, a->demand_kw + number * horizon, horizon);
        households += topology->households[f];
    }
    for (size_t n = 0; n < horizon; n++)
        a->net_kw[n] /= households;
    return households;
}

/* Sets the limits over `divisor`. */
static void copy_limits(const gl_part *part, const bool *dropped, double margin, double divisor,
                        const arrays *a) {
    const gl_feeders *feeders = feeders_of(part);
    for (size_t number = 0, at = 0; number < part->count; number++)
        for (size_t n = 0, k = part->constraints[number]; n < feeders->horizon; n++, at++) {
            const gl_rating rating = gl_rating_at(feeders, k, n);
            a->of[at] = number;
            a->from[at] = n;
            a->to[at] = n + 1;
            a->min[at] = dropped[k] || isinf(rating.min)
                             ? -INFINITY
                             : (rating.min - margin * gl_limit_scale(rating, rating.min)) / divisor;
            a->max[at] = dropped[k] || isinf(rating.max)
                             ? INFINITY
                             : (rating.max + margin * gl_limit_scale(rating, rating.max)) / divisor;
        }
}

static gridlasso_constraints copy_factors(const gl_part *part, const arrays *a) {
    const gl_topology *topology = &feeders_of(part)->topology;
    const size_t feeders = part->end - part->first;
    gridlasso_constraints made = {sizeof made,       part->count - feeders, NULL,     NULL, 0,
                                  a->factor_keys[0], a->factor_keys[1],     a->factor};
    for (size_t c = 0, first = 0, end = 0; c < made.count; c++) {
        gl_topology_factors(topology, part->constraints[feeders + c], a->factors, &first, &end);
        for (size_t place = first; place < end; place++, made.rows++) {
            a->factor_keys[0][made.rows] = c;
            a->factor_keys[1][made.rows] = place - part->first;
            a->factor[made.rows] = a->factors[topology->order[place]];
        }
    }
    return made;
}

static gridlasso_code pose(gl_part *part, const bool *dropped, bool lenient, arrays *a,
                           gridlasso_error *error) {
    const gridlasso_solver *whole = part->whole;
    const gl_backend_config *config = gl_batch_config(whole->batch);
    const gl_homes_view given = gl_view_homes(&whole->fleet.homes);
    GL_TRY(own_rows(part, whole, &a->rows, error));
    const double households = copy_feeders(part, a);
    copy_limits(part, dropped, lenient ? GL_OVERLOAD_MARGIN : 0, is_lone(part) ? households : 1, a);
    const gridlasso_fleet fleet = own_fleet(part, &whole->fleet, a->columns);
    const gridlasso_homes homes = {sizeof homes, own_series(part, given.demand_kw, a->home_kw),
                                   own_series(part, given.solar_kw, a->solar_kw), 0,
                                   config->horizon};
    const gridlasso_constraints constraints = copy_factors(part, a);
    const gridlasso_network_limits limits = {
        sizeof limits, part->count * config->horizon, a->of, a->from, a->to, a->min, a->max};
    const gridlasso_feeders feeders = {.size = sizeof feeders,
                                       .count = part->end - part->first,
                                       .feeder = a->feeder,
                                       .demand_kw = a->demand_kw,
                                       .steps = config->horizon,
                                       .overload_weight = 1,
                                       .parent = a->parent,
                                       .constraints = &constraints,
                                       .limits = &limits,
                                       .shared = true};
    const double unlimited = INFINITY;
    const gridlasso_band band = {sizeof band, config->horizon, a->min, a->max},
                         open = {sizeof open, 1, NULL, &unlimited};
    const gridlasso_problem problem = {.size = sizeof problem,
                                       .fleet = &fleet,
                                       .horizon = config->horizon,
                                       .step_hours = config->step_hours,
                                       .net_kw = a->net_kw,
                                       .norm = 1,
                                       .terminal = config->terminal,
                                       .band = is_lone(part) ? &band : &open,
                                       .limits = &a->rows.view,
                                       .one_way = config->one_way,
                                       .feeders = is_lone(part) ? NULL : &feeders,
                                       .homes = &homes,
                                       .baseline = given.own_use ? GRIDLASSO_BASELINE_OWN_USE
                                                                 : GRIDLASSO_BASELINE_IDLE};
    gridlasso_settings alone = whole->setup.settings;
    alone.group = feeders_of(part)->sharing;
    alone.on_choice = NULL;
    alone.on_warning = NULL;
    gridlasso_free(part->solver);
    return gl_solver_create(&problem, &alone, (gl_purpose){.solves = USUAL_SOLVES}, &part->solver,
                            error);
}

gridlasso_code gl_part_pose(gl_part *part, const bool *dropped, bool lenient,
                            gridlasso_error *error) {
    arrays a = {0};
    const gridlasso_code code = allocate(part, &a) ? pose(part, dropped, lenient, &a, error)
                                                   : GL_NO_MEMORY(error, "a feeder");
    gl_row_list_free(&a.rows);
    free(a.columns);
    free(a.feeder);
    return code;
}

bool gl_part_violates(const gl_part *part, size_t number) {
    const gl_outcome *outcome = gl_batch_outcome(part->solver->batch, 0);
    const double *flow = is_lone(part)
                             ? outcome->flow
                             : gl_constraint_flow(outcome, part->whole->window.horizon, number);
    return gl_constraint_overload(feeders_of(part), part->constraints[number], flow).overloaded;
}
