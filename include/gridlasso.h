/* gridlasso: group-sparse scheduling of home batteries, with a proven optimality gap.
 *
 * Every struct that begins with `size` can gain fields in later releases. Zero it, set `size` to
 * its sizeof and fill what you need; unless a comment says otherwise, zero selects the default:
 *
 *     gridlasso_settings settings = {.size = sizeof settings, .tol = 1e-8};
 *
 * The library copies what it is given, keeps no global state and never prints. Different handles
 * may be used from different threads at once, one handle from one thread at a time. A call that
 * rejects its input leaves the handle as it was. `error` may always be NULL. */
#ifndef GRIDLASSO_H
#define GRIDLASSO_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define GRIDLASSO_API __attribute__((visibility("default")))
#define GRIDLASSO_VERSION "0.3.0"

#define GRIDLASSO_MAX_HOUSEHOLDS 200000000
#define GRIDLASSO_MAX_FEEDERS 100000
#define GRIDLASSO_MAX_CONSTRAINTS 100000
#define GRIDLASSO_MAX_DEPTH 1000 /* feeders, each within the last */
#define GRIDLASSO_MAX_HORIZON 4096
#define GRIDLASSO_MAX_STEPS 20000000
#define GRIDLASSO_MAX_CASES 1000000
#define GRIDLASSO_MAX_THREADS 1024

/* The version of the library that is running. */
GRIDLASSO_API const char *gridlasso_version(void);

/* ---- Errors ---- */

typedef enum {
    GRIDLASSO_OK,
    GRIDLASSO_BAD_INPUT,
    GRIDLASSO_NO_MEMORY,
    GRIDLASSO_UNAVAILABLE, /* the backend that was asked for cannot run here */
    GRIDLASSO_DEVICE_FAILED,
    GRIDLASSO_IO_FAILED,
    GRIDLASSO_PROOF_FAILED /* a bound came out above a schedule's objective: a fault of ours */
} gridlasso_code;

typedef struct {
    gridlasso_code code;
    char message[1020]; /* the place, the value and the cure */
} gridlasso_error;

/* ---- The problem ---- */

/* One entry per household in each array. The first three arrays are required. */
typedef struct {
    size_t size;
    size_t households;                  /* I */
    const double *capacity_kwh;         /* C; 0 means no battery */
    const double *max_charge_kw;        /* c_max */
    const double *max_discharge_kw;     /* d_max, not negative */
    const double *retention;            /* alpha, per step; NULL: 1 */
    const double *charge_efficiency;    /* beta; NULL: 1 */
    const double *discharge_efficiency; /* gamma; NULL: 1 */
    const double *soc_kwh;              /* x(0); NULL: 0 */
    const double *weight;               /* sigma; NULL: 1 */
    /* The state stays above this, or sinks no faster than an idle one would; NULL: 0 */
    const double *reserve_kwh;
    const double *final_soc_kwh; /* required after the last step; NULL: 0 */
    /* The share of the state that is left after 24 hours, whatever the step; NULL: 1. A household
     * has this or `retention` below 1, and not both. */
    const double *retention_per_day;
    /* The home's connection. It keeps the battery from making things worse, and never forces it to
     * act. For these four NULL, or NaN or infinity for one household, is no limit. */
    const double *max_soc_kwh;                   /* a ceiling on the state */
    const double *max_import_kw, *max_export_kw; /* at the meter; they need the homes' demand */
    const double *shared_inverter_kw;            /* for the battery's output and the solar's */
    /* 1 for yes and 0 for no, which needs the homes' demand; NULL: 1 */
    const double *battery_export, *grid_charging;
} gridlasso_fleet;

typedef enum {
    GRIDLASSO_TERMINAL_BOUNDED,
    GRIDLASSO_TERMINAL_FREE,  /* the last state is held by a reserve or a requirement alone */
    GRIDLASSO_TERMINAL_RETURN /* it is no lower than that of an idle battery */
} gridlasso_terminal;

#define GRIDLASSO_EVERY_HOUSEHOLD SIZE_MAX

/* What owners allow and require at given times. Each array has one entry per row. Where rows
 * overlap the tightest holds. A required state that is out of reach is lowered, and reported as a
 * shortfall. With a group, households are numbered within this rank's share. */
typedef struct {
    size_t size;
    size_t rows;
    const size_t *household; /* a number, or GRIDLASSO_EVERY_HOUSEHOLD */
    /* The steps from `from` up to but not including `to`, counted as the problem's `start` is. */
    const size_t *from, *to;
    /* NULL, or NaN in a row, changes nothing. The state is that after each of the steps. */
    const double *max_charge_kw, *max_discharge_kw, *min_soc_kwh;
} gridlasso_limits;

/* What zeta is if no values are given. */
typedef enum {
    GRIDLASSO_REFERENCE_MOVING_AVERAGE, /* of net_kw; needs start >= horizon - 1 */
    GRIDLASSO_REFERENCE_FLAT            /* the mean of net_kw over the horizon */
} gridlasso_reference;

/* A target in place of zeta: demand within the band, in kW per household, costs nothing. */
typedef struct {
    size_t size;
    size_t steps; /* the values of each side, from the first step on; 1 value holds for all steps */
    const double *min_kw, *max_kw; /* NULL, or an infinite value, leaves a side open */
} gridlasso_band;

