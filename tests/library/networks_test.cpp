// Feeders within feeders, weighted constraints and timed limits, through the C interface.
#include <algorithm>
#include <bitset>

#include "support/controller.h"
#include "support/files.h"
#include "support/ranks.h"

extern "C" {
#include "backends/cpu/cpu.h"
}

namespace {

Problem network(size_t households, size_t feeders, size_t weighted, size_t horizon, uint64_t seed) {
    Dice dice(seed);
    Problem problem(households, 1 + static_cast<int>(seed % 2), horizon, seed);
    problem.start += static_cast<size_t>(dice.between(0, 48));
    problem.kappa *= dice.scale(0.01, 3);
    if (dice.chance(0.5))
        problem.with_products(dice);
    return problem.with_feeders(dice, feeders, dice.chance(0.7)).with_network(dice, weighted);
}

Problem random_network(uint64_t seed) {
    Dice dice(seed);
    Problem problem =
        network(static_cast<size_t>(dice.scale(1, 40)), static_cast<size_t>(dice.between(1, 12)),
                seed % 4, static_cast<size_t>(dice.between(2, 13)), seed);
    problem.kappa *= dice.chance(0.1) ? 0 : 1;
    problem.overload_weight = dice.chance(0.7) ? 1000 : dice.scale(0.1, 1e4);
    if (dice.chance(0.3))
        problem.with_limits(dice, problem.horizon);
    if (dice.chance(0.3))
        problem.band_max = {dice.between(0, 1)};
    return problem;
}

struct Series {
    Series(gridlasso_solver *solver, size_t rows, size_t steps)
        : after(rows * steps), loading(after), unholdable(rows) {
        auto series = sized<gridlasso_network_series>();
        series.after = after.data();
        series.loading_after = loading.data();
        series.unholdable = unholdable.data();
        gridlasso_error error;
        require(gridlasso_get_network(solver, &series, &error), error);
    }
    Values after, loading;
    std::vector<unsigned char> unholdable;
};

class Networks : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
    gridlasso_error error = {};
};

TEST_P(Networks, RandomOnesMeetTheReference) {
    for (uint64_t seed = 0; seed < 30; seed++) {
        SCOPED_TRACE(seed);
        const Problem problem = random_network(seed);
        const Solver solver = create(problem, on(GetParam()));
        const Answer answer = solve(solver);
        expect_optimal(problem, answer);
        expect_same_optimum(answer.result, solve(problem, on("reference")).result);
        expect_near(Series(solver.get(), problem.factor_rows().size(), problem.horizon).after,
                    problem.feeder_loads(answer.charge, answer.discharge, problem.horizon), 1e-9);
    }
}

TEST_P(Networks, AnUpdateOfTheLimitsEqualsAFreshSetUp) {
    Problem problem = network(30, 6, 2, 8, 5);
    const Solver solver = create(problem, on(GetParam()));
    const double first = solve(solver).result.objective;
    problem.timed = {{0, problem.start + 2, problem.start + 5, 0, 0},
                     {7, 0, problem.start + 3, NAN, -1}};
    problem.constraint_min = {NAN, NAN};
    problem.constraint_max = {0, NAN};
    auto changes = sized<gridlasso_changes>();
    changes.network_limits = problem.view()->feeders->limits;
    changes.constraint_min = problem.constraint_min.data();
    changes.constraint_max = problem.constraint_max.data();
    ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
    const Answer answer = solve(solver);
    expect_optimal(problem, answer);
    EXPECT_GT(std::fabs(answer.result.objective - first), 1e-3 * first);
}

INSTANTIATE_TEST_SUITE_P(On, Networks,
                         testing::Values("cpu", "cpu-portable", "cuda-emulated", "cuda"), name_of);

TEST(NestedNetworks, NoneOfThousandsStalls) {
    for (uint64_t seed = 100; seed < 4100; seed++) {
        SCOPED_TRACE(seed);
        Problem problem = random_network(seed);
        problem.ties = GRIDLASSO_TIES_ANY;
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_LE(answer.result.passes, 300);
    }
}

