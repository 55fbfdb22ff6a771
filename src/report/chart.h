/* Charts as inline SVG. */
#ifndef GL_CHART_H
#define GL_CHART_H

#include "files/text/stamp.h"
#include "report/page.h"

/* Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dashes too.
 */
#define GL_BLUE "#0072b2"
#define GL_VERMILION "#d55e00"
#define GL_GREEN "#009e73"
#define GL_GREY "#8a939e"
#define GL_BLACK "#1b1f24"

typedef struct {
    const char *colour, *dashes;
} gl_pen;

gl_pen gl_pen_number(size_t number);

typedef struct {
    const char *label; /* with its unit */
    bool logarithmic;
    bool seen; /* whether low and high hold any value yet */
    double low, high;
    const gl_clock *clock; /* if set, values are steps, and ticks show the time */
    bool bare;             /* no ticks: the caller labels it */
} gl_axis;

/* Widens the axis to hold the value, if it can be drawn. */
void gl_axis_include(gl_axis *axis, double value);

typedef struct {
    FILE *page;
    gl_axis x, y;
    double height; /* of the plot, in pixels */
    bool drawing;  /* a line has its first point */
} gl_chart;

/* An entry of the legend, written before its chart. A pen without dashes gives a filled swatch. */
void gl_chart_key(FILE *page, gl_pen pen, const char *label);

/* Rounds the axes outward and draws them. */
void gl_chart_begin(gl_chart *chart);
void gl_chart_end(const gl_chart *chart);

/* Pixels. */
double gl_chart_x(const gl_chart *chart, double value);
double gl_chart_y(const gl_chart *chart, double value);

void gl_line_begin(gl_chart *chart, gl_pen pen);
void gl_line_to(gl_chart *chart, double x, double y);
void gl_line_end(const gl_chart *chart);
/* A filled area, of boxes that are cut to the plot. */
void gl_area_begin(const gl_chart *chart, const char *name, const char *colour);
void gl_area_box(const gl_chart *chart, double left, double right, double low, double high);
void gl_area_end(const gl_chart *chart);
void gl_chart_dot(const gl_chart *chart, double x, double y, const char *colour, bool chosen);

#endif
