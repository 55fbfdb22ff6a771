/* Streams a schedule from the ranks into rank 0's files and digest, a block at a time. */
#ifndef GL_RECORDER_H
#define GL_RECORDER_H

#include "command/recording.h"

/* For the run's scenario, over `steps` steps. Without --out only the largest shortfalls and
 * overloads are recorded. */
gridlasso_code gl_recorder_open(gl_recorder *recorder, gl_run *run, size_t steps,
                                gridlasso_error *error);

/* All ranks call these together. */
gridlasso_code gl_record_solution(gl_recorder *recorder, gridlasso_solver *solver,
                                  const gridlasso_problem *problem, const gridlasso_result *result,
                                  gridlasso_error *error);
gridlasso_code gl_record_control(const gl_recorder *recorder, const gridlasso_control *control,
                                 gridlasso_error *error);
/* What a loop comes to for each of this rank's households. */
gridlasso_code gl_record_loop(gl_recorder *recorder, const gridlasso_result *result,
                              const double *cycles, const double *shortfall_kwh,
                              const gl_account *accounts, gridlasso_error *error);

#endif
