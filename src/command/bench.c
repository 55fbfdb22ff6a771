/* Throughput of each backend, on generated fleets and demand at kappa * I * N = 0.12. */
#include <malloc.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "command/run.h"
#include "solver/setup.h"

#define PENALTY 0.12
#define DEFAULT_SECONDS 5.0
enum { COPY_BYTES = 128 << 20, REPEATS = 3, FETCH_ROWS = 4096 };

typedef struct {
    const char *backend;
    int method, projection, norm;
    size_t households, horizon, batch;
} trial;

typedef struct {
    gridlasso_status status;
    double passes, seconds, awake, plain_pass_seconds;
    double host_bytes, device_bytes, copy_rate;
} measurement;

typedef struct {
    gl_run *run;
    double host_copy_rate;
    gl_setup setup;
    gl_window window;
    gl_fleet *fleets;
    gl_fleet **views;
    gl_batch *batch;
    double *scratch; /* the demand, later the fetched rows */
} bench;

/* Bytes read and written per second, by the threads that a solve would use. */
static double copy_rate(int threads) {
    char *memory = gl_allocate(2, COPY_BYTES);
    double fastest = INFINITY;
    if (memory)
        memset(memory, 1, 2 * (size_t)COPY_BYTES);
    for (int repeat = 0; memory && repeat < REPEATS; repeat++) {
        const double started = gl_now();
#pragma omp parallel for num_threads(threads > 0 ? threads : omp_get_max_threads())
        for (size_t at = 0; at < COPY_BYTES; at += 1 << 20)
            memcpy(memory + COPY_BYTES + at, memory + at, 1 << 20);
        fastest = fmin(fastest, gl_now() - started);
    }
    free(memory);
    return 2.0 * COPY_BYTES / fastest;
}

static double resident_bytes(void) {
    char line[128];
    double kilobytes = 0;
    FILE *file = fopen("/proc/self/status", "re");
    while (file && fgets(line, sizeof line, file))
        if (strncmp(line, "VmRSS:", 6) == 0)
            kilobytes = strtod(line + 6, NULL);
    if (file)
        fclose(file);
    return 1024 * kilobytes;
}

/* What a user waits for: set-up with its uploads, the solve, and fetching every schedule. */
static gridlasso_code solve_and_fetch(bench *b, const trial *t, const gridlasso_problem *problem,
                                      gridlasso_error *error) {
    gl_watch watch = gl_setup_watch(&b->setup, gl_now());
    const double households = (double)t->households;
    GL_TRY(gl_setup_choose(
        &b->setup, (gl_workload){t->horizon, households * (double)t->batch, households, 1}, error));
    GL_TRY(gl_setup_batch(&b->setup, problem, NULL, b->views, t->batch, &b->batch, error));
    const gl_objective objective =
        gl_objective_of(b->batch, b->fleets, &b->window,
                        (gl_aim){t->norm, PENALTY / (double)(t->horizon * t->households),
                                 GRIDLASSO_TIES_FEWEST, SIZE_MAX, 0});
    for (size_t p = 0; p < t->batch; p++)
        gl_batch_pose(b->batch, p, &objective);
    GL_TRY(gl_batch_solve(b->batch, &watch, error));
    for (size_t p = 0; p < t->batch; p++) {
        for (size_t first = 0; first < t->households; first += FETCH_ROWS) {
            const gl_rows rows = {b->fleets[p].position + first,
                                  gl_min_size(FETCH_ROWS, t->households - first), t->horizon,
                                  b->scratch, b->scratch + FETCH_ROWS * t->horizon};
            GL_TRY(gl_batch_fetch(b->batch, p, rows, error));
        }
    }
    return GRIDLASSO_OK;
}

/* Keeps the fastest of a few repeats; the first one also pays for starting a GPU. */
static gridlasso_code measure(bench *b, const trial *t, const gridlasso_problem *problem,
                              double resident, measurement *m, gridlasso_error *error) {
    for (int repeat = 0; repeat < REPEATS && (repeat == 0 || m->status == GRIDLASSO_OPTIMAL);
         repeat++) {
        gl_batch_free(b->batch);
        const double started = gl_now();
        GL_TRY(solve_and_fetch(b, t, problem, error));
        m->seconds = fmin(m->seconds, gl_now() - started);
        if (repeat == 0)
            m->host_bytes = fmax(0, resident_bytes() - resident);
        m->passes = m->awake = 0;
        for (size_t p = 0; p < t->batch; p++) {
            const gl_outcome *outcome = gl_batch_outcome(b->batch, p);
            m->status = gl_worse_status(m->status, outcome->status);
            m->passes += outcome->passes / (double)t->batch;
            m->awake += outcome->tallies.active / (double)(t->batch * t->households);
        }
        const double pass_started = gl_now();
        GL_TRY(gl_batch_repeat_plain_pass(b->batch, error));
        m->plain_pass_seconds = fmin(m->plain_pass_seconds, gl_now() - pass_started);
    }
    return gl_batch_measure(b->batch, &m->device_bytes, &m->copy_rate, error);
}

