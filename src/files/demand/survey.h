/* The first reading of a meter file: which series count, their unit, interval and direction. */
#ifndef GL_SURVEY_H
#define GL_SURVEY_H

#include "files/demand/clock_changes.h"
#include "files/demand/readings.h"

typedef struct {
    gl_clock *clock; /* receives the changes of offset */
    gl_nights nights;
    size_t meters;          /* what the sum of the series is divided by */
    const gl_series *first; /* one that counts */
    int64_t interval;       /* the shortest */
} gl_survey;

/* Free `survey->nights.nights` also after a failure. */
gridlasso_code gl_survey_file(gl_survey *survey, gl_readings *file, gridlasso_error *error);

#endif
