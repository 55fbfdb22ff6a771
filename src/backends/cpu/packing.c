/* Households that do not fill their tiles: the members of a set, which lie scattered, and those in
 * a tile that two sections share. A few at a time are packed into a small pool of their own, which
 * is run as usual. Another thread may be working on a shared tile, so only own lanes are touched.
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
    gl_chunk_runner run;
    void *scratch;
    bool *begun;
} packing;

size_t gl_packing_scratch_bytes(const gl_backend_config *config) {
    return PACKED * (GL_BATTERY_FIELDS + 1 + (2 * GL_SLOTS + 1) * config->horizon) * sizeof(double);
}

/* One household's cells, from and to arrays of tiles. */
static void copy_cells(double *to, size_t to_position, const double *from, size_t from_position,
                       size_t cells, size_t width) {
    to += gl_tiled(to_position, 0, cells, width);
    from += gl_tiled(from_position, 0, cells, width);
    for (size_t at = 0; at < cells * width; at += width)
        to[at] = from[at];
}

static void pack(packing *p) {
    const gl_cpu_pool *fleet = p->chunk->fleet;
    const gl_terms *terms = &p->chunk->request->terms;
    const size_t horizon = p->chunk->config->horizon;
    p->pool.households = p->count;
    memset(p->acts, false, sizeof p->acts);
    memset(p->pool.batteries, 0, PACKED * sizeof(gl_battery));
    if (terms->directed)
        memset(p->pool.directions, 0, PACKED * horizon * sizeof(double));
    for (size_t k = 0; k < p->count; k++) {
        const size_t position = p->positions[k];
        p->order[k] = fleet->roster.order[position];
        copy_cells(p->pool.batteries, k, fleet->batteries, position, GL_BATTERY_FIELDS, p->width);
        gl_copy_household((gl_cpu_place){&p->pool, CENTRE, k},
                          (gl_cpu_place){fleet, terms->centre, position});
        if (terms->guess != terms->centre)
            gl_copy_household((gl_cpu_place){&p->pool, GUESS, k},
                              (gl_cpu_place){fleet, terms->guess, position});
        if (terms->directed)
            copy_cells(p->pool.directions, k, fleet->directions, position, horizon, p->width);
    }
}

static bool is_shared(const gl_chunk *chunk, size_t tile) {
    return tile < chunk->first_tile || tile >= chunk->end_tile;
}

/* The guess may be `out`, so this waits until those households have been packed. */
static void clear_out(const packing *p, size_t first, size_t end) {
    const gl_cpu_pool *fleet = p->chunk->fleet;
    const int out = p->chunk->request->terms.out;
    for (size_t position = first; position < end; position++) {
        if (is_shared(p->chunk, position / p->width))
            gl_copy_household((gl_cpu_place){fleet, out, position},
                              (gl_cpu_place){fleet, GL_IDLE, position});
        else if (p->chunk->request->terms.members)
            fleet->slots[out].acts[position / p->width] = false;
    }
}

/* Runs those that were found among these positions. */
static void run_found(packing *p, size_t first, size_t end) {
    const gl_chunk *chunk = p->chunk;
    const gl_terms *terms = &chunk->request->terms;
    gl_request request = *chunk->request;
    request.terms.centre = CENTRE;
    request.terms.guess = terms->guess != terms->centre ? GUESS : CENTRE;
    request.terms.out = OUT;
    pack(p);
    p->run(&(gl_chunk){.config = chunk->config,
                       .request = &request,
                       .fleet = &p->pool,
                       .end_tile = gl_divide_up(p->count, p->width),
                       .sums = chunk->sums},
           p->scratch, p->begun);
    clear_out(p, first, end);
    for (size_t k = 0; k < p->count; k++) {
        gl_copy_household((gl_cpu_place){chunk->fleet, terms->out, p->positions[k]},
                          (gl_cpu_place){&p->pool, OUT, k});
        if (terms->kind == GL_PASS_NET)
            copy_cells(chunk->fleet->directions, p->positions[k], p->pool.directions, k,
                       chunk->config->horizon, p->width);
        if (terms->kind == GL_PASS_WORTH)
            chunk->fleet->worths.worth[p->positions[k]] = p->pool.worths.worth[k];
    }
    p->count = 0;
}

void gl_run_packed(const gl_chunk *chunk, gl_chunk_runner run, void *scratch, void *more,
                   bool *begun) {
    const gl_cpu_pool *fleet = chunk->fleet;
    const size_t width = fleet->width, cells = PACKED * fleet->horizon;
    const unsigned members = chunk->request->terms.members;
    packing p = {.chunk = chunk,
                 .width = width,
                 .pool = {.tiles = PACKED / width,
                          .width = width,
                          .horizon = fleet->horizon,
                          .batteries = more,
                          .roster = fleet->roster},
                 .run = run,
                 .scratch = scratch,
                 .begun = begun};
    p.pool.worths.worth = p.pool.batteries + (size_t)PACKED * GL_BATTERY_FIELDS;
    double *next = p.pool.worths.worth + PACKED;
    for (int slot = 0; slot < GL_SLOTS; slot++, next += 2 * cells)
        p.pool.slots[slot] = (gl_cpu_slot){next, next + cells, p.acts[slot]};
    p.pool.directions = next;
    p.pool.roster.order = p.order;
    for (size_t first = chunk->first, position = first; position < chunk->end;) {
        const size_t tile = position / width, end = gl_min_size((tile + 1) * width, chunk->end);
        for (; position < end; position++)
            if (members ? fleet->worths.sets[position] & members : is_shared(chunk, tile))
                p.positions[p.count++] = position;
        if (position == chunk->end || p.count + width > PACKED) {
            run_found(&p, first, position);
            first = position;
        }
    }
}
