#include "backends/systems.h"

#include <lapack.h>
#include <string.h>

#include "backends/cpu/cpu.h"
#include "terms.h"

/* Systems are taken in this many runs, whose sums are added in order. */
enum { RUNS = 16 };

bool gl_all_finite(const double *values, size_t count) {
    double zero = 0; /* in any order, unless a value is not finite */
#pragma omp simd reduction(+ : zero)
    for (size_t i = 0; i < count; i++)
        zero += 0 * values[i];
    return zero == 0;
}

size_t gl_system_scratch_size(size_t horizon) { return gl_packed_size(horizon) + horizon; }

/* A run needs a factor, N columns and a sum. */
static size_t run_scratch_size(size_t horizon) {
    return 2 * gl_packed_size(horizon) + (horizon + 1) * horizon;
}

size_t gl_systems_scratch_size(size_t horizon) { return RUNS * run_scratch_size(horizon); }

/* Sets `factor` to U, where K = U'U, and `order` to its size. */
static bool factorise(const gl_system *system, size_t horizon, double *factor, lapack_int *order) {
    double *next = factor;
    *order = 0;
    for (size_t n = 0; n < horizon; n++) {
        if (system->price[n] == 0)
            continue;
        const double *row = system->matrix + gl_packed_size(n);
        if ((size_t)*order == n) /* every step so far is free */
            next = mempcpy(next, row, n * sizeof *row);
        for (size_t j = 0; (size_t)*order < n && j < n; j++)
            if (system->price[j] != 0)
                *next++ = row[j];
        *next++ = row[n] + system->shift;
        ++*order;
    }
    return gl_cpu_factorise(factor, (size_t)*order);
}

void gl_solve_system(gl_system *system, size_t horizon, double *scratch) {
    double *solution = scratch + gl_packed_size(horizon);
    lapack_int order = 0, info = 0;
    const lapack_int stride = (lapack_int)horizon, one = 1;
    size_t count = 0;
    for (size_t n = 0; n < horizon; n++)
        if (system->price[n] != 0)
            solution[count++] = system->right_side[n];
    system->solved = factorise(system, horizon, scratch, &order);
    if (system->solved)
        LAPACK_dpptrs("U", &order, &one, scratch, solution, &stride, &info);
    system->solved &= gl_all_finite(solution, count);
    for (size_t n = horizon; n-- > 0;)
        system->right_side[n] = system->price[n] == 0 ? 0 : solution[--count];
}

/* The coupling is weight * W'W, where U'W = M(A, .). W is found a row at a time. */
static void add_coupling(gl_system *system, size_t horizon, double *sum, double *scratch) {
    const double *factor = scratch;
    double *const rows = scratch + gl_packed_size(horizon), *row = rows;
    lapack_int order = 0;
    system->solved = factorise(system, horizon, scratch, &order);
    for (size_t step = 0; system->solved && step < horizon; step++) {
        if (system->price[step] == 0)
            continue;
        for (size_t n = 0; n < horizon; n++)
            row[n] = system->matrix[gl_packed_index(step, n)];
        for (const double *earlier = rows; earlier < row; earlier += horizon)
            gl_add_multiple(row, -*factor++, earlier, horizon);
        const double inverse = 1 / *factor++;
        for (size_t n = 0; n < horizon; n++)
            row[n] *= inverse;
        for (size_t n = 0; n < horizon; n++)
            if (row[n] != 0)
                gl_add_multiple(sum + gl_packed_size(n), system->weight * row[n], row, n + 1);
        row += horizon;
    }
}

void gl_solve_systems(gl_system *systems, size_t count, size_t horizon, int threads,
                      double *coupling, double *scratch) {
    const size_t packed = gl_packed_size(horizon), size = run_scratch_size(horizon);
    const size_t runs = gl_min_size(RUNS, count);
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (count > RUNS)
    for (size_t run = 0; run < runs; run++) {
        double *sum = scratch + run * size;
        if (coupling)
            memset(sum, 0, packed * sizeof *sum);
        for (size_t k = count * run / runs; k < count * (run + 1) / runs; k++) {
            if (coupling)
                add_coupling(&systems[k], horizon, sum, sum + packed);
            else
                gl_solve_system(&systems[k], horizon, sum + packed);
        }
    }
    if (!coupling)
        return;
    memset(coupling, 0, packed * sizeof *coupling);
    for (size_t run = 0; run < runs; run++)
        gl_add_multiple(coupling, 1, scratch + run * size, packed);
}
