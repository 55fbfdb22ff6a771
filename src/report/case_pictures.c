#include <math.h>
#include <string.h>

#include "report/chart.h"
#include "report/pictures.h"

enum { MOST_CURVES = 14, MOST_POINTS = 100, MOST_TABLE_ROWS = 600 };

typedef enum { KAPPA, THROUGHPUT, KEPT, ACTIVE, DEVIATION, MEAN_DEVIATION, OWNERS_COST } quantity;

static double value_of(const gl_case_statistics *point, quantity q) {
    const double households = (double)point->first->result.households;
    const double values[] = {point->first->result.kappa,
                             point->of[GL_STAT_THROUGHPUT].mean / households,
                             100 * point->of[GL_STAT_KEPT].mean,
                             100 * point->of[GL_STAT_ACTIVE].mean / households,
                             100 * point->of[GL_STAT_DEVIATION].mean,
                             100 * point->of[GL_STAT_DEVIATION_MEAN].mean,
                             point->owners_cost /
                                 (double)gl_max_size(point->first->result.batteries, 1)};
    return values[q];
}

static gl_axis axis_of(quantity q) {
    static const char *const labels[] = {"Penalty \u03ba (kW, logarithmic)",
                                         "Battery throughput (kWh per household)",
                                         "Improvement kept (%)",
                                         "In use (% of homes)",
                                         "Largest deviation (%)",
                                         "Mean deviation (%)",
                                         "Owners' extra cost, per battery"};
    gl_axis axis = {.label = labels[q], .logarithmic = q == KAPPA};
    gl_axis_include(&axis, 0);
    return axis;
}

const gl_case_statistics *gl_curve_choice(const gl_curves *curves, size_t curve) {
    const gl_case_statistics *choice = NULL, *first = curves->by_kappa + curve * curves->kappas;
    for (const gl_case_statistics *point = first; point < first + curves->kappas; point++)
        if (point->repeats > 0 && point->of[GL_STAT_KEPT].mean >= curves->keep &&
            value_of(point, KAPPA) <= curves->most_kappa &&
            (!choice || value_of(point, KAPPA) > value_of(choice, KAPPA)))
            choice = point;
    return choice;
}

/* A curve's finished points by rising kappa, thinned to what a chart can show. */
static size_t points_of(const gl_curves *curves, size_t curve, const gl_case_statistics **points) {
    size_t count = 0;
    for (size_t k = 0; k < curves->kappas; k += gl_divide_up(curves->kappas, MOST_POINTS)) {
        const gl_case_statistics *point = &curves->by_kappa[curve * curves->kappas + k];
        if (point->repeats == 0)
            continue;
        size_t at = count++;
        for (; at > 0 && value_of(points[at - 1], KAPPA) > value_of(point, KAPPA); at--)
            points[at] = points[at - 1];
        points[at] = point;
    }
    return count;
}

static void draw_curve(gl_chart *chart, const gl_curves *curves, size_t curve, quantity x,
                       quantity y) {
    const gl_case_statistics *points[MOST_POINTS], *choice = gl_curve_choice(curves, curve);
    const size_t count = points_of(curves, curve, points);
    const gl_pen pen = gl_pen_number(curve);
    gl_line_begin(chart, pen);
    for (size_t k = 0; k < count; k++)
        gl_line_to(chart, value_of(points[k], x), value_of(points[k], y));
    gl_line_end(chart);
    for (size_t k = 0; k < count; k++)
        gl_chart_dot(chart, value_of(points[k], x), value_of(points[k], y), pen.colour, false);
    if (!choice)
        return;
    gl_chart_dot(chart, value_of(choice, x), value_of(choice, y), pen.colour, true);
    if (curves->count == curves->kappas && x != KAPPA)
        fprintf(chart->page,
                "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\">\u03ba = %.3g</text>",
                gl_chart_x(chart, value_of(choice, x)), gl_chart_y(chart, value_of(choice, y)) + 28,
                value_of(choice, KAPPA));
}

static void draw_curves(FILE *page, const gl_curves *curves, quantity x, quantity y, double height,
                        bool with_keys) {
    const size_t all = curves->count / curves->kappas, shown = gl_min_size(all, MOST_CURVES);
    gl_chart chart = {page, axis_of(x), axis_of(y), height, false};
    for (size_t curve = 0; curve < shown; curve++) {
        const gl_case_statistics *points[MOST_POINTS];
        const size_t count = points_of(curves, curve, points);
        char label[80];
        for (size_t k = 0; k < count; k++) {
            gl_axis_include(&chart.x, value_of(points[k], x));
            gl_axis_include(&chart.y, value_of(points[k], y));
        }
        if (count == 0 || !with_keys)
            continue;
        snprintf(label, sizeof label, "%s, norm %d",
                 gl_households_phrase(points[0]->first->result.households).text,
                 points[0]->first->result.norm);
        if (!isnan(points[0]->first->max_active))
            snprintf(label + strlen(label), sizeof label - strlen(label), ", at most %.0f",
                     points[0]->first->max_active);
        gl_chart_key(page, gl_pen_number(curve), label);
    }
    if (shown < all && with_keys)
        fprintf(page, "<p>These are the first %zu of %zu curves.</p>", shown, all);
    gl_chart_begin(&chart);
    for (size_t curve = 0; curve < shown; curve++)
        draw_curve(&chart, curves, curve, x, y);
    gl_chart_end(&chart);
}

