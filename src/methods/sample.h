/* A batch's sample is another batch, of every few households of each large pool, with a sample of
 * its own in turn. Its price is nearly its fleet's, and costs a tenth as much to find. It knows
 * nothing of feeders. */
#ifndef GL_SAMPLE_H
#define GL_SAMPLE_H

#include "methods/loop/task.h"

/* Sets `*fleets` to those of the batch's sample, which the caller frees, or to NULL if no pool is
 * large enough. All ranks call this together. */
gridlasso_code gl_sample_fleets(gl_batch *batch, gl_batch_fleet **fleets, gridlasso_error *error);
/* Picks the sample's households from the pool's present order. */
void gl_sample_choose(gl_batch *batch, size_t pool);
/* Poses the samples of the posed tasks, where one helps. */
void gl_sample_pose(gl_batch *batch);

#endif
