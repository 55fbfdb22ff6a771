/* The network: a table of the most loaded feeders and constraints, who is how loaded when, and the
 * worst against their limits. Each has a fixed size at most, however large the network is. */
#include "report/pictures.h"

enum { MOST_ROWS = 60, MOST_LABELS = 30, DRAWN = 4, LISTED = 25 };
#define LIMITS_REACH 2.0 /* times the range of the loads */

/* A load is in the first class whose share of the limit it does not exceed. */
static const struct {
    double share;
    const char *colour, *label;
} classes[] = {{0.5, "#f1f5f8", "up to 50% of the limit"},
               {0.8, "#c9dfee", "to 80%"},
               {0.98, "#7fb4d8", "to 98%"},
               {1 + GL_OVERLOAD_MARGIN, GL_BLUE, "at the limit"},
               {1.2, "#f0a264", "overloaded"},
               {INFINITY, "#a33800", "by over 20%"}};

static size_t bins_of(const gl_loadings *loadings) {
    return gl_divide_up(loadings->steps, loadings->steps_per_bin);
}

static double bin_start(const gl_loadings *loadings, const gl_digest *digest, size_t bin) {
    return (double)(digest->start + gl_min_size(bin * loadings->steps_per_bin, loadings->steps));
}

/* The highest of the feeders in a row. */
static unsigned char class_of(const gl_loadings *loadings, int moment, size_t row, size_t rows,
                              size_t bin) {
    double share = 0;
    for (size_t k = loadings->count * row / rows; k < loadings->count * (row + 1) / rows; k++)
        share = fmax(share,
                     loadings->samples[moment][loadings->order[k] * loadings->bins + bin].loading);
    unsigned char found = 0;
    while (share > classes[found].share)
        found++;
    return found;
}

static void draw_map(FILE *page, const gl_loadings *loadings, const gl_digest *digest, int moment,
                     const char *name) {
    const size_t rows = gl_min_size(loadings->count, MOST_ROWS), bins = bins_of(loadings);
    unsigned char cells[MOST_ROWS][GL_LOADING_BINS] = {{0}};
    gl_time_label label;
    gl_chart chart = {page,
                      gl_time_axis(digest, loadings->steps, label),
                      {.label = name, .seen = true, .high = (double)rows, .bare = true},
                      fmax(90, fmin(20, floor(360 / (double)rows)) * (double)rows),
                      false};
    for (size_t cell = 0; cell < rows * bins; cell++)
        cells[cell / bins][cell % bins] =
            class_of(loadings, moment, cell / bins, rows, cell % bins);
    gl_chart_begin(&chart);
    for (size_t shade = 0; shade < GL_LENGTH(classes); shade++) {
        fprintf(page, "<path class=\"loading\" fill=\"%s\" shape-rendering=\"crispEdges\" d=\"",
                classes[shade].colour);
        for (size_t r = 0; r < rows; r++) {
            for (size_t first = 0, end = 0; first < bins; first = end + 1) {
                for (end = first; end < bins && cells[r][end] == shade;)
                    end++;
                if (end > first)
                    gl_area_box(&chart, bin_start(loadings, digest, first),
                                bin_start(loadings, digest, end), (double)(rows - r - 1),
                                (double)(rows - r));
            }
        }
        gl_area_end(&chart);
    }
    for (size_t r = 0; r < rows; r += gl_divide_up(rows, MOST_LABELS))
        gl_label_row(page, gl_loading_id(loadings, loadings->order[loadings->count * r / rows]),
                     gl_chart_x(&chart, chart.x.low) - 6,
                     gl_chart_y(&chart, (double)(rows - r) - 0.5) + 4, "end");
    gl_chart_end(&chart);
}