/* Limits on weighted sums of the feeders' own loads, such as linearised voltages. A feeder's own
 * load is that of the households which hang on it directly. */
typedef struct {
    size_t size;
    size_t count;            /* C */
    const double *min, *max; /* C values each, of any sign. NULL, or NaN for one, is no limit */
    /* Rows: in that constraint, that feeder's own load counts `factor` times. */
    size_t rows;
    const size_t *constraint, *feeder;
    const double *factor;
} gridlasso_constraints;

/* Limits that hold at given times. Each array has one entry per row. The tightest of the rows and
 * the lasting limit holds. */
typedef struct {
    size_t size;
    size_t rows;
    const size_t *of; /* a feeder's number, or F plus a constraint's */
    /* The steps from `from` up to but not including `to`, counted as the problem's `start` is. */
    const size_t *from, *to;
    /* NULL, or NaN in a row, changes nothing. A feeder's load is in kW and below 0 for export. */
    const double *min, *max;
} gridlasso_network_limits;

#define GRIDLASSO_NO_PARENT SIZE_MAX

/* The transformers or lines that households hang on. A feeder's load is the demand and the
 * batteries' flow on it and on all feeders within it. What it exceeds a limit by is paid for in the
 * objective. With a group, these are this rank's feeders, and each has all its households here,
 * unless they are `shared`. */
typedef struct {
    size_t size;
    size_t count;         /* F */
    const size_t *feeder; /* I values: the number of each household's */
    /* F totals each, from 0 up. NULL, or NaN or infinity for one feeder, is no limit. */
    const double *max_import_kw, *max_export_kw;
    /* A row of `steps` totals for each feeder's own households, from step `first_step` of net_kw
     * on. net_kw should be their sum over I. NULL: a feeder draws net_kw for each of its
     * households. */
    const double *demand_kw;
    size_t first_step, steps;
    double overload_weight; /* lambda; default 1000 */
    const size_t *parent;   /* F values: the feeder that each lies within; NULL: none */
    const gridlasso_constraints *constraints;
    const gridlasso_network_limits *limits;
    /* With a group, non-zero: all ranks give the same feeders, demand and limits, and a feeder may
     * have households on any of them. Constraints need this. */
    int shared;
} gridlasso_feeders;

/* Each home's own series: a row of `steps` values for each household, from step `first_step` of
 * net_kw on. With a group, these are this rank's. Either array may be NULL. */
typedef struct {
    size_t size;
    /* w, what the home's meter reads with an idle battery. net_kw should be its mean. Feeders
     * without a demand of their own draw that of their homes. */
    const double *demand_kw;
    const double *solar_kw; /* only for shared_inverter_kw: demand_kw has it taken off already */
    size_t first_step, steps;
} gridlasso_homes;

/* What owners pay and are paid, in any one currency per kWh. The penalty is then kappa times the
 * sum of each weight times what the schedule costs that owner more than the baseline does. */
typedef struct {
    size_t size;
    size_t count;
    const size_t
        *tariff; /* I values: the number of each household's; may be NULL if there is one */
    /* A row of `steps` prices for each tariff, from the problem's start on; 1 value holds for all
     * steps. They may be negative, but no export price may be above its import price. */
    size_t steps;
    const double *import_price, *export_price;
    const double *wear; /* for each tariff, per kWh discharged; NULL: 0 */
} gridlasso_tariffs;

/* What a battery does that nobody calls on. Figures "before" are those of the baseline, and a
 * household counts as active if its schedule differs from it. */
typedef enum {
    GRIDLASSO_BASELINE_IDLE,
    /* It stores its home's surplus and covers its deficit. Needs tariffs, or kappa = 0. */
    GRIDLASSO_BASELINE_OWN_USE
} gridlasso_baseline;

/* As friction_kw: about the least at which burning energy pays nobody at the answer's price. */
#define GRIDLASSO_AUTO_FRICTION (-1.0)

/* Which of several equally good schedules the Newton method returns. */
typedef enum {
    GRIDLASSO_TIES_FEWEST, /* one that uses few batteries */
    GRIDLASSO_TIES_ANY     /* the first found */
} gridlasso_ties;

typedef struct {
    size_t size;
    const gridlasso_fleet *fleet;
    size_t horizon;    /* N, required */
    double step_hours; /* T, required */
    /* Mean net consumption per household (w-bar): `steps` values, of which the first `start` are
     * history. */
    const double *net_kw;
    size_t steps; /* 0: start + horizon */
    size_t start;
    /* zeta: steps - start values, beginning at `start`. NULL: see `reference`. */
    const double *reference_kw;
    double kappa; /* 0 means no penalty */
    int norm;     /* p: 1 or 2, required; with tariffs 0 or 1 */
    gridlasso_terminal terminal;
    /* The rest is beyond the paper's model, and needs GRIDLASSO_METHOD_NEWTON. */
    gridlasso_reference reference;
    const gridlasso_band *band; /* excludes the two kinds of reference */
    const gridlasso_limits *limits;
    int one_way; /* non-zero: no household both charges and discharges in a step */
    gridlasso_ties ties;
    /* One value, or NULL: at most that many households act, over all ranks. The bound holds for
     * that problem. A solve with more obliged households than this is refused. */
    const size_t *max_active;
    const gridlasso_feeders *feeders;
    const gridlasso_homes *homes;
    const gridlasso_tariffs *tariffs; /* these and own use need the homes' demand */
    gridlasso_baseline baseline;
    double friction_kw; /* phi: adds 2 phi / (N I) times the sum of all powers to the objective */
} gridlasso_problem;