static void present(const bench *b, const trial *t, const measurement *m) {
    gl_summary *summary = &b->run->summary;
    const double households = (double)(t->households * t->batch),
                 rate = households * m->passes / m->seconds;
    /* A pass reads every battery. If awake it reads a schedule and writes one, and ADMM's
     * multipliers. */
    const double bytes =
        sizeof(gl_battery) + sizeof(double) * (double)t->horizon *
                                 (t->method == GRIDLASSO_METHOD_ADMM ? 6 : 2 * m->awake);
    const char *const names[] = {"norm",
                                 "households",
                                 "horizon",
                                 "batch",
                                 "passes",
                                 "seconds",
                                 "household_steps_per_second",
                                 "awake_share",
                                 "plain_pass_seconds",
                                 "host_bytes",
                                 "device_bytes",
                                 "bytes_per_second",
                                 "copy_bytes_per_second"};
    const double values[] = {t->norm,
                             (double)t->households,
                             (double)t->horizon,
                             (double)t->batch,
                             m->passes,
                             m->seconds,
                             rate,
                             m->awake,
                             m->plain_pass_seconds,
                             m->host_bytes,
                             m->device_bytes,
                             rate * bytes,
                             m->copy_rate};
    cJSON *row = gl_summary_append(summary, "rows");
    gl_summary_text(summary, row, "backend", gl_batch_backend(b->batch));
    gl_summary_text(summary, row, "method", gl_method_names[t->method]);
    gl_summary_text(summary, row, "projection", gl_projection_names[t->projection]);
    gl_summary_text(summary, row, "status", gridlasso_status_name(m->status));
    for (size_t k = 0; k < GL_LENGTH(names); k++)
        gl_summary_number(summary, row, names[k], values[k]);
    if (!gl_run_talks(b->run))
        return;
    printf("%-13s %-6s %-7s %4d %10zu %7zu %5zu %8.1f %c%9.2f %10.3g %9.1f %6.2f %6.1f\n",
           gl_batch_backend(b->batch), gl_method_names[t->method],
           gl_projection_names[t->projection], t->norm, t->households, t->horizon, t->batch,
           m->passes, m->status == GRIDLASSO_OPTIMAL ? ' ' : '>', 1e3 * m->seconds, rate,
           (m->host_bytes + m->device_bytes) / 1e6, rate * bytes / 1e9, m->copy_rate / 1e9);
    fflush(stdout);
}

static gridlasso_code run_trial(bench *b, const trial *t, gridlasso_error *error) {
    gridlasso_settings settings = b->run->settings;
    settings.backend = t->backend;
    settings.method = (gridlasso_method)t->method;
    settings.projection = (gridlasso_projection)t->projection;
    if (settings.time_limit == 0)
        settings.time_limit = t->method == GRIDLASSO_METHOD_ADMM ? DEFAULT_SECONDS : INFINITY;
    GL_TRY(gl_setup_import(&b->setup, &settings, error));
    malloc_trim(0);
    const double resident = resident_bytes();
    b->scratch = gl_allocate(2 * (size_t)FETCH_ROWS * t->horizon, sizeof(double));
    b->fleets = gl_allocate_zeroed(t->batch, sizeof *b->fleets);
    b->views = gl_allocate(t->batch, sizeof(gl_fleet *));
    if (!b->scratch || !b->fleets || !b->views)
        return GL_NO_MEMORY(error, "the benchmark");
    /* The horizon begins at a noon. */
    const gridlasso_problem problem = {.horizon = t->horizon,
                                       .step_hours = 0.5,
                                       .net_kw = b->scratch,
                                       .start = 48 * gl_divide_up(t->horizon, 48) + 24};
    gridlasso_generate_demand(1, problem.step_hours, problem.start + t->horizon, b->scratch);
    GL_TRY(gl_window_create(&b->window, &problem, error));
    for (size_t p = 0; p < t->batch; p++) {
        b->views[p] = &b->fleets[p];
        GL_TRY(gl_fleet_generate(&b->fleets[p], &problem, p + 1, t->households, error));
    }
    measurement m = {
        .seconds = INFINITY, .plain_pass_seconds = INFINITY, .copy_rate = b->host_copy_rate};
    GL_TRY(measure(b, t, &problem, resident, &m, error));
    present(b, t, &m);
    if (gl_interrupted())
        b->run->status = GRIDLASSO_INTERRUPTED;
    return GRIDLASSO_OK;
}

