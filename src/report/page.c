#include "report/page.h"

#include <math.h>
#include <stdarg.h>

static const char style[] =
    "body{font:16px/1.45 "
    "system-ui,sans-serif;color:#1b1f24;background:#fff;max-width:920px;margin:28px auto;padding:0 "
    "16px}"
    "h1{font-size:26px;line-height:1.25;margin:4px 0 18px}h2{font-size:18px;margin:30px 0 2px}"
    "p{margin:0 0 "
    "6px}p,footer,dt{color:#525b66;font-size:14px;overflow-wrap:anywhere}footer{margin-top:32px}"
    "dl{display:flex;flex-wrap:wrap;gap:10px;margin:0}dl div{flex:1 1 "
    "170px;background:#f3f5f7;border-radius:6px;padding:9px 12px}"
    "dd{margin:0;font-size:19px;font-weight:600;white-space:nowrap}"
    ".warning{margin-top:12px;padding:9px 12px;background:#fff3d6;color:#1b1f24;border-radius:6px}"
    "svg.chart{width:100%;height:auto;font-size:13px}svg text{fill:#3a424c}"
    ".key{display:inline-block;margin-right:16px;font-size:14px;white-space:nowrap}.key "
    "svg{vertical-align:middle;margin-right:5px}"
    "table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}"
    "th,td{text-align:right;padding:3px 8px;border-bottom:1px solid "
    "#e2e6ea}th{vertical-align:bottom}td{white-space:nowrap}"
    ".chosen{font-weight:700;background:#e5f1fa}";

void gl_html_text(FILE *page, const char *text) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c == '<' || *c == '>' || *c == '&' || *c == '"' || *c == '\'')
            fprintf(page, "&#%d;", *c);
        else
            fputc(*c < ' ' ? ' ' : *c, page);
    }
}

#define PRINT_REST(page, format)                                                                   \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vfprintf(page, format, arguments);                                                         \
        va_end(arguments);                                                                         \
    } while (0)

void gl_page_begin(FILE *page, const char *command, const char *source, const char *answer, ...) {
    fprintf(page,
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
            "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
            "<title>gridlasso %s</title><style>%s</style></head>\n<body><p>gridlasso %s ",
            command, style, command);
    gl_html_text(page, source);
    fputs("</p>\n<h1>", page);
    PRINT_REST(page, answer);
    fputs("</h1>\n<dl>", page);
}

void gl_page_figure(FILE *page, const char *label, const char *value, ...) {
    fprintf(page, "<div><dt>%s</dt><dd>", label);
    PRINT_REST(page, value);
    fputs("</dd></div>", page);
}

void gl_page_body(FILE *page, gridlasso_status status) {
    fputs("</dl>\n", page);
    if (status == GRIDLASSO_BEST_FOUND)
        fputs(
            "<p class=\"warning\">This is the best found (best_found). The problem is not convex, "
            "so the gap includes what its rules cost against a bound that ignores them.</p>\n",
            page);
    else if (status != GRIDLASSO_OPTIMAL)
        fprintf(page,
                "<p class=\"warning\">The run stopped early (%s). What is shown is feasible, but "
                "not finished.</p>\n",
                gridlasso_status_name(status));
}

void gl_page_section(FILE *page, const char *title, const char *note, ...) {
    fprintf(page, "<h2>%s</h2>\n<p>", title);
    PRINT_REST(page, note);
    fputs("</p>\n", page);
}

void gl_page_end(FILE *page) {
    fputs("<footer>gridlasso " GRIDLASSO_VERSION ", after Sauerteig, Jiang, Houska and Worthmann, "
          "<i>Distributed Control Enforcing Group Sparsity in Smart "
          "Grids</i>.</footer></body></html>\n",
          page);
}

gl_phrase gl_count_phrase(size_t count) {
    gl_phrase phrase;
    char digits[24], *end = phrase.text;
    const int length = snprintf(digits, sizeof digits, "%zu", count);
    for (int k = 0; k < length; k++) {
        if (k > 0 && (length - k) % 3 == 0)
            *end++ = ',';
        *end++ = digits[k];
    }
    *end = '\0';
    return phrase;
}

static gl_phrase counted(size_t count, const char *one, const char *several) {
    gl_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.26s %s", gl_count_phrase(count).text,
             count == 1 ? one : several);
    return phrase;
}

gl_phrase gl_households_phrase(size_t count) { return counted(count, "household", "households"); }

gl_phrase gl_batteries_phrase(size_t count) { return counted(count, "battery", "batteries"); }

gl_phrase gl_amount_phrase(double value) {
    gl_phrase phrase;
    if (fabs(value) >= 999.5 && fabs(value) < 1e15)
        snprintf(phrase.text, sizeof phrase.text, "%s%.30s", value < 0 ? "-" : "",
                 gl_count_phrase((size_t)llround(fabs(value))).text);
    else
        snprintf(phrase.text, sizeof phrase.text, "%.3g", value);
    return phrase;
}

gl_phrase gl_fixed_phrase(double value) {
    gl_phrase phrase = {""};
    if (!isnan(value))
        snprintf(phrase.text, sizeof phrase.text, "%.3f", value);
    return phrase;
}

gl_phrase gl_duration_phrase(double seconds) {
    gl_phrase phrase;
    if (seconds < 0.9995)
        snprintf(phrase.text, sizeof phrase.text, "%.3g ms", 1e3 * seconds);
    else if (seconds < 120)
        snprintf(phrase.text, sizeof phrase.text, "%.3g s", seconds);
    else if (seconds < 7200)
        snprintf(phrase.text, sizeof phrase.text, "%.3g min", seconds / 60);
    else
        snprintf(phrase.text, sizeof phrase.text, "%.3g h", seconds / 3600);
    return phrase;
}