/* ---- How to solve it ---- */

typedef enum { GRIDLASSO_METHOD_NEWTON, GRIDLASSO_METHOD_ADMM } gridlasso_method;

typedef enum {
    GRIDLASSO_PROJECTION_EXACT,
    GRIDLASSO_PROJECTION_DYKSTRA, /* this and the next need GRIDLASSO_METHOD_ADMM */
    GRIDLASSO_PROJECTION_ADMM
} gridlasso_projection;

/* Owned by the library and valid during the callback. */
typedef struct {
    size_t size;
    size_t done, total; /* steps or cases of a study; 0 of 0 in a single solve */
    double passes, objective, lower_bound, gap; /* of the solve under way */
    double rho;
    double primal_residual, dual_residual; /* the paper's, for the ADMM method; otherwise 0 */
} gridlasso_progress;

/* Processes that work together, such as MPI ranks. All of them make the same calls. */
typedef struct {
    size_t size;
    int rank, ranks;
    /* Replaces `values` with their sums over all ranks, the same bits on each. Returns 0. */
    int (*sum)(double *values, size_t count, void *context);
    void *context;
} gridlasso_group;

/* Owned by the library and valid during the callback. */
typedef struct {
    size_t size;
    const char *backend;
    int device;
    int usable;
    const char *description; /* what it is, or why it cannot be used */
} gridlasso_device;

typedef void (*gridlasso_device_callback)(const gridlasso_device *device, void *context);

typedef struct {
    size_t size;
    const char *backend; /* "auto" (NULL), or a name from gridlasso_list_devices */
    gridlasso_method method;
    gridlasso_projection projection;
    double tol;        /* relative gap; default 1e-6 */
    size_t max_passes; /* per solve; default 2,000, or 100,000 for ADMM */
    double time_limit; /* seconds for a solve, or for a whole study; default none */
    int threads;       /* default: OpenMP's */
    int device;        /* which GPU */
    /* Called after every pass, on the calling thread. A non-zero return cancels. */
    int (*progress)(const gridlasso_progress *progress, void *context);
    void *context;
    /* With a group, the fleet passed to a solver, controller, simulation or tuning run is this
     * rank's share, in rank order. A sweep takes the whole fleet and shares out its cases. */
    const gridlasso_group *group;
    /* If not NULL, it is told the backend that is taken, with the reason as its description. */
    gridlasso_device_callback on_choice;
    /* If not NULL, it is told of input that is taken as given but is likely a mistake. */
    void (*on_warning)(const char *message, void *context);
} gridlasso_settings;

typedef enum {
    GRIDLASSO_OPTIMAL, /* objective - lower_bound <= tol * scale + 1e-12: see the result's gap */
    GRIDLASSO_PASS_LIMIT,
    GRIDLASSO_TIME_LIMIT,
    GRIDLASSO_INTERRUPTED,
    GRIDLASSO_BEST_FOUND /* the search of a problem that is not convex ended with a larger gap */
} gridlasso_status;

/* "optimal", "pass_limit", "time_limit", "interrupted" or "best_found". */
GRIDLASSO_API const char *gridlasso_status_name(gridlasso_status status);

/* Whatever the status, this describes a feasible schedule and lower_bound is proven. */
typedef struct {
    size_t size;
    gridlasso_status status;
    int norm;
    char backend[24];
    double kappa;
    double objective, lower_bound;
    /* (objective - lower_bound) / max(scale, 1e-6). The scale is the objective or, with tariffs,
     * the larger of its magnitude and its fall from that of the baseline. */
    double gap;
    double passes; /* over the fleet; one over a sample counts pro rata */
    size_t households, active_households;
    double nonzero_percent;                 /* of the 2 * N * I powers */
    size_t simultaneous_steps;              /* household steps that both charge and discharge */
    double peak_before_kw, peak_after_kw;   /* the highest demand per household */
    double tracking_before, tracking_after; /* mean squared distance from the target, kW^2 */
    double throughput_kwh;                  /* charged plus discharged, whole fleet */
    double solve_seconds;                   /* the first solve includes the set-up */
    double two_way_kwh;                     /* the throughput of the simultaneous steps */
    double shortfall_kwh;                   /* the sum of each household's largest */
    size_t short_households;
    size_t batteries; /* the households that have one */
    /* Overloaded is over a limit by more than 0.5% in some step, or over one of 0 by more than 5 W
     * for each household. The kW are the worst excess. */
    size_t feeders, feeders_overloaded_before, feeders_overloaded_after;
    double overload_before_kw, overload_after_kw;
    double export_peak_before_kw, export_peak_after_kw; /* the most that is fed in; 0 if none is */
    /* The throughput that cancels out: 2 T times the sum over the steps of the lesser of the
     * fleet's charging and its discharging. That is within one battery, or from one to another. */
    double opposed_kwh;
    double friction_kw; /* that the objective and its bound are for; of a loop, the largest */
    /* How many tariffs there are, and with any: what the schedule costs the owners more than the
     * baseline does, in all and at most. */
    size_t tariffs;
    double owners_cost, largest_owner_cost;
    /* A constraint is violated if it is beyond a limit in some step, by more than 0.5% of that
     * limit and by more than 5 W in each household would put it. */
    size_t constraints, constraints_violated_before, constraints_violated_after;
} gridlasso_result;

