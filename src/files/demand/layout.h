/* Where a meter file keeps its times, meters and values. */
#ifndef GL_LAYOUT_H
#define GL_LAYOUT_H

#include "files/demand/demand.h"
#include "files/table.h"

typedef enum {
    GL_ROW_PER_TIME, /* a column per meter, or long form if there is a meter column */
    GL_ROW_PER_DAY,  /* a column per time of day */
    GL_NEM12
} gl_layout_kind;

typedef struct {
    size_t at;
    int sign;            /* 1 for load, -1 for generation */
    bool named;          /* in the scenario, so it must hold numbers */
    const gl_unit *unit; /* from its header */
    int seconds;         /* GL_ROW_PER_DAY: when in the day its interval starts */
} gl_value_column;

typedef struct {
    gl_layout_kind kind;
    size_t data_line;
    size_t date, time, meter, channel, unit; /* columns, or GL_NO_COLUMN */
    gl_value_column *values;
    size_t value_count, value_capacity;
    bool end_stamps;
    int interval; /* GL_ROW_PER_DAY */
    gl_date_order dates;
} gl_layout;

/* Free `layout->values` also after a failure. */
gridlasso_code gl_layout_find(gl_layout *layout, gl_table *table, const gl_demand_options *options,
                              gridlasso_error *error);

/* 1 if `columns` lists the name, -1 if `generation` does, otherwise 0. */
int gl_chosen_sign(const gl_demand_options *options, const char *name);
/* Ausgrid's GG, NEM12's B channels and words such as "export". */
bool gl_means_generation(const char *name);
/* A summary line below the data. */
bool gl_is_total_row(const gl_row *row);

#endif
