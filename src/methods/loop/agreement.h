/* Keeps ranks in step. Each decides for itself when to stop, so one that saw other numbers would
 * leave the rest waiting for ever. */
#ifndef GL_AGREEMENT_H
#define GL_AGREEMENT_H

#include "methods/loop/task.h"

/* The values of a batch's `agreement`. */
size_t gl_agreement_size(const gl_backend_config *config);

/* Before each pass, and after the last: all take rank 0's prices, and compare a checksum of what
 * they have concluded. Does nothing without a group. */
gridlasso_code gl_agree(gl_batch *batch, gridlasso_error *error);

#endif