/* ---- One horizon ---- */

typedef struct gridlasso_solver gridlasso_solver;

/* `settings` may be NULL. */
GRIDLASSO_API gridlasso_code gridlasso_create(const gridlasso_problem *problem,
                                              const gridlasso_settings *settings,
                                              gridlasso_solver **solver, gridlasso_error *error);
GRIDLASSO_API void gridlasso_free(gridlasso_solver *solver);

/* NULL leaves a part as it is. A moving average follows the demand; a given reference stays.
 * A reference or a band replaces the target, whichever kind that was. */
typedef struct {
    size_t size;
    const double *net_kw, *reference_kw; /* N values each */
    const double *soc_kwh, *weight;      /* I values each */
    const double *kappa;                 /* one value */
    const gridlasso_band *band;
    const gridlasso_limits *limits;            /* replaces all rows */
    const double *reserve_kwh, *final_soc_kwh; /* I values each */
    const size_t *max_active;                  /* one value; SIZE_MAX for any number */
    /* The feeders' demand: F rows of N totals. Without net_kw, that becomes their sum over I. */
    const double *feeder_kw;
    const double *max_import_kw, *max_export_kw; /* F values each */
    /* The homes' demand and solar: I rows of N values. The feeders' demand and net_kw follow the
     * first, unless they are given too. */
    const double *home_kw, *solar_kw;
    const double *import_price, *export_price;      /* a row of N values for each tariff */
    const double *friction_kw;                      /* one value */
    const gridlasso_network_limits *network_limits; /* replaces all rows */
    const double *constraint_min, *constraint_max;  /* C values each */
} gridlasso_changes;

GRIDLASSO_API gridlasso_code gridlasso_update(gridlasso_solver *solver,
                                              const gridlasso_changes *changes,
                                              gridlasso_error *error);

/* A solve starts from the previous answer. This makes the next one start from the given powers
 * instead (I rows of N values; they need not be feasible), or afresh if both are NULL. */
GRIDLASSO_API gridlasso_code gridlasso_warm_start(gridlasso_solver *solver, const double *charge_kw,
                                                  const double *discharge_kw,
                                                  gridlasso_error *error);

/* Stopping early is not an error: see result->status. A cancel or the time limit takes effect once
 * the whole fleet has had a pass. */
GRIDLASSO_API gridlasso_code gridlasso_solve(gridlasso_solver *solver, gridlasso_result *result,
                                             gridlasso_error *error);

/* The last solve's schedule for `count` households from `first`: a row of N values each, soc_kwh
 * being the state after the step. Any array may be NULL. An update discards the schedule. */
GRIDLASSO_API gridlasso_code gridlasso_get_schedule(gridlasso_solver *solver, size_t first,
                                                    size_t count, double *charge_kw,
                                                    double *discharge_kw, double *soc_kwh,
                                                    gridlasso_error *error);

/* The set-points of the same households, a row of N values each: what each battery draws from its
 * home, c - gamma d. That is the power to send to an inverter. */
GRIDLASSO_API gridlasso_code gridlasso_get_battery_kw(gridlasso_solver *solver, size_t first,
                                                      size_t count, double *battery_kw,
                                                      gridlasso_error *error);

/* The floors of the same households' states, a row of N values each, and for each household the
 * most by which a required state was lowered. Either array may be NULL. */
GRIDLASSO_API gridlasso_code gridlasso_get_floors(const gridlasso_solver *solver, size_t first,
                                                  size_t count, double *floor_kwh,
                                                  double *shortfall_kwh, gridlasso_error *error);

/* Where to put a value for each of some households. Any array may be NULL. */
typedef struct {
    size_t size;
    double *called_steps;                   /* in which its powers are not its baseline's */
    double *bill_before, *bill_after;       /* wear included; 0 without tariffs */
    double *peak_before_kw, *peak_after_kw; /* the highest reading of its meter */
    double *export_peak_before_kw, *export_peak_after_kw; /* the most that it feeds in, or 0 */
} gridlasso_home_figures;

/* What the last solve's schedule means for the same households. Needs the homes' demand. */
GRIDLASSO_API gridlasso_code gridlasso_get_homes(gridlasso_solver *solver, size_t first,
                                                 size_t count,
                                                 const gridlasso_home_figures *figures,
                                                 gridlasso_error *error);

/* The mean demand under the baseline: N values. Unless that is own use, this is w-bar. */
GRIDLASSO_API gridlasso_code gridlasso_get_baseline(const gridlasso_solver *solver,
                                                    double *baseline_kw, gridlasso_error *error);

/* The last solve's w-bar, zeta and z-bar: N values each. Any array may be NULL. With a band, zeta
 * is its point nearest to z-bar. */
GRIDLASSO_API gridlasso_code gridlasso_get_aggregate(const gridlasso_solver *solver, double *net_kw,
                                                     double *reference_kw, double *demand_kw,
                                                     gridlasso_error *error);

/* The price y at which the last solve's bound was proven: N values, in kW. At the optimum it is
 * z-bar less zeta. */
