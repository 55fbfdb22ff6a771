#include "backends/worths.h"

#include <stdlib.h>
#include <string.h>

/* Totals are kept by run and added in order, so that they have the same bits at any thread count.
 */
enum { RUNS = 16, THREADED_HOUSEHOLDS = 20000 };

bool gl_worths_create(gl_worths *worths, size_t households, size_t padded) {
    *worths = (gl_worths){households, gl_allocate(padded, sizeof *worths->worth),
                          gl_allocate_zeroed(padded, sizeof *worths->sets)};
    return worths->worth && worths->sets;
}

void gl_worths_free(gl_worths *worths) {
    free(worths->worth);
    free(worths->sets);
}

void gl_worths_copy(const gl_worths *worths, const gl_worths *host, bool inward) {
    memcpy(inward ? worths->worth : host->worth, inward ? host->worth : worths->worth,
           worths->households * sizeof *worths->worth);
    if (!inward)
        memcpy(host->sets, worths->sets, worths->households * sizeof *worths->sets);
}

static gl_total weigh_run(const gl_worths *worths, const gl_choice *choice, size_t first,
                          size_t end) {
    gl_total total = {0, 0};
    for (size_t i = first; i < end; i++) {
        const gl_total own = gl_total_of(gl_is_chosen(choice, worths->worth[i], worths->sets[i], i),
                                         worths->worth[i]);
        total.households += own.households;
        total.worth += own.worth;
    }
    return total;
}

gl_total gl_worths_weigh(const gl_worths *worths, const gl_choice *choice, int threads) {
    const size_t households = worths->households;
    if (households < THREADED_HOUSEHOLDS)
        return weigh_run(worths, choice, 0, households);
    gl_total by_run[RUNS], total = {0, 0};
#pragma omp parallel for num_threads(threads)
    for (size_t run = 0; run < RUNS; run++)
        by_run[run] =
            weigh_run(worths, choice, households * run / RUNS, households * (run + 1) / RUNS);
    for (size_t run = 0; run < RUNS; run++) {
        total.households += by_run[run].households;
        total.worth += by_run[run].worth;
    }
    return total;
}

void gl_worths_enrol(const gl_worths *worths, const gl_choice *choice, unsigned set) {
    for (size_t i = 0; i < worths->households; i++)
        worths->sets[i] = gl_enrolled(worths->sets[i], set,
                                      gl_is_chosen(choice, worths->worth[i], worths->sets[i], i));
}
