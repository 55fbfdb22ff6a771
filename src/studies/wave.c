#include "studies/wave.h"

#include <omp.h>
#include <stdatomic.h>
#include <stdlib.h>

/* With fewer problems to a thread, the last of them would keep the other threads waiting. */
enum { PROBLEMS_PER_THREAD = 4 };

gridlasso_code gl_wave_create(gl_wave *wave, const gl_setup *setup,
                              const gridlasso_problem *problem, gl_fleet *const *fleets,
                              size_t count, gridlasso_error *error) {
    const int threads =
        setup->settings.threads > 0 ? setup->settings.threads : omp_get_max_threads();
    const bool apart =
        !setup->chosen->moves_prices && count >= PROBLEMS_PER_THREAD * (size_t)threads;
    gl_setup own = *setup;
    own.settings.threads = apart ? 1 : setup->settings.threads;
    *wave = (gl_wave){0, gl_allocate_zeroed(apart ? count : 1, sizeof(gl_batch *)), threads};
    if (!wave->batches)
        return GL_NO_MEMORY(error, "the batch");
    wave->batch_count = apart ? count : 1;
    for (size_t b = 0; b < wave->batch_count; b++)
        GL_TRY(gl_setup_batch(&own, problem, NULL, fleets + b, apart ? 1 : count, &wave->batches[b],
                              error));
    return GRIDLASSO_OK;
}

void gl_wave_free(gl_wave *wave) {
    for (size_t b = 0; b < wave->batch_count; b++)
        gl_batch_free(wave->batches[b]);
    free((void *)wave->batches);
    *wave = (gl_wave){0};
}

typedef struct {
    gl_watch *watch;
    atomic_bool cancel;
} relay;

static int pass_on(const gridlasso_progress *progress, void *context) {
    relay *r = context;
    if (omp_get_thread_num() == 0) {
        gl_watch_report(r->watch, *progress);
        if (r->watch->cancel)
            r->cancel = true;
    }
    return r->cancel;
}

gridlasso_code gl_wave_solve(const gl_wave *wave, gl_watch *watch, gridlasso_error *error) {
    if (wave->batch_count == 1)
        return gl_batch_solve(wave->batches[0], watch, error);
    relay r = {watch, watch->cancel};
    gl_watch shared = *watch;
    shared.progress = pass_on;
    shared.context = &r;
    gridlasso_code code = GRIDLASSO_OK;
    atomic_flag failed = ATOMIC_FLAG_INIT;
    bool cancelled = false, late = false;
#pragma omp parallel for schedule(dynamic) num_threads(wave->threads) reduction(||                 \
                                                                                : cancelled, late)
    for (size_t b = 0; b < wave->batch_count; b++) {
        gl_watch own = shared;
        gridlasso_error own_error;
        own.cancel = r.cancel;
        double votes[GL_VOTES];
        gl_watch_vote(&own, votes);
        gl_watch_count(&own, votes);
        if (gl_batch_solve(wave->batches[b], &own, &own_error) != GRIDLASSO_OK) {
            if (!atomic_flag_test_and_set(&failed))
                code = GL_FAIL(error, own_error.code, "%s", own_error.message);
        }
        cancelled = cancelled || own.stopped == GRIDLASSO_INTERRUPTED;
        late = late || own.stopped == GRIDLASSO_TIME_LIMIT;
    }
    gl_watch_count(watch,
                   (const double[]){[GL_VOTE_CANCEL] = cancelled, [GL_VOTE_DEADLINE] = late});
    return code;
}
