/* The demand and its target over one horizon. */
#ifndef GL_WINDOW_H
#define GL_WINDOW_H

#include "base/base.h"

typedef struct {
    size_t horizon;
    double *history_kw; /* the horizon - 1 values before net_kw */
    size_t history;     /* how many of them are known: the last ones */
    double *net_kw, *reference_kw;
    size_t given; /* the first steps, whose reference was given; the rest follow the demand */
    double *wanted_flow; /* b = zeta - w-bar */
} gl_window;

gridlasso_code gl_window_create(gl_window *window, const gridlasso_problem *problem,
                                gridlasso_error *error);
void gl_window_free(gl_window *window);

void gl_window_set_demand(gl_window *window, const double *net_kw);
/* Gives the reference of the first `count` steps. That of the others is the moving average. */
void gl_window_set_reference(gl_window *window, const double *reference_kw, size_t count);
/* Moves on by a step: the first value of the demand becomes history. Set both series afterwards. */
void gl_window_shift(gl_window *window);

#endif
