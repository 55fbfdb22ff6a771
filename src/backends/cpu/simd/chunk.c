#include "backends/cpu/chunk.h"

#include <string.h>

#include "admm_response.h"
#include "backends/cpu/simd/cholesky.h"
#include "backends/cpu/simd/pile.h"
#include "backends/cpu/view.h"
#include "billed_response.h"

enum { LINE_VALUES = 8 }; /* in a line of the cache */

typedef enum { PLAIN, LIMITED, BILLED, ADMM } variant;

/* Scratch for one step that only some variants need. */
typedef union {
    gl_step_limits limits;
    gl_iterate iterate;
} more_scratch;

/* A thread's scratch. */
typedef struct {
    gl_scratch *at;
    void *more;
    gl_step_meter *meter;
    lanes *sums; /* the tallies, the flow, and then the curvature's diagonal or ADMM's two flows */
    gl_pile *pile;
    gl_flags *flags;
} workspace;

static size_t count_lane_sums(size_t horizon) { return GL_TALLIES + 3 * horizon; }

static size_t scratch_bytes(const gl_backend_config *config) {
    return config->horizon * (sizeof(gl_scratch) + sizeof(more_scratch) + sizeof(gl_flags) +
                              sizeof(gl_step_meter)) +
           sizeof(gl_step_meter) + count_lane_sums(config->horizon) * sizeof(lanes) +
           gl_pile_bytes(config->horizon);
}

static workspace divide(void *scratch, size_t horizon) {
    workspace w = {.at = scratch, .more = (gl_scratch *)scratch + horizon};
    w.sums = (lanes *)((more_scratch *)w.more + horizon);
    w.pile = (gl_pile *)(w.sums + count_lane_sums(horizon));
    w.flags = (gl_flags *)((char *)w.pile + gl_pile_bytes(horizon));
    w.meter =
        (gl_step_meter *)w.flags + gl_divide_up(horizon * sizeof(gl_flags), sizeof(gl_step_meter));
    return w;
}

static void begin(const gl_chunk *chunk, workspace w) {
    memset(w.sums, 0, count_lane_sums(chunk->config->horizon) * sizeof *w.sums);
    memset(chunk->sums, 0, gl_chunk_sums_size(chunk) * sizeof *chunk->sums);
    w.pile->tiles = 0;
}

static void empty_pile(const gl_chunk *chunk, gl_pile *pile) {
    const size_t horizon = chunk->config->horizon;
    gl_pile_add_to(pile, chunk->request->terms.norm == 2, horizon,
                   gl_view_sums(chunk->sums, horizon).curvature);
}

GL_KERNEL void add_up(const gl_household *h, const gl_terms *terms, bool admm, workspace w) {
    lanes *flow = w.sums + GL_TALLIES, *rest = flow + h->steps;
    for (int n = 0; n < h->steps; n++)
        flow[n] += h->at[n].flow;
    for (int n = 0; admm && gl_is_admm(terms) && n < h->steps; n++) {
        rest[n] += h->at[n].copy_flow;
        rest[h->steps + n] += h->at[n].drift_flow;
    }
    if (admm || terms->kind != GL_PASS_CURVATURE)
        return;
    for (int n = 0; n < h->steps; n++)
        rest[n] += h->at[n].diagonal;
    gl_pile_up(w.pile, h, terms->norm == 2);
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
        for (size_t n = 0; pool->homes.demand_kw && n < fleet->horizon; n += LINE_VALUES)
            __builtin_prefetch(pool->homes.demand_kw + order[lane] * fleet->horizon + n);
        if (pool->homes.homes)
            __builtin_prefetch(&pool->homes.homes[order[lane]]);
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
    if (h->billed)
        return gl_respond_billed(h, terms, chunk->request->price, memory, &limits, sums);
    return gl_respond_limited(h, terms, chunk->request->price, memory, &limits, priced_out, sums);
}

