#include <string.h>

#include "report/chart.h"
#include "report/pictures.h"

enum { SHADES = 8, LONGEST_LABEL = 8, MOST_LABELS = 25 };

typedef char time_label[2 * GL_STAMP_BYTES];

static gl_axis over_time(const gl_digest *digest, size_t steps, time_label label) {
    char stamp[GL_STAMP_BYTES];
    gl_clock_format(digest->clock, (double)digest->start, stamp);
    if (digest->clock->dated)
        snprintf(label, sizeof(time_label), "Clock time, from %.16s", stamp);
    else
        snprintf(label, sizeof(time_label), "Time of day, with the demand's first value at 00:00");
    return (gl_axis){.label = label,
                     .seen = true,
                     .low = (double)digest->start,
                     .high = (double)(digest->start + gl_max_size(steps, 1)),
                     .clock = digest->clock};
}

static size_t bins_of(const gl_digest *digest) {
    return gl_divide_up(digest->steps, digest->steps_per_bin);
}

static double bin_start(const gl_digest *digest, size_t bin) {
    return (double)(digest->start + gl_min_size(bin * digest->steps_per_bin, digest->steps));
}

static double curve_at(const gl_digest_bin *bin, size_t curve) {
    return curve == 0 ? bin->net_kw : curve == 1 ? bin->demand_kw : bin->reference_kw;
}

void gl_picture_demand(FILE *page, const gl_digest *digest, const char *title) {
    static const gl_pen pens[] = {{GL_GREY, "none"}, {GL_BLUE, "none"}, {GL_VERMILION, "6 4"}};
    static const char *const names[] = {"before (batteries idle)", "after", "reference"};
    time_label label;
    gl_chart chart = {page,
                      over_time(digest, digest->steps, label),
                      {.label = "Mean demand (kW per household)"},
                      250,
                      false};
    if (digest->steps_per_bin == 1)
        gl_page_section(page, title, "The batteries pull the demand toward the reference.");
    else
        gl_page_section(
            page, title, "The highest value in each %s.",
            gl_duration_phrase((double)digest->steps_per_bin * digest->clock->step_seconds).text);
    for (size_t curve = 0; curve < GL_LENGTH(pens); curve++) {
        gl_chart_key(page, pens[curve], names[curve]);
        for (size_t bin = 0; bin < bins_of(digest); bin++)
            gl_axis_include(&chart.y, curve_at(&digest->bins[bin], curve));
    }
    gl_axis_include(&chart.y, 0);
    gl_chart_begin(&chart);
    for (size_t curve = 0; curve < GL_LENGTH(pens); curve++) {
        gl_line_begin(&chart, pens[curve]);
        for (size_t bin = 0; bin < bins_of(digest); bin++) {
            gl_line_to(&chart, bin_start(digest, bin), curve_at(&digest->bins[bin], curve));
            gl_line_to(&chart, bin_start(digest, bin + 1), curve_at(&digest->bins[bin], curve));
        }
        gl_line_end(&chart);
    }
    gl_chart_end(&chart);
}

void gl_picture_stored(FILE *page, const gl_digest *digest) {
    time_label label;
    gl_chart chart = {page,
                      over_time(digest, digest->steps, label),
                      {.label = "Stored energy (kWh)"},
                      150,
                      false};
    gl_page_section(page, "Stored energy", "In the whole fleet, %s.",
                    digest->steps_per_bin == 1 ? "after each step"
                                               : "averaged over the same periods as the demand");
    gl_axis_include(&chart.y, 0);
    for (size_t bin = 0; bin < bins_of(digest); bin++)
        gl_axis_include(&chart.y, digest->bins[bin].stored_kwh / (double)digest->bins[bin].steps);
    gl_chart_begin(&chart);
    gl_line_begin(&chart, (gl_pen){GL_GREEN, "none"});
    for (size_t bin = 0; bin < bins_of(digest); bin++)
        gl_line_to(&chart, bin_start(digest, bin + 1),
                   digest->bins[bin].stored_kwh / (double)digest->bins[bin].steps);
    gl_line_end(&chart);
    gl_chart_end(&chart);
}

static const char *household_label(const gl_digest *digest) {
    return digest->by_weight ? "Households by weight" : "Household";
}

