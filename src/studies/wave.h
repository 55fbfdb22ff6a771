/* The problems that a sweep solves together. A GPU takes them as one batch, and so does the CPU if
 * they are few. Many are better off with a batch each, and whole solves side by side on its
 * threads. A problem's answer is the same either way. */
#ifndef GL_WAVE_H
#define GL_WAVE_H

#include "solver/setup.h"

typedef struct {
    size_t batch_count;
    gl_batch **batches;
    int threads;
} gl_wave;

/* Free it also after a failure. */
gridlasso_code gl_wave_create(gl_wave *wave, const gl_setup *setup,
                              const gridlasso_problem *problem, gl_fleet *const *fleets,
                              size_t count, gridlasso_error *error);
void gl_wave_free(gl_wave *wave);

/* Where one of the wave's problems lies. */
typedef struct {
    gl_batch *batch;
    size_t problem;
} gl_berth;

static inline gl_berth gl_wave_berth(const gl_wave *wave, size_t number) {
    return wave->batch_count == 1 ? (gl_berth){wave->batches[0], number}
                                  : (gl_berth){wave->batches[number], 0};
}

/* Solves what has been posed. Only the calling thread reports to the watch. */
gridlasso_code gl_wave_solve(const gl_wave *wave, gl_watch *watch, gridlasso_error *error);

#endif
