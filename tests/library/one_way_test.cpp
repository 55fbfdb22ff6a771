// One-way steps, and batteries that pay no penalty.
#include "support/files.h"

namespace {

// Full, lossy batteries under a high target can only raise demand by burning energy.
Problem burning(size_t households, int norm) {
    Problem problem(households, norm, 12);
    problem.fleet[GL_SOC] = problem.fleet[GL_CAPACITY];
    problem.reference_kw = Values(12, 1.0);
    problem.kappa = 1e-3 / static_cast<double>(households);
    return problem;
}

class OneWay : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

TEST_P(OneWay, CostsNoMoreThanNettingAndItsGapIncludesTheRule) {
    for (const int norm : {1, 2}) {
        Problem problem = burning(9, norm);
        const Answer convex = solve(problem, on(GetParam()));
        EXPECT_GT(convex.result.two_way_kwh, 0.3 * convex.result.throughput_kwh);
        problem.one_way = true;
        const Answer answer = solve(problem, on(GetParam()));
        expect_sound(problem, answer);
        EXPECT_EQ(answer.result.status, GRIDLASSO_BEST_FOUND);
        EXPECT_LE(answer.result.lower_bound, convex.result.objective);
        EXPECT_GT(answer.result.gap, 1e-3);
        Values charge = convex.charge, discharge = convex.discharge;
        for (size_t at = 0; at < charge.size(); at++) {
            const double beta = problem.fleet[GL_CHARGE_EFFICIENCY][at / 12],
                         stored = beta * charge[at] - discharge[at];
            charge[at] = std::max(stored, 0.0) / beta;
            discharge[at] = std::max(-stored, 0.0);
        }
        EXPECT_LE(answer.result.objective, objective_of(problem, charge, discharge));
    }
}

TEST_P(OneWay, IsOptimalWhereTheRuleCostsNothing) {
    Problem problem(9, 1, 12);
    const Answer convex = solve(problem, on(GetParam()));
    ASSERT_EQ(convex.result.simultaneous_steps, 0U);
    problem.one_way = true;
    const Answer answer = solve(problem, on(GetParam()));
    expect_optimal(problem, answer);
    EXPECT_EQ(answer.result.passes, convex.result.passes);
}

// A lossless battery that can reach the target needs exactly the energy between it and the demand.
TEST_P(OneWay, NoPenaltyIsNoReasonToChurn) {
    for (const size_t households : {1, 6}) {
        for (const bool weightless : {false, true}) {
            Problem problem(households, 2, 12);
            const double fields[] = {13.5, 5, 5, 1, 1, 1, 6, weightless ? 0.0 : 1.0};
            for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
                problem.fleet[field] = Values(households, fields[field]);
            problem.kappa = weightless ? 0.1 : 0;
            double needed = 0;
            for (size_t n = 0; n < 12; n++)
                needed += 0.5 * static_cast<double>(households) *
                          std::fabs(problem.reference()[n] - problem.net_kw[problem.start + n]);
            const Answer answer = solve(problem, on(GetParam()));
            expect_optimal(problem, answer);
            EXPECT_NEAR(answer.result.throughput_kwh, needed, 5e-3 * needed);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(On, OneWay, testing::Values("cpu", "reference", "cuda-emulated", "cuda"),
                         name_of);

TEST(OneWay, HoldsOnRandomProblemsAndFromAWarmStart) {
    Dice dice(1);
    int found = 0;
    for (int round = 0; round < 120; round++) {
        SCOPED_TRACE(round);
        Problem problem = burning(static_cast<size_t>(dice.scale(1, 400)), 1 + round % 2);
        problem.reference_kw = random_values(dice, 12, -0.5, 2);
        problem.kappa *= dice.chance(0.2) ? 0 : dice.scale(0.1, 30);
        problem.one_way = true;
        if (round % 3 > 0)
            problem.with_odd_batteries(dice);
        if (round % 4 > 1)
            problem.with_limits(dice, 12);
        const Solver solver = create(problem, on("cpu"));
        const Answer first = solve(solver), again = solve(solver);
        for (const Answer *answer : {&first, &again}) {
            expect_sound(problem, *answer);
            EXPECT_EQ(answer->result.status,
                      answer->result.objective - answer->result.lower_bound >
                              std::max(1e-6 * answer->result.objective, 1e-12)
                          ? GRIDLASSO_BEST_FOUND
                          : GRIDLASSO_OPTIMAL);
        }
        found += first.result.status == GRIDLASSO_BEST_FOUND ? 1 : 0;
    }
    EXPECT_GT(found, 30);
}

} // namespace
