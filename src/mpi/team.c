/* MPI's default error handler ends all ranks with a message, so no call here returns a failure. */
#include "mpi/team.h"

#include <mpi.h>

enum { LARGEST_SUM = 1 << 26 };

/* MPI_Allreduce does not promise every rank the same bits. */
static int sum(double *values, size_t count, void *context) {
    (void)context;
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (size_t done = 0; done < count; done += LARGEST_SUM) {
        const int part = (int)(count - done < LARGEST_SUM ? count - done : LARGEST_SUM);
        MPI_Reduce(rank == 0 ? MPI_IN_PLACE : values + done, rank == 0 ? values + done : NULL, part,
                   MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
        MPI_Bcast(values + done, part, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    }
    return 0;
}

static void start(gridlasso_group *group, int *local_rank, int *local_ranks) {
    int provided = 0;
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    *group = (gridlasso_group){.size = sizeof *group, .sum = sum};
    MPI_Comm_rank(MPI_COMM_WORLD, &group->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &group->ranks);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, group->rank, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, local_rank);
    MPI_Comm_size(machine, local_ranks);
    MPI_Comm_free(&machine);
}

static void finish(void) { MPI_Finalize(); }

static void end_all(int status) { MPI_Abort(MPI_COMM_WORLD, status); }

/* Synchronous, so that ranks cannot pile their schedules up in rank 0's memory. */
static void send(const void *bytes, size_t size) {
    MPI_Ssend(bytes, (int)size, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
}

static size_t probe(int rank) {
    MPI_Status status;
    int size = 0;
    MPI_Probe(rank, 0, MPI_COMM_WORLD, &status);
    MPI_Get_count(&status, MPI_BYTE, &size);
    return (size_t)size;
}

static void receive(int rank, void *bytes, size_t size) {
    MPI_Recv(bytes, (int)size, MPI_BYTE, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

GRIDLASSO_API const gl_team gridlasso_module_team_1 = {start, finish, end_all,
                                                       send,  probe,  receive};
