/* The sections of a report. */
#ifndef GL_PICTURES_H
#define GL_PICTURES_H

#include "report/chart.h"
#include "report/digest.h"
#include "report/page.h"
#include "results/bills.h"
#include "results/case_table.h"
#include "results/kinds.h"
#include "results/loadings.h"
#include "results/shortfalls.h"

typedef char gl_time_label[2 * GL_STAMP_BYTES];

/* Over that many steps from the digest's start. The axis points to `label`. */
gl_axis gl_time_axis(const gl_digest *digest, size_t steps, gl_time_label label);
/* An id, cut short on the axis and whole when pointed at. */
void gl_label_row(FILE *page, const char *id, double x, double y, const char *anchor);

/* Of a schedule. */
void gl_picture_feeders(FILE *page, const gl_loadings *loadings, const gl_digest *digest,
                        const char *sentence);
void gl_picture_demand(FILE *page, const gl_digest *digest, const char *title);
void gl_picture_pattern(FILE *page, const gl_digest *digest, const char *title);
void gl_picture_stored(FILE *page, const gl_digest *digest);
/* Nothing if there are none. */
void gl_picture_shortfalls(FILE *page, const gl_shortfalls *shortfalls,
                           const gridlasso_result *result);
/* A bar for each household of the list. */
void gl_picture_ranking(FILE *page, const gl_shortfalls *list, const char *name, const char *label);
/* Nothing without the homes' own demand, and the costs only if they are `priced`. */
void gl_picture_owners(FILE *page, const gl_bills *bills, bool priced);
void gl_picture_cycles(FILE *page, const gl_digest *digest);
void gl_picture_gap(FILE *page, const gl_digest *digest, const char *title, double tol);

/* Of cases: a curve is `kappas` consecutive points. On each, the largest kappa up to `most_kappa`
 * that keeps `keep` is marked. */
typedef struct {
    const gl_case_statistics *by_kappa;
    size_t count, kappas;
    size_t counts; /* consecutive curves that differ in max_active alone */
    double keep, most_kappa;
} gl_curves;

/* NULL if no kappa keeps enough. */
const gl_case_statistics *gl_curve_choice(const gl_curves *curves, size_t curve);
void gl_picture_trade_off(FILE *page, const gl_curves *curves);
void gl_picture_deviation(FILE *page, const gl_curves *curves);
void gl_picture_table(FILE *page, const gl_curves *curves, const char *file);
/* What is kept, over max_active. */
void gl_picture_counts(FILE *page, const gl_curves *curves);

/* Of a search for the fewest batteries: its trials in order, and whom it chose. */
void gl_picture_benefit(FILE *page, const gl_case_table *trials, double keep, double chosen,
                        double kept);
void gl_picture_kinds(FILE *page, const gl_kinds *kinds);

#endif
