/* What a scenario says of its meter file. */
#ifndef GL_DEMAND_OPTIONS_H
#define GL_DEMAND_OPTIONS_H

#include "files/tables/format.h"
#include "files/text/names.h"
#include "files/text/stamp.h"
#include "files/text/words.h"

enum { GL_MOST_TIME_COLUMNS = 5, GL_MOST_CHANNEL_COLUMNS = 3 };

typedef enum { GL_STAMPS_DEFAULT, GL_STAMPS_START, GL_STAMPS_END } gl_stamps;
typedef enum { GL_COMBINE_DEFAULT, GL_COMBINE_MEAN, GL_COMBINE_SUM } gl_combine;
typedef enum { GL_ROW_DEFAULT, GL_ROW_TIME, GL_ROW_DAY } gl_row_holds;
typedef enum { GL_UNSAID, GL_NO, GL_YES } gl_answer;

/* The scenario's `demand` keys. Whatever is 0 or empty is left to the file. */
typedef struct {
    const char *path;
    gl_format format;
    double step_hours; /* 0 for the file's own interval */
    const gl_unit *unit;
    double sum_of, interval_minutes;
    gl_names columns, generation;
    gl_names time, meter, channel; /* a single empty name says that there is none */
    const char *timezone;
    gl_stamps stamps;
    gl_date_order dates;
    gl_combine combine;
    gl_row_holds row;
    gl_answer counter;
    bool interpolate;
    bool prices;  /* it holds one series of prices, which is taken as it is written */
    size_t homes; /* if not 0, the series are named by ids, and their sum is divided by this */
} gl_demand_options;

#endif
