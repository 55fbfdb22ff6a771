/* The tuned CPU backend: households across SIMD lanes, chunks of them across threads. */
#include "backends/cpu/cpu.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backends/cpu/chunk.h"

/* Chunks depend on the section alone and their sums are added in order, so the result has the same
 * bits at any thread count. */
enum {
    CHUNK_HOUSEHOLDS = 128,
    CHUNK_HOUSEHOLDS_PER_STEP = 1, /* so that its N x N sums cost little beside them */
    MOST_CHUNKS = 512,
    CHUNK_SUMS_BYTES = 32 << 20,
    THREADED_COPY = 2048,     /* households */
    THREADED_FETCH = 1 << 15, /* household steps */
    ADDED_TILES = 2048,       /* a thread's turn in adding up a schedule */
    PAGE = 4096
};

typedef enum { AVX512, AVX2, PORTABLE } instruction_set;

typedef struct {
    gl_backend_config config;
    const gl_chunk_kernel *kernel;
    gl_cpu_pool *fleets;
    gl_chunk *chunks;
    size_t chunk_count, sums_size;
    size_t kernel_bytes, scratch_bytes; /* of a thread: the kernel's part, and all */
    double *chunk_sums;
    char *scratch;
    int threads;
} cpu_backend;

/* NULL if this processor lacks the set. */
static const gl_chunk_kernel *kernel_for(instruction_set set) {
#ifdef __x86_64__
    if (set == AVX512 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return &gl_chunk_avx512;
    if (set == AVX2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &gl_chunk_avx2;
#endif
    return set == PORTABLE ? &gl_chunk_portable : NULL;
}

static instruction_set widest_set(void) {
    return kernel_for(AVX512) ? AVX512 : kernel_for(AVX2) ? AVX2 : PORTABLE;
}

size_t gl_cpu_width(void) { return kernel_for(widest_set())->width; }

bool gl_cpu_eliminate(double *matrix, size_t order, size_t pivots) {
    return kernel_for(widest_set())->eliminate(matrix, order, pivots);
}

static const char *const set_names[] = {"AVX-512", "AVX2", "portable vectors"};

static void destroy(void *backend) {
    cpu_backend *cpu = backend;
    for (size_t p = 0; cpu->fleets && p < cpu->config.pools; p++) {
        gl_cpu_pool *fleet = &cpu->fleets[p];
        free(fleet->batteries);
        free(fleet->multiplier);
        free(fleet->directions);
        gl_worths_free(&fleet->worths);
        for (int slot = 0; slot < cpu->config.slots; slot++) {
            free(fleet->slots[slot].first);
            free(fleet->slots[slot].second);
            free(fleet->slots[slot].acts);
        }
    }
    free(cpu->fleets);
    free(cpu->chunks);
    free(cpu->chunk_sums);
    free(cpu->scratch);
    free(cpu);
}

static bool allocate_fleet(const cpu_backend *cpu, gl_cpu_pool *fleet, size_t households) {
    const size_t width = cpu->kernel->width,
                 tile_bytes = cpu->config.horizon * width * sizeof(double);
    fleet->households = households;
    fleet->width = width;
    fleet->horizon = cpu->config.horizon;
    fleet->tiles = gl_divide_up(households, width);
    fleet->batteries = gl_allocate(fleet->tiles, width * sizeof(gl_battery));
    if (!fleet->batteries || !gl_worths_create(&fleet->worths, households, fleet->tiles * width))
        return false;
    if (fleet->tiles > 0) /* the last tile's spare lanes hold no battery */
        memset(fleet->batteries + (fleet->tiles - 1) * width * GL_BATTERY_FIELDS, 0,
               width * sizeof(gl_battery));
    for (int slot = 0; slot < cpu->config.slots; slot++) {
        const gl_cpu_slot memory = fleet->slots[slot] = (gl_cpu_slot){
            gl_allocate(fleet->tiles, tile_bytes), gl_allocate(fleet->tiles, tile_bytes),
            gl_allocate_zeroed(fleet->tiles, sizeof(bool))};
        if (!memory.first || !memory.second || !memory.acts)
            return false;
    }
    if (cpu->config.one_way) {
        fleet->directions = gl_allocate(fleet->tiles, tile_bytes);
        return fleet->directions != NULL;
    }
    if (cpu->config.method != GRIDLASSO_METHOD_ADMM)
        return true;
    fleet->multiplier = gl_allocate(fleet->tiles, 2 * tile_bytes);
    return fleet->multiplier != NULL;
}

/* An empty section has one too, which clears its sums. */
static size_t chunks_of(const cpu_backend *cpu, gl_section section) {
    const size_t households =
        gl_max_size(CHUNK_HOUSEHOLDS, CHUNK_HOUSEHOLDS_PER_STEP * cpu->config.horizon);
    const size_t affordable = gl_max_size(8, CHUNK_SUMS_BYTES / (cpu->sums_size * sizeof(double)));
    return gl_min_size(gl_max_size(1, gl_divide_up(section.end - section.first, households)),
                       gl_min_size(MOST_CHUNKS, affordable));
}

static bool allocate_backend(cpu_backend *cpu) {
    cpu->fleets = gl_allocate_zeroed(cpu->config.pools, sizeof *cpu->fleets);
    if (!cpu->fleets)
        return false;
    for (size_t p = 0; p < cpu->config.pools; p++)
        if (!allocate_fleet(cpu, &cpu->fleets[p], cpu->config.households[p]))
            return false;
    for (size_t s = 0; s < cpu->config.section_count; s++)
        cpu->chunk_count += chunks_of(cpu, cpu->config.sections[s]);
    const int threads = cpu->config.threads > 0 ? cpu->config.threads : omp_get_max_threads();
    cpu->threads = (int)gl_max_size(1, gl_min_size((size_t)threads, cpu->chunk_count));
    /* A page apart, so that one thread's prefetches do not take another's lines. */
    cpu->kernel_bytes = gl_divide_up(cpu->kernel->scratch_bytes(&cpu->config), PAGE) * PAGE;
    cpu->scratch_bytes =
        cpu->kernel_bytes + (gl_divide_up(gl_packing_scratch_bytes(&cpu->config), PAGE) + 1) * PAGE;
    cpu->chunks = gl_allocate(cpu->chunk_count, sizeof *cpu->chunks);
    cpu->chunk_sums =
        gl_allocate(cpu->chunk_count - cpu->config.section_count, cpu->sums_size * sizeof(double));
    cpu->scratch = gl_allocate((size_t)cpu->threads, cpu->scratch_bytes);
    return cpu->chunks && cpu->chunk_sums && cpu->scratch;
}

static gridlasso_code create(instruction_set set, const gl_backend_config *config, void **backend,
                             gridlasso_error *error) {
    if (!kernel_for(set))
        return GL_FAIL(error, GRIDLASSO_UNAVAILABLE, "this processor lacks %s; use the cpu backend",
                       set_names[set]);
    cpu_backend *cpu = gl_allocate_zeroed(1, sizeof *cpu);
    if (!cpu)
        return GL_NO_MEMORY(error, "the backend");
    cpu->config = *config;
    cpu->kernel = kernel_for(set);
    cpu->sums_size = gl_sums_size(config->horizon, config->method);
    if (!allocate_backend(cpu)) {
        destroy(cpu);
        return GL_NO_MEMORY(error, "the schedules");
    }
    *backend = cpu;
    return GRIDLASSO_OK;
}

static gridlasso_code load(void *backend, size_t pool, const gl_roster *roster,
                           gl_battery_field first_field, gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    gl_cpu_pool *fleet = &cpu->fleets[pool];
    const size_t width = cpu->kernel->width;
    fleet->roster = *roster;
#pragma omp parallel for num_threads(cpu->threads) if (fleet->households > THREADED_COPY)
    for (size_t tile = 0; tile < fleet->tiles; tile++) {
        double *values = fleet->batteries + tile * width * GL_BATTERY_FIELDS;
        for (size_t lane = 0; lane < gl_min_size(width, fleet->households - tile * width); lane++)
            for (int field = first_field; field < GL_BATTERY_FIELDS; field++)
                values[(size_t)field * width + lane] =
                    roster->batteries[roster->order[tile * width + lane]].field[field];
    }
    return GRIDLASSO_OK;
}

static bool copies(const gl_request *request) { return request->copy_from != request->copy_to; }

/* A pool's last tile counts as whole, since its spare lanes are nobody's. */
static gl_chunk whole_section(const cpu_backend *cpu, gl_section section,
                              const gl_request *request) {
    const gl_cpu_pool *fleet = &cpu->fleets[section.pool];
    const size_t width = cpu->kernel->width, first_tile = gl_divide_up(section.first, width);
    const size_t end_tile = section.end == fleet->households ? fleet->tiles : section.end / width;
    return (gl_chunk){
        &cpu->config,  request,     fleet,        first_tile, gl_max_size(first_tile, end_tile),
        section.first, section.end, request->sums};
}

static bool is_whole(const gl_chunk *chunk, size_t tile) {
    return tile >= chunk->first_tile && tile < chunk->end_tile;
}

static void open_shared_tile(const gl_chunk *section, size_t tile) {
    if (is_whole(section, tile))
        return;
    if (copies(section->request))
        gl_open_tile(section->fleet, section->request->copy_to, tile);
    if (section->request->active)
        gl_open_tile(section->fleet, section->request->terms.out, tile);
}

/* A section's first chunk adds up in the request's own sums. */
static size_t plan_chunks(cpu_backend *cpu, const gl_request *requests) {
    const size_t width = cpu->kernel->width;
    gl_chunk *chunk = cpu->chunks;
    double *sums = cpu->chunk_sums;
    for (size_t s = 0; s < cpu->config.section_count; s++) {
        if (!requests[s].active && !copies(&requests[s]))
            continue;
        const gl_chunk whole = whole_section(cpu, cpu->config.sections[s], &requests[s]);
        const size_t count = chunks_of(cpu, cpu->config.sections[s]),
                     tiles = whole.end_tile - whole.first_tile;
        if (whole.first < whole.end) {
            open_shared_tile(&whole, whole.first / width);
            open_shared_tile(&whole, (whole.end - 1) / width);
        }
        for (size_t i = 0; i < count; i++, chunk++) {
            *chunk = whole;
            chunk->first_tile = whole.first_tile + tiles * i / count;
            chunk->end_tile = whole.first_tile + tiles * (i + 1) / count;
            if (i + 1 < count)
                chunk->end = chunk->end_tile * width;
            if (i == 0)
                continue;
            chunk->first = chunk->first_tile * width;
            chunk->sums = sums;
            sums += cpu->sums_size;
        }
    }
    return (size_t)(chunk - cpu->chunks);
}

static void copy_chunk(const cpu_backend *cpu, const gl_chunk *chunk) {
    const gl_cpu_pool *fleet = chunk->fleet;
    const int from = chunk->request->copy_from, to = chunk->request->copy_to;
    for (size_t tile = chunk->first_tile; tile < chunk->end_tile; tile++)
        cpu->kernel->copy_tile(fleet, tile, to, from, 0);
    for (size_t position = chunk->first; position < chunk->end; position++)
        if (!is_whole(chunk, position / fleet->width))
            gl_copy_household((gl_cpu_place){fleet, to, position},
                              (gl_cpu_place){fleet, from, position});
}

static void run(const cpu_backend *cpu, const gl_chunk *chunk, char *scratch) {
    const gl_terms *terms = &chunk->request->terms;
    const size_t width = cpu->kernel->width;
    const gl_chunk_runner runner = cpu->config.method == GRIDLASSO_METHOD_ADMM ? cpu->kernel->admm
                                   : terms->billed                             ? cpu->kernel->billed
                                   : terms->limited ? cpu->kernel->limited
                                                    : cpu->kernel->plain;
    bool begun = false;
    if (copies(chunk->request))
        copy_chunk(cpu, chunk);
    if (!chunk->request->active)
        return;
    if (!terms->members)
        runner(chunk, scratch, &begun);
    if (terms->members || chunk->first < chunk->first_tile * width ||
        chunk->end > chunk->end_tile * width)
        gl_run_packed(chunk, runner, scratch, scratch + cpu->kernel_bytes, &begun);
    cpu->kernel->finish(chunk, scratch, begun);
}

static gridlasso_code pass(void *backend, const gl_request *requests, gridlasso_error *error) {
    (void)error;
    cpu_backend *cpu = backend;
    const size_t chunks = plan_chunks(cpu, requests);
    if (chunks > 1 && cpu->threads > 1) {
        /* Chunks are handed out far apart, or threads would queue to fault in the same huge page.
         */
        const size_t threads = (size_t)cpu->threads, distance = gl_divide_up(chunks, threads);
#pragma omp parallel for schedule(dynamic) num_threads(cpu->threads)
        for (size_t turn = 0; turn < threads * distance; turn++) {
            const size_t i = turn % threads * distance + turn / threads;
            if (i < chunks)
                run(cpu, &cpu->chunks[i],
                    cpu->scratch + (size_t)omp_get_thread_num() * cpu->scratch_bytes);
        }
    } else {
        for (size_t i = 0; i < chunks; i++)
            run(cpu, &cpu->chunks[i], cpu->scratch);
    }
    for (const gl_chunk *chunk = cpu->chunks; chunk < cpu->chunks + chunks; chunk++)
        if (chunk->request->active && chunk->sums != chunk->request->sums)
            gl_add_multiple(chunk->request->sums, 1, chunk->sums, gl_chunk_sums_size(chunk));
    return GRIDLASSO_OK;
}

static gridlasso_code shift(void *backend, size_t pool, int slot, gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    const gl_cpu_pool *fleet = &cpu->fleets[pool];
#pragma omp parallel for num_threads(cpu->threads) if (fleet->households > THREADED_COPY)
    for (size_t tile = 0; tile < fleet->tiles; tile++)
        cpu->kernel->copy_tile(fleet, tile, slot, slot, 1);
    return GRIDLASSO_OK;
}

static gridlasso_code copy_sample(void *backend, size_t pool, int slot, const void *sample,
                                  int sample_slot, gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    const gl_cpu_pool *fleet = &cpu->fleets[pool],
                      *source = &((const cpu_backend *)sample)->fleets[pool];
#pragma omp parallel for num_threads(cpu->threads) if (fleet->households > THREADED_COPY)
    for (size_t tile = 0; tile < fleet->tiles; tile++) {
        const size_t end = gl_min_size((tile + 1) * fleet->width, fleet->households);
        fleet->slots[slot].acts[tile] = false;
        for (size_t at = tile * fleet->width; at < end && source->households > 0; at++)
            gl_copy_household(
                (gl_cpu_place){fleet, slot, at},
                (gl_cpu_place){source, sample_slot,
                               gl_stratum(at, fleet->households, source->households)});
    }
    return GRIDLASSO_OK;
}

static gridlasso_code fetch(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
#pragma omp parallel for num_threads(cpu->threads) if (rows->count * rows->steps > THREADED_FETCH)
    for (size_t row = 0; row < rows->count; row++)
        gl_fetch_household((gl_cpu_place){&cpu->fleets[pool], slot, rows->positions[row]},
                           rows->steps, rows->charge_kw + row * rows->steps,
                           rows->discharge_kw + row * rows->steps);
    return GRIDLASSO_OK;
}

static gridlasso_code store(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error) {
    (void)error;
    const gl_cpu_pool *fleet = &((const cpu_backend *)backend)->fleets[pool];
    memset(fleet->slots[slot].acts, false, fleet->tiles * sizeof(bool));
    for (size_t row = 0; row < rows->count; row++)
        gl_store_household((gl_cpu_place){fleet, slot, rows->positions[row]},
                           rows->charge_kw + row * rows->steps,
                           rows->discharge_kw + row * rows->steps);
    return GRIDLASSO_OK;
}

static void add_pool(const cpu_backend *cpu, const gl_cpu_pool *fleet, int slot, double *sums) {
#pragma omp parallel for ordered schedule(static, 1)                                               \
    num_threads(cpu->threads) if (fleet->tiles > ADDED_TILES)
    for (size_t tile = 0; tile < fleet->tiles; tile += ADDED_TILES) {
        const double *part = cpu->kernel->add_tiles(
            fleet, slot, tile, gl_min_size(tile + ADDED_TILES, fleet->tiles),
            cpu->scratch + (size_t)omp_get_thread_num() * cpu->scratch_bytes);
#pragma omp ordered
        gl_add_multiple(sums, 1, part, 2 * fleet->horizon);
    }
}

static gridlasso_code add_powers(void *backend, const int *slots, double *sums,
                                 gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    for (size_t p = 0; p < cpu->config.pools; p++)
        if (slots[p] != GL_IDLE)
            add_pool(cpu, &cpu->fleets[p], slots[p], sums + 2 * p * cpu->config.horizon);
    return GRIDLASSO_OK;
}

static gridlasso_code weigh(void *backend, size_t pool, const gl_choice *choice, gl_total *total,
                            gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    *total = gl_worths_weigh(&cpu->fleets[pool].worths, choice, cpu->threads);
    return GRIDLASSO_OK;
}

static gridlasso_code enrol(void *backend, size_t pool, const gl_choice *choice, unsigned set,
                            gridlasso_error *error) {
    (void)error;
    gl_worths_enrol(&((const cpu_backend *)backend)->fleets[pool].worths, choice, set);
    return GRIDLASSO_OK;
}

static gridlasso_code copy_worths(void *backend, size_t pool, const gl_worths *host, bool inward,
                                  gridlasso_error *error) {
    (void)error;
    gl_worths_copy(&((const cpu_backend *)backend)->fleets[pool].worths, host, inward);
    return GRIDLASSO_OK;
}

static void describe(const char *name, instruction_set set, gridlasso_device_callback visit,
                     void *context) {
    char text[80];
    if (kernel_for(set))
        snprintf(text, sizeof text, "%s, %zu households at a time, %d threads", set_names[set],
                 kernel_for(set)->width, omp_get_max_threads());
    else
        snprintf(text, sizeof text, "this processor lacks %s", set_names[set]);
    visit(&(gridlasso_device){sizeof(gridlasso_device), name, 0, kernel_for(set) != NULL, text},
          context);
}

#define DEFINE_VARIANT(variant, name, set)                                                         \
    static void describe_##variant(gridlasso_device_callback visit, void *context) {               \
        describe(name, set, visit, context);                                                       \
    }                                                                                              \
    static gridlasso_code create_##variant(const gl_backend_config *config, void **backend,        \
                                           gridlasso_error *error) {                               \
        return create(set, config, backend, error);                                                \
    }
#define VARIANT(variant, name)                                                                     \
    {                                                                                              \
        name, describe_##variant, create_##variant, destroy, load, NULL, pass, shift, copy_sample, \
            fetch, store, add_powers, weigh, enrol, copy_worths, NULL, NULL, false, NULL, NULL,    \
            NULL                                                                                   \
    }

DEFINE_VARIANT(widest, "cpu", widest_set())
DEFINE_VARIANT(avx512, "cpu-avx512", AVX512)
DEFINE_VARIANT(avx2, "cpu-avx2", AVX2)
DEFINE_VARIANT(portable, "cpu-portable", PORTABLE)

const gl_backend gl_cpu_backends[GL_CPU_BACKENDS] = {
    VARIANT(widest, "cpu"), VARIANT(avx512, "cpu-avx512"), VARIANT(avx2, "cpu-avx2"),
    VARIANT(portable, "cpu-portable")};