/* An id, cut short on the axis and whole when pointed at. */
static void label_row(FILE *page, const gl_digest_row *row, double x, double y,
                      const char *anchor) {
    char text[sizeof row->id];
    size_t length = 0;
    for (size_t characters = 0;
         row->id[length] && (characters < LONGEST_LABEL || (row->id[length] & 0xc0) == 0x80);
         length++)
        characters += (row->id[length] & 0xc0) != 0x80;
    *(char *)mempcpy(text, row->id, length) = '\0';
    fprintf(page, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" font-size=\"11\"><title>", x, y,
            anchor);
    gl_html_text(page, row->id);
    fputs("</title>", page);
    gl_html_text(page, text);
    fprintf(page, "%s</text>", row->id[length] ? "\u2026" : "");
}

/* 0 for idle; 1 to SHADES charging; the negatives discharging; SHADES + 1 for one battery doing
 * both. */
static int shade_of(const gl_digest_row *row, size_t column, double strongest) {
    const double charge = row->charge[column], discharge = row->discharge[column];
    if (row->households == 1 && charge > 0 && discharge > 0)
        return SHADES + 1;
    if (charge == discharge)
        return 0;
    const int shade = (int)fmin(SHADES, fmax(1, ceil(SHADES * fabs(charge - discharge) /
                                                     (double)row->households / strongest)));
    return charge > discharge ? shade : -shade;
}

/* One path for all cells of a shade, with runs along a row joined. */
static void draw_shade(const gl_chart *chart, const gl_digest *digest, size_t columns, int shade,
                       double strongest) {
    const size_t rows = gl_digest_rows(digest);
    const double height = chart->height / (double)rows;
    fprintf(chart->page, "<path fill=\"%s\" opacity=\"%.2f\" shape-rendering=\"crispEdges\" d=\"",
            shade > SHADES ? GL_BLACK
            : shade > 0    ? GL_BLUE
                           : GL_VERMILION,
            fmin(1, 0.12 + 0.88 * fabs((double)shade) / SHADES));
    for (size_t r = 0; r < rows; r++) {
        for (size_t first = 0, end = 0; first < columns; first = end + 1) {
            for (end = first; end < columns && shade_of(&digest->rows[r], end, strongest) == shade;)
                end++;
            if (end == first)
                continue;
            const double left = gl_chart_x(chart, (double)(digest->start + first));
            fprintf(chart->page, "M%.1f %.0fH%.1fv%.0fH%.1fz", left,
                    gl_chart_y(chart, (double)(rows - r)),
                    gl_chart_x(chart, (double)(digest->start + end)), height, left);
        }
    }
    fputs("\"/>\n", chart->page);
}

void gl_picture_pattern(FILE *page, const gl_digest *digest, const char *title) {
    const size_t rows = gl_digest_rows(digest),
                 columns = gl_min_size(digest->steps, GL_DIGEST_COLUMNS);
    const double row_height = fmin(24, floor(400 / (double)rows));
    double strongest = 0;
    bool both = false, reweighted = false;
    for (size_t cell = 0; cell < rows * columns; cell++) {
        const gl_digest_row *row = &digest->rows[cell / columns];
        strongest =
            fmax(strongest, fabs(row->charge[cell % columns] - row->discharge[cell % columns]) /
                                (double)row->households);
        both |= shade_of(row, cell % columns, 1) > SHADES;
        reweighted |= cell % columns > 0 && digest->reweighted[cell % columns];
    }
    char meaning[100] = "A row is a household.", part[100] = "";
    if (digest->households > rows)
        snprintf(meaning, sizeof meaning, "A row is the mean of about %s households.",
                 gl_amount_phrase((double)digest->households / (double)rows).text);
    if (digest->steps > columns)
        snprintf(part, sizeof part, " These are the first %zu of %s steps.", columns,
                 gl_count_phrase(digest->steps).text);
    gl_page_section(page, title, "%s White is idle; the strongest colour is %.3g kW.%s", meaning,
                    strongest, part);
    gl_chart_key(page, (gl_pen){GL_BLUE, NULL}, "charging");
    gl_chart_key(page, (gl_pen){GL_VERMILION, NULL}, "discharging");
    if (both)
        gl_chart_key(page, (gl_pen){GL_BLACK, NULL}, "both within the step");
    if (reweighted)
        gl_chart_key(page, (gl_pen){GL_BLACK, "4 3"}, "new weights");

    time_label label;
    gl_chart chart = {
        page,
        over_time(digest, columns, label),
        {.label = household_label(digest), .seen = true, .high = (double)rows, .bare = true},
        fmax(72, row_height * (double)rows),
        false};
    gl_chart_begin(&chart);
    for (int shade = -SHADES; shade <= SHADES + 1; shade++)
        if (shade != 0)
            draw_shade(&chart, digest, columns, shade, strongest);
    for (size_t n = 1; n < columns; n++)
        if (digest->reweighted[n])
            fprintf(page,
                    "<path d=\"M%.1f %.0fv%.0f\" stroke=\"" GL_BLACK
                    "\" stroke-dasharray=\"4 3\"/>",
                    gl_chart_x(&chart, (double)(digest->start + n)),
                    gl_chart_y(&chart, (double)rows), chart.height);
    for (size_t r = 0; r < rows; r += gl_divide_up(rows, MOST_LABELS))
        label_row(page, &digest->rows[r], gl_chart_x(&chart, chart.x.low) - 6,
                  gl_chart_y(&chart, (double)(rows - r) - 0.5) + 4, "end");
    gl_chart_end(&chart);
}

