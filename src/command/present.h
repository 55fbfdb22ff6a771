/* A schedule's figures for a person: on the terminal and at the head of the report. */
#ifndef GL_PRESENT_H
#define GL_PRESENT_H

#include "command/run.h"
#include "report/reports.h"

/* Adds the result to the summary, takes its status as the run's, and prints it. */
void gl_present_result(gl_run *run, const gridlasso_result *result);

/* Does nothing without feeders. */
void gl_present_feeders(gl_run *run, const gridlasso_result *result);

/* Names the cure, if that share of the throughput is worth it. */
void gl_present_two_way_hint(double share);

gl_story gl_story_of(const gl_run *run, const gridlasso_result *result);

/* The whole report.html of a solve or a simulation. `loop` is NULL for a solve. */
gridlasso_code gl_present_report(gl_run *run, const gridlasso_result *result,
                                 const gridlasso_loop_result *loop, gridlasso_error *error);

#endif
