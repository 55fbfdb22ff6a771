/* The library's checked copy of a band. */
#ifndef GL_BAND_H
#define GL_BAND_H

#include "base/base.h"

/* Both sides are there, infinite where open. No band has 0 steps. */
typedef struct {
    size_t steps;
    double *min_kw, *max_kw;
} gl_band;

/* Fails unless the band, which may be NULL, is sound and covers `needed` steps. */
gridlasso_code gl_band_check(const gridlasso_band *given, size_t needed, gridlasso_error *error);
/* Without values yet. */
gridlasso_code gl_band_create(gl_band *band, size_t steps, gridlasso_error *error);
/* Copies a checked band. */
gridlasso_code gl_band_copy(gl_band *band, const gridlasso_band *given, gridlasso_error *error);
void gl_band_free(gl_band *band);

/* The band from a later step on. It points into the copy. */
gridlasso_band gl_band_from(const gl_band *band, size_t step);

/* A checked band's sides at a step. */
double gl_band_min(const gridlasso_band *band, size_t step);
double gl_band_max(const gridlasso_band *band, size_t step);

#endif
