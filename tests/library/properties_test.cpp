// Seeded properties of the household maths, and of solves on extreme problems.
#include "support/pass.h"

namespace {

class Properties : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

Problem odd_problem(Dice &dice, size_t households, int norm, size_t horizon) {
    Problem problem(households, norm, horizon);
    problem.with_odd_batteries(dice).terminal =
        dice.chance(0.3) ? GRIDLASSO_TERMINAL_FREE : GRIDLASSO_TERMINAL_BOUNDED;
    problem.step_hours = dice.scale(0.25, 2);
    return problem;
}

// u is the projection of a exactly if it is feasible and (a - u)'(v - u) <= 0 for all feasible v.
// The v that could break that lie toward a, so they are projections of points from there and
// around.
TEST_P(Properties, TheProjectionIsFeasibleIdempotentAndOptimal) {
    Dice dice(3);
    for (int round = 0; round < 12; round++) {
        const Problem problem = odd_problem(dice, 21, 1, static_cast<size_t>(dice.scale(2, 60)));
        const Solver solver = create(problem, on(GetParam()));
        const size_t size = problem.households() * problem.horizon;
        const double reach = dice.scale(0.3, 1000);
        const Values a_c = random_values(dice, size, -reach, reach),
                     a_d = random_values(dice, size, -reach, reach);
        const Pass u = project(solver, a_c, a_d), again = project(solver, u.charge, u.discharge);
        EXPECT_LE(violation(problem, u.charge, u.discharge, problem.horizon), 1e-9);
        expect_near(again.charge, u.charge, 1e-9);
        expect_near(again.discharge, u.discharge, 1e-9);
        for (const double stretch : {0.0, 0.01, 1.0, 100.0}) {
            Values c = random_values(dice, size, -0.1, 0.1),
                   d = random_values(dice, size, -0.1, 0.1);
            for (size_t k = 0; k < size; k++) {
                c[k] += u.charge[k] + stretch * (a_c[k] - u.charge[k]);
                d[k] += u.discharge[k] + stretch * (a_d[k] - u.discharge[k]);
            }
            const Pass v = project(create(problem, on("reference")), c, d);
            Values angle(problem.households());
            for (size_t k = 0; k < size; k++)
                angle[k / problem.horizon] +=
                    (a_c[k] - u.charge[k]) * (v.charge[k] - u.charge[k]) +
                    (a_d[k] - u.discharge[k]) * (v.discharge[k] - u.discharge[k]);
            EXPECT_LE(*std::max_element(angle.begin(), angle.end()), 1e-8 * reach);
        }
    }
}

// At its own answer as the centre, a step's Lagrangian bound meets its cost: the KKT conditions.
TEST_P(Properties, TheStepClosesItsOwnDualityGap) {
    Dice dice(4);
    for (const int norm : {1, 2}) {
        const Problem problem = odd_problem(dice, 40, norm, 16);
        const Solver solver = create(problem, on(GetParam()));
        PassInput input = {random_values(dice, 16, -0.4, 0.4), 1e-6, 0.1, {}, {}, false};
        Pass pass;
        for (int round = 0; round < 4; round++) {
            pass = run_pass(solver, input);
            input.centre_charge = pass.charge;
            input.centre_discharge = pass.discharge;
        }
        const double cost =
            pass.sums[GL_PENALTY] + gl_dot(input.price.data(), &pass.sums[GL_TALLIES], 16);
        EXPECT_LT(cost, -1);
        EXPECT_LE(pass.sums[GL_BOUND], cost + 1e-12);
        EXPECT_NEAR(pass.sums[GL_BOUND], cost, 1e-6);
    }
}

TEST_P(Properties, TheThreeProjectionsAgree) {
    Dice dice(5);
    for (const int norm : {1, 2}) {
        for (int round = 0; round < 3; round++) {
            const Problem problem = odd_problem(dice, 10, norm, 8);
            const PassInput input = {
                random_values(dice, 8, -1, 1), 1,    0.1 * round, random_values(dice, 80, 0, 1),
                random_values(dice, 80, 0, 1), false};
            const Pass exact = run_pass(create(problem, on(GetParam())), input);
            for (const auto projection :
                 {GRIDLASSO_PROJECTION_DYKSTRA, GRIDLASSO_PROJECTION_ADMM}) {
                const Pass iterated =
                    run_pass(create(problem, admm_on(GetParam(), projection, 0)), input);
                expect_near(iterated.charge, exact.charge, 1e-6);
                expect_near(iterated.discharge, exact.discharge, 1e-6);
            }
        }
    }
}

TEST_P(Properties, TheCurvatureMatchesFiniteDifferences) {
    Dice dice(6);
    constexpr size_t horizon = 10;
    for (int round = 0; round < 6; round++) {
        const Solver solver = create(odd_problem(dice, 19, 1 + round % 2, horizon), on(GetParam()));
        const PassInput input = {random_values(dice, horizon, -0.5, 0.5),
                                 dice.scale(0.02, 1),
                                 0.08,
                                 random_values(dice, 19 * horizon, 0, 0.5),
                                 random_values(dice, 19 * horizon, 0, 0.5),
                                 false};
        const Pass centre = run_pass(solver, input);
        const double h = 1e-5 * input.rho;
        for (size_t n = 0; n < horizon; n++) {
            PassInput up = input, down = input;
            up.price[n] += h;
            down.price[n] -= h;
            const Values more = run_pass(solver, up).flow(horizon),
                         less = run_pass(solver, down).flow(horizon);
            for (size_t j = 0; j <= n; j++)
                EXPECT_NEAR(centre.sums[GL_TALLIES + horizon + gl_packed_size(n) + j],
                            (less[j] - more[j]) / (2 * h), 1e-4 / input.rho);
        }
    }
}

TEST_P(Properties, UpdatingEqualsSettingUpAfresh) {
    Dice dice(7);
    for (const int norm : {1, 2}) {
        Problem problem(norm == 1 ? 23 : 160, norm, 8);
        const Solver solver = create(problem, on(GetParam()));
        solve(solver);
        problem.kappa *= 0.3;
        problem.fleet[GL_SOC] = random_values(dice, problem.households(), 0, 1);
        problem.fleet[GL_WEIGHT] = random_values(dice, problem.households(), 0, 2);
        for (size_t n = 0; n < problem.horizon; n++)
            problem.net_kw[problem.start + n] += dice.between(-0.2, 0.2);
        auto changes = sized<gridlasso_changes>();
        changes.net_kw = &problem.net_kw[problem.start];
        changes.soc_kwh = problem.fleet[GL_SOC].data();
        changes.weight = problem.fleet[GL_WEIGHT].data();
        changes.kappa = &problem.kappa;
        gridlasso_error error;
        ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
        const Answer warm = solve(solver), fresh = solve(problem, on(GetParam()));
        expect_optimal(problem, warm);
        expect_same_optimum(warm.result, fresh.result);
        ASSERT_OK(gridlasso_warm_start(solver.get(), nullptr, nullptr, &error));
        const Answer cold = solve(solver);
        EXPECT_TRUE(cold.charge == fresh.charge && cold.discharge == fresh.discharge);
        EXPECT_EQ(cold.result.passes, fresh.result.passes);
    }
}

INSTANTIATE_TEST_SUITE_P(On, Properties,
                         testing::Values("cpu", "reference", "cuda-emulated", "cuda"), name_of);

// Wh to MWh, retention down to 0.5, horizons from 2 to 672. A false claim of optimality would show
// as a bound above what a much tighter solve, on other vector code, achieves.
TEST(ExtremeProblems, AreAlwaysFeasibleAndNeverFalselyOptimal) {
    size_t solved = 0;
    constexpr size_t rounds = 150;
    for (size_t round = 0; round < rounds; round++) {
        SCOPED_TRACE(round);
        Dice dice(100 + round);
        const size_t horizon = round < 2    ? 672
                               : round == 2 ? 2
                                            : static_cast<size_t>(dice.scale(2, 60));
        Problem problem =
            odd_problem(dice, static_cast<size_t>(dice.scale(1, round < 2 ? 10 : 300)),
                        1 + static_cast<int>(round % 2), horizon);
        const double unit = round % 3 == 0   ? dice.scale(1e-3, 1e3)
                            : round % 3 == 1 ? 1e3
                                             : 1e-3,
                     demand = unit * dice.scale(0.03, 10);
        for (const int field : {GL_CAPACITY, GL_MAX_CHARGE, GL_MAX_DISCHARGE, GL_SOC})
            for (double &value : problem.fleet[field])
                value *= unit;
        for (double &kw : problem.net_kw)
            kw *= demand;
        problem.fleet[GL_RETENTION][0] = 0.5;
        problem.kappa *= dice.chance(0.15) ? 0 : unit * dice.scale(1e-4, 30);
        gridlasso_settings settings = on("cpu"), tighter = on("cpu-portable", 1e-9);
        settings.max_passes = horizon == 672 ? 6 : 0;
        tighter.max_passes = horizon == 672 ? 4 : 300;
        const Answer answer = solve(problem, settings), check = solve(problem, tighter);
        expect_sound(problem, answer);
        expect_sound(problem, check);
        expect_same_optimum(answer.result, check.result, 1);
        if (answer.result.status != GRIDLASSO_OPTIMAL)
            continue;
        EXPECT_LE(answer.result.objective - check.result.objective,
                  1e-6 * answer.result.objective + 1e-12);
        solved++;
    }
    EXPECT_GE(solved, rounds - 2); // all but the two that were cut short
}

} // namespace
