/* The frame of report.html: one page with no scripts and nothing to fetch. */
#ifndef GL_PAGE_H
#define GL_PAGE_H

#include <stdio.h>

#include "base/base.h"

/* Escapes text that comes from the user. */
void gl_html_text(FILE *page, const char *text);

/* Opens the page with its answer, a sentence, and then its row of figures. */
void gl_page_begin(FILE *page, const char *command, const char *source, const char *answer, ...)
    __attribute__((format(printf, 4, 5)));
void gl_page_figure(FILE *page, const char *label, const char *value, ...)
    __attribute__((format(printf, 3, 4)));
/* Ends the row of figures, with a warning if the status is not optimal. */
void gl_page_body(FILE *page, gridlasso_status status);
void gl_page_section(FILE *page, const char *title, const char *note, ...)
    __attribute__((format(printf, 3, 4)));
void gl_page_end(FILE *page);

/* Short texts for people, on the page and on the terminal. */
typedef struct {
    char text[40];
} gl_phrase;

gl_phrase gl_count_phrase(size_t count); /* 1,234,567 */
gl_phrase
gl_amount_phrase(double value); /* three digits or so, without an exponent if it is large */
gl_phrase gl_fixed_phrase(double value);      /* three decimals, or nothing for NaN */
gl_phrase gl_households_phrase(size_t count); /* 1 household, 1,200 households */
gl_phrase gl_batteries_phrase(size_t count);
gl_phrase gl_duration_phrase(double seconds);

#endif
