#include "command/recorder.h"

#include <stdlib.h>
#include <string.h>

enum { BLOCK_VALUES = 1 << 17, BLOCK_HOUSEHOLDS = 4096 };

gridlasso_code gl_recorder_open(gl_recorder *recorder, gl_run *run, size_t steps,
                                gridlasso_error *error) {
    const gridlasso_scenario *scenario = run->scenario;
    *recorder = (gl_recorder){.run = run,
                              .fleet = &scenario->table,
                              .start = scenario->problem.start,
                              .clock = &scenario->demand.clock};
    if (!gl_output_wanted(&run->output))
        return GRIDLASSO_OK;
    run->digest = gl_digest_create(recorder->clock, recorder->start, scenario->table.total, steps);
    if (!run->digest)
        return GL_NO_MEMORY(error, "the report");
    if (run->options.weights != GRIDLASSO_WEIGHTS_RANDOM)
        gl_digest_order_by_weight(run->digest, scenario->fleet.weight, scenario->fleet.households);
    GL_TRY(gl_output_file(&run->output, "schedule.csv", &recorder->schedule, error));
    GL_TRY(gl_output_file(&run->output, "aggregate.csv", &recorder->aggregate, error));
    fputs("household,step,charge_kw,discharge_kw,soc_kwh\n", recorder->schedule);
    fputs("step,time,net_kw,reference_kw,demand_kw\n", recorder->aggregate);
    if (run->options.command != GL_SIMULATE)
        return GRIDLASSO_OK;
    GL_TRY(gl_output_file(&run->output, "cycles.csv", &recorder->cycles, error));
    fputs("household,cycles\n", recorder->cycles);
    return GRIDLASSO_OK;
}

/* Takes over the block. */
static gridlasso_code deliver(const gl_recorder *recorder, gl_block *block,
                              gridlasso_error *error) {
    const gl_run *run = recorder->run;
    gridlasso_code code = GRIDLASSO_OK;
    if (!gl_run_leads(run))
        run->team->send(block, block->bytes);
    if (run->digest)
        gl_digest_add_block(run->digest, block);
    if (recorder->schedule)
        code = gl_block_write_schedule(block, run->options.dense, run->settings.threads,
                                       recorder->schedule, error);
    if (recorder->cycles && block->steps == 0)
        gl_block_write_cycles(block, recorder->cycles);
    free(block);
    return code ? code : gl_output_check(&run->output, error);
}

/* After its own blocks, rank 0 takes each other rank's, which end with an empty message. */
static gridlasso_code collect(const gl_recorder *recorder, gridlasso_error *error) {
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
            GL_TRY(deliver(recorder, block, error));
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
                                    filler fill, const void *source, gridlasso_error *error) {
    const size_t piece = gl_min_size(BLOCK_HOUSEHOLDS, BLOCK_VALUES / gl_max_size(steps, 1));
    for (size_t first = 0; first < recorder->fleet->households; first += piece) {
        gl_block *block = gl_block_create(recorder->fleet, first,
                                          gl_min_size(piece, recorder->fleet->households - first),
                                          first_step, steps);
        const gridlasso_code code =
            block ? fill(block, first, source, error) : GL_NO_MEMORY(error, "the schedule");
        if (code)
            free(block);
        GL_TRY(code ? code : deliver(recorder, block, error));
    }
    return collect(recorder, error);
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
                     (const double[]){step->net_kw, step->reference_kw, step->demand_kw}, 3);
}

typedef struct {
    gridlasso_solver *solver;
    const gridlasso_problem *problem;
} solution;

static gridlasso_code fill_from_solution(gl_block *block, size_t first, const void *source,
                                         gridlasso_error *error) {
    const solution *s = source;
    double *charge = gl_block_values(block, GL_BLOCK_CHARGE),
           *discharge = gl_block_values(block, GL_BLOCK_DISCHARGE);
    GL_TRY(gridlasso_get_schedule(s->solver, first, block->count, charge, discharge,
                                  gl_block_values(block, GL_BLOCK_SOC), error));
    for (size_t i = 0; i < block->count; i++) {
        double kw = 0;
        for (size_t n = i * block->steps; n < (i + 1) * block->steps; n++)
            kw += charge[n] + discharge[n];
        gl_block_values(block, GL_BLOCK_CYCLES)[i] =
            gl_cycles(s->problem->step_hours * kw, s->problem->fleet->capacity_kwh[first + i]);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_record_solution(const gl_recorder *recorder, gridlasso_solver *solver,
                                  const gridlasso_problem *problem, gridlasso_error *error) {
    const size_t horizon = problem->horizon;
    if (!recording(recorder))
        return GRIDLASSO_OK;
    double *kw = gl_allocate(3 * horizon, sizeof *kw);
    const gridlasso_code code =
        kw ? gridlasso_get_aggregate(solver, kw, kw + horizon, kw + 2 * horizon, error)
           : GL_NO_MEMORY(error, "the demand");
    for (size_t n = 0; !code && n < horizon; n++)
        record_aggregate(recorder, &(gridlasso_control){.step = n,
                                                        .net_kw = kw[n],
                                                        .reference_kw = kw[horizon + n],
                                                        .demand_kw = kw[2 * horizon + n]});
    free(kw);
    return code ? code
                : record_blocks(recorder, 0, horizon, fill_from_solution,
                                &(solution){solver, problem}, error);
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
    memset(gl_block_values(block, GL_BLOCK_CYCLES), 0, bytes);
    return GRIDLASSO_OK;
}

static gridlasso_code fill_from_cycles(gl_block *block, size_t first, const void *cycles,
                                       gridlasso_error *error) {
    (void)error;
    memcpy(gl_block_values(block, GL_BLOCK_CYCLES), (const double *)cycles + first,
           block->count * sizeof(double));
    return GRIDLASSO_OK;
}

gridlasso_code gl_record_control(const gl_recorder *recorder, const gridlasso_control *control,
                                 gridlasso_error *error) {
    if (!recording(recorder))
        return GRIDLASSO_OK;
    record_aggregate(recorder, control);
    return record_blocks(recorder, control->step, 1, fill_from_control, control, error);
}

gridlasso_code gl_record_cycles(const gl_recorder *recorder, const double *cycles,
                                gridlasso_error *error) {
    return recording(recorder) ? record_blocks(recorder, 0, 0, fill_from_cycles, cycles, error)
                               : GRIDLASSO_OK;
}