TEST(NestedNetworks, AChainAsDeepAsTheLimitIsSolved) {
    Dice dice(1);
    Problem problem(300, 1, 6);
    problem.with_feeders(dice, GRIDLASSO_MAX_DEPTH, false);
    for (size_t f = 0; f < GRIDLASSO_MAX_DEPTH; f++)
        problem.parent.push_back(f == 0 ? GRIDLASSO_NO_PARENT : f - 1);
    const Values loads = problem.feeder_loads({}, {}, problem.horizon);
    for (size_t f = 0; f < GRIDLASSO_MAX_DEPTH; f++)
        problem.max_import_kw[f] = problem.max_export_kw[f] =
            0.9 * std::fabs(loads[f * problem.horizon]);
    expect_optimal(problem, solve(problem, on("cpu")));
}

TEST(NestedNetworks, GiveTheSameBitsAtAnyThreadCount) {
    const Problem problem = network(1500, 200, 2, 12, 8);
    gridlasso_settings settings = on("cpu");
    settings.threads = 1;
    const Answer one = solve(problem, settings);
    settings.threads = 3;
    expect_optimal(problem, one);
    EXPECT_EQ(solve(problem, settings).charge, one.charge);
}

TEST(NestedNetworks, ConstraintsMaySpanRanks) {
    for (uint64_t seed = 0; seed < 12; seed++) {
        SCOPED_TRACE(seed);
        Problem whole = network(5 + 20 * seed, 7, seed % 3, 8, seed);
        whole.shared = true;
        whole.max_active = seed % 4 == 3 ? 10 : SIZE_MAX;
        const Solver alone = create(whole, on("cpu"));
        const gridlasso_result expected = solve(alone).result;
        const Series of_one(alone.get(), 7 + seed % 3, 8);
        Ranks(3).run([&](int rank, const gridlasso_group &group) {
            Problem own = whole;
            own.networked = false;
            own = own.share(rank, 3);
            const auto first =
                whole.feeder.begin() + static_cast<ptrdiff_t>(whole.households() * rank / 3);
            own.feeder.assign(first, first + static_cast<ptrdiff_t>(own.households()));
            own.networked = true;
            gridlasso_settings settings = on("cpu");
            settings.group = &group;
            const Solver solver = create(own, settings);
            const gridlasso_result result = solve(solver).result;
            EXPECT_LE(result.lower_bound, expected.objective);
            EXPECT_LE(expected.lower_bound, result.objective);
            EXPECT_EQ(result.feeders_overloaded_before, expected.feeders_overloaded_before);
            const Series series(solver.get(), 7 + seed % 3, 8);
            if (whole.max_active == SIZE_MAX) {
                EXPECT_EQ(result.status, GRIDLASSO_OPTIMAL);
                EXPECT_EQ(series.unholdable, of_one.unholdable);
            }
        });
    }
}

// A constraint alone, at a great weight, shows whether it can be held.
TEST(NestedNetworks, OnlyConstraintsThatCannotBeHeldAloneAreCalledUnholdable) {
    size_t proven = 0, beyond = 0;
    for (uint64_t seed = 0; seed < 60; seed++) {
        const Problem problem = network(10, 4, 2, 6, seed);
        const Solver solver = create(problem, on("cpu"));
        solve(solver);
        const Series all(solver.get(), 6, 6);
        for (size_t k = 0; k < 6; k++) {
            Problem alone = problem;
            alone.kappa = 0;
            alone.band_max = {INFINITY};
            for (size_t other = 0; other < 6; other++)
                if (other != k && other < 4)
                    alone.max_import_kw[other] = alone.max_export_kw[other] = NAN;
                else if (other != k)
                    alone.constraint_min[other - 4] = alone.constraint_max[other - 4] = NAN;
            alone.timed.erase(std::remove_if(alone.timed.begin(), alone.timed.end(),
                                             [&](const TimedLimit &row) { return row.of != k; }),
                              alone.timed.end());
            const gridlasso_result result = solve(alone, on("cpu")).result;
            const bool violated = gl_violations_after(&result) > 0;
            EXPECT_TRUE(violated || all.unholdable[k] == 0) << seed << " " << k;
            proven += all.unholdable[k];
            beyond += violated ? 1 : 0;
        }
    }
    EXPECT_GT(beyond, 20U);
    EXPECT_GE(proven, 0.9 * static_cast<double>(beyond));
}

