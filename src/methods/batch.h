/* The methods: they solve a batch of problems with a common horizon on one backend, to a certified
 * gap. A caller loads the fleets, poses some of the problems, solves, and reads their outcomes.
 * This header is all that it needs.
 *
 * A solve repeats one thing: every household answers a price, and the price is corrected. The files
 * here set a batch up and put a solve's stages in order. Each folder may use those below it,
 * through the header that has the folder's name, and keeps its own state:
 *
 * - stages/    what may follow: another friction, the last plan again, tidying, one-way steps
 * - sets/      searches for few households that suffice
 * - convex/    the convex problem: where its price starts, and when it is solved
 * - loop/      the loop of passes that every stage runs, and the certificate that it keeps
 * - networks/  feeders and constraints, each with a price of its own
 * - price/     how Newton's method and ADMM correct the price
 * - common/    the data and the small maths that all of them use */
#ifndef GL_BATCH_H
#define GL_BATCH_H

#include "methods/common/objective.h"
#include "methods/common/watch.h"

typedef struct gl_batch gl_batch;

/* `config->pools` is the number of fleets, and `config->slots` those that the stages may use.
 * Its households, totals and sections are ignored. */
gridlasso_code gl_batch_create(const gl_backend *backend, const gl_backend_config *config,
                               const gl_batch_fleet *fleets, gl_batch **batch,
                               gridlasso_error *error);
void gl_batch_free(gl_batch *batch);

const gl_backend_config *gl_batch_config(const gl_batch *batch);
const char *gl_batch_backend(const gl_batch *batch);

/* Reads a fleet again, from `first_field` on. After a change of order that must be all fields. */
gridlasso_code gl_batch_load(gl_batch *batch, size_t problem, gl_battery_field first_field,
                             gridlasso_error *error);
/* Where the backend can, it moves the fleet's states on by the last answer's first step, and
 * `*advanced` is set. Then only the samples have to be loaded. */
gridlasso_code gl_batch_advance(gl_batch *batch, size_t problem, double threshold_kw,
                                bool *advanced, gridlasso_error *error);
gridlasso_code gl_batch_load_samples(gl_batch *batch, size_t problem, gl_battery_field first_field,
                                     gridlasso_error *error);
gridlasso_code gl_batch_load_limits(gl_batch *batch, size_t problem, gridlasso_error *error);

/* ---- Where the next solve starts: by default, from the last answer ---- */

void gl_batch_start_cold(gl_batch *batch, size_t problem);
bool gl_batch_starts_cold(const gl_batch *batch, size_t problem);
/* From the given powers of all households, whose sum over all ranks is `flow`. */
gridlasso_code gl_batch_start_from(gl_batch *batch, size_t problem, gl_rows rows,
                                   const double *flow, const gl_shared_cost *cost,
                                   gridlasso_error *error);
/* From the last answer, moved on by one step. */
gridlasso_code gl_batch_shift(gl_batch *batch, size_t problem, gridlasso_error *error);

/* Rewinding takes back every solve since the mark. Both do nothing with only GL_SLOTS slots. */
void gl_batch_mark(gl_batch *batch);
void gl_batch_rewind(gl_batch *batch);

/* ---- Solving ---- */

/* Has the next solve include the problem. */
void gl_batch_pose(gl_batch *batch, size_t problem, const gl_objective *objective);
gridlasso_code gl_batch_solve(gl_batch *batch, gl_watch *watch, gridlasso_error *error);

const gl_outcome *gl_batch_outcome(const gl_batch *batch, size_t problem);
/* Fills in some rows of that schedule. */
gridlasso_code gl_batch_fetch(const gl_batch *batch, size_t problem, gl_rows rows,
                              gridlasso_error *error);

/* Sets `*active` to how many households would act at the residual of idle batteries. The last
 * answer stays. */
gridlasso_code gl_batch_count_tempted(gl_batch *batch, size_t problem,
                                      const gl_objective *objective, double *active,
                                      gridlasso_error *error);

/* Sets the flags of those of the `suspects` that, by proof, no schedule keeps from being
 * overloaded, and clears the rest. The last answer stays. Only ranks that share their feeders call
 * this together. */
gridlasso_code gl_batch_find_unholdable(gl_batch *batch, size_t problem, unsigned char *suspects,
                                        gridlasso_error *error);

/* ---- For benchmarks ---- */

/* Repeats every problem's last pass, without a guess and without curvature. */
gridlasso_code gl_batch_repeat_plain_pass(gl_batch *batch, gridlasso_error *error);
/* See gl_backend. Leaves the figures alone where the backend has no memory of its own. */
gridlasso_code gl_batch_measure(const gl_batch *batch, double *bytes_held, double *copy_rate,
                                gridlasso_error *error);

#endif
