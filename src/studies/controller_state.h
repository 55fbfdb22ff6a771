/* What a controller holds between its steps and during one. */
#ifndef GL_CONTROLLER_STATE_H
#define GL_CONTROLLER_STATE_H

#include "model/band.h"
#include "studies/feeder_loads.h"
#include "studies/ledger.h"
#include "studies/states.h"

struct gridlasso_controller {
    gridlasso_solver *solver;
    gridlasso_loop loop;
    bool simulated;
    double *reference_kw; /* the problem's, from the first step on */
    size_t references;

    /* As of the last applied step. The arrays have a value per household. */
    size_t steps;  /* those that were skipped too */
    size_t missed; /* skipped since then */
    gl_aim aim;
    gl_band band;
    size_t band_step; /* at which its values begin */
    double *soc_kwh, *cycles, *weight, *own_weight;
    double batteries, mean_cycles, mean_weight; /* over all ranks */

    /* Of the step under way. */
    double *charge_kw, *discharge_kw, *next_soc_kwh, *proposed_weight, *floor_kwh, *shortfall_kwh;
    double *battery_kw;
    bool *must_charge;
    double opposed_kw; /* over all ranks */
    gl_states states;
    gl_feeder_loads loads;
    gl_ledger ledger;
    gl_limits former_limits; /* if it changes them and may be taken back; otherwise horizon 0 */
    gl_band new_band;
    bool weights_measured, homes_measured;
    gridlasso_result plan;
    gridlasso_control control;
};

#endif
