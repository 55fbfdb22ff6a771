/* report.html. The command and gridlasso_report_html (from_arrays.c) both write each kind of report
 * through these functions. A schedule is first boiled down to a digest of fixed size (digest.h).
 * The sections (pictures.h) draw that with chart.h, and page.h frames them. */
#ifndef GL_REPORTS_H
#define GL_REPORTS_H

#include "files/text/sentence.h"
#include "report/pictures.h"

/* What a report says of a schedule. */
typedef struct {
    const char *source; /* its name, for the heading */
    const gridlasso_result *result;
    const gl_digest *digest;
    const gl_loadings *loadings; /* ranked */
    const gl_shortfalls *shortfalls;
    double idle_kappa; /* if the penalty is why no battery acts; otherwise 0 */
    double tol;
    const gl_bills *bills;
} gl_story;

/* `loop` is NULL for a solve. */
void gl_report_schedule(FILE *page, const gl_story *story, const gridlasso_loop_result *loop);
void gl_report_fewest(FILE *page, const gl_story *story, const gl_case_table *trials, double keep,
                      const gridlasso_benefit *benefit, const gl_kinds *kinds);
/* These two return false without memory. `counts` are the sweep's values of max_active, or 0. */
bool gl_report_tuning(FILE *page, const gl_story *story, const gl_case_table *trials, double keep,
                      const gridlasso_result *baseline);
bool gl_report_sweep(FILE *page, const char *source, const gl_case_table *table, size_t counts,
                     gridlasso_status status, double seconds);

/* answers.c: the sentences that the terminal and the reports share. */

/* The peak of one direction, which is not below 0. */
typedef struct {
    bool exported;
    double before_kw, after_kw;
} gl_peak;

static inline const char *gl_side_of(gl_peak peak) { return peak.exported ? "export" : "import"; }

/* Sets both, the one that is larger with idle batteries first. Returns how many are worth showing:
 * 1 if nothing is ever fed in. */
size_t gl_peaks_of(const gridlasso_result *result, gl_peak peaks[2]);
gl_sentence gl_feeders_sentence(const gl_loadings *loadings, const gridlasso_result *result,
                                bool own_use);
/* With tariffs: what the owners pay, as in "3.2 more in all, and at most 0.4 each". */
gl_sentence gl_owners_clause(const gridlasso_result *result);
gl_sentence gl_fewest_sentence(const gridlasso_result *chosen, double keep,
                               const gridlasso_benefit *benefit, bool own_use);
/* With feeders: what the benefit that is kept consists of. Otherwise empty. */
gl_sentence gl_benefit_parts_sentence(const gridlasso_result *chosen,
                                      const gridlasso_benefit *benefit);
/* The trial at this kappa. Its shares are NaN if the search was cut short before it ended. */
gl_record gl_trial_at(const gl_case_table *trials, double kappa);
/* As in "keeps 95.00% of the tracking improvement", with so many decimals. */
gl_sentence gl_kept_clause(const gl_record *trial, int decimals);

/* Less than this share of the throughput is not worth a line. */
#define GL_NOTABLE_OPPOSED 0.01

static inline bool gl_opposes_notably(const gridlasso_result *result) {
    return result->opposed_kwh > GL_NOTABLE_OPPOSED * result->throughput_kwh;
}

/* How much less `after` is than `before`, in percent. */
static inline double gl_percent_saved(double before, double after) {
    return before != 0 ? 100 * (before - after) / fabs(before) : 0;
}

#endif
