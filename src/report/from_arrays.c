/* gridlasso_report_html: gathers from a caller's arrays what the command gathers as a schedule
 * streams past, and writes the same page into memory. */
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "base/status.h"
#include "model/band.h"
#include "model/fleet.h"
#include "model/problem.h"
#include "report/reports.h"

enum { BLOCK_VALUES = 1 << 17 };

typedef struct {
    gridlasso_report given;
    gridlasso_problem problem;
    gridlasso_result result, baseline;
    gridlasso_benefit benefit;
    gridlasso_loop_result loop;
    size_t steps;
    gl_clock clock;
    gl_fleet fleet;
    gl_fleet_table table; /* its ids and weights */
    gl_names feeder_ids, constraint_ids;
    gl_digest *digest;
    gl_loadings loadings;
    gl_shortfalls shortfalls;
    gl_bills bills;
    gridlasso_home_figures homes;
    gl_kinds kinds;
    gl_case_table cases;
} gathering;

static bool add_names(gl_names *names, const char *const *ids, size_t count, char letter) {
    for (size_t i = 0; i < count; i++) {
        char id[GL_LONGEST_ID + 1];
        if (ids && ids[i] && *ids[i])
            snprintf(id, sizeof id, "%s", ids[i]);
        else
            snprintf(id, sizeof id, "%c%zu", letter, i);
        if (!gl_names_append(names, id))
            return false;
    }
    return true;
}

static void fill_block(gathering *g, gl_block *block) {
    const gridlasso_report *r = &g->given;
    const size_t first = block->first * g->steps, bytes = block->count * g->steps * sizeof(double);
    memcpy(gl_block_values(block, GL_BLOCK_CHARGE), r->charge_kw + first, bytes);
    memcpy(gl_block_values(block, GL_BLOCK_DISCHARGE), r->discharge_kw + first, bytes);
    memcpy(gl_block_values(block, GL_BLOCK_SOC), r->soc_kwh + first, bytes);
    for (size_t i = 0, at = first; i < block->count; i++) {
        const gl_battery *battery = &g->fleet.batteries[block->first + i];
        double kw = 0;
        for (size_t n = 0; n < g->steps; n++, at++) {
            kw += r->charge_kw[at] + r->discharge_kw[at];
            gl_block_values(block, GL_BLOCK_FLOORS)[n] += r->floor_kwh ? r->floor_kwh[at] : 0;
        }
        gl_block_values(block, GL_BLOCK_FIGURES)[i] =
            gl_cycles(g->problem.step_hours * kw, battery->capacity_kwh);
        const size_t home = block->first + i;
        gl_kinds_add(&g->kinds, battery, r->homes ? g->homes.called_steps[home] > 0 : kw > 0);
        if (!r->homes)
            continue;
        const gl_account account = gl_account_at(g->homes, home);
        gl_bills_add(&g->bills, gl_name(&g->table.ids, home), &account);
    }
}

static bool gather_households(gathering *g) {
    const size_t households = g->fleet.households, piece = 1 + BLOCK_VALUES / g->steps;
    g->table.columns = gl_allocate(households, sizeof(double)); /* with a stride of 0 */
    if (!g->table.columns || !add_names(&g->table.ids, g->given.household_ids, households, 'h'))
        return false;
    for (size_t i = 0; i < households; i++)
        g->table.columns[i] = g->fleet.batteries[i].weight;
    gl_digest_order_by_weight(g->digest, g->table.columns, households);
    for (size_t first = 0; first < households; first += piece) {
        const size_t count = gl_min_size(piece, households - first);
        gl_block *block = gl_block_create(&g->table, first, count, 0, g->steps);
        if (!block)
            return false;
        fill_block(g, block);
        gl_digest_add_block(g->digest, block);
        if (g->given.shortfall_kwh) {
            memcpy(gl_block_values(block, GL_BLOCK_FIGURES), g->given.shortfall_kwh + first,
                   count * sizeof(double));
            gl_shortfalls_add(&g->shortfalls, block);
        }
        free(block);
    }
    return true;
}

