/* Streams the feeders' loads from the ranks into rank 0's files and loadings. Without
 * feeders these do nothing. All ranks call them together. */
#ifndef GL_FEEDER_RECORDER_H
#define GL_FEEDER_RECORDER_H

#include "command/recording.h"

gridlasso_code gl_feeder_recorder_open(gl_recorder *recorder, size_t steps, gridlasso_error *error);
gridlasso_code gl_record_feeders(const gl_recorder *recorder, gridlasso_solver *solver,
                                 size_t horizon, gridlasso_error *error);
gridlasso_code gl_record_feeders_step(const gl_recorder *recorder, const gridlasso_control *control,
                                      gridlasso_error *error);

#endif