/* `kind` is a constant at each call, so that each variant is compiled without the others. */
GL_KERNEL void run_tiles(const gl_chunk *chunk, void *scratch, bool *begun, variant kind) {
    const gl_cpu_pool *fleet = chunk->fleet;
    const gl_terms terms = chunk->request->terms;
    const double *price = chunk->request->price;
    const size_t horizon = chunk->config->horizon;
    const workspace w = divide(scratch, horizon);
    lanes *sums = w.sums;
    gl_household h = {.at = w.at,
                      .flags = w.flags,
                      .limits = w.more,
                      .limited = kind == LIMITED || kind == BILLED,
                      .billed = kind == BILLED,
                      .meter = w.meter,
                      .step_hours = chunk->config->step_hours,
                      .steps = (int)horizon,
                      .bounded_steps =
                          (int)horizon - (chunk->config->terminal == GRIDLASSO_TERMINAL_FREE)};
    const gl_incentive incentive = gl_measure_price(price, h.steps, terms.norm);

    for (size_t tile = chunk->first_tile; tile < chunk->end_tile; tile++) {
        const gl_household_memory memory = {
            .battery = (const gl_stored_battery *)fleet->batteries + tile,
            .centre = gl_schedule_of(fleet, terms.centre, tile * LANE_COUNT, LANE_COUNT),
            .guess = gl_schedule_of(fleet, terms.guess, tile * LANE_COUNT, LANE_COUNT),
            .out = gl_cells_of(fleet, terms.out, tile * LANE_COUNT, LANE_COUNT)};
        fleet->slots[terms.out].acts[tile] = false;
        lane_mask obliged = NO_LANE, acts;
        if (h.limited && fleet->roster.limits->any_obliged) {
            const gl_limits_memory limits = limits_of(chunk, tile);
            obliged = gl_known_obliged(&limits);
        }
        const lane_mask priced_out =
            except(gl_priced_out(&terms, incentive, memory.battery), obliged);
        lanes *worth = terms.kind == GL_PASS_WORTH ? (lanes *)fleet->worths.worth + tile : NULL;
        if (worth)
            *worth = gl_worth(memory.battery, ZERO, NO_LANE);
        if (gl_can_skip(&terms, memory.centre.first != NULL, priced_out))
            continue;
        if (!*begun)
            begin(chunk, w);
        *begun = true;
        const lanes bound = sums[GL_BOUND];
        if (worth)
            sums[GL_BOUND] = ZERO;
        if (kind == PLAIN)
            acts = gl_respond(&h, &terms, price, &memory, priced_out, sums);
        else if (h.limited)
            acts = respond_limited(chunk, tile, &h, &terms, &memory, priced_out, sums);
        else
            acts = gl_respond_in_admm(
                &h, &terms, price, &memory,
                (gl_admm_memory){(gl_multiplier *)fleet->multiplier + tile * horizon, w.more},
                priced_out, sums);
        if (worth) {
            *worth = gl_worth(memory.battery, sums[GL_BOUND], obliged);
            sums[GL_BOUND] = bound + only(obliged, sums[GL_BOUND]);
        }
        fleet->slots[terms.out].acts[tile] = any_lane(acts);
        add_up(&h, &terms, kind == ADMM, w);
        if (w.pile->tiles == GL_PILE_TILES)
            empty_pile(chunk, w.pile);
    }
}

static void run_plain(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, PLAIN);
}
static void run_limited(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, LIMITED);
}
static void run_billed(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, BILLED);
}
static void run_admm(const gl_chunk *chunk, void *scratch, bool *begun) {
    run_tiles(chunk, scratch, begun, ADMM);
}

static void finish(const gl_chunk *chunk, void *scratch, bool begun) {
    const size_t horizon = chunk->config->horizon;
    const gl_terms *terms = &chunk->request->terms;
    const workspace w = divide(scratch, horizon);
    if (!begun) {
        memset(chunk->sums, 0, gl_chunk_sums_size(chunk) * sizeof *chunk->sums);
        return;
    }
    const size_t series = GL_TALLIES + (gl_is_admm(terms) ? 3 : 1) * horizon;
    for (size_t i = 0; i < series; i++)
        chunk->sums[i] = lane_sum(w.sums[i]);
    if (terms->kind != GL_PASS_CURVATURE)
        return;
    empty_pile(chunk, w.pile);
    for (size_t n = 0; n < horizon; n++)
        chunk->sums[series + gl_packed_diagonal(n)] += lane_sum(w.sums[series + n]);
}

static void copy_tile(const gl_cpu_pool *fleet, size_t tile, int to, int from, int dropped) {
    const gl_schedule source = gl_schedule_of(fleet, from, tile * LANE_COUNT, LANE_COUNT);
    fleet->slots[to].acts[tile] = source.first != NULL;
    if (source.first)
        gl_copy_schedule(gl_cells_of(fleet, to, tile * LANE_COUNT, LANE_COUNT), source,
                         (int)fleet->horizon, dropped);
}

static const double *add_tiles(const gl_cpu_pool *fleet, int slot, size_t first_tile,
                               size_t end_tile, void *scratch) {
    const size_t horizon = fleet->horizon;
    const workspace w = divide(scratch, horizon);
    double *totals = scratch;
    memset(w.sums, 0, 2 * horizon * sizeof *w.sums);
    for (size_t tile = first_tile; tile < end_tile; tile++) {
        const gl_schedule schedule = gl_schedule_of(fleet, slot, tile * LANE_COUNT, LANE_COUNT);
        for (size_t n = 0; schedule.first && n < horizon; n++) {
            const gl_pair power = gl_read(schedule, (int)n);
            w.sums[n] += power.c;
            w.sums[horizon + n] += power.d;
        }
    }
    for (size_t k = 0; k < 2 * horizon; k++)
        totals[k] = lane_sum(w.sums[k]);
    return totals;
}

const gl_chunk_kernel GL_CHUNK_KERNEL = {LANE_COUNT, scratch_bytes,      run_plain, run_limited,
                                         run_billed, run_admm,           finish,    copy_tile,
                                         add_tiles,  gl_eliminate_packed};
