/* What the statuses have in common. */
#ifndef GL_STATUS_H
#define GL_STATUS_H

#include "base/base.h"

/* Whether a solve ran to its own end. */
static inline bool gl_finished(gridlasso_status status) {
    return status == GRIDLASSO_OPTIMAL || status == GRIDLASSO_BEST_FOUND;
}

/* Whether a cancel or the clock ended it. */
static inline bool gl_cut_short(gridlasso_status status) {
    return status == GRIDLASSO_TIME_LIMIT || status == GRIDLASSO_INTERRUPTED;
}

static inline gridlasso_status gl_worse_status(gridlasso_status a, gridlasso_status b) {
    if (gl_finished(a) != gl_finished(b))
        return gl_finished(a) ? b : a;
    return a > b ? a : b;
}

#endif
