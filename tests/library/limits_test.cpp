// Owners' limits: seeded properties, with floors that tests/support works out for itself.
#include "support/files.h"
#include "support/ranks.h"

namespace {

Problem limited(Dice &dice, size_t households, size_t horizon) {
    Problem problem(households, dice.chance(0.5) ? 1 : 2, horizon,
                    static_cast<uint64_t>(dice.between(1, 1000)));
    if (dice.chance(0.6))
        problem.with_odd_batteries(dice);
    problem.with_limits(dice, horizon);
    problem.kappa = dice.chance(0.1) ? 0 : dice.scale(1e-4, 1) / static_cast<double>(households);
    problem.terminal = static_cast<gridlasso_terminal>(dice.between(0, 3));
    if (dice.chance(0.25))
        problem.band_max = {dice.between(0, 0.8)};
    else if (dice.chance(0.4))
        problem.reference_rule = GRIDLASSO_REFERENCE_FLAT;
    return problem;
}

gridlasso_changes limits_of(const Problem &problem) {
    auto changes = sized<gridlasso_changes>();
    changes.limits = problem.view()->limits;
    changes.reserve_kwh = problem.reserve_kwh.data();
    changes.final_soc_kwh = problem.final_soc_kwh.data();
    return changes;
}

class Limits : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

TEST_P(Limits, AgreeWithTheReferenceBackend) {
    Dice dice(1);
    for (int round = 0; round < (GetParam() == "cuda-emulated" ? 12 : 40); round++) {
        SCOPED_TRACE(round);
        const Problem problem = limited(dice, static_cast<size_t>(dice.scale(1, 12)),
                                        static_cast<size_t>(dice.scale(1, 14)));
        const Answer tuned = solve(problem, on(GetParam())),
                     plain = solve(problem, on("reference"));
        expect_optimal(problem, tuned);
        expect_optimal(problem, plain);
        expect_same_optimum(tuned.result, plain.result);
    }
}

TEST_P(Limits, AnUpdateEqualsAFreshSetUp) {
    Dice dice(2);
    for (const size_t households : {9, 140}) {
        Problem problem(households, households == 9 ? 2 : 1, 8);
        const Solver solver = create(problem, on(GetParam()));
        solve(solver);
        for (int round = 0; round < 4; round++) {
            SCOPED_TRACE(round);
            problem.with_limits(dice, 8);
            if (round == 2) {
                problem.limits.clear();
                problem.reserve_kwh = problem.final_soc_kwh = Values(households);
            }
            gridlasso_changes changes = limits_of(problem);
            for (size_t i = 0; round == 1 && i < households; i++)
                problem.fleet[GL_SOC][i] = problem.fleet[GL_CAPACITY][i] * dice.between(0, 1);
            changes.soc_kwh = round == 1 ? problem.fleet[GL_SOC].data() : nullptr;
            gridlasso_error error;
            ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
            const Answer updated = solve(solver);
            expect_optimal(problem, updated);
            expect_same_optimum(updated.result, solve(problem, on("cpu")).result);
        }
    }
}

TEST_P(Limits, HoldAfterAnEarlyStopAndSoDoesTheBound) {
    Dice dice(3);
    for (int round = 0; round < 12; round++) {
        SCOPED_TRACE(round);
        Problem problem = limited(dice, round < 2 ? 200 : 7, 9);
        problem.one_way = round % 2 == 1;
        const double attained = solve(problem, on("cpu")).result.objective;
        for (const int stop : {0, 1, 2, 5}) {
            gridlasso_settings settings = on(GetParam());
            settings.max_passes = stop;
            settings.time_limit = stop == 0 ? 1e-9 : 0;
            const Answer answer = solve(problem, settings);
            expect_sound(problem, answer);
            EXPECT_LE(answer.result.lower_bound, attained * (1 + 1e-13));
        }
    }
}

INSTANTIATE_TEST_SUITE_P(On, Limits, testing::ValuesIn(tuned_backends), name_of);

TEST(Limits, AreSolvedInFewPassesAtAnySize) {
    Dice dice(4);
    double passes = 0;
    const int rounds = 300;
    for (int round = 0; round < rounds; round++) {
        SCOPED_TRACE(round);
        const Problem problem = limited(dice, static_cast<size_t>(dice.scale(1, 600)),
                                        static_cast<size_t>(dice.scale(2, 60)));
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_LE(answer.result.passes, 400);
        passes += answer.result.passes;
    }
    EXPECT_LE(passes / rounds, 50);
}

TEST(Limits, ObligeABatteryHoweverLargeKappaIs) {
    for (const int norm : {1, 2}) {
        Problem problem(20, norm);
        problem.kappa = 1e6;
        problem.final_soc_kwh = Values(20);
        problem.final_soc_kwh[7] = problem.fleet[GL_CAPACITY][7];
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_EQ(answer.result.active_households, 1U);
    }
}

TEST(Limits, AReserveNeverForcesCharging) {
    Problem problem(20, 1);
    problem.kappa = 1e3;
    problem.reserve_kwh = problem.fleet[GL_CAPACITY];
    problem.terminal = GRIDLASSO_TERMINAL_RETURN;
    const Answer answer = solve(problem, on("cpu"));
    expect_optimal(problem, answer);
    EXPECT_TRUE(answer.result.active_households == 0 && answer.result.short_households == 0);
}

TEST(Limits, AreSharedOutAmongRanksOfWhichOneHasNone) {
    Dice dice(5);
    for (const bool one_way : {false, true}) {
        Problem problem(60, 2, 12);
        problem.with_limits(dice, 12).one_way = one_way;
        problem.limits.erase(
            std::remove_if(problem.limits.begin(), problem.limits.end(),
                           [](const LimitRow &row) { return row.household >= 40; }),
            problem.limits.end());
        for (size_t i = 40; i < 60; i++)
            problem.reserve_kwh[i] = problem.final_soc_kwh[i] = 0;
        const gridlasso_result alone = solve(problem, on("cpu")).result;
        Ranks(3).run([&](int rank, const gridlasso_group &group) {
            gridlasso_settings settings = on("cpu");
            settings.group = &group;
            const Problem own = problem.share(rank, 3);
            const Answer answer = solve(own, settings);
            EXPECT_LE(violation(own, answer.charge, answer.discharge, 12), 1e-9);
            expect_same_optimum(answer.result, alone, one_way ? 1e-3 : 1e-6);
            EXPECT_EQ(answer.result.short_households, alone.short_households);
        });
        EXPECT_GT(alone.short_households, 0U);
    }
}

TEST(Limits, ThatAreUnsoundAreRefusedByPlaceAndChangeNothing) {
    const Problem problem(5, 2, 6);
    const Solver solver = create(problem, on("cpu"));
    const std::pair<LimitRow, std::string> faults[] = {
        {{5, 0, 1}, "limits.household[1] is 5"},
        {{0, 3, 3}, "limits.from[1] is 3"},
        {{0, 0, 1, -1}, "limits.max_charge_kw[1] is -1"},
        {{0, 0, 1, 1, 1, INFINITY}, "limits.min_soc_kwh[1] is inf"}};
    for (const auto &[row, words] : faults) {
        Problem faulty = problem;
        faulty.limits = {{GRIDLASSO_EVERY_HOUSEHOLD, 0, 1000, 0, 0}, row};
        faulty.reserve_kwh = faulty.final_soc_kwh = problem.fleet[GL_CAPACITY];
        expect_refusal([&] { create(faulty, on("cpu")); }, {words});
        const gridlasso_changes changes = limits_of(faulty);
        EXPECT_EQ(gridlasso_update(solver.get(), &changes, nullptr), GRIDLASSO_BAD_INPUT);
    }
    expect_optimal(problem, solve(solver));
}

TEST(WiderModel, IsRefusedByThePapersMethod) {
    const std::pair<std::function<void(Problem &)>, std::string> features[] = {
        {[](Problem &p) { p.reference_rule = GRIDLASSO_REFERENCE_FLAT; }, "flat"},
        {[](Problem &p) { p.band_max = {1}; }, "band"},
        {[](Problem &p) { p.terminal = GRIDLASSO_TERMINAL_RETURN; }, "return"},
        {[](Problem &p) { p.reserve_kwh = Values(3, 0.1); }, "reserve"},
        {[](Problem &p) { p.final_soc_kwh = Values(3, 0.1); }, "final state"},
        {[](Problem &p) {
             p.limits = {{0, 0, 1, 0}};
         },
         "limits"},
        {[](Problem &p) { p.one_way = true; }, "one_way"},
        {[](Problem &p) { p.max_active = 2; }, "max_active"}};
    for (const auto &[add, word] : features) {
        Problem problem(3, 2, 4);
        add(problem);
        for (const auto projection : {GRIDLASSO_PROJECTION_EXACT, GRIDLASSO_PROJECTION_DYKSTRA})
            expect_refusal([&] { create(problem, admm_on("cpu", projection, 0)); },
                           {word, "newton"});
    }
}

} // namespace
