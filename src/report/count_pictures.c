/* Pictures of how many batteries work, and which. */
#include <math.h>

#include "report/chart.h"
#include "report/pictures.h"

enum { MOST_LINES = 14, MOST_POINTS = 200 };

/* The finished points of one size, norm and kappa, by rising max_active. */
static size_t line_of(const gl_curves *curves, size_t line, const gl_case_statistics **points) {
    const gl_case_statistics *first = curves->by_kappa +
                                      line / curves->kappas * curves->counts * curves->kappas +
                                      line % curves->kappas;
    size_t count = 0;
    for (size_t k = 0; k < curves->counts; k += gl_divide_up(curves->counts, MOST_POINTS)) {
        const gl_case_statistics *point = first + k * curves->kappas;
        if (point->repeats == 0)
            continue;
        size_t at = count++;
        for (; at > 0 && points[at - 1]->first->max_active > point->first->max_active; at--)
            points[at] = points[at - 1];
        points[at] = point;
    }
    return count;
}

void gl_picture_counts(FILE *page, const gl_curves *curves) {
    const size_t all = curves->count / curves->counts, lines = gl_min_size(all, MOST_LINES);
    const gl_case_statistics *points[MOST_POINTS];
    gl_chart chart = {
        page, {.label = "Batteries allowed"}, {.label = "Improvement kept (%)"}, 260, false};
    gl_page_section(page, "Tracking against the number of batteries",
                    "100%% is the improvement that all batteries achieve at \u03ba = 0.%s",
                    lines < all ? " These are the first curves only." : "");
    gl_axis_include(&chart.x, 0);
    gl_axis_include(&chart.y, 0);
    for (size_t line = 0; line < lines; line++) {
        const size_t count = line_of(curves, line, points);
        char label[100];
        for (size_t k = 0; k < count; k++) {
            gl_axis_include(&chart.x, points[k]->first->max_active);
            gl_axis_include(&chart.y, 100 * points[k]->of[GL_STAT_KEPT].mean);
        }
        if (count == 0)
            continue;
        const gridlasso_result *result = &points[0]->first->result;
        snprintf(label, sizeof label, "%s, norm %d, \u03ba = %.3g",
                 gl_households_phrase(result->households).text, result->norm, result->kappa);
        gl_chart_key(page, gl_pen_number(line), label);
    }
    gl_chart_begin(&chart);
    for (size_t line = 0; line < lines; line++) {
        const size_t count = line_of(curves, line, points);
        gl_line_begin(&chart, gl_pen_number(line));
        for (size_t k = 0; k < count; k++)
            gl_line_to(&chart, points[k]->first->max_active,
                       100 * points[k]->of[GL_STAT_KEPT].mean);
        gl_line_end(&chart);
        for (size_t k = 0; k < count; k++)
            gl_chart_dot(&chart, points[k]->first->max_active,
                         100 * points[k]->of[GL_STAT_KEPT].mean, gl_pen_number(line).colour, false);
    }
    gl_chart_end(&chart);
}

void gl_picture_benefit(FILE *page, const gl_case_table *trials, double keep, double chosen,
                        double kept) {
    const gl_pen found = {GL_BLUE, "none"}, bound = {GL_VERMILION, "6 4"}, goal = {GL_GREY, "2 3"};
    const gl_record *const end = trials->cases + trials->count;
    gl_chart chart = {
        page, {.label = "Batteries allowed"}, {.label = "Benefit kept (%)"}, 280, false};
    gl_page_section(
        page, "Benefit against the number of batteries",
        "100%% is the fall in the objective that all batteries achieve. Each point is a solve, and "
        "no choice of that many batteries lies above its bound. A ring marks the answer.");
    gl_chart_key(page, found, "found");
    gl_chart_key(page, bound, "proven bound");
    gl_chart_key(page, goal, "goal");
    gl_axis_include(&chart.x, 0);
    gl_axis_include(&chart.x, chosen);
    gl_axis_include(&chart.y, 0);
    gl_axis_include(&chart.y, 100);
    for (const gl_record *trial = trials->cases; trial < end; trial++)
        gl_axis_include(&chart.x, trial->max_active);
    gl_chart_begin(&chart);
    gl_line_begin(&chart, goal);
    gl_line_to(&chart, chart.x.low, 100 * keep);
    gl_line_to(&chart, chart.x.high, 100 * keep);
    gl_line_end(&chart);
    for (int proven = 0; proven < 2; proven++) {
        gl_line_begin(&chart, proven ? bound : found);
        for (const gl_record *trial = trials->cases; trial < end; trial++)
            gl_line_to(&chart, trial->max_active,
                       100 * fmin(1, proven ? trial->kept_at_most : trial->kept));
        gl_line_end(&chart);
    }
    for (const gl_record *trial = trials->cases; trial < end; trial++)
        gl_chart_dot(&chart, trial->max_active, 100 * trial->kept, found.colour, false);
    gl_chart_dot(&chart, chosen, 100 * kept, found.colour, true);
    gl_chart_end(&chart);
}

static void write_traits(FILE *page, const char *name, const gl_traits *t) {
    if (t->batteries > 0)
        fprintf(page, "<tr><td>%s<td>%s<td>%.3g<td>%.3g<td>%.3g<td>%.0f<td>%.1f<td>%.3g</tr>\n",
                name, gl_count_phrase((size_t)t->batteries).text, t->capacity_kwh / t->batteries,
                t->max_charge_kw / t->batteries, t->max_discharge_kw / t->batteries,
                100 * t->soc_kwh / t->capacity_kwh, 100 * t->round_trip / t->batteries,
                t->weight / t->batteries);
}

void gl_picture_kinds(FILE *page, const gl_kinds *kinds) {
    gl_page_section(page, "Which batteries were chosen",
                    "Means over the chosen batteries and over all.");
    fputs("<table><tr><th><th>Batteries<th>Capacity (kWh)<th>Charging (kW)<th>Discharging "
          "(kW)<th>Charged at the start (%)<th>Round trip (%)<th>Weight</tr>\n",
          page);
    write_traits(page, "chosen", &kinds->used);
    write_traits(page, "all", &kinds->all);
    fputs("</table>\n", page);
    if (kinds->count > GL_MOST_KINDS)
        return;
    fputs("<br><table><tr><th>Capacity (kWh)<th>Charging (kW)<th>Discharging (kW)<th>In the "
          "fleet<th>Chosen</tr>\n",
          page);
    for (const gl_kind *kind = kinds->kinds; kind < kinds->kinds + kinds->count; kind++)
        fprintf(page, "<tr%s><td>%g<td>%g<td>%g<td>%s<td>%s</tr>\n",
                kind->used > 0 ? " class=\"chosen\"" : "", kind->capacity_kwh, kind->max_charge_kw,
                kind->max_discharge_kw, gl_count_phrase((size_t)kind->batteries).text,
                gl_count_phrase((size_t)kind->used).text);
    fputs("</table>\n", page);
}
