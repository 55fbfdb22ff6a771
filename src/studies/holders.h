/* The fewest batteries that hold every constraint that can be held. Constraints that share no
 * feeder cannot help each other, so the network falls into parts (part.h), each is searched by
 * itself, and the counts add up. Only the constraints that have been seen violated make parts. */
#ifndef GL_HOLDERS_H
#define GL_HOLDERS_H

#include "solver/solver.h"

typedef struct {
    bool *chosen; /* by household, the obliged too; release with free */
    /* By constraint: it has been seen violated; no schedule was found that holds it. */
    bool *wanted, *dropped;
    /* Over all ranks. */
    double no_fewer_than;
    double beyond; /* the dropped constraints */
    double passes;
} gl_holders;

/* These are for the data of the whole's last solve, and all ranks call them together. */
gridlasso_code gl_holders_create(gl_holders *holders, const gridlasso_solver *whole,
                                 gridlasso_error *error);
/* Wants the constraints that a solve with the chosen batteries has left violated, too. Sets `*more`
 * if any is new, so that they have to be chosen again. */
gridlasso_code gl_holders_want_more(gl_holders *holders, const gridlasso_solver *solver, bool *more,
                                    gridlasso_error *error);
gridlasso_code gl_holders_choose(gl_holders *holders, const gridlasso_solver *whole,
                                 gl_watch *watch, gridlasso_error *error);

/* Solves the problem with the chosen batteries alone. A limit is only a cost, so that cost is
 * raised until those feeders are held; `overload_weight` receives it. Free `*solver` also after a
 * failure. */
gridlasso_code gl_holders_solve(const gl_holders *holders, const gridlasso_problem *problem,
                                const gridlasso_solver *whole, gl_watch *watch,
                                gridlasso_solver **solver, gridlasso_result *result,
                                double *overload_weight, gridlasso_error *error);

#endif
