#include "backends/cpu/chunk.h"

#include <string.h>

#include "admm_response.h"

static size_t scratch_bytes(const gl_backend_config *config) {
    return config->horizon * (sizeof(gl_scratch) + sizeof(gl_iterate)) +
           gl_sums_size(config->horizon, config->method) * sizeof(lanes);
}

GL_KERNEL void add_curvature(const gl_household *h, bool radial, lanes *row) {
    for (int n = 0; n < h->steps; row += ++n) {
        const gl_scratch later = h->at[n];
        row[n] += later.diagonal;
        /* Without a radial term, the row ends where the last lane's stretch began. */
        if (radial)
            for (int j = 0; j <= n; j++)
                row[j] += gl_curvature_entry(&later, &h->at[j]);
        else if (any_lane(positive(magnitude(later.right))))
            for (int j = n; j >= 0 && any_lane(at_most(h->at[j].stretch, later.stretch)); j--)
                row[j] -= gl_stretch_entry(&later, &h->at[j]);
    }
}

GL_KERNEL void add_up(const gl_household *h, const gl_terms *terms, bool admm, lanes *sums) {
    lanes *flow = sums + GL_TALLIES, *rest = flow + h->steps;
    for (int n = 0; n < h->steps; n++)
        flow[n] += h->at[n].flow;
    if (!admm && terms->kind == GL_PASS_CURVATURE)
        add_curvature(h, terms->norm == 2, rest);
    for (int n = 0; admm && gl_is_admm(terms) && n < h->steps; n++) {
        rest[n] += h->at[n].copy_flow;
        rest[h->steps + n] += h->at[n].drift_flow;
    }
}

static gl_power *powers(double *schedule, size_t tile, size_t horizon) {
    return (gl_power *)schedule + tile * horizon;
}

static const gl_power *input(const gl_cpu_pool *fleet, int slot, size_t tile, size_t horizon) {
    return slot != GL_IDLE && fleet->acts[slot][tile] ? powers(fleet->schedule[slot], tile, horizon)
                                                      : NULL;
}

/* `admm` is a constant at each call, so that each method is compiled without the other. */
GL_KERNEL void run_tiles(const gl_chunk *chunk, void *scratch, bool admm) {
    const gl_cpu_pool *fleet = chunk->fleet;
    const gl_terms terms = chunk->request->terms;
    const double *price = chunk->request->price;
    const size_t horizon = chunk->config->horizon;
    const size_t count = terms.kind == GL_PASS_PLAIN ? GL_TALLIES + horizon
                                                     : gl_sums_size(horizon, chunk->config->method);
    gl_household h = {.at = scratch,
                      .step_hours = chunk->config->step_hours,
                      .steps = (int)horizon,
                      .bounded_steps =
                          (int)horizon - (chunk->config->terminal == GRIDLASSO_TERMINAL_FREE)};
    gl_iterate *iterate = (gl_iterate *)(h.at + horizon);
    lanes *sums = (lanes *)(iterate + horizon);
    const gl_incentive incentive = gl_measure_price(price, h.steps, terms.norm);
    bool any_awake = false;

    for (size_t tile = chunk->first_tile; tile < chunk->end_tile; tile++) {
        const gl_household_memory memory = {
            .battery = (const gl_stored_battery *)fleet->batteries + tile,
            .centre = input(fleet, terms.centre, tile, horizon),
            .guess = input(fleet, terms.guess, tile, horizon),
            .out = powers(fleet->schedule[terms.out], tile, horizon)};
        fleet->acts[terms.out][tile] = false;
        const lane_mask priced_out = gl_priced_out(&terms, incentive, memory.battery);
        if (gl_can_skip(&terms, memory.centre != NULL, priced_out))
            continue;
        if (!any_awake)
            memset(sums, 0, count * sizeof *sums);
        any_awake = true;
        const gl_admm_memory more = {admm ? powers(fleet->multiplier, tile, horizon) : NULL,
                                     iterate};
        fleet->acts[terms.out][tile] =
            any_lane(admm ? gl_respond_in_admm(&h, &terms, price, &memory, more, priced_out, sums)
                          : gl_respond(&h, &terms, price, &memory, priced_out, sums));
        add_up(&h, &terms, admm, sums);
    }
    for (size_t i = 0; i < count; i++)
        chunk->sums[i] = any_awake ? lane_sum(sums[i]) : 0;
}

static void run_newton(const gl_chunk *chunk, void *scratch) { run_tiles(chunk, scratch, false); }
static void run_admm(const gl_chunk *chunk, void *scratch) { run_tiles(chunk, scratch, true); }

const gl_chunk_kernel GL_CHUNK_KERNEL = {LANE_COUNT, scratch_bytes, run_newton, run_admm};