void gl_picture_cycles(FILE *page, const gl_digest *digest) {
    const size_t rows = digest->steps > 0 ? gl_digest_rows(digest) : 0;
    const bool merged = digest->households > GL_DIGEST_ROWS;
    gl_chart chart = {
        page,
        {.label = household_label(digest), .seen = true, .high = (double)rows, .bare = true},
        {.label = "Equivalent full cycles"},
        150,
        false};
    gl_page_section(page, "Cycles per battery",
                    "Energy charged plus discharged, over twice the capacity.%s",
                    merged ? " A bar is a row of the pattern above." : "");
    if (merged)
        gl_chart_key(page, (gl_pen){GL_BLUE, NULL}, "mean");
    if (merged)
        gl_chart_key(page, (gl_pen){"#c5dcec", NULL}, "most-cycled battery");
    gl_axis_include(&chart.y, 0);
    for (size_t r = 0; r < rows; r++)
        gl_axis_include(&chart.y, digest->rows[r].most_cycles);
    gl_chart_begin(&chart);
    for (size_t r = 0; r < rows; r++) {
        const gl_digest_row *row = &digest->rows[r];
        const double left = gl_chart_x(&chart, (double)r + 0.1),
                     right = gl_chart_x(&chart, (double)r + 0.9), floor = gl_chart_y(&chart, 0);
        for (int most = merged; most >= 0; most--) {
            const double cycles = most ? row->most_cycles : row->cycles / (double)row->households;
            fprintf(page, "<path d=\"M%.1f %.1fV%.1fH%.1fV%.1fz\" fill=\"%s\"><title>", left, floor,
                    gl_chart_y(&chart, cycles), right, floor, most ? "#c5dcec" : GL_BLUE);
            gl_html_text(page, row->id);
            fprintf(page, "%s: %.3g</title></path>", merged ? " and following" : "", cycles);
        }
        if (r % gl_divide_up(rows, MOST_LABELS / 2) == 0)
            label_row(page, row, (left + right) / 2, floor + 16, "middle");
    }
    gl_chart_end(&chart);
}

void gl_picture_gap(FILE *page, const gl_digest *digest, const char *title, double tol) {
    const gl_pen gap = {GL_BLUE, "none"}, tolerance = {GL_VERMILION, "6 4"};
    gl_chart chart = {page,
                      {.label = "Passes over the fleet"},
                      {.label = "Relative gap (a ratio)", .logarithmic = true},
                      150,
                      false};
    gl_page_section(page, title,
                    "How far the objective can at most be from the optimum. A pass over a sample "
                    "counts as a fraction.%s",
                    digest->points == 0 ? " Here idle batteries were optimal from the start." : "");
    gl_chart_key(page, gap, "proven gap");
    gl_chart_key(page, tolerance, "tolerance");
    gl_axis_include(&chart.x, 0);
    gl_axis_include(&chart.y, 1);
    gl_axis_include(&chart.y, tol / 2);
    for (size_t k = 0; k < digest->points; k++) {
        gl_axis_include(&chart.x, digest->pass[k]);
        gl_axis_include(&chart.y, fmax(digest->gap[k], 1e-16));
    }
    gl_chart_begin(&chart);
    gl_line_begin(&chart, tolerance);
    gl_line_to(&chart, chart.x.low, tol);
    gl_line_to(&chart, chart.x.high, tol);
    gl_line_end(&chart);
    gl_line_begin(&chart, gap);
    gl_line_to(&chart, 0, 1);
    for (size_t k = 0; k < digest->points; k++)
        gl_line_to(&chart, digest->pass[k], fmax(digest->gap[k], 1e-16));
    gl_line_end(&chart);
    gl_chart_end(&chart);
}
