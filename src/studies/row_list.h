/* A gridlasso_limits that grows, for a study that poses a problem of its own. */
#ifndef GL_ROW_LIST_H
#define GL_ROW_LIST_H

#include "model/limits.h"

typedef struct {
    gridlasso_limits view;
    size_t *numbers; /* the memory of its first three columns */
    double *amounts; /* and of the others */
    size_t room;
} gl_row_list;

/* For so many rows at most. Free it also after a failure. */
gridlasso_code gl_row_list_create(gl_row_list *list, size_t room, gridlasso_error *error);
void gl_row_list_free(gl_row_list *list);

void gl_row_list_add(gl_row_list *list, size_t household, gl_limit_row row);

/* How many rows a household has, or with `limits->households` how many all have in common. */
size_t gl_rows_of(const gl_limits *limits, size_t holder);
/* Adds those under another number, with their steps counted from `now`. */
void gl_row_list_copy(gl_row_list *list, const gl_limits *limits, size_t holder, size_t household,
                      size_t now);

#endif
