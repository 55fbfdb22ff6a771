#include "backends/cpu/chunk.h"

#include <string.h>

#include "admm_response.h"
#include "limited_response.h"

typedef enum { PLAIN, LIMITED, ADMM } variant;

/* Scratch for one step that only some variants need. */
typedef union {
    gl_step_limits limits;
    gl_iterate iterate;
} more_scratch;

static size_t scratch_bytes(const gl_backend_config *config) {
    return config->horizon * (sizeof(gl_scratch) + sizeof(more_scratch)) +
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

static gl_limits_memory limits_of(const gl_chunk *chunk, size_t tile) {
    const gl_cpu_pool *fleet = chunk->fleet;
    gl_limits_memory memory = {.pool = *fleet->roster.limits, .terminal = chunk->config->terminal};
    for (size_t lane = 0, position = tile * LANE_COUNT;
         memory.pool.owners && lane < LANE_COUNT && position < fleet->households;
         lane++, position++)
        memory.owner[lane] = &memory.pool.owners[fleet->roster.order[position]];
    if (fleet->directions)
        memory.directions = (gl_direction *)fleet->directions + tile * chunk->config->horizon;
    return memory;
}

/* Owners and their rows lie in the caller's order, so the processor cannot foresee them. */
static void prefetch_limits(const gl_cpu_pool *fleet, size_t tile) {
    const gl_owners *pool = fleet->roster.limits;
    const uint32_t *order = fleet->roster.order + (tile + 1) * LANE_COUNT;
    if (!pool->owners || (tile + 3) * LANE_COUNT > fleet->households)
        return;
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        const gl_owner *next = &pool->owners[order[lane]];
        __builtin_prefetch(&pool->owners[order[LANE_COUNT + lane]]);
        if (pool->rows) {
            __builtin_prefetch(pool->rows + next->first_row);
            __builtin_prefetch(pool->rows + next->first_row + next->rows / 2);
            __builtin_prefetch(pool->rows + next->first_row + next->rows - (next->rows > 0));
        }
    }
}

GL_KERNEL lane_mask respond_limited(const gl_chunk *chunk, size_t tile, gl_household *h,
                                    const gl_terms *terms, const gl_household_memory *memory,
                                    lane_mask priced_out, lanes *sums) {
    const gl_limits_memory limits = limits_of(chunk, tile);
    prefetch_limits(chunk->fleet, tile);
    return gl_respond_limited(h, terms, chunk->request->price, memory, &limits, priced_out, sums);
}

static lanes *sums_in(const gl_chunk *chunk, void *scratch) {
    return (lanes *)((char *)scratch +
                     chunk->config->horizon * (sizeof(gl_scratch) + sizeof(more_scratch)));
}

/* `kind` is a constant at each call, so that each variant is compiled without the others. */
GL_KERNEL void run_tiles(const gl_chunk *chunk, void *scratch, bool *begun, variant kind) {
    const gl_cpu_pool *fleet = chunk->fleet;
    const gl_terms terms = chunk->request->terms;
    const double *price = chunk->request->price;
    const size_t horizon = chunk->config->horizon;
    const size_t count = gl_chunk_sums_size(chunk);
    void *more = (gl_scratch *)scratch + horizon;
    lanes *sums = sums_in(chunk, scratch);
    gl_household h = {.at = scratch,
                      .limits = more,
                      .limited = kind == LIMITED,
                      .step_hours = chunk->config->step_hours,
                      .steps = (int)horizon,
                      .bounded_steps =
                          (int)horizon - (chunk->config->terminal == GRIDLASSO_TERMINAL_FREE)};
    const gl_incentive incentive = gl_measure_price(price, h.steps, terms.norm);

    for (size_t tile = chunk->first_tile; tile < chunk->end_tile; tile++) {
        const gl_household_memory memory = {
            .battery = (const gl_stored_battery *)fleet->batteries + tile,
            .centre = input(fleet, terms.centre, tile, horizon),
            .guess = input(fleet, terms.guess, tile, horizon),
            .out = powers(fleet->schedule[terms.out], tile, horizon)};
        fleet->acts[terms.out][tile] = false;
        lane_mask obliged = NO_LANE, acts;
        if (kind == LIMITED && fleet->roster.limits->any_obliged) {
            const gl_limits_memory limits = limits_of(chunk, tile);
            obliged = gl_known_obliged(&limits);
        }
        const lane_mask priced_out =
            except(gl_priced_out(&terms, incentive, memory.battery), obliged);
        lanes *worth = terms.kind == GL_PASS_WORTH ? (lanes *)fleet->worths.worth + tile : NULL;
        if (worth)
            *worth = gl_worth(memory.battery, ZERO, NO_LANE);
        if (gl_can_skip(&terms, memory.centre != NULL, priced_out))
            continue;
        if (!*begun)
            memset(sums, 0, count * sizeof *sums);
        *begun = true;
        const lanes bound = sums[GL_BOUND];
        if (worth)
            sums[GL_BOUND] = ZERO;
        if (kind == PLAIN)
            acts = gl_respond(&h, &terms, price, &memory, priced_out, sums);
        else if (kind == LIMITED)
            acts = respond_limited(chunk, tile, &h, &terms, &memory, priced_out, sums);
        else
            acts = gl_respond_in_admm(
                &h, &terms, price, &memory,
                (gl_admm_memory){powers(fleet->multiplier, tile, horizon), more}, priced_out, sums);
        if (worth) {
            *worth = gl_worth(memory.battery, sums[GL_BOUND], obliged);
            sums[GL_BOUND] = bound + only(obliged, sums[GL_BOUND]);
        }
        fleet->acts[terms.out][tile] = any_lane(acts);
        add_up(&h, &terms, kind == ADMM, sums);
    }
}

static void run_plain(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, PLAIN);
}
static void run_limited(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, LIMITED);
}
static void run_admm(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, ADMM);
}

static void finish(const gl_chunk *chunk, void *scratch, bool begun) {
    const lanes *sums = sums_in(chunk, scratch);
    const size_t count = gl_chunk_sums_size(chunk);
    for (size_t i = 0; i < count; i++)
        chunk->sums[i] = begun ? lane_sum(sums[i]) : 0;
}

const gl_chunk_kernel GL_CHUNK_KERNEL = {LANE_COUNT,  scratch_bytes, run_plain,
                                         run_limited, run_admm,      finish};