/* A limit is drawn where it is near enough to the loads, and broken off where it is not. */
static void draw_limit(gl_chart *chart, gl_pen pen, const gl_loadings *loadings,
                       const gl_digest *digest, const gl_load_sample *row, bool upper,
                       double reach) {
    bool drawing = false;
    for (size_t bin = 0; bin <= bins_of(loadings); bin++) {
        const double limit = bin == bins_of(loadings) ? NAN : upper ? row[bin].max : row[bin].min;
        const bool shown = fabs(limit - row[0].value) <= reach;
        if (shown != drawing)
            shown ? gl_line_begin(chart, pen) : gl_line_end(chart);
        drawing = shown;
        for (size_t side = 0; shown && side < 2; side++)
            gl_line_to(chart, bin_start(loadings, digest, bin + side), limit);
    }
}

/* A constraint's values are in a unit that only its author knows. */
static const char *unit_of(const gl_loadings *loadings, size_t k) {
    if (loadings->from_power_flow)
        return gl_is_feeder(loadings, k) ? " kVA" : " pu";
    return gl_is_feeder(loadings, k) ? " kW" : "";
}

static const char *axis_of(const gl_loadings *loadings, size_t k) {
    if (loadings->from_power_flow)
        return gl_is_feeder(loadings, k) ? "Load (kVA)" : "From mid-band (pu)";
    return gl_is_feeder(loadings, k) ? "Load (kW)" : "Value";
}

static void draw_one(FILE *page, const gl_loadings *loadings, const gl_digest *digest, size_t k) {
    static const gl_pen pens[] = {{GL_GREY, "none"}, {GL_BLUE, "none"}, {GL_VERMILION, "6 4"}};
    const gl_load_sample *const rows[] = {loadings->samples[GL_BEFORE] + k * loadings->bins,
                                          loadings->samples[GL_AFTER] + k * loadings->bins};
    const gl_load *at = loadings->all[k].at;
    const bool is_feeder = gl_is_feeder(loadings, k);
    gl_time_label label;
    gl_chart chart = {page,
                      gl_time_axis(digest, loadings->steps, label),
                      {.label = axis_of(loadings, k)},
                      130,
                      false};
    fputs("<p><b>", page);
    gl_html_text(page, gl_loading_id(loadings, k));
    if (at[GL_BEFORE].by_zero || at[GL_AFTER].by_zero)
        fprintf(page, "</b> exceeds a limit by %s%s before and %s%s after.</p>\n",
                gl_amount_phrase(at[GL_BEFORE].overload.excess).text, unit_of(loadings, k),
                gl_amount_phrase(at[GL_AFTER].overload.excess).text, unit_of(loadings, k));
    else
        fprintf(page, "</b> peaks at %.0f%% of its limit before and %.0f%% after.</p>\n",
                100 * at[GL_BEFORE].peak, 100 * at[GL_AFTER].peak);
    gl_chart_key(page, pens[0], gl_before_label(digest));
    gl_chart_key(page, pens[1], "after");
    gl_chart_key(page, pens[2], "limit");
    gl_axis_include(&chart.y, is_feeder ? 0 : NAN);
    for (size_t i = 0; i < 2 * bins_of(loadings); i++)
        gl_axis_include(&chart.y, rows[i % 2][i / 2].value);
    const double reach = LIMITS_REACH * (chart.y.high - chart.y.low);
    for (size_t i = 0; i < 2 * bins_of(loadings); i++) {
        const double limit = i % 2 ? rows[GL_AFTER][i / 2].max : rows[GL_AFTER][i / 2].min;
        gl_axis_include(&chart.y, fabs(limit - rows[GL_AFTER][0].value) <= reach ? limit : NAN);
    }
    gl_chart_begin(&chart);
    for (int moment = 0; moment < GL_MOMENTS; moment++) {
        gl_line_begin(&chart, pens[moment]);
        for (size_t i = 0; i < 2 * bins_of(loadings); i++)
            gl_line_to(&chart, bin_start(loadings, digest, (i + 1) / 2), rows[moment][i / 2].value);
        gl_line_end(&chart);
    }
    draw_limit(&chart, pens[2], loadings, digest, rows[GL_AFTER], true, reach);
    draw_limit(&chart, pens[2], loadings, digest, rows[GL_AFTER], false, reach);
    gl_chart_end(&chart);
}

