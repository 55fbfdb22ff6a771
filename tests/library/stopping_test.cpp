// What an early stop leaves behind.
#include "support/controller.h"

namespace {

// Cancels at the progress callback's `left`-th call from now on.
struct Countdown {
    int left = -1;
    gridlasso_settings watching(gridlasso_settings settings) {
        settings.context = this;
        settings.progress = [](const gridlasso_progress *, void *self) {
            return static_cast<int>(--static_cast<Countdown *>(self)->left == 0);
        };
        return settings;
    }
};

double share_of_benefit(const gridlasso_result &stopped, const gridlasso_result &optimum) {
    return (stopped.tracking_before - stopped.objective) /
           (optimum.tracking_before - optimum.objective);
}

TEST(EarlyStop, DuringTheSampleStillGivesAFullPassAtAGoodPrice) {
    for (const int norm : {1, 2}) {
        for (const size_t households : {30, 200, 3000, 20000}) {
            SCOPED_TRACE(testing::Message() << households << " households, norm " << norm);
            const Problem problem(households, norm);
            const gridlasso_result optimum = solve(problem, on("cpu")).result;
            Countdown countdown = {1};
            gridlasso_settings hurried = on("cpu"), limited = on("cpu");
            hurried.time_limit = 1e-9;
            limited.max_passes = 1;
            const std::pair<gridlasso_settings, gridlasso_status> stops[] = {
                {countdown.watching(on("cpu")), GRIDLASSO_INTERRUPTED},
                {hurried, GRIDLASSO_TIME_LIMIT},
                {limited, GRIDLASSO_PASS_LIMIT}};
            for (const auto &[settings, status] : stops) {
                const Answer answer = solve(problem, settings);
                expect_sound(problem, answer);
                EXPECT_EQ(answer.result.status, status);
                EXPECT_GE(answer.result.passes, 1);
                EXPECT_LE(answer.result.passes, 4);
                const bool sampled = households >= 200 && status != GRIDLASSO_PASS_LIMIT;
                EXPECT_GT(share_of_benefit(answer.result, optimum), sampled ? 0.85 : 0.3) << status;
            }
            EXPECT_EQ(countdown.left, 0); // it is not asked again
        }
    }
}

class EarlyStopOn : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

// The old schedule is still feasible after a change of kappa, so its cost is known.
TEST_P(EarlyStopOn, AWarmSolverIsNoWorseThanItsPlan) {
    for (const int norm : {1, 2}) {
        for (const size_t households : {20, 160}) {
            Problem problem(households, norm, 8);
            Countdown countdown;
            const Solver solver = create(problem, countdown.watching(on(GetParam())));
            const gridlasso_result before = solve(solver).result;
            problem.kappa *= 1.02;
            auto changes = sized<gridlasso_changes>();
            changes.kappa = &problem.kappa;
            gridlasso_error error;
            ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
            countdown.left = 1;
            const Answer stopped = solve(solver);
            expect_sound(problem, stopped);
            EXPECT_LE(stopped.result.objective,
                      (before.tracking_after + 1.02 * (before.objective - before.tracking_after)) *
                          (1 + 1e-12));
            expect_optimal(problem, solve(solver));
        }
    }
}

// Identical batteries leave many schedules optimal, so any trace of the cancelled step would show.
TEST_P(EarlyStopOn, ACancelledStepLeavesTheControllerAsItWas) {
    Problem problem(GetParam() == "cpu" ? 400 : 12, 1, 8);
    for (Values &column : problem.fleet)
        column.assign(column.size(), column[0]);
    auto loop = sized<gridlasso_loop>();
    loop.weights = GRIDLASSO_WEIGHTS_WEAR;
    loop.reweight_hours = 1;
    Countdown countdown;
    Controller steady(problem, on(GetParam()), loop),
        cancelled(problem, countdown.watching(on(GetParam())), loop);
    Dice dice(1);
    for (size_t step = 0; step < 5; step++) {
        const Values net = random_values(dice, 8, -1, 1), reference = random_values(dice, 8, 0, 1),
                     soc = random_values(dice, problem.households(), 0, 1),
                     weight = random_values(dice, problem.households(), 1, 3);
        const double kappa = 1e-6;
        auto other = sized<gridlasso_changes>();
        other.net_kw = net.data();
        other.reference_kw = reference.data();
        other.soc_kwh = soc.data();
        other.weight = weight.data();
        other.kappa = &kappa;
        countdown.left = 1 + static_cast<int>(step);
        const Control stopped = cancelled.step(other);
        EXPECT_EQ(stopped.plan.status, GRIDLASSO_INTERRUPTED);
        EXPECT_EQ(stopped.step, step);
        const double *forecast = &problem.net_kw[problem.start + step];
        const Control expected = steady.step(forecast), found = cancelled.step(forecast);
        EXPECT_EQ(found.step, step);
        EXPECT_EQ(found.plan.objective, expected.plan.objective);
        EXPECT_EQ(found.plan.passes, expected.plan.passes);
        EXPECT_TRUE(found.charge == expected.charge && found.discharge == expected.discharge &&
                    found.soc == expected.soc && found.cycles == expected.cycles);
    }
}

INSTANTIATE_TEST_SUITE_P(On, EarlyStopOn,
                         testing::Values("cpu", "reference", "cuda-emulated", "cuda"), name_of);

TEST(EarlyStop, AControllerOutOfTimeAppliesAGoodPlanAndGoesOn) {
    const Problem problem(3000, 2);
    gridlasso_settings hurried = on("cpu");
    hurried.time_limit = 1e-9;
    Controller controller(problem, hurried);
    for (size_t step = 0; step < 4; step++) {
        const Control control = controller.step(&problem.net_kw[problem.start + step]);
        EXPECT_EQ(control.step, step);
        EXPECT_LT(control.plan.gap, 0.05);
    }
}

} // namespace
