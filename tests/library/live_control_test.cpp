// A controller under owners' limits, changing limits and bad sensors.
#include "support/controller.h"
#include "support/files.h"

namespace {

gridlasso_changes forecast_of(const Problem &problem) {
    auto measured = sized<gridlasso_changes>();
    measured.net_kw = &problem.net_kw[problem.start];
    return measured;
}

// The control must be the first step of a feasible plan that a fresh solve cannot better. Moves the
// problem on by that step.
void expect_first_step(Problem &now, const Control &control) {
    EXPECT_EQ(control.plan.status, GRIDLASSO_OPTIMAL);
    expect_same_optimum(control.plan, solve(now, on("cpu")).result);
    for (size_t i = 0; i < now.households(); i++) {
        const Bounds b = now.bounds(i, now.horizon);
        EXPECT_TRUE(control.charge[i] <= b.max_charge[0] &&
                    control.discharge[i] <= b.max_discharge[0])
            << i;
        EXPECT_GE(control.soc[i], b.floor[0] - 1e-9) << i;
        EXPECT_NEAR(control.floor[i], b.floor[0], 1e-9) << i;
        EXPECT_NEAR(control.shortfall[i], b.shortfall, 1e-9) << i;
    }
    now.fleet[GL_SOC] = control.soc;
    now.start++;
}

class LiveControl : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

TEST_P(LiveControl, FollowsLimitsThroughTimeAndTakesNewOnes) {
    Dice dice(1);
    Problem now(9, 2, 6);
    Controller controller(now.with_limits(dice, 12), on(GetParam()));
    for (int step = 0; step < 14; step++) {
        SCOPED_TRACE(step);
        gridlasso_changes measured = forecast_of(now);
        if (step == 7) {
            measured.limits = now.with_limits(dice, 12).view()->limits;
            measured.reserve_kwh = now.reserve_kwh.data();
            measured.final_soc_kwh = now.final_soc_kwh.data();
        }
        expect_first_step(now, controller.step(measured));
    }
}

TEST_P(LiveControl, CarriesOnPastBadSensorsAndSaysSo) {
    Problem now(150, 1, 6);
    now.kappa /= 100;
    now.reference_kw = Values(100, 2.0);
    auto loop = sized<gridlasso_loop>();
    loop.repair_states = 1;
    Controller controller(now, on(GetParam()), loop);
    const Values own_charge = now.fleet[GL_MAX_CHARGE], own_discharge = now.fleet[GL_MAX_DISCHARGE],
                 &capacity = now.fleet[GL_CAPACITY];
    expect_first_step(now, controller.step(forecast_of(now)));
    Values readings = now.fleet[GL_SOC];
    readings[1] = 1.02 * (now.fleet[GL_SOC][1] = capacity[1]);
    readings[2] = (now.fleet[GL_SOC][2] = 0) - 0.04 * capacity[2];
    readings[3] = NAN;
    readings[4] = 1.2 * capacity[4];
    readings[5] = -INFINITY;
    for (const size_t i : {3, 4, 5})
        now.fleet[GL_MAX_CHARGE][i] = now.fleet[GL_MAX_DISCHARGE][i] = 0;
    gridlasso_changes measured = forecast_of(now);
    measured.soc_kwh = readings.data();
    expect_first_step(now, controller.step(measured));
    EXPECT_THAT(
        std::vector<int>(controller.last->state_repairs, controller.last->state_repairs + 7),
        testing::ElementsAre(GRIDLASSO_STATE_TAKEN, GRIDLASSO_STATE_MOVED, GRIDLASSO_STATE_MOVED,
                             GRIDLASSO_STATE_MISSING, GRIDLASSO_STATE_MISSING,
                             GRIDLASSO_STATE_MISSING, GRIDLASSO_STATE_TAKEN));
    EXPECT_TRUE(controller.last->moved_states == 2 && controller.last->missing_states == 3);
    now.fleet[GL_MAX_CHARGE] = own_charge;
    now.fleet[GL_MAX_DISCHARGE] = own_discharge;
    expect_first_step(now, controller.step(forecast_of(now)));
    EXPECT_TRUE(controller.last->missing_states == 0 && controller.last->charge_kw[3] > 0);
}

INSTANTIATE_TEST_SUITE_P(On, LiveControl,
                         testing::Values("cpu", "reference", "cuda-emulated", "cuda"), name_of);

TEST(LiveControl, RefusesABadStateUnlessAskedToRepairIt) {
    const Problem problem(3, 2, 6);
    const Values readings = {0.1, NAN, 0.1};
    gridlasso_changes measured = forecast_of(problem);
    measured.soc_kwh = readings.data();
    expect_refusal([&] { Controller(problem).step(measured); }, {"soc_kwh[1] is nan"});
}

TEST(LiveControl, TheThresholdNeverBreaksAFloor) {
    Problem now(4, 2, 6);
    now.limits = {{2, now.start + 3, now.start + 4, NAN, NAN,
                   now.fleet[GL_SOC][2] + 0.8 * now.fleet[GL_MAX_CHARGE][2]}};
    auto loop = sized<gridlasso_loop>();
    loop.threshold_kw = 100;
    Controller controller(now, on("cpu"), loop);
    for (int step = 0; step < 4; step++)
        expect_first_step(now, controller.step(forecast_of(now)));
    EXPECT_GE(now.fleet[GL_SOC][2], now.limits[0].min_soc_kwh - 1e-9);
}

TEST(LiveControl, ACancelledStepTakesItsLimitsBack) {
    Dice dice(2);
    for (const bool limited : {false, true}) {
        Problem now(9, 1, 6), other = now;
        if (limited)
            now.with_limits(dice, 8);
        bool cancels = false;
        gridlasso_settings settings = on("cpu");
        settings.context = &cancels;
        settings.progress = [](const gridlasso_progress *, void *flag) {
            return static_cast<int>(*static_cast<bool *>(flag));
        };
        Controller controller(now, settings);
        expect_first_step(now, controller.step(forecast_of(now)));
        gridlasso_changes measured = forecast_of(now);
        measured.limits = other.with_limits(dice, 8).view()->limits;
        measured.final_soc_kwh = other.fleet[GL_CAPACITY].data();
        cancels = true;
        EXPECT_EQ(controller.step(measured).plan.status, GRIDLASSO_INTERRUPTED);
        cancels = false;
        expect_first_step(now, controller.step(forecast_of(now)));
    }
}

} // namespace
