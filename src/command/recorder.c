#include "command/recorder.h"

#include <stdlib.h>
#include <string.h>

#include "command/feeder_recorder.h"
#include "model/band.h"

enum { BLOCK_VALUES = 1 << 17, BLOCK_HOUSEHOLDS = 4096 };

static bool has_floors(const gridlasso_problem *problem) {
    return problem->limits || problem->fleet->reserve_kwh || problem->fleet->final_soc_kwh ||
           problem->terminal == GRIDLASSO_TERMINAL_RETURN;
}

gridlasso_code gl_recorder_open(gl_recorder *recorder, gl_run *run, size_t steps,
                                gridlasso_error *error) {
    const gridlasso_scenario *scenario = run->scenario;
    *recorder = (gl_recorder){.run = run,
                              .fleet = &scenario->table,
                              .start = scenario->problem.start,
                              .own_use = scenario->problem.baseline == GRIDLASSO_BASELINE_OWN_USE,
                              .by_home = scenario->home_kw != NULL,
                              .clock = &scenario->demand.clock};
    GL_TRY(gl_feeder_recorder_open(recorder, steps, error));
    if (!gl_output_wanted(&run->output))
        return GRIDLASSO_OK;
    if (has_floors(&scenario->problem))
        GL_TRY(gl_folder_check_name(&run->output.folder, "shortfall.csv", error));
    run->digest = gl_digest_create(recorder->clock, recorder->start, scenario->table.total, steps);
    if (!run->digest)
        return GL_NO_MEMORY(error, "the report");
    run->digest->banded = scenario->problem.band != NULL;
    if (run->options.weights != GRIDLASSO_WEIGHTS_RANDOM)
        gl_digest_order_by_weight(run->digest, scenario->fleet.weight, scenario->fleet.households);
    GL_TRY(gl_output_file(&run->output, "schedule.csv", &recorder->schedule, error));
    GL_TRY(gl_output_file(&run->output, "aggregate.csv", &recorder->aggregate, error));
    fputs("household,step,charge_kw,discharge_kw,soc_kwh,battery_kw\n", recorder->schedule);
    fprintf(recorder->aggregate, "step,time,net_kw,reference_kw,demand_kw,price%s\n",
            recorder->own_use ? ",baseline_kw" : "");
    run->digest->own_use = recorder->own_use;
    if (recorder->by_home) {
        GL_TRY(gl_folder_check_name(&run->output.folder, "homes.csv", error));
        GL_TRY(gl_output_file(&run->output, "homes.csv", &recorder->homes, error));
        fputs(GL_HOMES_HEADER, recorder->homes);
    }
    if (run->options.command != GL_SIMULATE)
        return GRIDLASSO_OK;
    GL_TRY(gl_output_file(&run->output, "cycles.csv", &recorder->cycles, error));
    fputs("household,cycles\n", recorder->cycles);
    return GRIDLASSO_OK;
}

/* What rank 0 does with a block. */
typedef gridlasso_code (*taker)(const gl_recorder *recorder, const gl_block *block,
                                gridlasso_error *error);

static gridlasso_code take_schedule(const gl_recorder *recorder, const gl_block *block,
                                    gridlasso_error *error) {
    const gl_run *run = recorder->run;
    gl_digest_add_block(run->digest, block);
    if (!recorder->schedule)
        return GRIDLASSO_OK;
    return gl_block_write_schedule(block, run->options.dense, run->settings.threads,
                                   recorder->schedule, error);
}

static gridlasso_code take_cycles(const gl_recorder *recorder, const gl_block *block,
                                  gridlasso_error *error) {
    (void)error;
    gl_digest_add_block(recorder->run->digest, block);
    gl_block_write_figures(block, true, recorder->cycles);
    return GRIDLASSO_OK;
}

static gridlasso_code take_shortfalls(const gl_recorder *recorder, const gl_block *block,
                                      gridlasso_error *error) {
    (void)error;
    gl_shortfalls_add(&recorder->run->shortfalls, block);
    if (recorder->shortfall)
        gl_block_write_figures(block, false, recorder->shortfall);
    return GRIDLASSO_OK;
}

static gridlasso_code take_homes(const gl_recorder *recorder, const gl_block *block,
                                 gridlasso_error *error) {
    (void)error;
    gl_bills_take_block(&recorder->run->bills, block, recorder->run->scenario->problem.tariffs,
                        recorder->homes);
    return GRIDLASSO_OK;
}

/* Takes over the block. */
static gridlasso_code deliver(const gl_recorder *recorder, gl_block *block, taker take,
                              gridlasso_error *error) {
    const gl_run *run = recorder->run;
    gridlasso_code code = GRIDLASSO_OK;
    if (gl_run_leads(run))
        code = take(recorder, block, error);
    else
        run->team->send(block, block->bytes);
    free(block);
    return code ? code : gl_output_check(&run->output, error);
}