GRIDLASSO_API gridlasso_code gridlasso_get_price(const gridlasso_solver *solver, double *price,
                                                 gridlasso_error *error);

/* The last solve's loads of this rank's feeders, under the baseline and with the schedule, and
 * their prices: F rows of N values each. A household answers y plus its feeder's price, which is 0
 * where no limit binds. Any array may be NULL. */
GRIDLASSO_API gridlasso_code gridlasso_get_feeders(const gridlasso_solver *solver,
                                                   double *before_kw, double *after_kw,
                                                   double *price, gridlasso_error *error);

/* A row of values for each feeder, and then for each constraint. Any array may be NULL. */
typedef struct {
    size_t size;
    double *before, *after; /* under the baseline, and with the schedule */
    double *price;          /* a household answers it times its feeder's factor */
    double *min, *max;      /* the limits in force, which are infinite where there are none */
    double *loading_before, *loading_after; /* 1 on a limit; above 1.005 it is violated */
    /* One flag in place of a row: see gridlasso_find_unholdable. Ranks that share their feeders ask
     * for these together. */
    unsigned char *unholdable;
} gridlasso_network_series;

/* The last solve's, in rows of N values. */
GRIDLASSO_API gridlasso_code gridlasso_get_network(gridlasso_solver *solver,
                                                   const gridlasso_network_series *series,
                                                   gridlasso_error *error);

/* Sets F flags: 1 for each feeder that the last solve left overloaded and that, by proof, no
 * schedule of all its batteries can hold. One that is only just beyond them may escape the proof.
 */
GRIDLASSO_API gridlasso_code gridlasso_find_unholdable(gridlasso_solver *solver,
                                                       unsigned char *unholdable,
                                                       gridlasso_error *error);

/* The most by which some loads of a feeder exceed a limit, if that overloads it; otherwise 0.
 * `loading`, if not NULL, receives the highest of them as a share of its limit. */
GRIDLASSO_API double gridlasso_overload_kw(const double *load_kw, size_t steps,
                                           double max_import_kw, double max_export_kw,
                                           size_t households, double *loading);

/* The smallest kappa, to 0.1%, at which no battery acts for the present data; 0 if none ever does.
 * Those that are obliged or have no weight are left out, as is their effect on the demand. With
 * tariffs it is 0, since no kappa idles a battery that pays its owner. */
GRIDLASSO_API gridlasso_code gridlasso_idle_kappa(gridlasso_solver *solver, double *kappa,
                                                  gridlasso_error *error);

/* ---- Closed loop ---- */

typedef enum {
    GRIDLASSO_WEIGHTS_FIXED,
    GRIDLASSO_WEIGHTS_RANDOM, /* |N(0, 1)|, redrawn every reweight_hours */
    GRIDLASSO_WEIGHTS_WEAR    /* higher for batteries that have cycled more */
} gridlasso_weights;

/* What became of a measured state under gridlasso_loop's repair_states. */
typedef enum {
    GRIDLASSO_STATE_TAKEN,
    GRIDLASSO_STATE_MOVED,  /* onto its bound, from within 5% of the capacity beyond it */
    GRIDLASSO_STATE_MISSING /* NaN, or further out: the battery idles, at its predicted state */
} gridlasso_state_repair;

/* One applied step. Owned by the library and valid until the next step. */
typedef struct {
    size_t size;
    size_t step;
    const double *charge_kw, *discharge_kw; /* I values each: c and d of the model */
    const double *soc_kwh;                  /* the state they lead to */
    const double *cycles;                   /* equivalent full cycles so far */
    double net_kw, reference_kw, demand_kw;
    int weights_changed;
    const gridlasso_result *plan; /* the solve behind this step */
    double price;                 /* the plan's, for this step */
    double min_kw, max_kw;        /* the band; without one, both are reference_kw */
    /* I values each: the floor of soc_kwh, and the plan's shortfall. */
    const double *floor_kwh, *shortfall_kwh;
    const unsigned char *state_repairs;  /* I values of gridlasso_state_repair */
    size_t moved_states, missing_states; /* over all ranks */
    /* F values each, or NULL without feeders. A feeder is flagged if this step overloads it and no
     * plan from the present states could have held it. */
    const double *feeder_before_kw, *feeder_after_kw, *feeder_price;
    const unsigned char *unholdable;
    const double *battery_kw; /* I values: c - gamma d, the set-points to send now */
    /* The mean demand had the batteries kept their baseline since the first step. */
    double baseline_kw;
    /* Of all steps so far, against that same run; NULL unless each had the homes' demand. */
    const gridlasso_home_figures *homes;
    const unsigned char *called;             /* I values: 1 where this step is not the baseline's */
    const gridlasso_network_series *network; /* in rows of one value; NULL without feeders */
} gridlasso_control;

typedef struct {
    size_t size;
    gridlasso_weights weights;
    double reweight_hours; /* default 3 */
    double
        threshold_kw; /* smaller controls are applied as 0 if no floor needs them; default 1e-4 */
    uint64_t seed;    /* of the random weights and the forecast noise */
    /* The next four are for gridlasso_simulate alone. */
    size_t steps;
    double forecast_noise_kw; /* standard deviation, on every step but the current one */
    int (*on_step)(const gridlasso_control *control, void *context); /* non-zero cancels */
    void *context;
    /* For a controller. Non-zero: a measured state that is out of range or NaN is repaired and
     * reported, where it would have had the step refused. */
    int repair_states;
} gridlasso_loop;

