// Passes are what the speed rests on, and unlike times they repeat. Each ceiling is about a third
// above what the method takes.
#include "support/files.h"

namespace {

double mean_passes(size_t households, int norm, size_t horizon) {
    double passes = 0, solves = 0;
    for (const uint64_t seed : {1, 2, 3}) {
        for (const double kappa_times_households : {0.0005, 0.005, 0.05}) {
            Problem problem(households, norm, horizon, seed);
            problem.start += 7 * seed;
            problem.kappa = kappa_times_households / static_cast<double>(households);
            auto result = sized<gridlasso_result>();
            gridlasso_solve(create(problem, on("cpu")).get(), &result, nullptr);
            EXPECT_EQ(result.status, GRIDLASSO_OPTIMAL);
            passes += result.passes;
            solves++;
        }
    }
    return passes / solves;
}

TEST(Passes, StayUnderTheirCeilingOnThePapersFleet) {
    EXPECT_LE(mean_passes(50, 1, 24), 37);
    EXPECT_LE(mean_passes(50, 2, 24), 29);
    EXPECT_LE(mean_passes(1000, 1, 24), 16);
    EXPECT_LE(mean_passes(1000, 2, 24), 11.5);
    EXPECT_LE(mean_passes(10000, 1, 24), 6.6);
    EXPECT_LE(mean_passes(10000, 2, 24), 5.5);
    EXPECT_LE(mean_passes(300, 1, 96), 24);
    EXPECT_LE(mean_passes(300, 2, 96), 9.5);
}

TEST(Passes, StayUnderTheirCeilingInALoopOfEqualProducts) {
    Dice dice(1);
    Problem problem(3000, 1, 48);
    problem.with_products(dice).kappa = 0.0025 / 3000;
    problem.ties = GRIDLASSO_TIES_ANY;
    const gridlasso_settings settings = on("cpu");
    auto loop = sized<gridlasso_loop>();
    auto result = sized<gridlasso_result>();
    gridlasso_error error;
    loop.steps = 24;
    ASSERT_OK(gridlasso_simulate(problem.view(), &loop, &settings, &result, nullptr, &error));
    EXPECT_EQ(result.status, GRIDLASSO_OPTIMAL);
    EXPECT_LE(result.passes / 24, 5.8);
}

// Solving each kappa a second time leaves no move of the price to go on from.
TEST(Passes, AreFewerAlongAPathOfKappa) {
    const auto along_path = [](bool repeats) {
        double passes = 0;
        for (uint64_t seed = 1; seed <= 10; seed++) {
            const Solver solver = create(Problem(50, 2, 24, seed), on("cpu"));
            for (int k = 0; k < 16; k++) {
                const double kappa = 1e-4 * std::pow(1.2, k);
                auto changes = sized<gridlasso_changes>();
                changes.kappa = &kappa;
                EXPECT_EQ(gridlasso_update(solver.get(), &changes, nullptr), GRIDLASSO_OK);
                passes += solve(solver).result.passes;
                if (repeats)
                    solve(solver);
            }
        }
        return passes;
    };
    EXPECT_LE(along_path(false), 0.95 * along_path(true));
}

TEST(Passes, DoNotStallBesideAMuchLargerBattery) {
    double passes = 0;
    for (uint64_t seed = 0; seed < 120; seed++) {
        Dice dice(seed);
        Problem problem(2 + seed % 4, 1 + static_cast<int>(seed % 3 > 0), 48, seed);
        problem.start += seed % 48;
        problem.kappa = dice.scale(1e-8, 1e-5);
        const double charged = dice.chance(0.5) ? 0 : 1;
        for (size_t i = 0; i < problem.households(); i++) {
            const double size = i == 1 ? dice.scale(300, 3000) : 1;
            const double battery[] = {10 * size,
                                      4 * size,
                                      4 * size,
                                      1,
                                      0.95,
                                      0.95,
                                      10 * size * charged,
                                      dice.between(0.999, 1.001)};
            for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
                problem.fleet[field][i] = battery[field];
        }
        SCOPED_TRACE(seed);
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_LE(answer.result.passes, 500);
        passes += answer.result.passes;
    }
    EXPECT_LE(passes / 120, 130);
}

TEST(Passes, DoNotStallOnRealDemand) {
    SKIP_WITHOUT_SHARED();
    const auto fault = [](const char *name, size_t steps) {
        return read_scenario(shared_folder() + "/faults/" + name + "/scenario.json", steps);
    };
    gridlasso_settings settings = on("cpu");
    settings.max_passes = 300;
    const Problem problem(*gridlasso_scenario_problem(fault("stall", 1).get()));
    expect_optimal(problem, solve(problem, settings));
    auto loop = sized<gridlasso_loop>();
    auto result = sized<gridlasso_result>();
    gridlasso_error error;
    loop.steps = 19;
    ASSERT_OK(gridlasso_simulate(gridlasso_scenario_problem(fault("stall-in-a-loop", 19).get()),
                                 &loop, &settings, &result, nullptr, &error));
    EXPECT_EQ(result.status, GRIDLASSO_OPTIMAL);
}

} // namespace
