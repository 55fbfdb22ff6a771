#include "studies/states.h"

#include <stdlib.h>

/* A reading further out of range than this share of the capacity says nothing about the state. */
#define SLIGHTLY 0.05

gridlasso_code gl_states_create(gl_states *states, const gl_fleet *fleet, bool repaired,
                                gridlasso_error *error) {
    const size_t households = fleet->households;
    *states = (gl_states){.repairs = gl_allocate_zeroed(households, sizeof *states->repairs),
                          .soc_kwh = repaired ? gl_allocate(households, 3 * sizeof(double)) : NULL};
    if (!states->repairs || (repaired && !states->soc_kwh))
        return GL_NO_MEMORY(error, "the controller");
    if (!repaired)
        return GRIDLASSO_OK;
    states->max_charge_kw = states->soc_kwh + households;
    states->max_discharge_kw = states->max_charge_kw + households;
    for (size_t i = 0; i < households; i++) {
        states->max_charge_kw[i] = fleet->batteries[i].max_charge_kw;
        states->max_discharge_kw[i] = fleet->batteries[i].max_discharge_kw;
    }
    return GRIDLASSO_OK;
}

void gl_states_free(gl_states *states) {
    free(states->repairs);
    free(states->soc_kwh);
}

/* A household without a battery has no sensor to be missed. */
static gridlasso_state_repair repair(const gl_battery *battery, double predicted_kwh,
                                     double *soc_kwh) {
    if (!gl_battery_fault(battery, GL_SOC, *soc_kwh))
        return GRIDLASSO_STATE_TAKEN;
    const double bound_kwh = *soc_kwh < 0 ? 0 : battery->capacity_kwh;
    const bool near = fabs(*soc_kwh - bound_kwh) <= SLIGHTLY * battery->capacity_kwh;
    *soc_kwh = near ? bound_kwh : predicted_kwh;
    if (battery->capacity_kwh == 0)
        return GRIDLASSO_STATE_TAKEN;
    return near ? GRIDLASSO_STATE_MOVED : GRIDLASSO_STATE_MISSING;
}

gridlasso_code gl_states_take(gl_states *states, gridlasso_solver *solver,
                              const double *predicted_kwh, const double **soc_kwh,
                              gridlasso_error *error) {
    if (!*soc_kwh)
        *soc_kwh = predicted_kwh;
    if (!states->soc_kwh)
        return GRIDLASSO_OK;
    bool changed = false;
    states->moved = states->missing = 0;
    for (size_t i = 0; i < solver->fleet.households; i++) {
        gl_battery *battery = &solver->fleet.batteries[i];
        states->soc_kwh[i] = (*soc_kwh)[i];
        const gridlasso_state_repair made = repair(battery, predicted_kwh[i], &states->soc_kwh[i]);
        const bool missing = made == GRIDLASSO_STATE_MISSING;
        changed |= missing != (states->repairs[i] == GRIDLASSO_STATE_MISSING);
        states->repairs[i] = (unsigned char)made;
        states->moved += made == GRIDLASSO_STATE_MOVED;
        states->missing += missing;
        battery->max_charge_kw = missing ? 0 : states->max_charge_kw[i];
        battery->max_discharge_kw = missing ? 0 : states->max_discharge_kw[i];
    }
    *soc_kwh = states->soc_kwh;
    return changed ? gl_batch_load(solver->batch, 0, GL_CAPACITY, error) : GRIDLASSO_OK;
}
