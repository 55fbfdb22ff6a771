#include "methods/common/watch.h"

#include <math.h>

#include "base/group.h"

void gl_watch_report(gl_watch *watch, gridlasso_progress progress) {
    progress.size = sizeof progress;
    progress.done = watch->done;
    progress.total = watch->total;
    if (watch->progress && !watch->cancel && watch->progress(&progress, watch->context))
        watch->cancel = true;
}

void gl_watch_vote(const gl_watch *watch, double *votes) {
    votes[GL_VOTE_CANCEL] = watch->cancel;
    votes[GL_VOTE_DEADLINE] = watch->deadline < INFINITY && gl_now() >= watch->deadline;
}

void gl_watch_count(gl_watch *watch, const double *votes) {
    if (votes[GL_VOTE_DEADLINE] > 0)
        watch->stopped = GRIDLASSO_TIME_LIMIT;
    if (votes[GL_VOTE_CANCEL] > 0)
        watch->stopped = GRIDLASSO_INTERRUPTED;
}

gridlasso_code gl_watch_poll(gl_watch *watch, const gridlasso_group *group,
                             gridlasso_error *error) {
    double votes[GL_VOTES];
    gl_watch_report(watch, (gridlasso_progress){0});
    gl_watch_vote(watch, votes);
    GL_TRY(gl_group_sum(group, votes, GL_VOTES, error));
    gl_watch_count(watch, votes);
    return GRIDLASSO_OK;
}
