/* What the command needs of MPI. It lives in a module, so the command starts without MPI. */
#ifndef GL_TEAM_H
#define GL_TEAM_H

#include "gridlasso.h"

typedef struct {
    /* Fills in the group, and the same two numbers among the ranks on this machine. */
    void (*start)(gridlasso_group *group, int *local_rank, int *local_ranks);
    void (*finish)(void);
    /* Ends every rank. */
    void (*abort)(int status);
    /* To rank 0. */
    void (*send)(const void *bytes, size_t size);
    /* The size of the next message from a rank, and then the message. */
    size_t (*probe)(int rank);
    void (*receive)(int rank, void *bytes, size_t size);
} gl_team;

#define GL_MODULE_TEAM "gridlasso_module_team_1"

#endif
