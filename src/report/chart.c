#include "report/chart.h"

#include <math.h>
#include <string.h>

enum { WIDTH = 900, LEFT = 92, RIGHT = 32, TOP = 12, BOTTOM = 48, MOST_TICKS = 8 };

gl_pen gl_pen_number(size_t number) {
    static const char *const colours[] = {GL_BLUE,   GL_VERMILION, GL_GREEN, "#cc79a7",
                                          "#e69f00", "#56b4e9",    GL_BLACK};
    static const char *const dashes[] = {"none", "8 4", "2 3", "10 3 2 3"};
    return (gl_pen){colours[number % GL_LENGTH(colours)], dashes[number % GL_LENGTH(dashes)]};
}

static bool drawable(const gl_axis *axis, double value) {
    return isfinite(value) && (!axis->logarithmic || value > 0);
}

void gl_axis_include(gl_axis *axis, double value) {
    if (!drawable(axis, value))
        return;
    axis->low = axis->seen ? fmin(axis->low, value) : value;
    axis->high = axis->seen ? fmax(axis->high, value) : value;
    axis->seen = true;
}

static double share(const gl_axis *axis, double value) {
    return axis->logarithmic ? log(value / axis->low) / log(axis->high / axis->low)
                             : (value - axis->low) / (axis->high - axis->low);
}

double gl_chart_x(const gl_chart *chart, double value) {
    return LEFT + share(&chart->x, value) * (WIDTH - LEFT - RIGHT);
}
double gl_chart_y(const gl_chart *chart, double value) {
    return TOP + (1 - share(&chart->y, value)) * chart->height;
}

void gl_chart_key(FILE *page, gl_pen pen, const char *label) {
    fprintf(page,
            "<span class=\"key\"><svg width=\"28\" height=\"12\" aria-hidden=\"true\"><path d=\"M0 "
            "6h28\" stroke=\"%s\" stroke-width=\"%d\" "
            "stroke-dasharray=\"%s\"/></svg>%s</span>",
            pen.colour, pen.dashes ? 2 : 12, pen.dashes ? pen.dashes : "none", label);
}

/* Returns the distance between ticks, in decades on a logarithmic axis. */
static double round_axis(gl_axis *axis) {
    if (!axis->seen)
        axis->low = axis->high = axis->logarithmic;
    if (axis->logarithmic) {
        const double low = floor(log10(axis->low) + 1e-9),
                     high = fmax(low + 1, ceil(log10(axis->high) - 1e-9));
        axis->low = pow(10, low);
        axis->high = pow(10, high);
        return ceil((high - low) / MOST_TICKS);
    }
    if (axis->high - axis->low <= 1e-9 * fabs(axis->high) + 1e-200)
        axis->high = axis->low + fmax(1, fabs(axis->low));
    const double rough = (axis->high - axis->low) / (MOST_TICKS - 1),
                 decade = pow(10, floor(log10(rough)));
    const double spacing = decade * (rough > 5 * decade   ? 10
                                     : rough > 2 * decade ? 5
                                     : rough > decade     ? 2
                                                          : 1);
    if (axis->clock || axis->bare)
        return spacing;
    axis->low = spacing * floor(axis->low / spacing + 1e-2);
    axis->high = spacing * ceil(axis->high / spacing - 1e-2);
    return spacing;
}

static void tick(const gl_chart *chart, const gl_axis *axis, double value, const char *label) {
    const double x = gl_chart_x(chart, value), y = gl_chart_y(chart, value);
    if (axis == &chart->x)
        fprintf(chart->page,
                "<path d=\"M%.1f %dv%.0f\" stroke=\"#e8ebee\"/><text x=\"%.1f\" y=\"%.0f\" "
                "text-anchor=\"middle\">%s</text>",
                x, TOP, chart->height + 4, x, TOP + chart->height + 18, label);
    else
        fprintf(chart->page,
                "<path d=\"M%d %.1fH%d\" stroke=\"%s\"/><text x=\"%d\" y=\"%.1f\" "
                "text-anchor=\"end\">%s</text>",
                LEFT - 4, y, WIDTH - RIGHT, value == 0 ? "#b4bbc3" : "#e8ebee", LEFT - 8, y + 4,
                label);
}

static void number_ticks(const gl_chart *chart, const gl_axis *axis, double spacing) {
    const double first = axis->logarithmic ? round(log10(axis->low)) : axis->low,
                 last = axis->logarithmic ? round(log10(axis->high)) : axis->high;
    for (int k = 0; k <= 2 * MOST_TICKS && first + k * spacing <= last + 1e-6 * spacing; k++) {
        char label[64];
        const double place = fabs(first + k * spacing) < 1e-6 * spacing ? 0 : first + k * spacing;
        if (axis->logarithmic)
            snprintf(label, sizeof label, "1e%.0f", place);
        else if (spacing >= 1000)
            snprintf(label, sizeof label, "%s", gl_amount_phrase(place).text);
        else
            snprintf(label, sizeof label, "%g", place);
        tick(chart, axis, axis->logarithmic ? pow(10, place) : place,
             axis->logarithmic && place == 0 ? "1" : label);
        /* Two decades or fewer leave room for a 2 and a 5 in each. */
        for (int digit = 2; axis == &chart->x && axis->logarithmic && last - first <= 2 &&
                            place < last && digit <= 5;
             digit += 3) {
            snprintf(label, sizeof label, "%de%.0f", digit, place);
            tick(chart, axis, digit * pow(10, place), label);
        }
    }
}

