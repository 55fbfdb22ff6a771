/* A pass in which only a set responds. Its members lie scattered over the tiles, where most lanes
 * would idle. So a few at a time are packed into a small pool of their own, which is run as usual.
 */
#include <string.h>

#include "backends/cpu/chunk.h"

enum { PACKED = 32 }; /* households; a multiple of every width */
enum { CENTRE, GUESS, OUT };

typedef struct {
    const gl_chunk *chunk;
    size_t width, count;
    size_t positions[PACKED];
    uint32_t order[PACKED];
    bool acts[GL_SLOTS][PACKED];
    gl_cpu_pool pool;
    double *sums;
} packing;

static size_t pool_values(size_t horizon) {
    return PACKED * (GL_BATTERY_FIELDS + (2 * GL_SLOTS + 1) * horizon);
}

size_t gl_members_scratch_bytes(const gl_backend_config *config) {
    return (pool_values(config->horizon) + gl_sums_size(config->horizon, config->method)) *
           sizeof(double);
}

/* One household's cells, from and to arrays of tiles. */
static void copy_cells(const packing *p, double *to, size_t to_position, const double *from,
                       size_t from_position, size_t cells) {
    to += gl_tiled(to_position, 0, cells, p->width);
    from += gl_tiled(from_position, 0, cells, p->width);
    for (size_t at = 0; at < cells * p->width; at += p->width)
        to[at] = from[at];
}

/* A tile that was idle is cleared first, since its memory is stale. */
static void copy_schedule(const packing *p, const gl_cpu_pool *to, int to_slot, size_t to_position,
                          const gl_cpu_pool *from, int from_slot, size_t from_position) {
    const size_t cells = 2 * p->chunk->config->horizon, tile = to_position / p->width;
    if (from_slot == GL_IDLE || !from->acts[from_slot][from_position / p->width])
        return;
    if (!to->acts[to_slot][tile])
        memset(to->schedule[to_slot] + tile * cells * p->width, 0,
               cells * p->width * sizeof(double));
    to->acts[to_slot][tile] = true;
    copy_cells(p, to->schedule[to_slot], to_position, from->schedule[from_slot], from_position,
               cells);
}

static void pack(packing *p) {
    const gl_cpu_pool *fleet = p->chunk->fleet;
    const gl_terms *terms = &p->chunk->request->terms;
    const size_t horizon = p->chunk->config->horizon;
    p->pool.households = p->count;
    p->pool.tiles = gl_divide_up(p->count, p->width);
    memset(p->acts, false, sizeof p->acts);
    memset(p->pool.batteries, 0, PACKED * sizeof(gl_battery));
    if (terms->directed)
        memset(p->pool.directions, 0, PACKED * horizon * sizeof(double));
    for (size_t k = 0; k < p->count; k++) {
        const size_t position = p->positions[k];
        p->order[k] = fleet->roster.order[position];
        copy_cells(p, p->pool.batteries, k, fleet->batteries, position, GL_BATTERY_FIELDS);
        copy_schedule(p, &p->pool, CENTRE, k, fleet, terms->centre, position);
        copy_schedule(p, &p->pool, GUESS, k, fleet, terms->guess, position);
        if (terms->directed)
            copy_cells(p, p->pool.directions, k, fleet->directions, position, horizon);
    }
}

/* Runs the members that were found in those tiles. */
static void run_packed(packing *p, size_t first_tile, size_t end_tile, gl_chunk_runner run,
                       void *scratch) {
    const gl_chunk *chunk = p->chunk;
    const gl_terms *terms = &chunk->request->terms;
    gl_request request = *chunk->request;
    request.terms.centre = CENTRE;
    request.terms.guess = GUESS;
    request.terms.out = OUT;
    pack(p);
    run(&(gl_chunk){chunk->config, &request, &p->pool, 0, p->pool.tiles, p->sums}, scratch);
    memset(chunk->fleet->acts[terms->out] + first_tile, false, end_tile - first_tile);
    for (size_t k = 0; k < p->count; k++) {
        copy_schedule(p, chunk->fleet, terms->out, p->positions[k], &p->pool, OUT, k);
        if (terms->kind == GL_PASS_NET)
            copy_cells(p, chunk->fleet->directions, p->positions[k], p->pool.directions, k,
                       chunk->config->horizon);
    }
    for (size_t i = 0; i < gl_chunk_sums_size(chunk); i++)
        chunk->sums[i] += p->sums[i];
    p->count = 0;
}

void gl_run_members(const gl_chunk *chunk, size_t width, gl_chunk_runner run, void *scratch,
                    void *more) {
    const gl_cpu_pool *fleet = chunk->fleet;
    const size_t horizon = chunk->config->horizon;
    packing p = {.chunk = chunk,
                 .width = width,
                 .pool = {.batteries = more, .roster = fleet->roster},
                 .sums = (double *)more + pool_values(horizon)};
    double *next = p.pool.batteries + (size_t)PACKED * GL_BATTERY_FIELDS;
    for (int slot = 0; slot < GL_SLOTS; slot++, next += 2 * horizon * PACKED) {
        p.pool.schedule[slot] = next;
        p.pool.acts[slot] = p.acts[slot];
    }
    p.pool.directions = next;
    p.pool.roster.order = p.order;
    memset(chunk->sums, 0, gl_chunk_sums_size(chunk) * sizeof *chunk->sums);
    for (size_t first = chunk->first_tile, tile = first; tile < chunk->end_tile;) {
        for (size_t position = tile * width; position < (tile + 1) * width; position++)
            if (fleet->worths.sets[position] & chunk->request->terms.members)
                p.positions[p.count++] = position;
        if (++tile == chunk->end_tile || p.count + width > PACKED) {
            run_packed(&p, first, tile, run, scratch);
            first = tile;
        }
    }
}