static void list_one(FILE *page, const gl_loadings *loadings, size_t k) {
    static const char *const directions[2][2] = {{"lower limit", "upper limit"},
                                                 {"export", "import"}};
    const gl_loading *own = &loadings->all[k];
    const bool over = own->at[GL_AFTER].overload.overloaded, is_feeder = gl_is_feeder(loadings, k);
    fputs("<tr><td>", page);
    gl_html_text(page, gl_loading_id(loadings, k));
    fprintf(page, "</td><td>%s</td>",
            directions[is_feeder][own->at[over ? GL_AFTER : GL_BEFORE].upper]);
    for (const gl_load *load = own->at; load < own->at + GL_MOMENTS; load++)
        if (load->by_zero)
            fprintf(page, "<td>%s%s; a limit is 0</td>",
                    gl_amount_phrase(load->overload.excess).text, unit_of(loadings, k));
        else
            fprintf(page, "<td>%.1f%%</td>", 100 * load->peak);
    for (const gl_load *load = own->at; load < own->at + GL_MOMENTS; load++)
        fprintf(page, "<td>%g</td>", (double)load->steps_over * loadings->step_hours);
    fprintf(page, "<td>%s</td></tr>\n",
            !over             ? "held"
            : own->unholdable ? "cannot be held"
                              : "may be held");
}

static void list_most_loaded(FILE *page, const gl_loadings *loadings, const char *sentence) {
    gl_page_section(
        page, "The network's limits", "%s %s",
        loadings->from_power_flow
            ? "These figures are from an AC power flow. A bus is at 0% in the middle of its "
              "voltage band, and at 100% on a limit."
            : "These figures are linear: sums of active power, without losses or reactive power.",
        loadings->count > LISTED ? "Only the most loaded are listed."
                                 : "The most loaded come first.");
    fputs("<p>", page);
    gl_html_text(page, sentence);
    fputs(
        "</p>\n<table><tr><th>Limit</th><th>Direction</th><th>Worst before</th><th>Worst after</th>"
        "<th>Hours over before</th><th>Hours over after</th><th>Verdict</th></tr>\n",
        page);
    for (size_t place = 0; place < gl_min_size(loadings->count, LISTED); place++)
        list_one(page, loadings, loadings->order[place]);
    fputs("</table>\n", page);
    if (loadings->unholdable_feeders + loadings->unholdable_constraints > 0)
        fprintf(
            page, "<p>%s cannot be held even with every battery; that is proven%s.</p>\n",
            gl_count_phrase(loadings->unholdable_feeders + loadings->unholdable_constraints).text,
            loadings->from_power_flow ? " for the linear model" : "");
}

void gl_picture_feeders(FILE *page, const gl_loadings *loadings, const gl_digest *digest,
                        const char *sentence) {
    if (loadings->steps == 0)
        return;
    list_most_loaded(page, loadings, sentence);
    gl_page_section(page, "Loading by feeder and time", "%s, the worst at the top.",
                    loadings->count > MOST_ROWS ? "A row shows the highest of several limits"
                                                : "A row is a limit");
    for (size_t shade = 0; shade < GL_LENGTH(classes); shade++)
        gl_chart_key(page, (gl_pen){classes[shade].colour, NULL}, classes[shade].label);
    draw_map(page, loadings, digest, GL_BEFORE, "Before");
    draw_map(page, loadings, digest, GL_AFTER, "After");
    gl_page_section(page, "The worst feeders", "Their load is positive where they import.%s",
                    loadings->steps_per_bin > 1 ? " Each period shows its most loaded step." : "");
    for (size_t place = 0; place < gl_min_size(loadings->count, DRAWN); place++)
        draw_one(page, loadings, digest, loadings->order[place]);
}