static void gather_steps(gathering *g) {
    const gridlasso_report *r = &g->given;
    const gridlasso_band *band = g->problem.band;
    g->digest->banded = band != NULL;
    g->digest->own_use = g->fleet.homes.own_use;
    for (size_t n = 0; n < g->steps; n++)
        gl_digest_add_step(
            g->digest,
            &(gridlasso_control){.step = n,
                                 .net_kw = r->net_kw[n],
                                 .baseline_kw = r->baseline_kw ? r->baseline_kw[n] : 0,
                                 .demand_kw = r->demand_kw[n],
                                 .min_kw = band ? gl_band_min(band, n) : r->reference_kw[n],
                                 .max_kw = band ? gl_band_max(band, n) : r->reference_kw[n]});
}

/* Without the network's series, the feeders' loads are rated against the problem's limits. */
static gridlasso_code rate_feeders(gathering *g, size_t n, const gridlasso_network_series *step,
                                   gridlasso_error *error) {
    const gridlasso_report *r = &g->given;
    gl_feeders *feeders = &g->fleet.feeders;
    if (!r->feeder_before_kw || !r->feeder_after_kw || g->constraint_ids.count > 0)
        return GL_BAD_INPUT(error,
                            "the problem has feeders, but the report lacks their loads; give "
                            "network, or without constraints feeder_before_kw and feeder_after_kw");
    gl_network_limits_at(&feeders->limits, g->problem.start + n, 1, step->min, step->max);
    for (size_t f = 0; f < feeders->count; f++) {
        const gl_rating rating = {step->min[f], step->max[f], feeders->topology.reach[f], false};
        step->before[f] = r->feeder_before_kw[f * g->steps + n];
        step->after[f] = r->feeder_after_kw[f * g->steps + n];
        step->loading_before[f] = gl_load_share(step->before[f], rating);
        step->loading_after[f] = gl_load_share(step->after[f], rating);
        gl_loadings_add(&g->loadings, f, n, step, f, r->unholdable && r->unholdable[f]);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code gather_loads(gathering *g, gridlasso_error *error) {
    const size_t count = g->loadings.count;
    gridlasso_network_series s;
    if (!g->given.network) {
        void *memory = gl_allocate(gl_network_series_bytes(count, 1), 1);
        gridlasso_code code = memory ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the report");
        for (size_t n = 0; !code && n < g->steps; n++) {
            s = gl_network_series_in(memory, count, 1);
            code = rate_feeders(g, n, &s, error);
        }
        free(memory);
        return code;
    }
    GL_TRY(gl_import(&s, sizeof s, g->given.network, "network", error));
    if (!s.before || !s.after || !s.min || !s.max || !s.loading_before || !s.loading_after)
        return GL_BAD_INPUT(error,
                            "the report lacks one of the network's series; give all but the price");
    for (size_t at = 0; at < count * g->steps; at++)
        gl_loadings_add(&g->loadings, at / g->steps, at % g->steps, &s, at,
                        s.unholdable && s.unholdable[at / g->steps]);
    return GRIDLASSO_OK;
}

static gridlasso_code gather_feeders(gathering *g, gridlasso_error *error) {
    const gridlasso_report *r = &g->given;
    const gl_topology *topology = &g->fleet.feeders.topology;
    if (!add_names(&g->feeder_ids, r->feeder_ids, topology->feeders, 'f') ||
        !add_names(&g->constraint_ids, r->constraint_ids, topology->constraints - topology->feeders,
                   'c'))
        return GL_NO_MEMORY(error, "the report");
    GL_TRY(gl_loadings_create(&g->loadings, &g->feeder_ids, &g->constraint_ids, g->steps,
                              g->problem.step_hours, true, error));
    g->loadings.from_power_flow = r->from_power_flow != 0;
    GL_TRY(gather_loads(g, error));
    gl_loadings_rank(&g->loadings);
    return GRIDLASSO_OK;
}

static gridlasso_code gather_schedule(gathering *g, gridlasso_error *error) {
    const gridlasso_report *r = &g->given;
    GL_TRY(gl_import(&g->result, sizeof g->result, r->result, "result", error));
    GL_TRY(gl_import(&g->baseline, sizeof g->baseline, r->baseline, "baseline", error));
    GL_TRY(gl_import(&g->benefit, sizeof g->benefit, r->benefit, "benefit", error));
    GL_TRY(gl_import(&g->loop, sizeof g->loop, r->loop, "loop", error));
    if (r->loop && g->loop.steps == 0)
        return GL_BAD_INPUT(error, "the loop has no steps, so there is nothing to report; run one");
    GL_TRY(gl_problem_import(&g->problem, r->problem, r->loop ? g->loop.steps : 1, error));
    if (!r->net_kw || !r->reference_kw || !r->demand_kw || !r->charge_kw || !r->discharge_kw ||
        !r->soc_kwh)
        return GL_BAD_INPUT(error, "the report lacks one of net_kw, reference_kw, demand_kw, "
                                   "charge_kw, discharge_kw and soc_kwh; give them all");
    GL_TRY(gl_import(&g->homes, sizeof g->homes, r->homes, "homes", error));
    for (size_t k = 0; r->homes && k < GL_HOME_FIGURES; k++)
        if (!*gl_home_figure(&g->homes, k))
            return GL_BAD_INPUT(error, "the report lacks one of the homes' figures; give them all");
    if (g->problem.baseline == GRIDLASSO_BASELINE_OWN_USE && !(r->baseline_kw && r->homes))
        return GL_BAD_INPUT(error, "the baseline is own use, but the report lacks baseline_kw or "
                                   "the homes' figures; give both");
    GL_TRY(gl_fleet_copy(&g->fleet, &g->problem, SIZE_MAX, NULL, 1, error));
    g->steps = r->loop ? g->loop.steps : g->problem.horizon;
    g->clock = (gl_clock){.dated = r->start_time != NULL,
                          .origin = r->start_time ? *r->start_time : 0,
                          .step_seconds = gl_step_seconds(g->problem.step_hours)};
    g->digest = gl_digest_create(&g->clock, r->start_time ? 0 : g->problem.start,
                                 g->fleet.households, g->steps);
    if (!g->digest || !gather_households(g))
        return GL_NO_MEMORY(error, "the report");
    gather_steps(g);
    return g->fleet.feeders.present ? gather_feeders(g, error) : GRIDLASSO_OK;
}

static gridlasso_code lay_out_sweep(gathering *g, size_t *counts, gridlasso_error *error) {
    gridlasso_grid grid;
    GL_TRY(gl_import(&grid, sizeof grid, g->given.grid, "grid", error));
    const size_t lists[] = {grid.kappa_count,      grid.seeds,      grid.start_count,
                            grid.households_count, grid.norm_count, grid.max_active_count};
    double cases = 1;
    for (size_t k = 0; k < GL_LENGTH(lists); k++)
        cases *= (double)gl_max_size(lists[k], 1);
    if (cases > GRIDLASSO_MAX_CASES)
        return GL_BAD_INPUT(error, "the grid has %.0f cases; give that of the sweep", cases);
    *counts = grid.max_active_count;
    g->cases = (gl_case_table){gl_allocate_zeroed((size_t)cases, sizeof(gl_record)), (size_t)cases,
                               gl_max_size(grid.kappa_count, 1),
                               gl_max_size(grid.seeds, 1) * gl_max_size(grid.start_count, 1)};
    return g->cases.cases ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the report");
}

/* A sweep's cases lie where their index says, and a search's trials in their order. */
static gridlasso_code gather_cases(gathering *g, gridlasso_error *error) {
    size_t capacity = 0;
    for (size_t k = 0; k < g->given.case_count; k++) {
        gridlasso_case given;
        gridlasso_result result;
        GL_TRY(gl_import(&given, sizeof given, g->given.cases ? g->given.cases[k] : NULL, "case",
                         error));
        GL_TRY(gl_import(&result, sizeof result, given.result, "result", error));
        if (!given.result || (!g->given.result && given.index >= g->cases.count))
            return GL_BAD_INPUT(
                error, "cases[%zu] has no result, or is not of this grid; give the study's own", k);
        given.result = &result;
        const gl_record record =
            gl_record_of_case(&given, GRIDLASSO_METHOD_NEWTON, g->problem.horizon);
        if (!g->given.result)
            g->cases.cases[given.index] = record;
        else if (!gl_case_table_insert(&g->cases, &capacity, &record))
            return GL_NO_MEMORY(error, "the report");
    }
    return GRIDLASSO_OK;
}

static gridlasso_code write_sweep(gathering *g, const char *title, FILE *page,
                                  gridlasso_error *error) {
    size_t counts = 0;
    GL_TRY(lay_out_sweep(g, &counts, error));
    GL_TRY(gather_cases(g, error));
    gridlasso_status status = GRIDLASSO_OPTIMAL;
    double seconds = 0;
    for (const gl_record *record = g->cases.cases; record < g->cases.cases + g->cases.count;
         record++) {
        status = gl_worse_status(status, gl_case_done(record) ? record->result.status
                                                              : GRIDLASSO_INTERRUPTED);
        seconds += record->result.solve_seconds;
    }
    return gl_report_sweep(page, title, &g->cases, counts, status, seconds)
               ? GRIDLASSO_OK
               : GL_NO_MEMORY(error, "the report");
}

static gridlasso_code write_page(gathering *g, FILE *page, gridlasso_error *error) {
    const gridlasso_report *r = &g->given;
    const char *title = r->title ? r->title : "";
    if (!r->result)
        return write_sweep(g, title, page, error);
    g->cases.repeats = 1;
    GL_TRY(gather_schedule(g, error));
    GL_TRY(gather_cases(g, error));
    const gl_story story = {title,          &g->result, g->digest, &g->loadings,
                            &g->shortfalls, 0,          0,         &g->bills};
    if (r->benefit)
        gl_report_fewest(page, &story, &g->cases, r->keep, &g->benefit, &g->kinds);
    else if (!r->baseline)
        gl_report_schedule(page, &story, r->loop ? &g->loop : NULL);
    else if (!gl_report_tuning(page, &story, &g->cases, r->keep, &g->baseline))
        return GL_NO_MEMORY(error, "the report");
    return GRIDLASSO_OK;
}

static void release(gathering *g) {
    gl_fleet_free(&g->fleet);
    gl_fleet_table_free(&g->table);
    gl_names_free(&g->feeder_ids);
    gl_names_free(&g->constraint_ids);
    gl_loadings_free(&g->loadings);
    free(g->digest);
    free(g->cases.cases);
    free(g);
}

/* SVG needs a decimal point, whatever locale the calling program has chosen. */
gridlasso_code gridlasso_report_html(const gridlasso_report *report, char **html,
                                     gridlasso_error *error) {
    if (!report || !html)
        return GL_BAD_INPUT(error, "report or html is NULL; give both");
    *html = NULL;
    size_t length = 0;
    gathering *g = gl_allocate_zeroed(1, sizeof *g);
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    FILE *page = g && plain ? open_memstream(html, &length) : NULL;
    gridlasso_code code = page ? gl_import(&g->given, sizeof g->given, report, "report", error)
                               : GL_NO_MEMORY(error, "the report");
    if (!code) {
        locale_t earlier = uselocale(plain);
        code = write_page(g, page, error);
        uselocale(earlier);
    }
    const bool cut = page && ferror(page);
    if (page && (fclose(page) != 0 || cut) && !code)
        code = GL_NO_MEMORY(error, "the report");
    if (plain)
        freelocale(plain);
    if (g)
        release(g);
    if (code) {
        free(*html);
        *html = NULL;
    }
    return code;
}

void gridlasso_report_free(char *html) { free(html); }