typedef struct gridlasso_controller gridlasso_controller;

/* `loop` and `settings` may be NULL. */
GRIDLASSO_API gridlasso_code gridlasso_controller_create(const gridlasso_problem *problem,
                                                         const gridlasso_loop *loop,
                                                         const gridlasso_settings *settings,
                                                         gridlasso_controller **controller,
                                                         gridlasso_error *error);
GRIDLASSO_API void gridlasso_controller_free(gridlasso_controller *controller);

/* One step of the paper's Algorithm 2. It needs the forecast from now on: measured->net_kw,
 * feeder_kw or both, and feeder_kw at least if the problem's feeders have a demand of their own.
 * Without soc_kwh the predicted states are used. reference_kw holds for this step alone. Without
 * it, the reference is the problem's for as long as that lasts, and beyond that the moving average
 * of the forecast and of each earlier forecast's first value, or the flat one. A band replaces the
 * problem's target from this step on, and must cover the horizon of every step that uses it.
 * Limits of owners and feeders, reserves, final states and max_active hold from this step on too.
 * Where the homes bear on the schedule, each step needs home_kw, and solar_kw if the problem has
 * solar; home_kw alone is a forecast too. Prices hold for this step alone, and without them they
 * are the problem's. The first step is the problem's `start`, and a final state is required at the
 * end of every plan.
 *
 * A step that `progress` cancels is not taken: the controller stays as it was, and `control` holds
 * the best powers found, under the status GRIDLASSO_INTERRUPTED. Any other early stop is applied.
 */
GRIDLASSO_API gridlasso_code gridlasso_controller_step(gridlasso_controller *controller,
                                                       const gridlasso_changes *measured,
                                                       const gridlasso_control **control,
                                                       gridlasso_error *error);

/* Lets steps pass for which no call was made, so that limits and targets stay at their times. The
 * batteries are taken to have idled, and the demand to have been what was last forecast. */
GRIDLASSO_API gridlasso_code gridlasso_controller_skip(gridlasso_controller *controller,
                                                       size_t steps, gridlasso_error *error);

/* "Before" is under the baseline. */
typedef struct {
    size_t size;
    size_t steps;                                 /* those applied */
    double ramping_before_kw, ramping_after_kw;   /* mean absolute change from step to step */
    double load_factor_before, load_factor_after; /* |mean| over the larger of the two peaks */
    double cycles_mean, cycles_std, cycles_min, cycles_max; /* over households with a battery */
} gridlasso_loop_result;

/* Runs loop->steps steps, which need steps + horizon - 1 values from problem->start. `result`
 * describes the applied controls; its gap is the largest of any step, its objective and
 * lower_bound the means over the steps' plans. A household's shortfall is its largest in any plan.
 */
GRIDLASSO_API gridlasso_code gridlasso_simulate(const gridlasso_problem *problem,
                                                const gridlasso_loop *loop,
                                                const gridlasso_settings *settings,
                                                gridlasso_result *result,
                                                gridlasso_loop_result *loop_result,
                                                gridlasso_error *error);

/* ---- Sweeps and tuning ---- */

/* Owned by the library and valid during the callback. */
typedef struct {
    size_t size;
    size_t index; /* in the order norm, households, max_active, kappa, start, seed (fastest) */
    uint64_t seed;
    const gridlasso_result *result; /* its status is also no better than that at kappa = 0 */
    /* |z(n; kappa) - z(n; 0)| / max |z(.; 0)|: N values, their largest and their mean. */
    const double *deviation;
    double deviation_max, deviation_mean;
    double kept;       /* the lesser of kept_tracking and kept_overload */
    size_t max_active; /* SIZE_MAX for any number */
    size_t start;
    /* gridlasso_fewest alone, where `kept` is the share of the benefit: no more than this can be
     * kept by max_active batteries. */
    double kept_at_most;
    /* The shares of what kappa = 0 takes off the tracking error, and off the feeders' term of the
     * objective. The second is 1 if no feeder is overloaded. */
    double kept_tracking, kept_overload;
} gridlasso_case;

typedef int (*gridlasso_case_callback)(const gridlasso_case *finished, void *context);

/* A list of length 0 stands for the problem's own value. */
typedef struct {
    size_t size;
    const double *kappas;
    size_t kappa_count;
    int kappa_times_households; /* non-zero: kappas are divided by each case's fleet size */
    const size_t *households;   /* prefixes of the fleet */
    size_t households_count;
    const int *norms;
    size_t norm_count;
    /* With seeds > 0 the fleets are generated from first_seed onward and problem->fleet may be
     * NULL. */
    uint64_t first_seed;
    size_t seeds;
    const unsigned char *skip;       /* optional, by case index: non-zero if it is known already */
    gridlasso_case_callback on_case; /* as cases finish, on every rank; non-zero cancels */
    void *context;
    const size_t *max_actives; /* the solve at kappa = 0 that a case is measured against has none */
    size_t max_active_count;
    /* A list of reference or band still begins at the problem's start, so these lie no earlier. */
    const size_t *starts;
    size_t start_count;
} gridlasso_grid;

#define GRIDLASSO_MAX_PATH 64