/* After its own blocks, rank 0 takes each other rank's, which end with an empty message. */
static gridlasso_code collect(const gl_recorder *recorder, taker take, gridlasso_error *error) {
    const gl_run *run = recorder->run;
    if (!gl_run_leads(run))
        run->team->send(NULL, 0);
    for (int rank = 1; gl_run_leads(run) && rank < run->group.ranks;) {
        const size_t size = run->team->probe(rank);
        gl_block *block = gl_allocate(size, 1);
        if (!block)
            return GL_NO_MEMORY(error, "another rank's schedule");
        run->team->receive(rank, block, size);
        if (size > 0) {
            GL_TRY(deliver(recorder, block, take, error));
        } else {
            free(block);
            rank++;
        }
    }
    return GRIDLASSO_OK;
}

/* Fills in a block's values; `first` is its first household on this rank. */
typedef gridlasso_code (*filler)(gl_block *block, size_t first, const void *source,
                                 gridlasso_error *error);

static gridlasso_code record_blocks(const gl_recorder *recorder, size_t first_step, size_t steps,
                                    filler fill, const void *source, taker take,
                                    gridlasso_error *error) {
    const size_t piece = gl_min_size(BLOCK_HOUSEHOLDS, BLOCK_VALUES / gl_max_size(steps, 1));
    for (size_t first = 0; first < recorder->fleet->households; first += piece) {
        gl_block *block = gl_block_create(recorder->fleet, first,
                                          gl_min_size(piece, recorder->fleet->households - first),
                                          first_step, steps);
        const gridlasso_code code =
            block ? fill(block, first, source, error) : GL_NO_MEMORY(error, "the schedule");
        if (code)
            free(block);
        GL_TRY(code ? code : deliver(recorder, block, take, error));
    }
    return collect(recorder, take, error);
}

static bool recording(const gl_recorder *recorder) { return recorder->run->options.out != NULL; }

static void record_aggregate(const gl_recorder *recorder, const gridlasso_control *step) {
    char time[GL_STAMP_BYTES];
    if (recorder->run->digest)
        gl_digest_add_step(recorder->run->digest, step);
    if (!recorder->aggregate)
        return;
    gl_clock_format(recorder->clock, (double)(recorder->start + step->step), time);
    fprintf(recorder->aggregate, "%zu,%s,", step->step, time);
    gl_write_numbers(recorder->aggregate,
                     (const double[]){step->net_kw, step->reference_kw, step->demand_kw,
                                      step->price, step->baseline_kw},
                     4 + recorder->own_use);
}

typedef struct {
    gridlasso_solver *solver;
    const gridlasso_problem *problem;
    bool floored;
} solution;

static void add_up_floors(gl_block *block, const double *floor_kwh) {
    double *sums = gl_block_values(block, GL_BLOCK_FLOORS);
    for (size_t i = 0; i < block->count; i++)
        for (size_t n = 0; n < block->steps; n++)
            sums[n] += floor_kwh[i * block->steps + n];
}

