/* The owners' side of a schedule, gathered as the homes stream past: homes.csv, and what the answer
 * and the report say of them. Its size is fixed. */
#ifndef GL_BILLS_H
#define GL_BILLS_H

#include "model/settlement.h"
#include "results/shortfalls.h"

enum { GL_BILL_BINS = 40 };
/* A block of so many steps has room for the homes' figures, an array for each from its first value
 * on. */
enum { GL_HOME_BLOCK_STEPS = (GL_HOME_FIGURES + GL_BLOCK_FIGURES - 1) / GL_BLOCK_FIGURES };

typedef struct {
    size_t homes, called, risen; /* the last are those whose own peak rose, in either direction */
    /* The extra costs of the called. The bins lie evenly about 0, and widen as they must. */
    double bin_width, bins[GL_BILL_BINS];
    gl_shortfalls losers, risers; /* by extra cost, and by the kW that a peak rose */
} gl_bills;

void gl_bills_add(gl_bills *bills, const char *id, const gl_account *account);

/* Where a block has the homes' figures. */
gridlasso_home_figures gl_block_home_figures(const gl_block *block);
/* Home i of figures that lack no array. */
gl_account gl_account_at(gridlasso_home_figures figures, size_t i);

#define GL_HOMES_HEADER                                                                            \
    "household,called,bill_before,bill_after,extra_cost,peak_before_kw,peak_after_kw,export_peak_" \
    "before_kw,export_peak_after_kw\n"
/* Adds a block's homes, and appends them to homes.csv unless that is NULL. Bills stay empty unless
 * `priced`. */
void gl_bills_take_block(gl_bills *bills, const gl_block *block, bool priced, FILE *file);

#endif
