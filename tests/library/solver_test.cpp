// The public solver's promises.
#include <numeric>
#include <thread>

#include "support/files.h"

namespace {

TEST(Solver, ALimitOrACancelLeavesTheBestFeasibleSchedule) {
    for (const size_t households : {40, 2000}) {
        const Problem problem(households, 1);
        const gridlasso_result optimum = solve(problem, on("cpu")).result;
        double previous = INFINITY;
        for (size_t limit = 1; limit < 8; limit++) {
            gridlasso_settings settings = on("cpu", 1e-14);
            settings.max_passes = limit;
            const Answer answer = solve(problem, settings);
            expect_sound(problem, answer);
            expect_same_optimum(answer.result, optimum, 1);
            EXPECT_EQ(answer.result.status, GRIDLASSO_PASS_LIMIT);
            EXPECT_LE(answer.result.passes, static_cast<double>(limit));
            EXPECT_LE(answer.result.objective,
                      households == 40 ? previous : answer.result.tracking_before * (1 + 1e-15));
            previous = answer.result.objective;
        }
        int calls = 0;
        gridlasso_settings cancelling = on("cpu"), hurried = on("cpu");
        cancelling.context = &calls;
        cancelling.progress = [](const gridlasso_progress *, void *count) {
            return static_cast<int>(++*static_cast<int *>(count) == 4);
        };
        hurried.time_limit = 1e-9;
        const Answer cancelled = solve(problem, cancelling), late = solve(problem, hurried);
        EXPECT_EQ(calls, 4);
        EXPECT_EQ(cancelled.result.status, GRIDLASSO_INTERRUPTED);
        EXPECT_EQ(late.result.status, GRIDLASSO_TIME_LIMIT);
        expect_sound(problem, cancelled);
        expect_sound(problem, late);
    }
}

TEST(Solver, NanNeverPassesTheStopTest) {
    gridlasso_settings settings = on("cpu");
    settings.max_passes = 30;
    const Solver solver = create(Problem(10, 2), settings);
    solver->window.min_flow[3] = NAN; // past the checks on input
    auto result = sized<gridlasso_result>();
    gridlasso_error error;
    ASSERT_OK(gridlasso_solve(solver.get(), &result, &error));
    EXPECT_EQ(result.status, GRIDLASSO_PASS_LIMIT);
}

// LAPACK factorises a matrix that holds NaN without complaint.
TEST(Solver, RecoversFromANewtonMatrixThatIsNotANumber) {
    Problem problem(10, 2);
    const Solver solver = create(problem, on("cpu"));
    solve(solver);
    solver->batch->pools->matrix[7] = NAN;
    problem.kappa *= 2;
    auto changes = sized<gridlasso_changes>();
    changes.kappa = &problem.kappa;
    gridlasso_error error;
    ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
    const Answer answer = solve(solver);
    expect_optimal(problem, answer);
    EXPECT_LT(answer.result.passes, 60);
}

TEST(Solver, AHighPenaltyLeavesEveryBatteryExactlyIdle) {
    for (const int norm : {1, 2}) {
        Problem problem(30, norm);
        problem.kappa = 1e4;
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_EQ(answer.result.active_households, 0U);
    }
}

TEST(Solver, AGivenWarmStartSavesPassesAndNeedNotBeFeasible) {
    const Problem problem(60, 2);
    const Answer first = solve(problem, on("cpu"));
    const Solver solver = create(problem, on("cpu"));
    gridlasso_error error;
    ASSERT_OK(
        gridlasso_warm_start(solver.get(), first.charge.data(), first.discharge.data(), &error));
    const Answer warm = solve(solver);
    expect_optimal(problem, warm);
    EXPECT_LE(2 * warm.result.passes, first.result.passes);
    const Values wild(first.charge.size(), 9), negative(first.charge.size(), -3);
    ASSERT_OK(gridlasso_warm_start(solver.get(), wild.data(), negative.data(), &error));
    expect_optimal(problem, solve(solver));
}

TEST(Solver, RefusesBadInputByNameAndValue) {
    const auto with = [](int field, double value) {
        return [=] {
            Problem problem(4, 1);
            problem.fleet[field][2] = value;
            create(problem, on("cpu"));
        };
    };
    expect_refusal(with(GL_WEIGHT, -1), {"weight[2]", "-1"});
    expect_refusal(with(GL_CAPACITY, INFINITY), {"capacity_kwh[2]", "inf"});
    expect_refusal(with(GL_RETENTION, NAN), {"retention[2]", "nan"});
    expect_refusal(with(GL_CHARGE_EFFICIENCY, 0), {"charge_efficiency[2]", "above 0"});
    expect_refusal(with(GL_SOC, -0.01), {"soc_kwh[2]", "-0.01"});
    EXPECT_NO_THROW(with(GL_SOC, -1e-12)());
    Problem large(9000, 1); // checked by several threads, yet the first fault is the one named
    large.fleet[GL_WEIGHT][8000] = large.fleet[GL_WEIGHT][30] = -1;
    expect_refusal([&] { create(large, on("cpu")); }, {"weight[30]"});
    Problem problem(4, 3);
    expect_refusal([&] { create(problem, on("cpu")); }, {"norm is 3"});
    problem.norm = 1;
    expect_refusal([&] { create(problem, on("gpu")); }, {"\"gpu\"", "cuda"});
    problem.start = 22;
    expect_refusal([&] { create(problem, on("cpu")); }, {"23 steps of history"});
    problem.horizon = GRIDLASSO_MAX_HORIZON + 1;
    expect_refusal([&] { create(problem, on("cpu")); }, {"horizon is 4097"});
}

TEST(Solver, ARefusedUpdateChangesNothing) {
    const Problem problem(9, 1);
    const Solver solver = create(problem, on("cpu"));
    const Values states(9, 0.1), weights = {1, 1, 1, 1, 1, 1, 1, 1, -1};
    const double kappa = 5;
    auto changes = sized<gridlasso_changes>();
    changes.soc_kwh = states.data();
    changes.weight = weights.data();
    changes.kappa = &kappa;
    EXPECT_EQ(gridlasso_update(solver.get(), &changes, nullptr), GRIDLASSO_BAD_INPUT);
    EXPECT_EQ(gridlasso_get_aggregate(solver.get(), nullptr, nullptr, nullptr, nullptr),
              GRIDLASSO_BAD_INPUT);
    EXPECT_EQ(solve(solver).charge, solve(problem, on("cpu")).charge);
    EXPECT_EQ(gridlasso_get_schedule(solver.get(), 5, 5, nullptr, nullptr, nullptr, nullptr),
              GRIDLASSO_BAD_INPUT);
}

TEST(Solver, AGivenReferenceOutlastsAnUpdateOfTheDemand) {
    Problem problem(9, 1, 4);
    const Solver solver = create(problem, on("cpu"));
    problem.reference_kw = {0.1, 0.2, 0.3, 0.4};
    problem.net_kw[problem.start] += 1;
    auto reference = sized<gridlasso_changes>(), demand = reference;
    reference.reference_kw = problem.reference_kw.data();
    demand.net_kw = &problem.net_kw[problem.start];
    gridlasso_error error;
    ASSERT_OK(gridlasso_update(solver.get(), &reference, &error));
    ASSERT_OK(gridlasso_update(solver.get(), &demand, &error));
    expect_optimal(problem, solve(solver));
}

// As a program compiled against an earlier or a later header would pass them.
TEST(Solver, TakesStructsOfOtherSizes) {
    const Problem problem(5, 2);
    gridlasso_settings older = on("cpu");
    older.size = offsetof(gridlasso_settings, max_passes);
    older.max_passes = 1;
    auto result = sized<gridlasso_result>();
    result.size = offsetof(gridlasso_result, gap);
    result.gap = -7;
    gridlasso_error error;
    ASSERT_OK(gridlasso_solve(create(problem, older).get(), &result, &error));
    EXPECT_EQ(result.status, GRIDLASSO_OPTIMAL);
    EXPECT_EQ(result.gap, -7);

    struct {
        gridlasso_settings settings;
        double addition;
    } newer = {on("cpu"), 0};
    newer.settings.size = sizeof newer;
    EXPECT_NO_THROW(create(problem, newer.settings));
    newer.addition = 1;
    expect_refusal([&] { create(problem, newer.settings); }, {"upgrade"});
    older.size = 0;
    expect_refusal([&] { create(problem, older); }, {"settings.size is 0"});
}

TEST(Solver, SolversOnDifferentThreadsDoNotDisturbEachOther) {
    std::vector<Answer> together(6);
    std::vector<std::thread> threads;
    const auto task = [](size_t k) {
        return solve(Problem(300 + k, 1 + static_cast<int>(k % 2), 24, k), on("cpu"));
    };
    for (size_t k = 0; k < together.size(); k++)
        threads.emplace_back([&, k] { together[k] = task(k); });
    for (std::thread &thread : threads)
        thread.join();
    for (size_t k = 0; k < together.size(); k++)
        EXPECT_EQ(together[k].charge, task(k).charge);
}

TEST(Generator, DrawsTableOneAndASmallerFleetIsAPrefix) {
    const Problem large(20000, 1), small(7, 1);
    const double means[] = {
        2.0563, 0.5229, 0.5105, 0.9907,
        0.9494, 0.9487, 0.5,    std::sqrt(2 / M_PI)}; // retention: truncated at 1
    for (size_t field = 0; field < GL_BATTERY_FIELDS; field++) {
        const Values &column = large.fleet[field];
        EXPECT_TRUE(
            std::equal(small.fleet[field].begin(), small.fleet[field].end(), column.begin()));
        EXPECT_NEAR(std::accumulate(column.begin(), column.end(), 0.0) / 20000, means[field],
                    field == GL_RETENTION ? 2e-4 : 0.012);
    }
    EXPECT_NE(Problem(7, 1, 24, 2).fleet[0], small.fleet[0]);
}

} // namespace

// More than is fetched at a time, and from the middle of the fleet.
TEST(SetPoints, AreThePowersAfterTheLossesOfDischarging) {
    const Problem problem(7000, 1);
    const Solver solver = create(problem, on("cpu"));
    const Answer answer = solve(solver);
    const size_t first = 100, steps = problem.horizon;
    Values found((problem.households() - first) * steps), expected;
    gridlasso_error error;
    ASSERT_OK(gridlasso_get_battery_kw(solver.get(), first, problem.households() - first,
                                       found.data(), &error));
    for (size_t at = first * steps; at < answer.charge.size(); at++)
        expected.push_back(answer.charge[at] - problem.fleet[GL_DISCHARGE_EFFICIENCY][at / steps] *
                                                   answer.discharge[at]);
    expect_near(found, expected, 1e-15);
    EXPECT_LT(*std::min_element(found.begin(), found.end()), -0.1);
    EXPECT_EQ(
        gridlasso_get_battery_kw(solver.get(), first, problem.households(), found.data(), &error),
        GRIDLASSO_BAD_INPUT);
}