/* Values of kappa times households for that grid, whose own are ignored: log-spaced, from the
 * smallest that leaves every case idle, or with tariffs from one at which the bills outweigh the
 * grid, down to where the penalty hardly matters. `values` has room for GRIDLASSO_MAX_PATH. */
GRIDLASSO_API gridlasso_code gridlasso_kappa_path(const gridlasso_problem *problem,
                                                  const gridlasso_grid *grid,
                                                  const gridlasso_settings *settings,
                                                  double *values, size_t *count,
                                                  gridlasso_error *error);

/* `status` is the worst of the cases run. Those cut short by a cancel or the time limit are not
 * reported. */
GRIDLASSO_API gridlasso_code gridlasso_sweep(const gridlasso_problem *problem,
                                             const gridlasso_grid *grid,
                                             const gridlasso_settings *settings,
                                             gridlasso_status *status, gridlasso_error *error);

typedef struct {
    size_t size;
    double keep;                     /* in (0, 1); required unless hold_feeders */
    gridlasso_case_callback on_case; /* optional: each kappa tried, 0 first; or each count */
    void *context;
    size_t curve_points; /* gridlasso_fewest: about how many more counts to solve, for a picture */
    /* gridlasso_fewest, in place of `keep`. Non-zero: hold every feeder that can be held. */
    int hold_feeders;
} gridlasso_goal;

/* Finds, to 0.1%, the largest kappa whose `kept` is goal->keep, and that overloads no feeder which
 * kappa = 0 holds. `chosen` describes it and `baseline` kappa = 0. If `solver` is not NULL, it
 * receives a solver that holds the chosen schedule. */
GRIDLASSO_API gridlasso_code gridlasso_tune(const gridlasso_problem *problem,
                                            const gridlasso_goal *goal,
                                            const gridlasso_settings *settings,
                                            gridlasso_result *chosen, gridlasso_result *baseline,
                                            gridlasso_solver **solver, gridlasso_error *error);

/* The benefit is the fall in the objective from the obliged batteries alone to all of them. */
typedef struct {
    size_t size;
    size_t no_fewer_than; /* proven: fewer batteries cannot meet the goal */
    double kept;          /* by the chosen schedule */
    double objective_none, objective_all;
    double kept_tracking, kept_overload; /* its two parts, as in gridlasso_case */
    /* Those that all batteries leave overloaded; with hold_feeders, even if they do nothing else.
     */
    size_t feeders_overloaded_all;
    /* With hold_feeders, otherwise 0: the lambda of the chosen schedule, which is the problem's
     * unless that was too small. Its bound holds for that lambda and the chosen batteries. */
    double overload_weight;
} gridlasso_benefit;

/* Finds few batteries that keep goal->keep of the benefit; chosen->active_households is their
 * number. The problem's own max_active is ignored. If `solver` is not NULL, it receives a solver
 * that holds the chosen schedule. */
GRIDLASSO_API gridlasso_code gridlasso_fewest(const gridlasso_problem *problem,
                                              const gridlasso_goal *goal,
                                              const gridlasso_settings *settings,
                                              gridlasso_result *chosen, gridlasso_benefit *benefit,
                                              gridlasso_solver **solver, gridlasso_error *error);

/* ---- Inputs ---- */

/* Households first .. first + count - 1 of the fleet that `seed` draws from the paper's Table 1.
 * `columns` receives 8 arrays of `count` values, in the order of gridlasso_fleet. */
GRIDLASSO_API void gridlasso_generate_fleet(uint64_t seed, size_t first, size_t count,
                                            double *columns);

/* A plausible mean net consumption of solar homes, from midnight. */
GRIDLASSO_API void gridlasso_generate_demand(uint64_t seed, double step_hours, size_t steps,
                                             double *net_kw);

typedef struct gridlasso_scenario gridlasso_scenario;

/* Reads a scenario file and the files it names, for a run of `steps` closed-loop steps: 1 for a
 * single solve, 0 for as many as the demand allows. */
GRIDLASSO_API gridlasso_code gridlasso_scenario_read(const char *path, size_t steps,
                                                     gridlasso_scenario **scenario,
                                                     gridlasso_error *error);
/* The same with some keys changed. `keys` is NULL, or a list that ends in NULL of texts such as
 * "horizon=48" or "demand.unit=kW". A value is JSON or plain text, and null removes the key. */
GRIDLASSO_API gridlasso_code gridlasso_scenario_read_with(const char *path, const char *const *keys,
                                                          size_t steps,
                                                          gridlasso_scenario **scenario,
                                                          gridlasso_error *error);
/* Valid until the scenario is freed. */
GRIDLASSO_API const gridlasso_problem *
gridlasso_scenario_problem(const gridlasso_scenario *scenario);
/* The id of a household or a feeder. NULL if there is no such one, or the fleet has no ids. */
GRIDLASSO_API const char *gridlasso_scenario_household(const gridlasso_scenario *scenario,
                                                       size_t household);
GRIDLASSO_API const char *gridlasso_scenario_feeder(const gridlasso_scenario *scenario,
                                                    size_t feeder);
GRIDLASSO_API const char *gridlasso_scenario_constraint(const gridlasso_scenario *scenario,
                                                        size_t constraint);
