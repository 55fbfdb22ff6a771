/* The feeders: who is how loaded when, the worst against their limits, and those beyond help. Each
 * has a fixed size at most, however many feeders there are. */
#include "report/pictures.h"

enum { MOST_ROWS = 60, MOST_LABELS = 30, DRAWN_FEEDERS = 4, LISTED_FEEDERS = 50 };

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
static unsigned char class_of(const gl_loadings *loadings, const gl_load_range *ranges, size_t row,
                              size_t rows, size_t bin) {
    double share = 0;
    for (size_t k = loadings->count * row / rows; k < loadings->count * (row + 1) / rows; k++) {
        const size_t f = loadings->order[k];
        const gl_load_range range = ranges[f * loadings->bins + bin];
        share = fmax(share, fmax(gl_loading_share(loadings, f, range.low_kw),
                                 gl_loading_share(loadings, f, range.high_kw)));
    }
    unsigned char found = 0;
    while (share > classes[found].share)
        found++;
    return found;
}

static void draw_map(FILE *page, const gl_loadings *loadings, const gl_digest *digest,
                     const gl_load_range *ranges, const char *name) {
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
            class_of(loadings, ranges, cell / bins, rows, cell % bins);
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
        gl_label_row(page,
                     gl_name(&loadings->table->ids, loadings->order[loadings->count * r / rows]),
                     gl_chart_x(&chart, chart.x.low) - 6,
                     gl_chart_y(&chart, (double)(rows - r) - 0.5) + 4, "end");
    gl_chart_end(&chart);
}

/* Of a run of steps, the load that is nearer to its limit. */
static double telling_load(const gl_loadings *loadings, size_t f, gl_load_range range) {
    return gl_loading_share(loadings, f, range.low_kw) >
                   gl_loading_share(loadings, f, range.high_kw)
               ? range.low_kw
               : range.high_kw;
}

/* A percentage of such a limit would mean nothing. */
static bool has_zero_limit(const gl_loadings *loadings, size_t f) {
    const gl_rating rating = gl_loading_rating(loadings, f);
    return rating.max_import_kw == 0 || rating.max_export_kw == 0;
}

static void draw_feeder(FILE *page, const gl_loadings *loadings, const gl_digest *digest,
                        size_t f) {
    static const gl_pen pens[] = {{GL_GREY, "none"}, {GL_BLUE, "none"}, {GL_VERMILION, "6 4"}};
    const gl_load_range *const rows[] = {loadings->before + f * loadings->bins,
                                         loadings->after + f * loadings->bins};
    const double limits[] = {loadings->table->max_import_kw[f], -loadings->table->max_export_kw[f]};
    gl_time_label label;
    gl_chart chart = {
        page, gl_time_axis(digest, loadings->steps, label), {.label = "Load (kW)"}, 130, false};
    fputs("<p><b>", page);
    gl_html_text(page, gl_name(&loadings->table->ids, f));
    if (has_zero_limit(loadings, f))
        fprintf(page, "</b> exceeds a limit by %s kW before and %s kW after.</p>\n",
                gl_amount_phrase(loadings->feeders[f].before.excess_kw).text,
                gl_amount_phrase(loadings->feeders[f].after.excess_kw).text);
    else
        fprintf(page, "</b> peaks at %.0f%% of its limit before and %.0f%% after.</p>\n",
                100 * loadings->feeders[f].peak_before, 100 * loadings->feeders[f].peak_after);
    gl_chart_key(page, pens[0], gl_before_label(digest));
    gl_chart_key(page, pens[1], "after");
    gl_chart_key(page, pens[2], "limit");
    gl_axis_include(&chart.y, 0);
    for (size_t k = 0; k < 2 * bins_of(loadings); k++)
        gl_axis_include(&chart.y, telling_load(loadings, f, rows[k % 2][k / 2]));
    const double reach = 2 * fmax(chart.y.high, -chart.y.low);
    for (size_t k = 0; k < GL_LENGTH(limits); k++)
        gl_axis_include(&chart.y, fabs(limits[k]) <= reach ? limits[k] : NAN);
    gl_chart_begin(&chart);
    for (size_t k = 0; k < GL_LENGTH(rows); k++) {
        gl_line_begin(&chart, pens[k]);
        for (size_t at = 0; at < 2 * bins_of(loadings); at++)
            gl_line_to(&chart, bin_start(loadings, digest, (at + 1) / 2),
                       telling_load(loadings, f, rows[k][at / 2]));
        gl_line_end(&chart);
    }
    for (size_t k = 0; k < GL_LENGTH(limits); k++) {
        if (!(fabs(limits[k]) <= reach))
            continue;
        gl_line_begin(&chart, pens[2]);
        gl_line_to(&chart, chart.x.low, limits[k]);
        gl_line_to(&chart, chart.x.high, limits[k]);
        gl_line_end(&chart);
    }
    gl_chart_end(&chart);
}

