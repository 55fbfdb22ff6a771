#include "command/starts.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/problem.h"

static gridlasso_code add(gl_starts *starts, size_t step, gridlasso_scenario *scenario,
                          gridlasso_error *error) {
    gridlasso_problem *problem = &scenario->problem;
    const size_t history = gl_history_needed(problem), end = step + problem->horizon;
    if (step < history || end > scenario->demand.steps)
        return GL_BAD_INPUT(error,
                            "--starts has step %zu, but with its history and horizon the demand "
                            "allows %zu to %zu; correct it",
                            step, history, scenario->demand.steps - problem->horizon);
    if (scenario->target_steps != SIZE_MAX &&
        (step < problem->start || end - problem->start > scenario->target_steps))
        return GL_BAD_INPUT(
            error,
            "--starts has step %zu, but the scenario's list of targets or prices covers "
            "steps %zu to %zu; lengthen it, or start within it",
            step, problem->start, problem->start + scenario->target_steps - 1);
    GL_TRY(
        gl_demand_check_span(&scenario->demand, scenario->demand_path, step - history, end, error));
    if (!gl_reserve(&starts->steps, &starts->capacity, starts->count + 1, sizeof step))
        return GL_NO_MEMORY(error, "the starts");
    starts->steps[starts->count++] = step;
    problem->steps = gl_max_size(problem->steps, end);
    return GRIDLASSO_OK;
}

/* Returns how many whole numbers, between colons, make up the whole entry; 0 if it is anything
 * else. */
static size_t read_numbers(const char *entry, double numbers[3]) {
    for (size_t count = 0; count < 3; entry++) {
        const size_t digits = strspn(entry, "0123456789");
        numbers[count] = strtod(entry, NULL);
        if (digits == 0 || numbers[count++] > GRIDLASSO_MAX_STEPS)
            return 0;
        entry += digits;
        if (*entry != ':')
            return *entry ? 0 : count;
    }
    return 0;
}

static gridlasso_code read_entry(gl_starts *starts, const char *entry, gridlasso_scenario *scenario,
                                 gridlasso_error *error) {
    double range[3] = {0, 0, 1};
    const size_t numbers = read_numbers(entry, range);
    int64_t step = 0;
    if (numbers == 1 || (numbers == 3 && range[2] >= 1 && range[2] <= GRIDLASSO_MAX_CASES)) {
        for (size_t k = 0; k < (size_t)range[2]; k++)
            GL_TRY(add(
                starts,
                (size_t)round(range[0] + (range[1] - range[0]) * (double)k / fmax(1, range[2] - 1)),
                scenario, error));
        return GRIDLASSO_OK;
    }
    if (gl_clock_find(&scenario->demand.clock, entry, scenario->options.dates, &step) ==
            GL_ON_STEP &&
        step >= 0)
        return add(starts, (size_t)step, scenario, error);
    return GL_BAD_INPUT(
        error, "--starts has \"%s\"; give a step's number, FIRST:LAST:COUNT of steps%s", entry,
        scenario->demand.clock.dated ? ", or a time of the demand at which a step begins"
                                     : "; this demand has no dates");
}

gridlasso_code gl_starts_read(gl_starts *starts, const char *text, gridlasso_scenario *scenario,
                              gridlasso_error *error) {
    for (;; text++) {
        char entry[64];
        text += strspn(text, " ");
        const size_t length = strcspn(text, ",");
        snprintf(entry, sizeof entry, "%.*s", (int)gl_min_size(length, sizeof entry - 1), text);
        GL_TRY(read_entry(starts, entry, scenario, error));
        text += length;
        if (!*text)
            return GRIDLASSO_OK;
    }
}