/* The name of a tariff, or NULL beyond the last. */
GRIDLASSO_API const char *gridlasso_scenario_tariff(const gridlasso_scenario *scenario,
                                                    size_t tariff);
/* What was taken as given but is likely a mistake, from 0 on. NULL after the last. */
GRIDLASSO_API const char *gridlasso_scenario_warning(const gridlasso_scenario *scenario,
                                                     size_t warning);
/* Returns 0 if the demand has no dates. Otherwise fills in when each of its first `steps` steps
 * starts on its clock, in seconds since 1970. */
GRIDLASSO_API int gridlasso_scenario_times(const gridlasso_scenario *scenario, size_t steps,
                                           int64_t *seconds);
/* Fills in the seconds by which that clock is ahead of elapsed time in each of those steps. Returns
 * non-zero if the times have a zone, and these are therefore their UTC offsets. */
GRIDLASSO_API int gridlasso_scenario_offsets(const gridlasso_scenario *scenario, size_t steps,
                                             int *offsets);
GRIDLASSO_API void gridlasso_scenario_free(gridlasso_scenario *scenario);

/* A meter file as mean demand per household. All of it is owned by the library. */
typedef struct {
    size_t size;
    size_t steps;
    double step_hours;
    const double *net_kw;   /* NaN in a step that lacks a sound reading */
    const char *understood; /* the columns read, subtracted and ignored, as a sentence */
    int dated, zoned;       /* its times are dates, and have UTC offsets */
} gridlasso_demand_file;

/* `keys` are those of a scenario's "demand", as in "unit=kW", and step_hours or step_minutes.
 * Without either, a step is the file's own interval. */
GRIDLASSO_API gridlasso_code gridlasso_demand_file_read(const char *path, const char *const *keys,
                                                        gridlasso_demand_file **demand,
                                                        gridlasso_error *error);
/* When a step starts on the file's clock, in seconds since 1970 or, without dates, since step 0.
 * `offset`, if not NULL, receives the seconds by which that clock is ahead of elapsed time. */
GRIDLASSO_API int64_t gridlasso_demand_file_time(const gridlasso_demand_file *demand, size_t step,
                                                 int *offset);
GRIDLASSO_API void gridlasso_demand_file_free(gridlasso_demand_file *demand);

/* A fleet's table. All of it is owned by the library. */
typedef struct {
    size_t size;
    const gridlasso_fleet *fleet;
    const char *const *ids;     /* NULL if the table has none */
    const char *understood;     /* as a sentence */
    const char *warning;        /* "" if there is none */
    const char *const *feeders; /* each household's, or NULL if the table names none */
    const char *const *tariffs; /* the name of each household's; NULL without such a column */
} gridlasso_fleet_file;

/* `keys` are those of a scenario's "fleet", as in "encoding=Windows-1250". */
GRIDLASSO_API gridlasso_code gridlasso_fleet_file_read(const char *path, const char *const *keys,
                                                       gridlasso_fleet_file **fleet,
                                                       gridlasso_error *error);
GRIDLASSO_API void gridlasso_fleet_file_free(gridlasso_fleet_file *fleet);

/* ---- Reports ---- */

/* What a report shows. It is of a sweep without a `result`, and otherwise of that schedule: from
 * tuning with a `baseline`, from gridlasso_fewest with a `benefit`, from a simulation with a
 * `loop`. */
typedef struct {
    size_t size;
    const char *title;
    const gridlasso_problem *problem;
    const gridlasso_result *result, *baseline;
    const gridlasso_benefit *benefit;
    const gridlasso_loop_result *loop;
    double keep; /* that was asked for */

    /* By step: the horizon's, or the loop's. */
    const double *net_kw, *reference_kw, *demand_kw;
    /* A row of as many steps for each household. Floors may be NULL. */
    const double *charge_kw, *discharge_kw, *soc_kwh, *floor_kwh;
    const double *shortfall_kwh; /* by household, or NULL */
    /* If the problem has feeders: a row for each, and their flags or NULL. */
    const double *feeder_before_kw, *feeder_after_kw;
    const unsigned char *unholdable;

    /* Any of these may be NULL. The time is that of the problem's start, in seconds since 1970. */
    const char *const *household_ids, *const *feeder_ids;
    const int64_t *start_time;

    /* A study's cases, as its callback got them. Their deviations are not needed. */
    const gridlasso_case *const *cases;
    size_t case_count;
    const gridlasso_grid *grid; /* a sweep's, of which only the counts are read */

    /* Needed under own use, and otherwise NULL will do: the demand under the baseline by step, and
     * every household's figures. */
    const double *baseline_kw;
    const gridlasso_home_figures *homes;

    /* Needed with constraints, and in place of the feeders' loads above if it is given. */
    const gridlasso_network_series *network;
    const char *const *constraint_ids; /* may be NULL */
    int from_power_flow;               /* non-zero: those series are from an AC power flow */
} gridlasso_report;

/* Makes the page that the command writes as report.html. Release it with gridlasso_report_free. */
GRIDLASSO_API gridlasso_code gridlasso_report_html(const gridlasso_report *report, char **html,
                                                   gridlasso_error *error);
GRIDLASSO_API void gridlasso_report_free(char *html);

/* ---- Devices ---- */

GRIDLASSO_API void gridlasso_list_devices(gridlasso_device_callback visit, void *context);

#ifdef __cplusplus
}
#endif
#endif
