/* What the searches for a set of households share. The worths stay with the backend, which is asked
 * what a choice comes to. All ranks make these calls together. */
#ifndef GL_SETS_H
#define GL_SETS_H

#include <float.h>

#include "methods/loop/loop.h"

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
                             gl_stage_kind kind, const double *price, int centre,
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
