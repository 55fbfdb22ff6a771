/* The one list of a result's fields. The summary, the tables of cases and the reading of a stored
 * sweep go through it. scripts/make_python_tables.py turns it into Python, and a test holds the
 * manual to it, so keep to one row a line. */
#include "results/fields.h"

#define ROW(name, source, holder, member, type, use)                                               \
    { #name, source, offsetof(holder, member), GL_AS_##type, use }
#define OF_RESULT(name, type, use) ROW(name, GL_OF_RECORD, gl_record, result.name, type, use)
#define OF_RECORD(name, type, use) ROW(name, GL_OF_RECORD, gl_record, name, type, use)
#define OF_INDEX(name, type, use) ROW(name, GL_OF_RECORD, gl_record, index, type, use)
#define OF_LOOP(name, type, use) ROW(name, GL_OF_LOOP, gridlasso_loop_result, name, type, use)
#define OF_BENEFIT(name, type, use) ROW(name, GL_OF_BENEFIT, gridlasso_benefit, name, type, use)

const gl_result_field gl_result_fields[] = {
    /* The columns of sweep.csv, in their order. New ones go at the end. */
    OF_RESULT(norm, NORM, GL_ALWAYS),
    OF_RESULT(households, COUNT, GL_ALWAYS),
    OF_RESULT(kappa, REAL, GL_ALWAYS),
    OF_RECORD(seed, COUNT, GL_IN_CASES),
    OF_RESULT(status, STATUS, GL_ALWAYS),
    OF_RESULT(objective, REAL, GL_ALWAYS),
    OF_RESULT(lower_bound, REAL, GL_ALWAYS),
    OF_RESULT(gap, REAL, GL_ALWAYS),
    OF_RESULT(passes, REAL, GL_ALWAYS),
    OF_RESULT(backend, TEXT, GL_ALWAYS),
    OF_RECORD(method, TEXT, GL_ALWAYS),
    OF_RECORD(horizon, COUNT, GL_ALWAYS),
    OF_RESULT(active_households, COUNT, GL_ALWAYS),
    OF_RESULT(nonzero_percent, REAL, GL_ALWAYS),
    OF_RESULT(peak_before_kw, REAL, GL_ALWAYS),
    OF_RESULT(peak_after_kw, REAL, GL_ALWAYS),
    OF_RESULT(throughput_kwh, REAL, GL_ALWAYS),
    OF_RESULT(simultaneous_steps, COUNT, GL_ALWAYS),
    OF_RESULT(solve_seconds, REAL, GL_ALWAYS),
    OF_RESULT(tracking_before, REAL, GL_ALWAYS),
    OF_RESULT(tracking_after, REAL, GL_ALWAYS),
    OF_RECORD(kappa_times_households, REAL, GL_ALWAYS),
    OF_RECORD(deviation, REAL, GL_IN_CASES),
    OF_RECORD(deviation_mean, REAL, GL_IN_CASES),
    OF_RECORD(kept, REAL, GL_IN_CASES),
    OF_INDEX(case, COUNT, GL_IN_CASES),
    OF_RESULT(two_way_kwh, OPTIONAL, GL_ALWAYS),
    OF_RESULT(shortfall_kwh, REAL, GL_ALWAYS),
    OF_RESULT(short_households, COUNT, GL_ALWAYS),
    OF_RECORD(max_active, OPTIONAL, GL_ALWAYS),
    OF_RECORD(start, OPTIONAL, GL_IN_CASES),
    OF_RESULT(feeders, COUNT, GL_WITH_FEEDERS),
    OF_RESULT(feeders_overloaded_before, COUNT, GL_WITH_FEEDERS),
    OF_RESULT(feeders_overloaded_after, COUNT, GL_WITH_FEEDERS),
    OF_RESULT(overload_before_kw, REAL, GL_WITH_FEEDERS),
    OF_RESULT(overload_after_kw, REAL, GL_WITH_FEEDERS),
    OF_RESULT(export_peak_before_kw, OPTIONAL, GL_ALWAYS),
    OF_RESULT(export_peak_after_kw, OPTIONAL, GL_ALWAYS),
    OF_RESULT(opposed_kwh, OPTIONAL, GL_ALWAYS),
    OF_RECORD(kept_tracking, OPTIONAL, GL_IN_CASES),
    OF_RECORD(kept_overload, OPTIONAL, GL_IN_CASES),
    OF_RESULT(friction_kw, REAL, GL_ALWAYS),
    OF_RESULT(tariffs, COUNT, GL_WITH_TARIFFS),
    OF_RESULT(owners_cost, REAL, GL_WITH_TARIFFS),
    OF_RESULT(largest_owner_cost, REAL, GL_WITH_TARIFFS),
    OF_RESULT(constraints, COUNT, GL_WITH_CONSTRAINTS),
    OF_RESULT(constraints_violated_before, COUNT, GL_WITH_CONSTRAINTS),
    OF_RESULT(constraints_violated_after, COUNT, GL_WITH_CONSTRAINTS),

    /* In the summary of a single schedule. */
    OF_RESULT(batteries, COUNT, GL_IN_SCHEDULES),
    OF_RECORD(idle_kappa, REAL, GL_IN_SCHEDULES | GL_UNLESS_ZERO),
    OF_RECORD(feeders_unholdable, COUNT, GL_IN_SCHEDULES | GL_WITH_FEEDERS),
    OF_RECORD(constraints_unholdable, COUNT, GL_IN_SCHEDULES | GL_WITH_CONSTRAINTS),

    /* What simulate adds. */
    OF_LOOP(steps, COUNT, GL_ALWAYS),
    OF_LOOP(ramping_before_kw, REAL, GL_ALWAYS),
    OF_LOOP(ramping_after_kw, REAL, GL_ALWAYS),
    OF_LOOP(load_factor_before, REAL, GL_ALWAYS),
    OF_LOOP(load_factor_after, REAL, GL_ALWAYS),
    OF_LOOP(cycles_mean, REAL, GL_ALWAYS),
    OF_LOOP(cycles_std, REAL, GL_ALWAYS),
    OF_LOOP(cycles_min, REAL, GL_ALWAYS),
    OF_LOOP(cycles_max, REAL, GL_ALWAYS),

    /* What fewest adds. */
    OF_BENEFIT(kept, REAL, GL_ALWAYS),
    OF_BENEFIT(no_fewer_than, COUNT, GL_ALWAYS),
    OF_BENEFIT(objective_none, REAL, GL_ALWAYS),
    OF_BENEFIT(objective_all, REAL, GL_ALWAYS),
    OF_BENEFIT(kept_tracking, REAL, GL_ALWAYS),
    OF_BENEFIT(kept_overload, REAL, GL_ALWAYS),
    OF_BENEFIT(feeders_overloaded_all, COUNT, GL_WITH_FEEDERS),
    OF_BENEFIT(overload_weight, REAL, GL_WITH_HOLDING),

    {0},
};