static gridlasso_code fill_from_solution(gl_block *block, size_t first, const void *source,
                                         gridlasso_error *error) {
    const solution *s = source;
    double *charge = gl_block_values(block, GL_BLOCK_CHARGE),
           *discharge = gl_block_values(block, GL_BLOCK_DISCHARGE);
    double *kwh = gl_block_values(block, GL_BLOCK_SOC);
    if (s->floored) {
        GL_TRY(gridlasso_get_floors(s->solver, first, block->count, kwh, NULL, error));
        add_up_floors(block, kwh);
    }
    GL_TRY(gridlasso_get_schedule(s->solver, first, block->count, charge, discharge, kwh, error));
    for (size_t i = 0; i < block->count; i++) {
        double kw = 0;
        for (size_t n = i * block->steps; n < (i + 1) * block->steps; n++)
            kw += charge[n] + discharge[n];
        gl_block_values(block, GL_BLOCK_FIGURES)[i] =
            gl_cycles(s->problem->step_hours * kw, s->problem->fleet->capacity_kwh[first + i]);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code record_horizon(const gl_recorder *recorder, const solution *s,
                                     gridlasso_error *error) {
    const size_t horizon = s->problem->horizon;
    const gridlasso_band *band = s->problem->band;
    double *net = gl_allocate(5 * horizon, sizeof *net);
    if (!net)
        return GL_NO_MEMORY(error, "the demand");
    double *reference = net + horizon, *demand = reference + horizon, *price = demand + horizon;
    gridlasso_code code = gridlasso_get_aggregate(s->solver, net, reference, demand, error);
    if (!code)
        code = gridlasso_get_price(s->solver, price, error);
    if (!code)
        code = gridlasso_get_baseline(s->solver, price + horizon, error);
    for (size_t n = 0; !code && n < horizon; n++)
        record_aggregate(
            recorder, &(gridlasso_control){.step = n,
                                           .net_kw = net[n],
                                           .reference_kw = reference[n],
                                           .demand_kw = demand[n],
                                           .price = price[n],
                                           .baseline_kw = price[horizon + n],
                                           .min_kw = band ? gl_band_min(band, n) : reference[n],
                                           .max_kw = band ? gl_band_max(band, n) : reference[n]});
    free(net);
    return code;
}

static gridlasso_code fill_with_shortfalls(gl_block *block, size_t first, const void *solver,
                                           gridlasso_error *error) {
    return gridlasso_get_floors(solver, first, block->count, NULL,
                                gl_block_values(block, GL_BLOCK_FIGURES), error);
}

static gridlasso_code record_shortfalls(gl_recorder *recorder, const gridlasso_result *result,
                                        filler fill, const void *source, gridlasso_error *error) {
    if (result->short_households == 0)
        return GRIDLASSO_OK;
    if (gl_output_wanted(&recorder->run->output)) {
        GL_TRY(
            gl_output_file(&recorder->run->output, "shortfall.csv", &recorder->shortfall, error));
        fputs("household,shortfall_kwh\n", recorder->shortfall);
    }
    return record_blocks(recorder, 0, 0, fill, source, take_shortfalls, error);
}

static gridlasso_code fill_with_homes(gl_block *block, size_t first, const void *source,
                                      gridlasso_error *error) {
    const gridlasso_home_figures figures = gl_block_home_figures(block);
    return gridlasso_get_homes(((const solution *)source)->solver, first, block->count, &figures,
                               error);
}

gridlasso_code gl_record_solution(gl_recorder *recorder, gridlasso_solver *solver,
                                  const gridlasso_problem *problem, const gridlasso_result *result,
                                  gridlasso_error *error) {
    const solution s = {solver, problem, has_floors(problem)};
    GL_TRY(record_shortfalls(recorder, result, fill_with_shortfalls, solver, error));
    GL_TRY(gl_record_feeders(recorder, solver, problem->horizon, error));
    if (!recording(recorder))
        return GRIDLASSO_OK;
    GL_TRY(record_horizon(recorder, &s, error));
    if (recorder->by_home)
        GL_TRY(record_blocks(recorder, 0, GL_HOME_BLOCK_STEPS, fill_with_homes, &s, take_homes,
                             error));
    return record_blocks(recorder, 0, problem->horizon, fill_from_solution, &s, take_schedule,
                         error);
}

/* A loop's cycles are recorded once, at its end, in blocks of no steps. */
static gridlasso_code fill_from_control(gl_block *block, size_t first, const void *source,
                                        gridlasso_error *error) {
    (void)error;
    const gridlasso_control *control = source;
    const size_t bytes = block->count * sizeof(double);
    memcpy(gl_block_values(block, GL_BLOCK_CHARGE), control->charge_kw + first, bytes);
    memcpy(gl_block_values(block, GL_BLOCK_DISCHARGE), control->discharge_kw + first, bytes);
    memcpy(gl_block_values(block, GL_BLOCK_SOC), control->soc_kwh + first, bytes);
    memset(gl_block_values(block, GL_BLOCK_FIGURES), 0, bytes);
    add_up_floors(block, control->floor_kwh + first);
    return GRIDLASSO_OK;
}

static gridlasso_code fill_from_figures(gl_block *block, size_t first, const void *figures,
                                        gridlasso_error *error) {
    (void)error;
    memcpy(gl_block_values(block, GL_BLOCK_FIGURES), (const double *)figures + first,
           block->count * sizeof(double));
    return GRIDLASSO_OK;
}

gridlasso_code gl_record_control(const gl_recorder *recorder, const gridlasso_control *control,
                                 gridlasso_error *error) {
    GL_TRY(gl_record_feeders_step(recorder, control, error));
    if (!recording(recorder))
        return GRIDLASSO_OK;
    record_aggregate(recorder, control);
    return record_blocks(recorder, control->step, 1, fill_from_control, control, take_schedule,
                         error);
}

static gridlasso_code fill_from_accounts(gl_block *block, size_t first, const void *accounts,
                                         gridlasso_error *error) {
    (void)error;
    gridlasso_home_figures figures = gl_block_home_figures(block);
    for (size_t k = 0; k < GL_HOME_FIGURES; k++)
        for (size_t i = 0; i < block->count; i++)
            (*gl_home_figure(&figures, k))[i] = ((const gl_account *)accounts)[first + i].figure[k];
    return GRIDLASSO_OK;
}

gridlasso_code gl_record_loop(gl_recorder *recorder, const gridlasso_result *result,
                              const double *cycles, const double *shortfall_kwh,
                              const gl_account *accounts, gridlasso_error *error) {
    GL_TRY(record_shortfalls(recorder, result, fill_from_figures, shortfall_kwh, error));
    if (recording(recorder) && recorder->by_home)
        GL_TRY(record_blocks(recorder, 0, GL_HOME_BLOCK_STEPS, fill_from_accounts, accounts,
                             take_homes, error));
    return recording(recorder)
               ? record_blocks(recorder, 0, 0, fill_from_figures, cycles, take_cycles, error)
               : GRIDLASSO_OK;
}
