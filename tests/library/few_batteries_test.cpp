// max_active, ties, and the search for the fewest batteries.
#include <bitset>

#include "support/controller.h"
#include "support/files.h"
#include "support/ranks.h"

namespace {

Problem town(Dice &dice, size_t households, int norm, size_t horizon = 24) {
    Problem problem(households, norm, horizon);
    problem.with_products(dice).reference_rule = GRIDLASSO_REFERENCE_FLAT;
    problem.kappa = 5e-4 / static_cast<double>(households);
    return problem;
}

size_t obliged_in(const Problem &problem) {
    const Solver solver = create(problem, on("cpu"));
    gridlasso_solve(solver.get(), nullptr, nullptr);
    return static_cast<size_t>(solver->fleet.needs.obliged);
}

// The optimum at each count, from every subset. The others lose their power, so one that was
// obliged shows in the shortfall.
Values optima_by_count(Problem problem) {
    const size_t households = problem.households();
    problem.max_active = SIZE_MAX;
    const double shortfall = solve(problem, on("cpu")).result.shortfall_kwh;
    Values optima(households + 1, INFINITY);
    for (unsigned subset = 0; subset < 1U << households; subset++) {
        Problem part = problem;
        for (size_t i = 0; i < households; i++)
            if ((subset >> i & 1) == 0)
                part.fleet[GL_MAX_CHARGE][i] = part.fleet[GL_MAX_DISCHARGE][i] = 0;
        const gridlasso_result result = solve(part, on("cpu", 1e-8)).result;
        for (size_t count = std::bitset<32>(subset).count();
             count <= households && result.shortfall_kwh <= shortfall + 1e-9; count++)
            optima[count] = std::min(optima[count], result.objective);
    }
    return optima;
}

Problem tiny(Dice &dice, int round) {
    Problem problem(6, 1 + round % 2, 6, round + 1);
    problem.kappa = round % 5 == 0 ? 0 : dice.scale(1e-5, 1e-2);
    problem.reference_kw = random_values(dice, 6, -0.5, 1);
    if (round % 3 == 0)
        problem.with_products(dice);
    else if (round % 3 == 1)
        problem.with_odd_batteries(dice);
    if (round % 4 > 1)
        problem.with_limits(dice, 6);
    return problem;
}

struct Fewest {
    gridlasso_result chosen = sized<gridlasso_result>();
    gridlasso_benefit benefit = sized<gridlasso_benefit>();
};

Fewest fewest(const Problem &problem, double keep, const gridlasso_settings &settings = on("cpu")) {
    Fewest found;
    auto goal = sized<gridlasso_goal>();
    goal.keep = keep;
    gridlasso_error error;
    require(gridlasso_fewest(problem.view(), &goal, &settings, &found.chosen, &found.benefit,
                             nullptr, &error),
            error);
    return found;
}

class MaxActive : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

TEST_P(MaxActive, BoundHoldsAgainstEverySubset) {
    Dice dice(1);
    int solves = 0, best = 0;
    for (int round = 0; round < (GetParam() == "cuda-emulated" ? 4 : 24); round++) {
        Problem problem = tiny(dice, round);
        const Values optima = optima_by_count(problem);
        for (problem.max_active = obliged_in(problem); problem.max_active < 6;
             problem.max_active++, solves++) {
            SCOPED_TRACE(testing::Message() << "round " << round << ", K " << problem.max_active);
            const Answer answer = solve(problem, on(GetParam()));
            expect_sound(problem, answer);
            EXPECT_TRUE(gl_finished(answer.result.status));
            EXPECT_LE(answer.result.lower_bound, optima[problem.max_active] * (1 + 1e-12));
            best += answer.result.objective <= optima[problem.max_active] * 1.01 + 1e-12 ? 1 : 0;
        }
    }
    EXPECT_GE(best, 0.85 * solves);
}

TEST_P(MaxActive, CombinesWithLimitsBandsAndOneWayAndSurvivesAnEarlyStop) {
    Dice dice(2);
    for (int round = 0; round < 4; round++) {
        Problem problem(GetParam() == "reference" ? 30 : 160, 1 + round % 2, 8);
        problem.with_limits(dice, 8).one_way = true;
        problem.band_min = {round < 2 ? 1.0 : 0.2};
        problem.kappa *= round == 3 ? 0 : 0.05;
        problem.max_active = obliged_in(problem) + problem.households() / 8;
        const double attained = solve(problem, on("cpu")).result.objective;
        for (const int passes : {0, 1, 3, 2000}) {
            SCOPED_TRACE(testing::Message() << "round " << round << ", passes " << passes);
            gridlasso_settings settings = on(GetParam());
            settings.max_passes = passes;
            settings.time_limit = passes == 0 ? 1e-9 : 0;
            const Answer answer = solve(problem, settings);
            expect_sound(problem, answer);
            EXPECT_LE(answer.result.lower_bound, attained);
            EXPECT_TRUE(gl_finished(answer.result.status) || passes < 2000);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(On, MaxActive,
                         testing::Values("cpu", "cpu-portable", "reference", "cuda-emulated",
                                         "cuda"),
                         name_of);

TEST(MaxActive, ClosesItsGapInFewPasses) {
    Dice dice(3);
    for (int round = 0; round < 24; round++) {
        SCOPED_TRACE(round);
        Problem problem =
            round % 4 < 2 ? town(dice, 2000, 1 + round % 2) : Problem(2000, 1 + round % 2);
        problem.start += static_cast<size_t>(dice.between(0, 300));
        problem.kappa = dice.scale(1e-4, 1e-2) / 2000;
        problem.max_active = static_cast<size_t>(dice.scale(40, 600));
        const Answer answer = solve(problem, on("cpu"));
        expect_sound(problem, answer);
        EXPECT_LE(answer.result.gap, 1e-4);
        EXPECT_LE(answer.result.passes, 60);
    }
}

TEST(MaxActive, BelowTheObligedIsRefusedAndTheControllerStaysAsItWas) {
    Problem problem(5, 2, 6);
    problem.max_active = 2;
    Controller controller(problem);
    auto measured = sized<gridlasso_changes>();
    measured.net_kw = &problem.net_kw[problem.start];
    measured.final_soc_kwh = problem.fleet[GL_CAPACITY].data();
    expect_refusal([&] { controller.step(measured); },
                   {"max_active is 2", "5 of the households must charge"});
    EXPECT_EQ(controller.step(measured.net_kw).charge,
              Controller(problem).step(measured.net_kw).charge);
}

TEST(MaxActive, CanBeChangedAndLiftedBetweenSolves) {
    Dice dice(4);
    Problem problem = town(dice, 300, 1);
    const Solver solver = create(problem, on("cpu"));
    for (const size_t count : {size_t{12}, size_t{5}, SIZE_MAX, size_t{0}, size_t{20}}) {
        auto changes = sized<gridlasso_changes>();
        changes.max_active = &(problem.max_active = count);
        gridlasso_error error;
        ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
        const Answer answer = solve(solver);
        expect_sound(problem, answer);
        expect_same_optimum(answer.result, solve(problem, on("cpu")).result, 1e-3);
    }
}

TEST(MaxActive, InAClosedLoopWearRotatesTheDuty) {
    Dice dice(5);
    Problem problem = town(dice, 60, 1);
    problem.max_active = 3;
    problem.kappa *= 20;
    double most_cycles[2];
    for (const auto weights : {GRIDLASSO_WEIGHTS_FIXED, GRIDLASSO_WEIGHTS_WEAR}) {
        auto loop = sized<gridlasso_loop>();
        loop.weights = weights;
        Controller controller(problem, on("cpu"), loop);
        Control control;
        for (size_t step = 0; step < 336; step++) {
            control = controller.step(&problem.net_kw[problem.start + step]);
            ASSERT_TRUE(control.plan.active_households <= 3 && gl_finished(control.plan.status));
        }
        most_cycles[weights == GRIDLASSO_WEIGHTS_WEAR ? 1 : 0] =
            *std::max_element(control.cycles.begin(), control.cycles.end());
    }
    EXPECT_LT(most_cycles[1], 0.7 * most_cycles[0]);
}

// With identical batteries, nothing but their place tells them apart.
TEST(FewBatteries, AreTheSameAtAnyThreadCountAndAsGoodAcrossRanks) {
    Dice dice(6);
    for (int round = 0; round < 4; round++) {
        SCOPED_TRACE(round);
        Problem problem = town(dice, round == 0 ? 21000 : 1500, 1, 12);
        for (Values &column : problem.fleet)
            column = round < 2 ? column : Values(column.size(), column[0]);
        problem.max_active = round % 2 == 0 ? problem.households() / 40 : SIZE_MAX;
        gridlasso_settings settings = on("cpu");
        settings.threads = 1;
        const Answer alone = solve(problem, settings);
        settings.threads = 3;
        EXPECT_TRUE(solve(problem, settings).charge == alone.charge);
        Ranks(3).run([&](int rank, const gridlasso_group &group) {
            gridlasso_settings own = on("cpu");
            own.group = &group;
            own.threads = 1;
            const gridlasso_result result = solve(problem.share(rank, 3), own).result;
            expect_same_optimum(result, alone.result, 1e-4);
            EXPECT_LE(result.active_households,
                      std::min(problem.max_active, problem.households() / 3));
        });
    }
}

TEST(Ties, GoToLittleMoreThanTheProvenFewest) {
    Dice dice(7);
    int tied = 0;
    for (int round = 0; round < 16; round++) {
        SCOPED_TRACE(round);
        Problem problem = town(dice, static_cast<size_t>(dice.scale(30, 1500)), 1 + round % 2, 16);
        problem.start += static_cast<size_t>(dice.between(0, 300));
        problem.kappa *= dice.scale(1, 20);
        problem.one_way = round % 4 == 0;
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        problem.ties = GRIDLASSO_TIES_ANY;
        const gridlasso_result any = solve(problem, on("cpu")).result;
        tied += 2 * answer.result.active_households < any.active_households ? 1 : 0;
        problem.max_active = (std::max<size_t>(answer.result.active_households, 3) - 3) * 4 / 5;
        EXPECT_GT(solve(problem, on("cpu")).result.objective, any.objective * (1 + 1e-6));
    }
    EXPECT_GE(tied, 8);
}

// Just below the kappa that leaves all idle, there is work for a fraction of one battery.
TEST(Ties, GoToFewEvenIfEachWouldHardlyWork) {
    for (const size_t households : {300, 3000}) {
        Dice dice(3);
        Problem problem(households, 1, 48);
        problem.with_products(dice).reference_rule = GRIDLASSO_REFERENCE_FLAT;
        double idle_kappa = 0;
        ASSERT_EQ(gridlasso_idle_kappa(create(problem, on("cpu")).get(), &idle_kappa, nullptr),
                  GRIDLASSO_OK);
        for (const double share : {0.996, 0.993, 0.99, 0.98, 0.97}) {
            problem.kappa = share * idle_kappa;
            const Answer answer = solve(problem, on("cpu"));
            expect_optimal(problem, answer);
            EXPECT_LE(answer.result.active_households, households / 50) << share;
        }
    }
}

TEST(Ties, CostNothingWhereTheOptimumIsUnique) {
    for (const size_t households : {50, 3000}) {
        for (const int norm : {1, 2}) {
            Problem problem(households, norm);
            const Answer answer = solve(problem, on("cpu"));
            problem.ties = GRIDLASSO_TIES_ANY;
            const Answer any = solve(problem, on("cpu"));
            EXPECT_TRUE(answer.result.passes == any.result.passes && answer.charge == any.charge);
        }
    }
}

TEST(Ties, AtKappa0CostNoThroughput) {
    Dice dice(8);
    Problem problem = town(dice, 200, 1);
    problem.kappa = 0;
    const Answer answer = solve(problem, on("cpu"));
    expect_optimal(problem, answer);
    problem.ties = GRIDLASSO_TIES_ANY;
    EXPECT_LE(answer.result.throughput_kwh, 1.01 * solve(problem, on("cpu")).result.throughput_kwh);
    EXPECT_LT(answer.result.active_households, 100U);
}

TEST(Fewest, BracketsTheCountThatEverySubsetGives) {
    Dice dice(9);
    for (int round = 0; round < 24; round++) {
        const Problem problem = tiny(dice, round);
        const Values optima = optima_by_count(problem);
        for (const double keep : {0.5, 0.95}) {
            SCOPED_TRACE(testing::Message() << "round " << round << ", keep " << keep);
            const double goal =
                (keep * optima.back() + (1 - keep) * optima[obliged_in(problem)]) * (1 + 2e-6);
            const Fewest found = fewest(problem, keep);
            EXPECT_LE(found.chosen.objective, goal);
            EXPECT_LE(found.benefit.no_fewer_than, found.chosen.active_households);
            if (found.benefit.no_fewer_than > 0) {
                EXPECT_GT(optima[found.benefit.no_fewer_than - 1], goal * (1 - 4e-6));
            }
        }
    }
}

TEST(Fewest, ProvesItsCountToOnePercentOrOneBattery) {
    Dice dice(10);
    for (int round = 0; round < 8; round++) {
        const Problem problem =
            round < 4 ? town(dice, 1500, 1 + round % 2) : Problem(1500, 1 + round % 2);
        const Fewest found = fewest(problem, dice.between(0.5, 0.99));
        const size_t used = found.chosen.active_households;
        EXPECT_TRUE(used > 10 &&
                    used - found.benefit.no_fewer_than <= std::max<size_t>(1, used / 100))
            << round << ": " << used << ", " << found.benefit.no_fewer_than;
    }
}

TEST(IdleKappa, IsWhereTheLastBatteryFallsAsleep) {
    Dice dice(11);
    for (int round = 0; round < 8; round++) {
        Problem problem = round < 4 ? town(dice, 40, 1 + round % 2) : Problem(40, 1 + round % 2);
        if (round % 4 > 1)
            problem.fleet[GL_SOC] = Values(40);
        double kappa = 0;
        gridlasso_error error;
        ASSERT_OK(gridlasso_idle_kappa(create(problem, on("cpu")).get(), &kappa, &error));
        problem.kappa = kappa;
        EXPECT_EQ(solve(problem, on("cpu", 1e-10)).result.active_households, 0U) << round;
        problem.kappa = 0.99 * kappa;
        EXPECT_GT(solve(problem, on("cpu", 1e-10)).result.active_households, 0U) << round;
    }
}

} // namespace
