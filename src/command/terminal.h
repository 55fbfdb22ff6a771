/* The progress bar, and Ctrl-C. */
#ifndef GL_TERMINAL_H
#define GL_TERMINAL_H

#include "base/base.h"

/* After this, SIGINT and SIGTERM only ask for a stop. Another, a second or more later, kills. */
void gl_catch_interrupts(void);
bool gl_interrupted(void);

typedef struct {
    bool enabled, showing;
    const char *things; /* what a study counts */
    double tol;
    double started, next_draw;
    size_t done_at_start;
} gl_bar;

/* Draws on standard error, at most ten times a second. */
void gl_bar_update(gl_bar *bar, const gridlasso_progress *progress);
void gl_bar_clear(gl_bar *bar);

#endif
