/* When to stop, and whom to tell. */
#ifndef GL_WATCH_H
#define GL_WATCH_H

#include "base/status.h"

typedef struct {
    double tol, max_passes, deadline;
    int (*progress)(const gridlasso_progress *progress, void *context);
    void *context;
    size_t done, total; /* passed on to `progress` */
    /* Stays GRIDLASSO_OPTIMAL until the deadline passes or `progress` cancels. */
    gridlasso_status stopped;
    bool cancel; /* this rank wants to stop */
    /* The caller throws a solve away that this cuts short, so it need not leave a useful answer. */
    bool drops_unfinished;
} gl_watch;

static inline bool gl_watch_stopped(const gl_watch *watch) {
    return watch->stopped != GRIDLASSO_OPTIMAL;
}

/* Fills in the progress's size and counts and passes it on, unless a cancel has been asked for. */
void gl_watch_report(gl_watch *watch, gridlasso_progress progress);

/* Ranks decide together: each fills in GL_VOTES votes, and acts on their sums. */
enum { GL_VOTE_CANCEL, GL_VOTE_DEADLINE, GL_VOTES };
void gl_watch_vote(const gl_watch *watch, double *votes);
void gl_watch_count(gl_watch *watch, const double *votes);

/* Between solves: reports progress, checks the clock, and has all ranks agree whether to stop. */
gridlasso_code gl_watch_poll(gl_watch *watch, const gridlasso_group *group, gridlasso_error *error);

#endif