/* On round times of the wall clock. Midnight shows the date instead. */
static void time_ticks(const gl_chart *chart) {
    static const int minutes[] = {1, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080};
    static const char months[] = "JanFebMarAprMayJunJulAugSepOctNovDec";
    const gl_clock *clock = chart->x.clock;
    const double span = (chart->x.high - chart->x.low) * clock->step_seconds / 60;
    size_t choice = 0;
    while (choice + 1 < GL_LENGTH(minutes) && span > 12.0 * minutes[choice])
        choice++;
    const int64_t every =
        60 * (int64_t)minutes[choice] * (int64_t)fmax(1, ceil(span / (12.0 * minutes[choice])));
    const int64_t begin = gl_clock_wall(clock, chart->x.low);
    for (int64_t wall = begin + (every - begin % every) % every;; wall += every) {
        double step = chart->x.low + (double)(wall - begin) / clock->step_seconds;
        step +=
            (double)(wall - gl_clock_wall(clock, step)) / clock->step_seconds; /* a clock change */
        if (step > chart->x.high + 1e-9)
            break;
        char stamp[GL_STAMP_BYTES], label[32];
        gl_stamp date;
        gl_clock_format(clock, step, stamp);
        if (wall % GL_DAY != 0 || (!clock->dated && span <= 24 * 60))
            snprintf(label, sizeof label, "%02d:%02d", (int)(wall % GL_DAY / GL_HOUR),
                     (int)(wall / 60 % 60));
        else if (clock->dated && gl_read_stamp(stamp, &date))
            snprintf(label, sizeof label, "%d %.3s", date.day,
                     months + 3 * (size_t)(date.month - 1));
        else
            snprintf(label, sizeof label, "day %lld", (long long)(wall / GL_DAY) + 1);
        tick(chart, &chart->x, step, label);
    }
}

void gl_chart_begin(gl_chart *chart) {
    const double x_spacing = round_axis(&chart->x), y_spacing = round_axis(&chart->y);
    fprintf(
        chart->page,
        "<svg class=\"chart\" viewBox=\"0 0 %d %.0f\" role=\"img\" aria-label=\"%s against %s\">",
        WIDTH, TOP + chart->height + BOTTOM, chart->y.label, chart->x.label);
    if (chart->x.clock)
        time_ticks(chart);
    else if (!chart->x.bare)
        number_ticks(chart, &chart->x, x_spacing);
    if (!chart->y.bare)
        number_ticks(chart, &chart->y, y_spacing);
    fprintf(chart->page,
            "<text x=\"%d\" y=\"%.0f\" text-anchor=\"middle\">%s</text><text "
            "transform=\"translate(14 %.0f) rotate(-90)\" text-anchor=\"middle\">%s</text>\n",
            (WIDTH + LEFT - RIGHT) / 2, TOP + chart->height + BOTTOM - 8, chart->x.label,
            TOP + chart->height / 2, chart->y.label);
}

void gl_chart_end(const gl_chart *chart) {
    fprintf(chart->page,
            "<path d=\"M%d %dv%.0fH%d\" fill=\"none\" stroke=\"" GL_GREY "\"/></svg>\n", LEFT, TOP,
            chart->height, WIDTH - RIGHT);
}

void gl_line_begin(gl_chart *chart, gl_pen pen) {
    fprintf(chart->page,
            "<path fill=\"none\" stroke=\"%s\" stroke-width=\"2\" stroke-linejoin=\"round\" "
            "stroke-dasharray=\"%s\" d=\"",
            pen.colour, pen.dashes);
    chart->drawing = false;
}

void gl_line_to(gl_chart *chart, double x, double y) {
    if (!drawable(&chart->x, x) || !drawable(&chart->y, y))
        return;
    fprintf(chart->page, "%c%.1f %.1f", chart->drawing ? 'L' : 'M', gl_chart_x(chart, x),
            gl_chart_y(chart, y));
    chart->drawing = true;
}

void gl_line_end(const gl_chart *chart) { fputs("\"/>\n", chart->page); }

void gl_area_begin(const gl_chart *chart, const char *name, const char *colour) {
    fprintf(chart->page, "<path class=\"%s\" fill=\"%s\" style=\"mix-blend-mode:multiply\" d=\"",
            name, colour);
}

void gl_area_box(const gl_chart *chart, double left, double right, double low, double high) {
    const double bottom = gl_chart_y(chart, fmax(low, chart->y.low)),
                 top = gl_chart_y(chart, fmin(high, chart->y.high));
    if (top < bottom)
        fprintf(chart->page, "M%.1f %.1fV%.1fH%.1fV%.1fz", gl_chart_x(chart, left), bottom, top,
                gl_chart_x(chart, right), bottom);
}

void gl_area_end(const gl_chart *chart) { gl_line_end(chart); }

void gl_chart_dot(const gl_chart *chart, double x, double y, const char *colour, bool chosen) {
    if (!drawable(&chart->x, x) || !drawable(&chart->y, y))
        return;
    fprintf(chart->page, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%d\" %s=\"%s\"%s/>",
            gl_chart_x(chart, x), gl_chart_y(chart, y), chosen ? 8 : 3, chosen ? "stroke" : "fill",
            colour, chosen ? " fill=\"none\" stroke-width=\"2.5\"" : "");
}
