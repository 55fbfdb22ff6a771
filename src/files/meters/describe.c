#include "files/meters/describe.h"

#define USUAL_MEAN_KW 20.0 /* at most */

static void describe_side(gl_sentence *s, const gl_meter_file *file, int sign, const char *verb) {
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++) {
        if (c->sign != sign || (sign == 0 && c->numbers.numbers == 0))
            continue;
        if (s->listed == 0)
            gl_sentence_add(s, "%s%s ", s->length > 0 ? "; " : "", verb);
        if (gl_list_candidate(s, file, c) && (sign == 0 || c->counter))
            gl_sentence_add(s, " (%s)", sign == 0 ? c->ignored : "a register");
    }
    const size_t count = s->listed;
    gl_sentence_end(s);
    if (sign > 0 && count > 1 && file->options->homes == 0)
        gl_sentence_add(s, " as %s", file->separate ? "separate homes" : "parts of a home");
}

static void add_count(gl_sentence *s, size_t count, const char *thing, const char *rest) {
    if (count > 0)
        gl_sentence_add(s, "%s%zu %s%s%s", s->length > 0 ? ", " : "", count, thing,
                        count == 1 ? "" : "s", rest);
}

void gl_describe_demand(const gl_meter_file *file) {
    gl_demand *demand = file->demand;
    gl_sentence *s = &demand->description;
    const gl_series *first = file->series;
    char from[GL_STAMP_BYTES], to[GL_STAMP_BYTES];
    while (first->sign == 0)
        first++;
    gl_clock_format(&demand->clock, 0, from);
    gl_clock_format(&demand->clock, (double)demand->steps, to);
    add_count(s, file->homes, "meter", "");
    if (file->options->sum_of > 0 && file->options->sum_of != 1)
        gl_sentence_add(s, " (a sum over %g homes)", file->options->sum_of);
    gl_sentence_add(s, ", %s to %s, every %g min, in %s", from, to, (double)file->interval / 60,
                    first->unit->name);
    add_count(s, gl_max_size(demand->clock.change_count, 1) - 1, "clock change", "");
    add_count(s, file->filled, "gap", " filled");
    add_count(s, file->undated_rows, "row", " without a date left out");
    describe_side(&demand->roles, file, 1, "read");
    describe_side(&demand->roles, file, -1, "subtracted");
    describe_side(&demand->roles, file, 0, "ignored");
    gl_sentence_add(&demand->roles, "%s; the mean is %.3g kW per home",
                    file->layout.stamps == GL_STAMPS_END ? "; stamps end their intervals" : "",
                    demand->mean_kw);
    if (demand->of_one_home && fabs(demand->mean_kw) > USUAL_MEAN_KW)
        gl_sentence_add(&demand->roles,
                        ", which is much for one; if it is a total, set demand.sum_of");
}