static gridlasso_code run_shape(bench *b, trial t, gridlasso_error *error) {
    const gl_list *norms = &b->run->options.norms;
    gridlasso_code code = GRIDLASSO_OK;
    for (size_t k = 0;
         !code && k < (norms->count ? norms->count : 2) && b->run->status == GRIDLASSO_OPTIMAL;
         k++) {
        t.norm = norms->count ? (int)norms->values[k] : (int)k + 1;
        code = run_trial(b, &t, error);
        gl_batch_free(b->batch);
        for (size_t p = 0; b->fleets && p < t.batch; p++)
            gl_fleet_free(&b->fleets[p]);
        gl_window_free(&b->window);
        free(b->fleets);
        free((void *)b->views);
        free(b->scratch);
        *b = (bench){.run = b->run, .host_copy_rate = b->host_copy_rate};
    }
    return code;
}

static size_t entry(const gl_list *list, size_t k, size_t otherwise) {
    return list->count ? (size_t)list->values[k % list->count] : otherwise;
}

/* Every combination of the lists given. Without any: shapes that suit the method and backend. */
static gridlasso_code run_shapes(bench *b, trial t, gridlasso_error *error) {
    static const size_t shapes[][3] = {{50, 24, 1},      {1000, 24, 1},   {10000, 24, 1},
                                       {100000, 24, 1},  {1000, 96, 1},   {1000, 24, 32},
                                       {1000000, 24, 1}, {10000, 24, 128}};
    const gl_options *options = &b->run->options;
    const bool newton = t.method == GRIDLASSO_METHOD_NEWTON && strcmp(t.backend, "reference") != 0;
    const bool listed =
        options->households.count || options->horizons.count || options->batches.count;
    const size_t horizons = gl_max_size(options->horizons.count, 1),
                 batches = gl_max_size(options->batches.count, 1);
    const size_t suited =
        !newton ? 1 : GL_LENGTH(shapes) - (strcmp(t.backend, "cuda") == 0 ? 0 : 2);
    for (size_t k = 0;
         k < (listed ? gl_max_size(options->households.count, 1) * horizons * batches : suited);
         k++) {
        t.households =
            listed ? entry(&options->households, k / batches / horizons, newton ? 10000 : 50)
                   : shapes[k][0];
        t.horizon = listed ? entry(&options->horizons, k / batches, 24) : shapes[k][1];
        t.batch = listed ? entry(&options->batches, k, 1) : shapes[k][2];
        GL_TRY(run_shape(b, t, error));
    }
    return GRIDLASSO_OK;
}

static bool has_gpu(int device) {
    const gl_backend *cuda = NULL;
    return gl_find_backend("cuda", &cuda, NULL) == GRIDLASSO_OK &&
           cuda->check_device(device, &(gl_device_rates){0}, NULL) == GRIDLASSO_OK;
}

gridlasso_code gl_command_bench(gl_run *run, gridlasso_error *error) {
    static const char *const names[] = {"bench.json", NULL};
    static const int variants[][2] = {{GRIDLASSO_METHOD_NEWTON, GRIDLASSO_PROJECTION_EXACT},
                                      {GRIDLASSO_METHOD_ADMM, GRIDLASSO_PROJECTION_EXACT},
                                      {GRIDLASSO_METHOD_ADMM, GRIDLASSO_PROJECTION_DYKSTRA},
                                      {GRIDLASSO_METHOD_ADMM, GRIDLASSO_PROJECTION_ADMM}};
    const gl_options *options = &run->options;
    const char *const backends[] = {options->backend ? options->backend : "cpu", "cuda"};
    const bool gpu = !options->backend && has_gpu(run->settings.device);
    run->bar.enabled = false;
    if (options->method == GRIDLASSO_METHOD_NEWTON)
        GL_TRY(gl_setup_import(&(gl_setup){0}, &run->settings, error));
    GL_TRY(gl_output_open(&run->output, options->out, names, NULL, 0, NULL, error));

    bench b = {.run = run, .host_copy_rate = copy_rate(run->settings.threads)};
    gl_summary_number(&run->summary, run->summary.root, "tol", run->settings.tol);
    gl_summary_number(&run->summary, run->summary.root, "threads",
                      gl_or(options->threads, omp_get_max_threads()));
    if (gl_run_talks(run))
        printf("Time to a gap of %g (> where cut short), with set-up and transfers. A step is one "
               "household in one pass.\n"
               "backend       method project norm households horizon batch   passes         ms    "
               "steps/s memory MB   GB/s   copy\n",
               run->settings.tol);
    for (size_t k = 0; k < (gpu ? 2 : 1) * GL_LENGTH(variants); k++) {
        const trial t = {.backend = backends[k / GL_LENGTH(variants)],
                         .method = variants[k % GL_LENGTH(variants)][0],
                         .projection = variants[k % GL_LENGTH(variants)][1]};
        if (gl_or(options->method, t.method) == t.method &&
            gl_or(options->projection, t.projection) == t.projection)
            GL_TRY(run_shapes(&b, t, error));
    }
    return gl_run_publish(run, error);
}
