/* Measured states, of which one bad sensor must not stop a fleet. */
#ifndef GL_STATES_H
#define GL_STATES_H

#include "solver/solver.h"

/* Each array has a value per household. */
typedef struct {
    unsigned char *repairs; /* gridlasso_state_repair */
    size_t moved, missing;
    /* NULL unless states are repaired. */
    double *soc_kwh;
    double *max_charge_kw, *max_discharge_kw; /* the batteries' own */
} gl_states;

/* Free them also after a failure. */
gridlasso_code gl_states_create(gl_states *states, const gl_fleet *fleet, bool repaired,
                                gridlasso_error *error);
void gl_states_free(gl_states *states);

/* Points `*soc_kwh` from the measured states, or NULL, to those to plan from. Takes the power away
 * from batteries whose state is missing, and gives the others theirs back. */
gridlasso_code gl_states_take(gl_states *states, gridlasso_solver *solver,
                              const double *predicted_kwh, const double **soc_kwh,
                              gridlasso_error *error);

#endif
