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
    MOST_CHUNKS = 512,
    CHUNK_SUMS_BYTES = 32 << 20,
    THREADED_COPY = 2048,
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
            free(fleet->schedule[slot]);
            free(fleet->acts[slot]);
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
                 tile_bytes = 2 * cpu->config.horizon * width * sizeof(double);
    fleet->households = households;
    fleet->tiles = gl_divide_up(households, width);
    fleet->batteries = gl_allocate(fleet->tiles, width * sizeof(gl_battery));
    if (!fleet->batteries || !gl_worths_create(&fleet->worths, households, fleet->tiles * width))
        return false;
    if (fleet->tiles > 0) /* the last tile's spare lanes hold no battery */
        memset(fleet->batteries + (fleet->tiles - 1) * width * GL_BATTERY_FIELDS, 0,
               width * sizeof(gl_battery));
    for (int slot = 0; slot < cpu->config.slots; slot++) {
        fleet->schedule[slot] = gl_allocate(fleet->tiles, tile_bytes);
        fleet->acts[slot] = gl_allocate_zeroed(fleet->tiles, sizeof(bool));
        if (!fleet->schedule[slot] || !fleet->acts[slot])
            return false;
    }
    if (cpu->config.one_way) {
        fleet->directions = gl_allocate(fleet->tiles, tile_bytes / 2);
        return fleet->directions != NULL;
    }
    if (cpu->config.method != GRIDLASSO_METHOD_ADMM)
        return true;
    fleet->multiplier = gl_allocate(fleet->tiles, tile_bytes);
    return fleet->multiplier != NULL;
}

/* An empty section has one too, which clears its sums. */
static size_t chunks_of(const cpu_backend *cpu, gl_section section) {
    const size_t affordable = gl_max_size(8, CHUNK_SUMS_BYTES / (cpu->sums_size * sizeof(double)));
    return gl_min_size(gl_max_size(1, gl_divide_up(section.end - section.first, CHUNK_HOUSEHOLDS)),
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

static void open_shared_tile(const cpu_backend *cpu, const gl_chunk *section, size_t tile) {
    const size_t values = 2 * cpu->config.horizon * cpu->kernel->width;
    if (tile >= section->first_tile && tile < section->end_tile)
        return;
    if (copies(section->request))
        gl_open_tile(section->fleet, section->request->copy_to, tile, values);
    if (section->request->active)
        gl_open_tile(section->fleet, section->request->terms.out, tile, values);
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
            open_shared_tile(cpu, &whole, whole.first / width);
            open_shared_tile(cpu, &whole, (whole.end - 1) / width);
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

static void run(const cpu_backend *cpu, const gl_chunk *chunk, char *scratch) {
    const gl_terms *terms = &chunk->request->terms;
    const size_t width = cpu->kernel->width;
    const gl_chunk_runner runner = cpu->config.method == GRIDLASSO_METHOD_ADMM ? cpu->kernel->admm
                                   : terms->limited ? cpu->kernel->limited
                                                    : cpu->kernel->plain;
    bool begun = false;
    if (copies(chunk->request))
        gl_copy_chunk(chunk, width);
    if (!chunk->request->active)
        return;
    if (!terms->members)
        runner(chunk, scratch, &begun);
    if (terms->members || chunk->first < chunk->first_tile * width ||
        chunk->end > chunk->end_tile * width)
        gl_run_packed(chunk, width, runner, scratch, scratch + cpu->kernel_bytes, &begun);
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
    const size_t step = 2 * cpu->kernel->width, kept = (cpu->config.horizon - 1) * step;
#pragma omp parallel for num_threads(cpu->threads) if (fleet->households > THREADED_COPY)
    for (size_t tile = 0; tile < fleet->tiles; tile++) {
        if (!fleet->acts[slot][tile])
            continue;
        double *values = fleet->schedule[slot] + tile * (kept + step);
        memmove(values, values + step, kept * sizeof *values);
        memset(values + kept, 0, step * sizeof *values);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code copy_sample(void *backend, size_t pool, int slot, const void *sample,
                                  int sample_slot, gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    const gl_cpu_pool *fleet = &cpu->fleets[pool],
                      *source = &((const cpu_backend *)sample)->fleets[pool];
    const size_t width = cpu->kernel->width, cells = 2 * cpu->config.horizon;
#pragma omp parallel for num_threads(cpu->threads) if (fleet->households > THREADED_COPY)
    for (size_t tile = 0; tile < fleet->tiles; tile++) {
        bool *acts = &fleet->acts[slot][tile];
        *acts = false;
        for (size_t lane = 0; lane < width; lane++) {
            const size_t from =
                gl_stratum(tile * width + lane, fleet->households, source->households);
            if (from >= source->households || !source->acts[sample_slot][from / width])
                continue;
            double *values = fleet->schedule[slot] + tile * cells * width;
            const double *given = source->schedule[sample_slot] + gl_tiled(from, 0, cells, width);
            if (!*acts)
                memset(values, 0, cells * width * sizeof *values);
            *acts = true;
            for (size_t cell = 0; cell < cells; cell++)
                values[cell * width + lane] = given[cell * width];
        }
    }
    return GRIDLASSO_OK;
}

static gridlasso_code fetch(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    const gl_cpu_pool *fleet = &cpu->fleets[pool];
    const size_t width = cpu->kernel->width;
#pragma omp parallel for num_threads(cpu->threads) if (rows->count > THREADED_COPY)
    for (size_t row = 0; row < rows->count; row++) {
        const bool acts = fleet->acts[slot][rows->positions[row] / width];
        const double *cell = fleet->schedule[slot] +
                             gl_tiled(rows->positions[row], 0, 2 * cpu->config.horizon, width);
        for (size_t n = 0; n < rows->steps; n++) {
            rows->charge_kw[row * rows->steps + n] = acts ? cell[2 * n * width] : 0;
            rows->discharge_kw[row * rows->steps + n] = acts ? cell[(2 * n + 1) * width] : 0;
        }
    }
    return GRIDLASSO_OK;
}

static gridlasso_code store(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error) {
    (void)error;
    const cpu_backend *cpu = backend;
    const gl_cpu_pool *fleet = &cpu->fleets[pool];
    const size_t width = cpu->kernel->width, cells = 2 * rows->steps;
    memset(fleet->schedule[slot], 0, fleet->tiles * width * cells * sizeof(double));
    memset(fleet->acts[slot], true, fleet->tiles * sizeof(bool));
    for (size_t row = 0; row < rows->count; row++) {
        double *cell = fleet->schedule[slot] + gl_tiled(rows->positions[row], 0, cells, width);
        for (size_t n = 0; n < rows->steps; n++) {
            cell[2 * n * width] = rows->charge_kw[row * rows->steps + n];
            cell[(2 * n + 1) * width] = rows->discharge_kw[row * rows->steps + n];
        }
    }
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
            fetch, store, weigh, enrol, copy_worths, NULL, NULL, NULL, NULL, NULL                  \
    }

DEFINE_VARIANT(widest, "cpu", widest_set())
DEFINE_VARIANT(avx512, "cpu-avx512", AVX512)
DEFINE_VARIANT(avx2, "cpu-avx2", AVX2)
DEFINE_VARIANT(portable, "cpu-portable", PORTABLE)

const gl_backend gl_cpu_backends[GL_CPU_BACKENDS] = {
    VARIANT(widest, "cpu"), VARIANT(avx512, "cpu-avx512"), VARIANT(avx2, "cpu-avx2"),
    VARIANT(portable, "cpu-portable")};
