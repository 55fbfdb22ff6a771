#include <string.h>

#include "report/chart.h"
#include "report/pictures.h"

enum { SHADES = 8, LONGEST_LABEL = 8, MOST_LABELS = 25 };

#define BAND_COLOUR "#fbe9dc"
#define FLOOR_COLOUR "#d9dde2"

gl_axis gl_time_axis(const gl_digest *digest, size_t steps, gl_time_label label) {
    char stamp[GL_STAMP_BYTES];
    gl_clock_format(digest->clock, (double)digest->start, stamp);
    if (digest->clock->dated)
        snprintf(label, sizeof(gl_time_label), "Clock time, from %.16s", stamp);
    else
        snprintf(label, sizeof(gl_time_label),
                 "Time of day, with the demand's first value at 00:00");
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

/* One of a bin's numbers, by its offset. */
static double value_at(const gl_digest *digest, size_t bin, size_t curve) {
    return *(const double *)((const char *)&digest->bins[bin] + curve);
}

/* An open side of a band leaves a hole. */
static void draw_steps(gl_chart *chart, const gl_digest *digest, size_t curve, gl_pen pen) {
    gl_line_begin(chart, pen);
    for (size_t bin = 0; bin < bins_of(digest); bin++) {
        chart->drawing &= isfinite(value_at(digest, bin, curve)) != 0;
        gl_line_to(chart, bin_start(digest, bin), value_at(digest, bin, curve));
        gl_line_to(chart, bin_start(digest, bin + 1), value_at(digest, bin, curve));
    }
    gl_line_end(chart);
}

void gl_picture_demand(FILE *page, const gl_digest *digest, const char *title) {
    /* Without a band, both sides are the reference, and the last curve is not drawn. */
    static const size_t curves[] = {
        offsetof(gl_digest_bin, net_kw), offsetof(gl_digest_bin, demand_kw),
        offsetof(gl_digest_bin, max_kw), offsetof(gl_digest_bin, min_kw)};
    static const gl_pen pens[] = {
        {GL_GREY, "none"}, {GL_BLUE, "none"}, {GL_VERMILION, "6 4"}, {GL_VERMILION, "6 4"}};
    const size_t drawn = GL_LENGTH(curves) - !digest->banded;
    gl_time_label label;
    gl_chart chart = {page,
                      gl_time_axis(digest, digest->steps, label),
                      {.label = "Mean demand (kW per household)"},
                      250,
                      false};
    if (digest->steps_per_bin == 1)
        gl_page_section(page, title, "The batteries pull the demand %s.",
                        digest->banded ? "into the band" : "toward the reference");
    else
        gl_page_section(
            page, title, "The largest import or export in each %s.",
            gl_duration_phrase((double)digest->steps_per_bin * digest->clock->step_seconds).text);
    gl_chart_key(page, pens[0], gl_before_label(digest));
    gl_chart_key(page, pens[1], "after");
    gl_chart_key(page, digest->banded ? (gl_pen){BAND_COLOUR, NULL} : pens[2],
                 digest->banded ? "band" : "reference");
    for (size_t k = 0; k < drawn; k++)
        for (size_t bin = 0; bin < bins_of(digest); bin++)
            gl_axis_include(&chart.y, value_at(digest, bin, curves[k]));
    gl_axis_include(&chart.y, 0);
    gl_chart_begin(&chart);
    if (digest->banded) {
        gl_area_begin(&chart, "band", BAND_COLOUR);
        for (size_t bin = 0; bin < bins_of(digest); bin++)
            gl_area_box(&chart, bin_start(digest, bin), bin_start(digest, bin + 1),
                        digest->bins[bin].min_kw, digest->bins[bin].max_kw);
        gl_area_end(&chart);
    }
    for (size_t k = 0; k < drawn; k++)
        draw_steps(&chart, digest, curves[k], pens[k]);
    gl_chart_end(&chart);
}

/* A floor holds for the state after its step, so it is centred there. */
static void draw_floors(const gl_chart *chart, const gl_digest *digest) {
    const double half = 0.5 * (double)digest->steps_per_bin;
    gl_area_begin(chart, "floor", FLOOR_COLOUR);
    for (size_t bin = 0; bin < bins_of(digest); bin++)
        gl_area_box(chart, bin_start(digest, bin) + half,
                    fmin(bin_start(digest, bin + 1) + half, chart->x.high), 0,
                    digest->bins[bin].floor_kwh / (double)digest->bins[bin].steps);
    gl_area_end(chart);
}

void gl_picture_stored(FILE *page, const gl_digest *digest) {
    gl_time_label label;
    gl_chart chart = {page,
                      gl_time_axis(digest, digest->steps, label),
                      {.label = "Stored energy (kWh)"},
                      150,
                      false};
    gl_page_section(page, "Stored energy", "In the whole fleet, %s.",
                    digest->steps_per_bin == 1 ? "after each step"
                                               : "averaged over the same periods as the demand");
    const gl_pen stored = {GL_GREEN, "none"};
    bool floored = false;
    gl_axis_include(&chart.y, 0);
    for (size_t bin = 0; bin < bins_of(digest); bin++) {
        gl_axis_include(&chart.y, digest->bins[bin].stored_kwh / (double)digest->bins[bin].steps);
        floored |= digest->bins[bin].floor_kwh > 0;
    }
    if (floored) {
        gl_chart_key(page, stored, "stored");
        gl_chart_key(page, (gl_pen){FLOOR_COLOUR, NULL}, "floors: reserves and required states");
    }
    gl_chart_begin(&chart);
    if (floored)
        draw_floors(&chart, digest);
    gl_line_begin(&chart, stored);
    for (size_t bin = 0; bin < bins_of(digest); bin++)
        gl_line_to(&chart, bin_start(digest, bin + 1),
                   digest->bins[bin].stored_kwh / (double)digest->bins[bin].steps);
    gl_line_end(&chart);
    gl_chart_end(&chart);
}

static const char *household_label(const gl_digest *digest) {
    return digest->by_weight ? "Households by weight" : "Household";
}

void gl_label_row(FILE *page, const char *id, double x, double y, const char *anchor) {
    char text[GL_LONGEST_ID + 1];
    size_t length = 0;
    for (size_t characters = 0;
         id[length] && (characters < LONGEST_LABEL || (id[length] & 0xc0) == 0x80); length++)
        characters += (id[length] & 0xc0) != 0x80;
    *(char *)mempcpy(text, id, length) = '\0';
    fprintf(page, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" font-size=\"11\"><title>", x, y,
            anchor);
    gl_html_text(page, id);
    fputs("</title>", page);
    gl_html_text(page, text);
    fprintf(page, "%s</text>", id[length] ? "\u2026" : "");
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

    gl_time_label label;
    gl_chart chart = {
        page,
        gl_time_axis(digest, columns, label),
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
        gl_label_row(page, digest->rows[r].id, gl_chart_x(&chart, chart.x.low) - 6,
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
            gl_label_row(page, row->id, (left + right) / 2, floor + 16, "middle");
    }
    gl_chart_end(&chart);
}

void gl_picture_shortfalls(FILE *page, const gl_shortfalls *shortfalls,
                           const gridlasso_result *result) {
    if (shortfalls->count == 0)
        return;
    gl_page_section(page, "Shortfalls",
                    "Charging at full power cannot reach what %s of the households require%s, so "
                    "less was asked of them.%s",
                    gl_count_phrase(result->short_households).text,
                    result->short_households == 1 ? "s" : "",
                    result->short_households > shortfalls->count
                        ? " These are the largest; shortfall.csv has all."
                        : "");
    gl_picture_ranking(page, shortfalls, "shortfall", "Shortfall (kWh)");
}

void gl_picture_ranking(FILE *page, const gl_shortfalls *list, const char *name,
                        const char *label) {
    gl_chart chart = {
        page,
        {.label = "Household", .seen = true, .high = GL_NAMED_SHORTFALLS, .bare = true},
        {.label = label},
        120,
        false};
    gl_axis_include(&chart.y, 0);
    gl_axis_include(&chart.y, list->largest[0].kwh);
    gl_chart_begin(&chart);
    gl_area_begin(&chart, name, GL_VERMILION);
    for (size_t k = 0; k < list->count; k++)
        gl_area_box(&chart, (double)k + 0.2, (double)k + 0.8, 0, list->largest[k].kwh);
    gl_area_end(&chart);
    for (size_t k = 0; k < list->count; k++)
        gl_label_row(page, list->largest[k].id, gl_chart_x(&chart, (double)k + 0.5),
                     gl_chart_y(&chart, 0) + 16, "middle");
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
