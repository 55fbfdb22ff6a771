/* The homes in a closed loop: their prices step by step, and what the applied steps have meant for
 * each. That is measured against a second run of the fleet, in which nobody is ever called. */
#ifndef GL_LEDGER_H
#define GL_LEDGER_H

#include "model/settlement.h"

typedef struct {
    /* The problem's prices, a row of `price_steps` for each tariff; then room for a horizon's. */
    double *import_price, *export_price, *horizon_prices;
    size_t price_steps;

    bool complete; /* every step has had the homes' demand */
    gridlasso_home_figures figures;
    double *baseline_soc_kwh; /* of the second run, under own use */

    /* Of the step under way, by household. */
    unsigned char *called;
    gl_account *accounts, *baseline_accounts;
    double *baseline_charge_kw, *baseline_discharge_kw, *baseline_kw; /* under own use */
} gl_ledger;

/* Free it also after a failure. */
gridlasso_code gl_ledger_create(gl_ledger *ledger, const gl_fleet *fleet,
                                const gridlasso_problem *problem, gridlasso_error *error);
void gl_ledger_free(gl_ledger *ledger);

/* Fails if a step lacks a series that the homes need. Gives it the problem's prices, `passed` steps
 * after the start, where it brings none. */
gridlasso_code gl_ledger_complete(const gl_ledger *ledger, const gl_homes *homes, size_t passed,
                                  gridlasso_changes *changes, gridlasso_error *error);

/* Turns the step's stored powers into those to apply, and finds the second run's. That run begins
 * at the states of the `first` step. */
gridlasso_code gl_ledger_settle(gl_ledger *ledger, const gl_fleet *fleet, bool first,
                                double *charge_kw, double *discharge_kw, gridlasso_error *error);
/* Takes that step as applied. `measured` says that it had the homes' demand. */
void gl_ledger_apply(gl_ledger *ledger, const gl_fleet *fleet, bool measured);
void gl_ledger_skip(const gl_ledger *ledger, const gl_fleet *fleet, size_t steps);

/* Sets a result's costs to the owners, over all ranks. */
gridlasso_code gl_ledger_conclude(const gl_ledger *ledger, const gl_fleet *fleet,
                                  const gridlasso_group *group, gridlasso_result *result,
                                  gridlasso_error *error);

#endif
