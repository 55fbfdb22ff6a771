#include "backends/cpu/chunk.h"

#include <string.h>

#include "household_pass.h"

static size_t scratch_bytes(const gl_backend_config *config) {
    return config->horizon * (sizeof(gl_step) + sizeof(gl_iterate)) +
           gl_sums_size(config->horizon, config->method) * sizeof(lanes);
}

static void add_curvature(const gl_household *h, bool radial, lanes *row) {
    for (int n = 0; n < h->steps; row += ++n) {
        const gl_step later = h->step[n];
        row[n] += later.diagonal;
        /* Without a radial term, the row ends where the last lane's stretch began. */
        if (radial)
            for (int j = 0; j <= n; j++)
                row[j] += gl_curvature_entry(&later, &h->step[j]);
        else if (any_lane(positive(magnitude(later.right))))
            for (int j = n; j >= 0 && any_lane(at_most(h->step[j].stretch, later.stretch)); j--)
                row[j] += gl_curvature_entry(&later, &h->step[j]);
    }
}

static void add_up(const gl_household *h, const gl_terms *terms, lanes *sums) {
    lanes *flow = sums + GL_TALLIES, *rest = flow + h->steps;
    for (int n = 0; n < h->steps; n++)
        flow[n] += h->step[n].flow;
    if (terms->kind == GL_PASS_CURVATURE)
        add_curvature(h, terms->norm == 2, rest);
    for (int n = 0; gl_is_admm(terms) && n < h->steps; n++) {
        rest[n] += h->step[n].copy_flow;
        rest[h->steps + n] += h->step[n].drift_flow;
    }
}

static gl_power *powers(double *schedule, size_t group, size_t horizon) {
    return (gl_power *)schedule + group * horizon;
}

static const gl_power *input(const gl_cpu_fleet *fleet, int slot, size_t group, size_t horizon) {
    return slot != GL_IDLE && fleet->acts[slot][group]
               ? powers(fleet->schedule[slot], group, horizon)
               : NULL;
}

static void run(const gl_chunk *chunk, void *scratch) {
    const gl_cpu_fleet *fleet = chunk->fleet;
    const gl_terms terms = chunk->request->terms;
    const size_t horizon = chunk->config->horizon;
    const size_t count = terms.kind == GL_PASS_PLAIN ? GL_TALLIES + horizon
                                                     : gl_sums_size(horizon, chunk->config->method);
    gl_household h = {.step = scratch,
                      .steps = (int)horizon,
                      .bounded_steps =
                          (int)horizon - (chunk->config->terminal == GRIDLASSO_TERMINAL_FREE)};
    gl_iterate *iterate = (gl_iterate *)(h.step + horizon);
    lanes *sums = (lanes *)(iterate + horizon);
    const gl_incentive incentive = gl_measure_price(chunk->request->price, h.steps, terms.norm);
    bool any_awake = false;

    for (size_t group = chunk->first_group; group < chunk->end_group; group++) {
        const gl_household_memory memory = {
            .battery = (const gl_stored_battery *)fleet->batteries + group,
            .centre = input(fleet, terms.centre, group, horizon),
            .guess = input(fleet, terms.guess, group, horizon),
            .out = powers(fleet->schedule[terms.out], group, horizon),
            .multiplier = gl_is_admm(&terms) ? powers(fleet->multiplier, group, horizon) : NULL,
            .iterate = iterate};
        fleet->acts[terms.out][group] = false;
        const lane_mask priced_out = gl_priced_out(&terms, incentive, memory.battery);
        if (gl_can_skip(&terms, memory.centre != NULL, priced_out))
            continue;
        if (!any_awake)
            memset(sums, 0, count * sizeof *sums);
        any_awake = true;
        fleet->acts[terms.out][group] =
            any_lane(gl_household_pass(&h, &terms, chunk->request->price, &memory, priced_out,
                                       terms.projection != GRIDLASSO_PROJECTION_EXACT, sums));
        add_up(&h, &terms, sums);
    }
    for (size_t i = 0; i < count; i++)
        chunk->sums[i] = any_awake ? lane_sum(sums[i]) : 0;
}

const gl_chunk_kernel GL_CHUNK_KERNEL = {LANE_COUNT, scratch_bytes, run};