// Each of the 2^7 sets is solved for, by taking the others' power away.
TEST(NestedNetworks, TheBoundWithWholeCountsHoldsAgainstEverySubset) {
    size_t close = 0, searches = 0;
    for (uint64_t seed = 0; seed < 24; seed++) {
        Dice dice(seed);
        Problem problem =
            seed % 3 == 0
                ? network(7, 4, seed % 2, 5, seed)
                : Problem(7, 1 + static_cast<int>(seed % 2), 5, seed).with_feeders(dice, 4);
        Values best(8, INFINITY);
        for (unsigned set = 0; set < 128; set++) {
            Problem part = problem;
            for (size_t i = 0; i < 7; i++)
                for (const int field : {GL_MAX_CHARGE, GL_MAX_DISCHARGE})
                    part.fleet[field][i] *= set >> i & 1;
            double &least = best[std::bitset<7>(set).count()];
            least = std::min(least, solve(part, on("cpu")).result.objective);
        }
        for (problem.max_active = 1; problem.max_active < 7; problem.max_active++, searches++) {
            const Answer answer = solve(problem, on("cpu"));
            expect_sound(problem, answer);
            EXPECT_LE(answer.result.lower_bound, best[problem.max_active] * (1 + 1e-12)) << seed;
            close += answer.result.gap <= 0.01 ? 1 : 0;
        }
    }
    EXPECT_GE(close, 0.9 * static_cast<double>(searches));
}

TEST(NestedNetworks, BadInputIsNamedAndChangesNothing) {
    const auto refusal = [](const std::function<void(Problem &)> &spoil) {
        Problem problem = network(8, 3, 1, 4, 1);
        spoil(problem);
        gridlasso_error error = {};
        gridlasso_solver *solver = nullptr;
        EXPECT_EQ(gridlasso_create(problem.view(), nullptr, &solver, &error), GRIDLASSO_BAD_INPUT);
        return std::string(error.message);
    };
    using testing::HasSubstr;
    EXPECT_THAT(refusal([](Problem &p) { p.parent = {1, 2, 1}; }), HasSubstr("feeder 1 lead back"));
    EXPECT_THAT(refusal([](Problem &p) { p.parent[0] = 3; }), HasSubstr("parent[0] is 3"));
    EXPECT_THAT(refusal([](Problem &p) { p.factors[0][1] = NAN; }), HasSubstr("factor["));
    EXPECT_THAT(refusal([](Problem &p) { p.timed = {{4, 0, 1, 0, 0}}; }), HasSubstr("number 4"));
    EXPECT_THAT(refusal([](Problem &p) { p.timed = {{0, 2, 2, 0, 0}}; }), HasSubstr("end after"));
    EXPECT_THAT(refusal([](Problem &p) {
                    p.constraint_min = p.constraint_max = {NAN};
                    p.timed = {{3, 5, 9, 2, NAN}, {3, 0, 6, NAN, 1}};
                }),
                HasSubstr("at step 5, constraint 0 has a lower limit of 2"));

    const Problem problem = network(8, 3, 1, 4, 1);
    const Solver solver = create(problem, on("cpu"));
    const Values none = {0, 0, 0}, high = {1e6}, low = {-1e6};
    auto changes = sized<gridlasso_changes>();
    changes.max_import_kw = none.data();
    changes.constraint_min = high.data();
    changes.constraint_max = low.data();
    EXPECT_EQ(gridlasso_update(solver.get(), &changes, nullptr), GRIDLASSO_BAD_INPUT);
    expect_optimal(problem, solve(solver));
}

TEST(Elimination, LeavesTheSchurComplementAtAnySplit) {
    Dice dice(1);
    for (size_t order = 1; order < 30; order += 2) {
        for (size_t pivots = 0; pivots <= order; pivots++) {
            Values matrix = random_values(dice, gl_packed_size(order), -1, 1);
            for (size_t n = 0; n < order; n++)
                matrix[gl_packed_diagonal(n)] += static_cast<double>(order) + 1;
            Values done = matrix;
            ASSERT_TRUE(gl_cpu_eliminate(done.data(), order, pivots));
            for (size_t i = 0; i < order; i++)
                for (size_t j = 0; j <= i; j++)
                    EXPECT_NEAR(gl_dot(&done[gl_packed_size(i)], &done[gl_packed_size(j)],
                                       std::min(j + 1, pivots)) +
                                    (j < pivots ? 0 : done[gl_packed_index(i, j)]),
                                matrix[gl_packed_index(i, j)], 1e-12);
        }
    }
}

} // namespace
