/* A meter file as mean demand per household, on steps of a chosen length. The file is never held in
 * memory. demand.c takes it through these stages, each of which adds to one gl_meter_file and knows
 * nothing of the others:
 *
 *     layout/      which columns hold the times, the meters and the channels
 *     survey/      what the numbers of each other column or channel are like
 *     roles/       which of those are read, subtracted or ignored, if that is certain
 *     tracks/      the units, the clock and the span of those that are read
 *     resample/    their readings, in order of time, onto the steps
 *
 * common/ has that record and the one way to go through the file's cells. This header is all that
 * the rest of the library needs. */
#ifndef GL_DEMAND_H
#define GL_DEMAND_H

#include "files/meters/common/demand_options.h"
#include "files/meters/common/demand_steps.h"

void gl_demand_options_free(gl_demand_options *options);

/* The options must outlive the demand. Free it also after a failure. */
gridlasso_code gl_demand_read(gl_demand *demand, const gl_demand_options *options,
                              gridlasso_error *error);
void gl_demand_free(gl_demand *demand);

/* For a demand that was read with `homes`. Closes the file. */
gridlasso_code gl_demand_split(gl_demand *demand, const gl_split *split, gridlasso_error *error);

/* Fails if a step from `first` up to `end` lacks a sound reading, or if they are no home's. */
gridlasso_code gl_demand_check_span(const gl_demand *demand, const char *path, size_t first,
                                    size_t end, gridlasso_error *error);
/* The second half of that, for steps with this mean. */
gridlasso_code gl_demand_check_size(const gl_demand *demand, const char *path, double mean_kw,
                                    gridlasso_error *error);
/* What is wrong in a step that has a fault. */
gl_sentence gl_demand_fault(const gl_demand *demand, size_t step);

#endif
