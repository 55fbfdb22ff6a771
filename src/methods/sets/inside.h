/* What the searches share, for the files of this folder. The worths stay with the backend, which is
 * asked what a choice of households comes to. All ranks make these calls together. */
#ifndef GL_SETS_INSIDE_H
#define GL_SETS_INSIDE_H

#include <float.h>

#include "methods/sets/sets.h"

/* One task's search. */
typedef struct gl_search {
    bool open;
    bool valued;    /* the backend has the worths that this round needs */
    unsigned set;   /* that the next trial is derived from; 0 before the first */
    double members; /* of that set */
    int rounds;
    /* select.c: the gain that the worths foretold for the last trial. ties.c: by how much that
     * trial fell short. */
    double promised;
    /* select.c: the last valuation's price. ties.c: the mean direction in which its prices have
     * leaned from the optimum's. */
    double *price;
    double *short_prices; /* N for each feeder: its own when it last had too few members */

    /* select.c alone. */
    int spare_rounds, second_looks;
    double swaps;  /* of the last trial */
    double before; /* the objective before it */
    double slack;  /* how far the set's own optimum may lie below the objective */

    /* rivals.c alone: with feeders, each household's sum of powers in some schedule. */
    double *busy;
    bool has_last_set;

    /* ties.c alone. */
    bool guided;         /* by its sample's search */
    double wanted_merit; /* what counts as equally good */
    bool succeeded;      /* the last trial was that good */
} gl_search;

/* Starts afresh. A search that is not `open` takes no part. */
void gl_search_begin(gl_search *search, bool open);

/* Cuts that no household passes, only the obliged, and all that have a battery. */
#define GL_NOBODY ((gl_cut){GL_OBLIGED_WORTH, 0})
#define GL_THE_OBLIGED ((gl_cut){DBL_MAX, 0})
#define GL_EVERY_BATTERY ((gl_cut){0, SIZE_MAX})

/* Whose cut of a choice is sought. */
typedef enum { GL_MEMBERS, GL_OUTSIDERS } gl_side;

/* A choice whose cuts count positions over all ranks, and what it comes to there. */
typedef struct {
    gl_choice choice;
    gl_total total;
} gl_trial;

/* Fills in the total. */
gridlasso_code gl_weigh(const gl_level *l, const gl_task *task, gl_trial *trial,
                        gridlasso_error *error);

/* Lowers one side's cut from the obliged for as long as the whole choice stays within `most`, both
 * in households and in worth. */
gridlasso_code gl_fill(const gl_level *l, const gl_task *task, gl_side side, gl_total most,
                       gl_trial *trial, gridlasso_error *error);

/* The worth of the household at that place from the top, the first being 1; 0 if there is none. */
gridlasso_code gl_worth_at(const gl_level *l, const gl_task *task, double place, double *worth,
                           gridlasso_error *error);

/* Makes the next pass value every household at that price. */
void gl_pose_valuation(gl_task *task, const double *price);

/* Makes the chosen a set, other than the search's, and begins a stage on it from that price. */
gridlasso_code gl_pose_trial(const gl_level *l, gl_task *task, const gl_trial *trial,
                             gl_acceptance accepts, const double *price, int centre,
                             gridlasso_error *error);

/* One search's steps. `propose` poses a trial or closes the search. */
typedef struct {
    gridlasso_code (*propose)(const gl_level *l, gl_task *task, gridlasso_error *error);
    gl_stage_end ends;
    /* After a trial. To have the households valued again, it poses that and clears `valued`. */
    void (*judge)(const gl_level *l, gl_task *task);
} gl_search_rules;

/* Runs rounds until every task's search is closed. An open one starts with a valuation posed. */
gridlasso_code gl_search_sets(const gl_level *l, const gl_search_rules *rules,
                              gridlasso_error *error);

#endif