static void list_overloaded(FILE *page, const gl_loadings *loadings) {
    size_t overloaded = 0;
    while (overloaded < loadings->count &&
           loadings->feeders[loadings->order[overloaded]].after.overloaded)
        overloaded++;
    if (overloaded == 0)
        return;
    gl_page_section(page, "Feeders that stay overloaded",
                    "%s of these %s cannot be held even with every battery; that is proven.%s",
                    gl_count_phrase(loadings->unholdable).text, gl_count_phrase(overloaded).text,
                    overloaded > LISTED_FEEDERS ? " Here are the worst; feeder_loads.csv has all."
                                                : "");
    fputs("<table><tr><th>Feeder</th><th>Overload before (kW)</th><th>Overload after (kW)</th>"
          "<th>Peak after (% of the limit)</th><th>With every battery</th></tr>\n",
          page);
    for (size_t k = 0; k < gl_min_size(overloaded, LISTED_FEEDERS); k++) {
        const gl_loading *own = &loadings->feeders[loadings->order[k]];
        fputs("<tr><td>", page);
        gl_html_text(page, gl_name(&loadings->table->ids, loadings->order[k]));
        fprintf(page, "</td><td>%s</td><td>%s</td><td>",
                gl_amount_phrase(own->before.excess_kw).text,
                gl_amount_phrase(own->after.excess_kw).text);
        if (has_zero_limit(loadings, loadings->order[k]))
            fputs("a limit is 0", page);
        else
            fprintf(page, "%.1f", 100 * own->peak_after);
        fprintf(page, "</td><td>%s</td></tr>\n",
                own->unholdable ? "cannot be held" : "may be held");
    }
    fputs("</table>\n", page);
}

void gl_picture_feeders(FILE *page, const gl_loadings *loadings, const gl_digest *digest,
                        const char *sentence) {
    if (loadings->steps == 0)
        return;
    gl_page_section(page, "Loading by feeder and time", "%s, the worst at the top.",
                    loadings->count > MOST_ROWS ? "A row shows the highest of several feeders"
                                                : "A row is a feeder");
    fputs("<p>", page);
    gl_html_text(page, sentence);
    fputs("</p>\n", page);
    for (size_t shade = 0; shade < GL_LENGTH(classes); shade++)
        gl_chart_key(page, (gl_pen){classes[shade].colour, NULL}, classes[shade].label);
    draw_map(page, loadings, digest, loadings->before, "Before");
    draw_map(page, loadings, digest, loadings->after, "After");
    gl_page_section(page, "The worst feeders", "Their load is positive where they import.%s",
                    loadings->steps_per_bin > 1 ? " Each period shows its most loaded step." : "");
    for (size_t k = 0; k < gl_min_size(loadings->count, DRAWN_FEEDERS); k++)
        draw_feeder(page, loadings, digest, loadings->order[k]);
    list_overloaded(page, loadings);
}