/* That of any finished case, for what all of them share. */
static gridlasso_result any_result(const gl_curves *curves) {
    for (size_t g = 0; g < curves->count; g++)
        if (curves->by_kappa[g].repeats > 0)
            return curves->by_kappa[g].first->result;
    return (gridlasso_result){0};
}

void gl_picture_trade_off(FILE *page, const gl_curves *curves) {
    if (any_result(curves).tariffs > 0) {
        gl_page_section(page, "The grid's benefit against the owners' cost",
                        "Each point is a \u03ba, which rises from right to left. 100%% is the "
                        "improvement that \u03ba = 0 achieves.");
        draw_curves(page, curves, OWNERS_COST, KEPT, 260, true);
    }
    gl_page_section(
        page, "Tracking against battery use",
        "Each point is a \u03ba, which rises from right to left. 100%% is the "
        "improvement that \u03ba = 0 achieves%s. "
        "A ring marks the largest \u03ba that keeps %g%% of it.",
        any_result(curves).feeders > 0 ? ", in tracking or in overload, whichever keeps less" : "",
        100 * curves->keep);
    draw_curves(page, curves, THROUGHPUT, KEPT, 260, true);
    gl_page_section(page, "The same over \u03ba",
                    "A battery counts as used if it departs from its baseline in any step.");
    draw_curves(page, curves, KAPPA, KEPT, 190, true);
    draw_curves(page, curves, KAPPA, ACTIVE, 150, false);
}

void gl_picture_deviation(FILE *page, const gl_curves *curves) {
    gl_page_section(page, "Deviation from the demand at \u03ba = 0",
                    "The paper's measure, |z(n; \u03ba) \u2212 z(n; 0)| / max |z(\u00b7; 0)| for "
                    "the mean demand z: "
                    "its largest and its mean value over the steps n.");
    draw_curves(page, curves, KAPPA, DEVIATION, 170, true);
    draw_curves(page, curves, KAPPA, MEAN_DEVIATION, 150, false);
}

void gl_picture_table(FILE *page, const gl_curves *curves, const char *file) {
    gl_page_section(
        page, "The cases",
        "Means over the starts and seeds, with the ringed \u03ba in bold%s. %s has every figure.",
        curves->count > MOST_TABLE_ROWS ? "; the first rows only" : "", file);
    fprintf(page, "<table><tr>%s", curves->counts > 1 ? "<th>At most" : "");
    const bool exports = gl_cases_export(curves->by_kappa, curves->count);
    fprintf(page,
            "<th>Norm<th>Households<th>\u03ba<th>Cases<th>Kept (%%)<th>Peak (kW)%s"
            "<th>In use (%% of homes)<th>Non-zero powers (%%)"
            "<th>Throughput (kWh each)<th>Largest deviation (%%)</tr>\n",
            exports ? "<th>Export peak (kW)" : "");
    for (size_t g = 0; g < gl_min_size(curves->count, MOST_TABLE_ROWS); g++) {
        const gl_case_statistics *point = &curves->by_kappa[g];
        if (point->repeats == 0)
            continue;
        fprintf(page, "<tr%s>",
                point == gl_curve_choice(curves, g / curves->kappas) ? " class=\"chosen\"" : "");
        if (curves->counts > 1)
            fprintf(page, "<td>%.0f", point->first->max_active);
        fprintf(page, "<td>%d<td>%s<td>%.3e<td>%zu<td>%.2f<td>%.3f", point->first->result.norm,
                gl_count_phrase(point->first->result.households).text, value_of(point, KAPPA),
                point->repeats, value_of(point, KEPT), point->of[GL_STAT_PEAK].mean);
        if (exports)
            fprintf(page, "<td>%s", gl_fixed_phrase(point->of[GL_STAT_EXPORT_PEAK].mean).text);
        fprintf(page, "<td>%.1f<td>%.1f", value_of(point, ACTIVE), point->of[GL_STAT_NONZERO].mean);
        if (point->repeats > 1)
            fprintf(page, " \u00b1 %.1f", point->of[GL_STAT_NONZERO].std);
        fprintf(page, "<td>%.3f<td>%.1f</tr>\n", value_of(point, THROUGHPUT),
                value_of(point, DEVIATION));
    }
    fputs("</table>\n", page);
}
