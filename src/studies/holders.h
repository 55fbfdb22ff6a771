/* The fewest batteries that hold every feeder that can be held. No feeder's batteries can help
 * another, so each feeder is a small problem of its own, and the counts add up. */
#ifndef GL_HOLDERS_H
#define GL_HOLDERS_H

#include "solver/solver.h"

typedef struct {
    bool *chosen; /* by household, the obliged too; release with free */
    /* Over all ranks. */
    double no_fewer_than;
    double beyond; /* feeders for which no schedule was found that holds them */
    double passes;
} gl_holders;

/* For the data of the solver's last solve. All ranks call this together. */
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
