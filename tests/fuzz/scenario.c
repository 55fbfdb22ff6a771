#include <string.h>

#include "files/scenario/scenario.h"
#include "harness.h"
#include "model/problem.h"

/* Whatever the reader accepts is a problem that the library accepts. A slash could lead it to any
 * file of the machine, so such inputs are left out. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const gl_scenario_needs needs = {.steps = size % 3, .share = {0, 1}, .leave_generated = true};
    gridlasso_scenario *scenario = NULL;
    gridlasso_error error = {0};
    gridlasso_problem problem;
    if (memchr(data, '/', size) || memmem(data, size, "\\u002", 5))
        return 0;
    if (accepted(gl_scenario_read(as_file(data, size), &needs, &scenario, &error), &error))
        require(gl_problem_import(&problem, &scenario->problem, gl_max_size(needs.steps, 1),
                                  NULL) == GRIDLASSO_OK);
    gridlasso_scenario_free(scenario);
    return 0;
}
