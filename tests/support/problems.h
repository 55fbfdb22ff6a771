// Problems for tests, and a replay of answers that owes nothing to the library.
#ifndef TEST_PROBLEMS_H
#define TEST_PROBLEMS_H

#include <array>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include <gtest/gtest.h>

extern "C" {
#include "methods/loop/loop.h"
#include "methods/price/price.h"
#include "solver/solver.h"
}

using Values = std::vector<double>;

inline const double *or_null(const Values &values) {
    return values.empty() ? nullptr : values.data();
}

// A zeroed public struct with its size set.
template <typename T> T sized() {
    T value = {};
    value.size = sizeof value;
    return value;
}

#define ASSERT_OK(call) ASSERT_EQ(call, GRIDLASSO_OK) << error.message
#define SKIP_UNLESS_USABLE(backend)                                                                \
    if (const std::string reason = why_unusable(backend); !reason.empty())                         \
    GTEST_SKIP() << reason

std::string why_unusable(const std::string &backend);
std::string test_name(const std::string &text);
inline std::string name_of(const testing::TestParamInfo<std::string> &info) {
    return test_name(info.param);
}
inline const std::vector<std::string> tuned_backends = {"cpu-avx512", "cpu-avx2", "cpu-portable",
                                                        "cuda-emulated", "cuda"};

class Dice {
  public:
    explicit Dice(uint64_t seed) : engine(seed) {}
    double between(double low, double high) {
        return low + (high - low) * static_cast<double>(engine() >> 11) * 0x1p-53;
    }
    double scale(double low, double high) { return low * std::pow(high / low, between(0, 1)); }
    bool chance(double probability) { return between(0, 1) < probability; }

  private:
    std::mt19937_64 engine;
};

inline Values random_values(Dice &dice, size_t count, double low, double high) {
    Values values(count);
    for (double &value : values)
        value = dice.between(low, high);
    return values;
}

struct LimitRow {
    size_t household, from, to;
    double max_charge_kw = NAN, max_discharge_kw = NAN, min_soc_kwh = NAN;
};

struct TimedLimit {
    size_t of, from, to;
    double min, max;
};

// What holds for one household over some steps, straight from the model's definition.
struct Bounds {
    Values max_charge, max_discharge, floor;
    double shortfall = 0;
};

struct Problem {
    // A generated fleet on synthetic demand from a noon on, at kappa * I = 0.02.
    Problem(size_t households, int norm, size_t horizon = 24, uint64_t seed = 1);
    explicit Problem(const gridlasso_problem &problem);

    // Makes batteries absent, empty, full, lossless, one-way, weightless, and of very different
    // sizes.
    Problem &with_odd_batteries(Dice &dice);

    // Real sizes of battery, with equal weights.
    Problem &with_products(Dice &dice);

    // Adds reserves, final states and windows over `steps` steps from the start, many out of reach.
    Problem &with_limits(Dice &dice, size_t steps);

    // Hangs the households at random on that many feeders, some of them empty or without a limit,
    // and many overloaded, with a demand of their own if asked for.
    Problem &with_feeders(Dice &dice, size_t count, bool own_demand = true);

    // Puts most feeders within others, adds that many weighted constraints and some timed limits,
    // and draws all limits anew.
    Problem &with_network(Dice &dice, size_t weighted);

    // The factors of each feeder's load, and then of each weighted constraint, by feeder.
    std::vector<Values> factor_rows() const;

    // Each feeder's load, and then each constraint's value, over `steps` steps from the start, in
    // rows.
    Values feeder_loads(const Values &charge, const Values &discharge, size_t steps) const;

    Bounds bounds(size_t household, size_t steps) const;

    // The run of households, or of feeders, that a rank holds.
    Problem share(int rank, int ranks) const;

    size_t households() const { return fleet[0].size(); }
    // With a band, its points nearest to the demand.
    Values reference(const Values &demand = {}) const;
    // Valid while this lives unchanged.
    const gridlasso_problem *view() const;

    std::array<Values, GL_BATTERY_FIELDS> fleet;
    Values net_kw, reference_kw, band_min, band_max;
    gridlasso_reference reference_rule = GRIDLASSO_REFERENCE_MOVING_AVERAGE;
    Values reserve_kwh, final_soc_kwh;
    std::vector<LimitRow> limits;
    std::vector<size_t> feeder; // these are empty without feeders
    Values max_import_kw, max_export_kw;
    Values feeder_kw; // rows as long as net_kw
    std::vector<size_t> parent;
    Values constraint_min, constraint_max;
    std::vector<Values> factors; // by constraint and feeder
    std::vector<TimedLimit> timed;
    bool shared = false;
    double overload_weight = 1000;
    bool networked = false;
    bool one_way = false;
    gridlasso_ties ties = GRIDLASSO_TIES_FEWEST;
    size_t max_active = SIZE_MAX;
    size_t horizon, start;
    double step_hours = 0.5, kappa;
    int norm;
    gridlasso_terminal terminal = GRIDLASSO_TERMINAL_BOUNDED;

  private:
    void take_network(const gridlasso_feeders &given);
    void view_network() const;

    mutable std::array<std::vector<size_t>, 5> network_places;
    mutable std::array<Values, 3> network_values;
    mutable gridlasso_constraints constraints_view = {};
    mutable gridlasso_network_limits timed_view = {};
    mutable gridlasso_fleet fleet_view = {};
    mutable gridlasso_band band_view = {};
    mutable std::array<std::vector<size_t>, 3> limit_places;
    mutable std::array<Values, 3> limit_values;
    mutable gridlasso_limits limits_view = {};
    mutable gridlasso_feeders feeders_view = {};
    mutable gridlasso_problem problem_view = {};
};

struct Answer {
    gridlasso_result result = sized<gridlasso_result>();
    Values charge, discharge, soc, demand, floor, shortfall;
};

using Solver = std::unique_ptr<gridlasso_solver, decltype(&gridlasso_free)>;

gridlasso_settings on(const std::string &backend, double tol = 0);
gridlasso_settings admm_on(const std::string &backend, gridlasso_projection projection, double tol);
// These throw the library's message if it fails.
void require(gridlasso_code code, const gridlasso_error &error);
Solver create(const Problem &problem, const gridlasso_settings &settings);
Answer solve(const Solver &solver);
inline Answer solve(const Problem &problem, const gridlasso_settings &settings) {
    return solve(create(problem, settings));
}

// The feeders' part in the objective.
double overload_cost(const Problem &problem, const Values &charge, const Values &discharge);
void expect_overloads(const Problem &problem, const Values &charge, const Values &discharge,
                      size_t steps, const gridlasso_result &result);
// The share of `with_feeders` for Problem::share.
Problem share_by_feeders(const Problem &problem, int rank, int ranks);

// The worst violation of any constraint by powers in rows of `steps`.
double violation(const Problem &problem, const Values &charge, const Values &discharge,
                 size_t steps);
double objective_of(const Problem &problem, const Values &charge, const Values &discharge);
// Feasible to 1e-9, and the result describes the schedule.
void expect_sound(const Problem &problem, const Answer &answer);
// Sound, and certified to `tol`.
void expect_optimal(const Problem &problem, const Answer &answer, double tol = 1e-6);
// Each objective lies above the other's bound, and they differ by at most `tol`.
void expect_same_optimum(const gridlasso_result &a, const gridlasso_result &b, double tol = 1e-6);
void expect_near(const Values &a, const Values &b, double tolerance);

#endif
