#include "model/window.h"

#include <stdlib.h>
#include <string.h>

#include "model/band.h"

/* The mean of the horizon's worth of demand that ends at step n, or of as much as is known. */
static double moving_average(const gl_window *window, size_t n) {
    const size_t count = gl_min_size(window->horizon, window->history + n + 1);
    const double *oldest = window->net_kw + n + 1 - count;
    double sum = 0;
    for (size_t j = 0; j < count; j++)
        sum += oldest[j];
    return sum / (double)count;
}

static void derive(gl_window *window) {
    const bool flat = window->rule == GRIDLASSO_REFERENCE_FLAT;
    double mean = flat ? moving_average(window, window->horizon - 1) : 0;
    for (size_t n = 0; n < window->horizon; n++)
        mean += window->baseline_kw[n] / (double)window->horizon;
    for (size_t n = 0; n < window->horizon; n++) {
        if (n >= window->given)
            window->min_kw[n] = window->max_kw[n] = flat ? mean : moving_average(window, n);
        window->min_flow[n] = window->min_kw[n] - gl_window_before(window, n);
        window->max_flow[n] = window->max_kw[n] - gl_window_before(window, n);
    }
}

gridlasso_code gl_window_create(gl_window *window, const gridlasso_problem *problem,
                                gridlasso_error *error) {
    const size_t horizon = problem->horizon, history = gl_min_size(problem->start, horizon - 1);
    double *memory = gl_allocate_zeroed(7 * horizon, sizeof *memory);
    if (!memory)
        return GL_NO_MEMORY(error, "the demand");
    *window = (gl_window){.horizon = horizon,
                          .history_kw = memory,
                          .history = history,
                          .net_kw = memory + horizon - 1,
                          .min_kw = memory + 2 * horizon,
                          .max_kw = memory + 3 * horizon,
                          .rule = problem->reference,
                          .min_flow = memory + 4 * horizon,
                          .max_flow = memory + 5 * horizon,
                          .baseline_kw = memory + 6 * horizon};
    memcpy(window->net_kw - history, problem->net_kw + problem->start - history,
           (history + horizon) * sizeof *memory);
    if (problem->band)
        gl_window_set_band(window, problem->band);
    else
        gl_window_set_reference(window, problem->reference_kw, problem->reference_kw ? horizon : 0);
    return GRIDLASSO_OK;
}

void gl_window_free(gl_window *window) { free(window->history_kw); }

void gl_window_set_demand(gl_window *window, const double *net_kw) {
    memmove(window->net_kw, net_kw, window->horizon * sizeof *net_kw);
    window->passed = 0;
    derive(window);
}

void gl_window_set_baseline(gl_window *window, const double *flow_kw, size_t households) {
    for (size_t n = 0; n < window->horizon; n++)
        window->baseline_kw[n] = flow_kw[n] / (double)households;
    derive(window);
}

void gl_window_set_reference(gl_window *window, const double *reference_kw, size_t count) {
    window->given = gl_min_size(count, window->horizon);
    for (size_t n = 0; n < window->given; n++)
        window->min_kw[n] = window->max_kw[n] = reference_kw[n];
    window->banded = false;
    derive(window);
}

void gl_window_set_band(gl_window *window, const gridlasso_band *band) {
    window->given = window->horizon;
    for (size_t n = 0; n < window->horizon; n++) {
        window->min_kw[n] = gl_band_min(band, n);
        window->max_kw[n] = gl_band_max(band, n);
    }
    window->banded = true;
    derive(window);
}

void gl_window_shift(gl_window *window, size_t steps) {
    const size_t horizon = window->horizon;
    if (window->passed + steps > horizon) { /* so the latest history was never forecast */
        window->history = 0;
        window->passed = horizon;
        return;
    }
    for (size_t k = 0; k < steps; k++) {
        window->net_kw[0] = window->net_kw[window->passed++];
        gl_shift_series(window->history_kw, horizon);
    }
    window->history = gl_min_size(window->history + steps, horizon - 1);
}
