/* Both times are estimates. The CPU's rests on measurements. The GPU's rests on the kernel's counts
 * and the card's data sheet, and has not been compared with a clock. */
#include "backends/automatic.h"

#include <omp.h>
#include <stdio.h>
#include <string.h>

#include "backends/cpu/cpu.h"

#define PASSES 4.0
#define PASSES_WITH_SAMPLES 30.0
/* For a household's step in a pass: one SIMD lane's seconds, and a GPU thread's work. */
#define LANE_SECONDS 2e-7
#define FP64_INSTRUCTIONS 500.0
#define BYTES_MOVED 700.0
#define BYTES_HELD 56.0
#define SHARE_OF_PEAK 0.5
/* However few its households, a pass on a GPU takes this long for each step of the horizon. */
#define STEP_LATENCY_SECONDS 1e-5

typedef struct {
    const char *name, *module;
    /* Starting CUDA takes half a second. The emulator stands for a card without any delays, but for
     * one small enough that tests can go past it. */
    double start_seconds, step_latency_seconds;
} automatic;

static const automatic automatics[] = {{"auto", "cuda", 0.5, STEP_LATENCY_SECONDS},
                                       {"auto-emulated", "cuda-emulated", 1e-4, 0}};

static const automatic *automatic_named(const char *name) {
    for (size_t i = 0; i < GL_LENGTH(automatics); i++)
        if (strcmp(name, automatics[i].name) == 0)
            return &automatics[i];
    return NULL;
}

bool gl_is_automatic(const char *name) { return automatic_named(name) != NULL; }

#define SAY(choice, ...) (snprintf((choice).reason, sizeof(choice).reason, __VA_ARGS__), (choice))

gl_backend_choice gl_choose_backend(const gridlasso_settings *settings, gl_workload work) {
    const automatic *rule = automatic_named(settings->backend);
    const int threads = settings->threads > 0 ? settings->threads : omp_get_max_threads();
    const double horizon = (double)work.horizon,
                 steps = PASSES * work.households * horizon * work.rounds;
    const double on_cpu = steps * LANE_SECONDS / (double)gl_cpu_width() / threads;
    const double delays = rule->start_seconds +
                          PASSES_WITH_SAMPLES * work.rounds * horizon * rule->step_latency_seconds;
    const char *const plural = threads == 1 ? "" : "s";
    gl_backend_choice choice = {.backend = &gl_cpu_backends[0]};
    if (on_cpu <= delays)
        return SAY(choice,
                   "an estimated %.2g s on %d thread%s is less than the %.2g s of a GPU's start "
                   "and delays",
                   on_cpu, threads, plural, delays);
    const gl_backend *gpu = NULL;
    gl_device_rates card;
    gridlasso_error error;
    if (gl_find_backend(rule->module, &gpu, &error) ||
        gpu->check_device(settings->device, &card, &error))
        return SAY(choice, "%.390s", error.message);
    const double needed_bytes = work.smallest * horizon * BYTES_HELD;
    if (needed_bytes > card.memory_bytes)
        return SAY(choice, "a problem needs about %.2g GB, and device %d (%s) has %.2g GB",
                   1e-9 * needed_bytes, settings->device, card.name, 1e-9 * card.memory_bytes);
    const double on_gpu = delays + steps / SHARE_OF_PEAK *
                                       fmax(FP64_INSTRUCTIONS / card.fp64_per_second,
                                            BYTES_MOVED / card.bytes_per_second);
    if (on_gpu < on_cpu)
        choice.backend = gpu;
    return SAY(choice,
               "an estimated %.2g s on %d thread%s, and %.2g s on device %d (%s: %.2g TFLOPS of "
               "FP64, %.0f GB/s)",
               on_cpu, threads, plural, on_gpu, settings->device, card.name,
               2e-12 * card.fp64_per_second, 1e-9 * card.bytes_per_second);
}
