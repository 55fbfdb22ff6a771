// The flat reference and bands.
#include <numeric>

#include "support/controller.h"
#include "support/files.h"

namespace {

Problem banded(Dice &dice, size_t households, int norm, size_t horizon) {
    Problem problem(households, norm, horizon);
    problem.kappa = dice.chance(0.15) ? 0 : dice.scale(1e-4, 0.1) / static_cast<double>(households);
    const size_t steps = dice.chance(0.5) ? 1 : horizon;
    const bool peak_alone = dice.chance(0.4), valley_alone = !peak_alone && dice.chance(0.2);
    for (size_t n = 0; n < steps; n++) {
        const double low = dice.between(-0.1, 0.6);
        if (!peak_alone)
            problem.band_min.push_back(steps > 1 && dice.chance(0.1) ? -INFINITY : low);
        if (!valley_alone)
            problem.band_max.push_back(low + (dice.chance(0.1) ? 0 : dice.between(0, 0.5)));
    }
    return problem;
}

class Targets : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

TEST_P(Targets, ABandWithoutWidthIsAReference) {
    Dice dice(1);
    for (const int norm : {1, 2}) {
        Problem followed(13, norm, 10), closed = followed;
        closed.band_min = closed.band_max = followed.reference_kw = random_values(dice, 10, 0, 0.6);
        const Answer answer = solve(closed, on(GetParam()));
        expect_optimal(closed, answer);
        expect_same_optimum(answer.result, solve(followed, on("cpu")).result);
    }
}

// The nearest point of the band, taken as a reference, has the same optimum.
TEST_P(Targets, ABandsOptimumIsThatOfItsNearestPoint) {
    Dice dice(2);
    for (int round = 0; round < 6; round++) {
        const Problem problem = banded(dice, round == 0 ? 160 : 9, 1 + round % 2, 10);
        const Answer answer = solve(problem, on(GetParam()));
        expect_optimal(problem, answer);
        Problem followed = problem;
        followed.reference_kw = problem.reference(answer.demand);
        followed.band_min = followed.band_max = {};
        expect_same_optimum(answer.result, solve(followed, on("cpu")).result);
    }
}

INSTANTIATE_TEST_SUITE_P(On, Targets, testing::Values("cpu", "reference", "cuda-emulated", "cuda"),
                         name_of);

TEST(Band, TakesAboutAsManyPassesAsAReference) {
    Dice dice(3);
    Values passes; // of those that need no tidying
    for (int round = 0; round < 200; round++) {
        SCOPED_TRACE(round);
        Problem problem = banded(dice, static_cast<size_t>(dice.scale(1, 1500)), 1 + round % 2,
                                 static_cast<size_t>(dice.scale(4, 60)));
        if (round % 3 == 0)
            problem.with_odd_batteries(dice);
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_LE(answer.result.passes, 300);
        if (round % 3 != 0 && problem.kappa > 0)
            passes.push_back(answer.result.passes);
    }
    EXPECT_LE(std::reduce(passes.begin(), passes.end()) / static_cast<double>(passes.size()), 25);
}

TEST(Band, LeavesDemandInsideItAloneAndPricesOnlyItsSides) {
    Problem problem(40, 1);
    problem.band_max = {5};
    const Answer idle = solve(problem, on("cpu"));
    EXPECT_TRUE(idle.result.objective == 0 && idle.result.active_households == 0);
    const double cap = 0.9 * idle.result.peak_before_kw;
    problem.band_max = {cap};
    problem.kappa = 1e-5;
    const Solver solver = create(problem, on("cpu", 1e-9));
    const Answer shaved = solve(solver);
    EXPECT_NEAR(shaved.result.peak_after_kw, cap, 0.01 * cap);
    Values price(24), nearest(24);
    gridlasso_error error;
    ASSERT_OK(gridlasso_get_price(solver.get(), price.data(), &error));
    ASSERT_OK(gridlasso_get_aggregate(solver.get(), nullptr, nearest.data(), nullptr, &error));
    for (size_t n = 0; n < 24; n++) {
        EXPECT_EQ(nearest[n], std::min(shaved.demand[n], cap));
        EXPECT_NEAR(price[n], shaved.demand[n] - nearest[n],
                    shaved.demand[n] < 0.99 * cap ? 0 : 1e-5);
    }
}

TEST(Band, AnUpdateReplacesTheTargetWhicheverItWas) {
    Problem problem(20, 2, 6);
    const Solver solver = create(problem, on("cpu"));
    solve(solver);
    problem.band_max = {0.1};
    auto changes = sized<gridlasso_changes>();
    changes.band = problem.view()->band;
    gridlasso_error error;
    ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
    expect_optimal(problem, solve(solver));
    problem.reference_kw = Values(6, 0.3);
    changes.reference_kw = problem.reference_kw.data();
    EXPECT_EQ(gridlasso_update(solver.get(), &changes, &error), GRIDLASSO_BAD_INPUT);
    changes.band = nullptr;
    ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
    expect_optimal(problem, solve(solver));
}

TEST(Band, AControllerFollowsItAndAsksForMoreWhenItRunsOut) {
    Problem problem(8, 2, 4);
    problem.band_max = {0.1, -0.2, 0.3, 0.2, 0.1};
    Controller controller(problem);
    const double *forecast = &problem.net_kw[problem.start];
    for (const double expected : {0.1, -0.2}) {
        controller.step(forecast);
        EXPECT_EQ(controller.last->max_kw, expected);
    }
    expect_refusal([&] { controller.step(forecast); }, {"step 2", "3 values left"});
    problem.band_max = {0.25};
    auto measured = sized<gridlasso_changes>();
    measured.net_kw = forecast;
    measured.band = problem.view()->band;
    controller.step(measured);
    for (int step = 0; step < 6; step++)
        controller.step(forecast);
    EXPECT_TRUE(controller.last->step == 8 && controller.last->max_kw == 0.25);
}

TEST(Band, BadOnesAreRefusedByName) {
    Problem problem(2, 1, 4);
    const auto attempt = [&] { create(problem, on("cpu")); };
    problem.band_min = {0, 0, 2, 0};
    problem.band_max = {1, 1, 1, 1};
    expect_refusal(attempt, {"min_kw[2] is 2"});
    problem.band_min = {0, NAN, 0, 0};
    expect_refusal(attempt, {"min_kw[1] is nan"});
    problem.band_min = problem.band_max = {0, 0};
    expect_refusal(attempt, {"2 steps", "from 4"});
    problem.band_min = problem.band_max = {0};
    expect_refusal([&] { create(problem, admm_on("cpu", GRIDLASSO_PROJECTION_EXACT, 0)); },
                   {"paper's model", "band"});
    problem.reference_rule = GRIDLASSO_REFERENCE_FLAT;
    expect_refusal(attempt, {"one target"});
}

TEST(FlatReference, NeedsNoHistoryAndFollowsTheDemand) {
    Problem problem(10, 2, 6);
    problem.reference_rule = GRIDLASSO_REFERENCE_FLAT;
    problem.start = 0;
    expect_optimal(problem, solve(problem, on("cpu")));
    Controller controller(problem);
    for (; problem.start < 3; problem.start++)
        EXPECT_NEAR(controller.step(&problem.net_kw[problem.start]).reference_kw,
                    problem.reference()[0], 1e-15);
}

} // namespace
