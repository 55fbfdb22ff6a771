/* Whether the steps that a run uses are sound. */
#include "files/meters/demand.h"

/* A mean above this is no home's. */
#define MOST_MEAN_KW 250.0

static gridlasso_code refuse_step(const gl_demand *demand, const char *path, size_t step,
                                  gridlasso_error *error) {
    const gl_gap gap = demand->gaps[step];
    const char *text = gl_name(&demand->faults, gap.fault - 1);
    char time[GL_STAMP_BYTES];
    if (*text != GL_GAP_MARK)
        return GL_BAD_INPUT(error, "%s", text);
    gl_clock_format(&demand->clock, (double)step + gap.from, time);
    return GL_BAD_INPUT(error,
                        "%s: meter \"%s\" has no reading for the interval that starts at %s, a gap "
                        "within the span that is used; start elsewhere, or set demand.gaps to "
                        "\"interpolate\" to fill it with a straight line%s%s",
                        path, text + 1, time,
                        demand->undated.length > 0 ? ". It may be this row: " : "",
                        demand->undated.text);
}

gridlasso_code gl_demand_check_span(const gl_demand *demand, const char *path, size_t first,
                                    size_t end, gridlasso_error *error) {
    double mean_kw = 0;
    for (size_t step = first; demand->gaps && step < end; step++) {
        if (demand->gaps[step].fault)
            return refuse_step(demand, path, step, error);
        mean_kw += fabs(demand->net_kw[step]) / (double)(end - first);
    }
    return gl_demand_check_size(demand, path, mean_kw, error);
}

gl_sentence gl_demand_fault(const gl_demand *demand, size_t step) {
    const char *text = gl_name(&demand->faults, demand->gaps[step].fault - 1);
    gl_sentence why = {0};
    gl_sentence_add(&why, *text == GL_GAP_MARK ? "\"%s\" has no reading" : "%s",
                    text + (*text == GL_GAP_MARK));
    return why;
}

gridlasso_code gl_demand_check_size(const gl_demand *demand, const char *path, double mean_kw,
                                    gridlasso_error *error) {
    if (!demand->of_one_home || fabs(mean_kw) <= MOST_MEAN_KW)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(
        error,
        "%s: its readings come to %.0f kW per home, which no home draws. If they are a "
        "total, give the number of homes in demand.sum_of, or 1 if it truly is one site; "
        "otherwise check demand.unit, or set demand.counter if they are a register",
        path, mean_kw);
}
