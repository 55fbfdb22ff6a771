/* What a stored schedule means for the homes: the powers that it stands for, the bills and the
 * meters' peaks. All of it is for the horizon of the last gl_fleet_assess. */
#ifndef GL_SETTLEMENT_H
#define GL_SETTLEMENT_H

#include "model/fleet.h"

/* One home's figures, in the order of gridlasso_home_figures. */
typedef union {
    struct {
        double called_steps, bill_before, bill_after, peak_before_kw, peak_after_kw;
        double export_peak_before_kw, export_peak_after_kw;
    };
    double figure[7];
} gl_account;

enum { GL_HOME_FIGURES = sizeof(gl_account) / sizeof(double) };

/* The array of a gridlasso_home_figures that has that place. */
static inline double **gl_home_figure(gridlasso_home_figures *figures, size_t place) {
    return (double **)((char *)figures + offsetof(gridlasso_home_figures, called_steps)) + place;
}

/* Some households, with rows of `steps` values. */
typedef struct {
    const uint32_t *households; /* or if NULL, those from `first` on */
    size_t first, count, steps;
    const double *soc_kwh; /* if not NULL, by household: the states to take in place of theirs */
    double *charge_kw, *discharge_kw; /* as stored, and then the powers that those stand for */
    /* These two may be NULL. */
    double *baseline_kw; /* c - d */
    gl_account *accounts;
} gl_settlement;

gridlasso_code gl_fleet_settle(const gl_fleet *fleet, const gl_settlement *request,
                               gridlasso_error *error);

/* Sets the fleet's `baseline`, and its feeders'. All ranks call this together. */
gridlasso_code gl_fleet_add_up_baseline(gl_fleet *fleet, const gridlasso_group *group,
                                        gridlasso_error *error);

/* How many households' rows of that length to settle at a time, so that all threads have work. */
size_t gl_settlement_piece(const gl_fleet *fleet, size_t steps);

#endif
