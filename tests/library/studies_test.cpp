#include <map>
#include <numeric>

#include "support/controller.h"
#include "support/files.h"

namespace {

struct Simulation {
    gridlasso_result result = sized<gridlasso_result>();
    gridlasso_loop_result figures = sized<gridlasso_loop_result>();
    size_t households, steps;
    Values charge, discharge, demand, reference;
    std::vector<size_t> reweighted;

    Simulation(const Problem &problem, gridlasso_loop loop)
        : households(problem.households()), steps(loop.steps), charge(households * steps),
          discharge(charge) {
        loop.context = this;
        loop.on_step = [](const gridlasso_control *control, void *context) {
            auto &s = *static_cast<Simulation *>(context);
            for (size_t i = 0; i < s.households; i++) {
                s.charge[i * s.steps + control->step] = control->charge_kw[i];
                s.discharge[i * s.steps + control->step] = control->discharge_kw[i];
            }
            s.demand.push_back(control->demand_kw);
            s.reference.push_back(control->reference_kw);
            if (control->weights_changed != 0)
                s.reweighted.push_back(control->step);
            return 0;
        };
        gridlasso_error error;
        require(gridlasso_simulate(problem.view(), &loop, nullptr, &result, &figures, &error),
                error);
    }
};

gridlasso_loop loop_of(size_t steps, gridlasso_weights weights = GRIDLASSO_WEIGHTS_FIXED) {
    auto loop = sized<gridlasso_loop>();
    loop.steps = steps;
    loop.weights = weights;
    return loop;
}

TEST(Simulate, ReportsWhatItApplied) {
    Dice dice(1);
    Problem problem = Problem(25, 1).with_odd_batteries(dice);
    const Simulation run(problem, loop_of(60, GRIDLASSO_WEIGHTS_RANDOM));
    EXPECT_EQ(run.result.status, GRIDLASSO_OPTIMAL);
    EXPECT_LE(violation(problem, run.charge, run.discharge, 60), 1e-9);
    EXPECT_EQ(run.reweighted, (std::vector<size_t>{0, 6, 12, 18, 24, 30, 36, 42, 48, 54}));
    double error = 0, ramps = 0, most_cycles = 0;
    for (size_t k = 0; k < 60; k++, problem.start++) {
        EXPECT_NEAR(run.reference[k], problem.reference()[0], 1e-14);
        error += std::pow(run.demand[k] - run.reference[k], 2) / 60;
        ramps += k > 0 ? std::fabs(run.demand[k] - run.demand[k - 1]) / 59 : 0;
    }
    for (size_t i = 0; i < 25; i++) {
        double kwh = 0;
        for (size_t k = i * 60; k < (i + 1) * 60; k++) {
            kwh += 0.5 * (run.charge[k] + run.discharge[k]);
            EXPECT_TRUE(run.charge[k] + run.discharge[k] == 0 ||
                        std::hypot(run.charge[k], run.discharge[k]) >= 1e-4);
        }
        if (kwh > 0)
            most_cycles = std::max(most_cycles, kwh / 2 / problem.fleet[GL_CAPACITY][i]);
    }
    const double peak = *std::max_element(run.demand.begin(), run.demand.end());
    EXPECT_NEAR(run.result.tracking_after, error, 1e-12);
    EXPECT_LT(run.result.tracking_after, run.result.tracking_before);
    EXPECT_NEAR(run.figures.ramping_after_kw, ramps, 1e-12);
    EXPECT_NEAR(run.figures.load_factor_after,
                std::accumulate(run.demand.begin(), run.demand.end(), 0.0) / 60 / peak, 1e-12);
    EXPECT_NEAR(run.figures.cycles_max, most_cycles, 1e-12);
}

TEST(Simulate, WearWeightsSpareTheMostCycledBattery) {
    Problem problem(30, 1);
    problem.kappa = 0.05 / 30;
    const Simulation fixed(problem, loop_of(380)),
        wear(problem, loop_of(380, GRIDLASSO_WEIGHTS_WEAR));
    EXPECT_LT(wear.figures.cycles_max, 0.7 * fixed.figures.cycles_max);
    EXPECT_LT(wear.figures.cycles_std, fixed.figures.cycles_std);
}

TEST(Simulate, ForecastNoiseIsSeededAndLeavesTheMeasurementAlone) {
    const Problem problem(10, 2);
    gridlasso_loop loop = loop_of(12);
    const Simulation clean(problem, loop);
    loop.forecast_noise_kw = 0.1;
    const Simulation noisy(problem, loop), again(problem, loop);
    loop.seed = 9;
    EXPECT_EQ(noisy.demand, again.demand);
    EXPECT_NE(noisy.demand, clean.demand);
    EXPECT_NE(noisy.demand, Simulation(problem, loop).demand);
    EXPECT_EQ(noisy.reference, clean.reference);
    expect_refusal([&] { Simulation(problem, loop_of(500)); }, {"523 are needed"});
}

TEST(Controller, TakesMeasuredStatesAndSurvivesABadOne) {
    Problem problem(12, 1);
    gridlasso_controller *controller = nullptr;
    const gridlasso_control *control = nullptr;
    gridlasso_error error;
    ASSERT_OK(gridlasso_controller_create(problem.view(), nullptr, nullptr, &controller, &error));
    auto measured = sized<gridlasso_changes>();
    measured.net_kw = &problem.net_kw[problem.start];
    ASSERT_OK(gridlasso_controller_step(controller, &measured, &control, &error));
    measured.net_kw = &problem.net_kw[++problem.start];
    measured.soc_kwh = problem.fleet[GL_SOC].data();
    problem.fleet[GL_SOC][4] = 99;
    EXPECT_EQ(gridlasso_controller_step(controller, &measured, &control, &error),
              GRIDLASSO_BAD_INPUT);
    problem.fleet[GL_SOC][4] = problem.fleet[GL_CAPACITY][4] + 1e-12;
    ASSERT_OK(gridlasso_controller_step(controller, &measured, &control, &error));
    EXPECT_EQ(control->step, 1U);
    expect_same_optimum(*control->plan, solve(problem, on("cpu")).result);
    gridlasso_controller_free(controller);
}

// The moving average stands in for each step that the problem's own reference does not cover.
TEST(Controller, FollowsAGivenReferenceWhileItLasts) {
    Problem problem(6, 2, 8), averaged = problem;
    Dice dice(2);
    const Values given = problem.reference_kw = random_values(dice, 11, 0, 1);
    Controller controller(problem);
    for (size_t step = 0; step < 14; step++, averaged.start++) {
        const Control control = controller.step(&problem.net_kw[averaged.start]);
        Problem single = averaged;
        single.reference_kw = averaged.reference();
        for (size_t n = step; n < std::min<size_t>(step + 8, 11); n++)
            single.reference_kw[n - step] = given[n];
        EXPECT_NEAR(control.reference_kw, single.reference_kw[0], 1e-15);
        expect_same_optimum(control.plan, solve(single, on("cpu")).result);
        averaged.fleet[GL_SOC] = control.soc;
    }
}

TEST(Controller, AveragesOverWhatHistoryThereIs) {
    Problem problem(2, 2, 4);
    problem.start = 0;
    problem.reference_kw = {9, 9, 9, 9};
    const Values reference = {7, 7, 7, 7};
    Controller controller(problem);
    auto measured = sized<gridlasso_changes>();
    measured.net_kw = problem.net_kw.data();
    measured.reference_kw = reference.data();
    EXPECT_EQ(controller.step(measured).reference_kw, 7);
    problem.reference_kw = {
        9, 9, 9,
        (problem.net_kw[1] + problem.net_kw[2] + problem.net_kw[3] + problem.net_kw[4]) / 4};
    problem.start = 1;
    const double before = controller.step(&problem.net_kw[1]).plan.tracking_before;
    EXPECT_NEAR(before, solve(problem, on("cpu")).result.tracking_before, 1e-12);
}

TEST(Controller, MeasuredWeightsSetTheScaleOfTheWearRule) {
    Problem problem(10, 2, 8), heavy = problem;
    for (double &weight : heavy.fleet[GL_WEIGHT])
        weight *= 1000;
    heavy.kappa = problem.kappa /= 1000;
    gridlasso_loop loop = loop_of(0, GRIDLASSO_WEIGHTS_WEAR);
    loop.reweight_hours = 1;
    Controller from_the_start(heavy, on("cpu"), loop), measured_later(problem, on("cpu"), loop);
    for (size_t step = 0; step < 12; step++) {
        auto measured = sized<gridlasso_changes>();
        measured.net_kw = &problem.net_kw[problem.start + step];
        measured.weight = step == 0 ? heavy.fleet[GL_WEIGHT].data() : nullptr;
        EXPECT_EQ(measured_later.step(measured).plan.objective,
                  from_the_start.step(measured.net_kw).plan.objective);
    }
}

struct Finished {
    gridlasso_result result;
    Values deviation;
    double kept;
};
using Table = std::map<size_t, Finished>;

int collect(const gridlasso_case *c, void *table) {
    (*static_cast<Table *>(table))[c->index] = {
        *c->result, {c->deviation, c->deviation + 24}, c->kept};
    return 0;
}

TEST(Sweep, EachCaseIsCertifiedAndSkippingOthersChangesNoBit) {
    Values kappas = {0};
    while (kappas.size() < 19)
        kappas.push_back(1e-5 * std::pow(1.5, kappas.size()));
    const size_t sizes[] = {8, 20};
    Table all, rest;
    gridlasso_grid grid = {sizeof grid, kappas.data(), 19,      0,    sizes,   2, nullptr, 0, 1,
                           2,           nullptr,       collect, &all, nullptr, 0, nullptr, 0};
    gridlasso_status status = GRIDLASSO_INTERRUPTED;
    gridlasso_error error;
    const Problem base(1, 2);
    ASSERT_OK(gridlasso_sweep(base.view(), &grid, nullptr, &status, &error));
    ASSERT_EQ(all.size(), 76U);
    EXPECT_EQ(status, GRIDLASSO_OPTIMAL);
    for (const auto &[index, finished] : all) {
        Problem single(sizes[index / 38], 2, 24, 1 + index % 2);
        single.net_kw = base.net_kw;
        single.kappa = 0;
        const Values free = solve(single, on("cpu", 1e-9)).demand;
        single.kappa = kappas[index / 2 % 19];
        const Answer answer = solve(single, on("cpu", 1e-9));
        expect_same_optimum(finished.result, answer.result);
        double largest = 0;
        for (const double kw : free)
            largest = std::max(largest, std::fabs(kw));
        for (size_t n = 0; n < 24; n++)
            EXPECT_NEAR(finished.deviation[n], std::fabs(answer.demand[n] - free[n]) / largest,
                        single.kappa == 0 ? 0 : 3e-3);
    }
    std::vector<unsigned char> skip(76);
    for (size_t k = 0; k < 50; k += 1 + k % 3)
        skip[k] = 1;
    grid.skip = skip.data();
    grid.context = &rest;
    ASSERT_OK(gridlasso_sweep(base.view(), &grid, nullptr, nullptr, &error));
    for (const auto &[index, finished] : all) {
        ASSERT_EQ(rest.count(index), 1U - skip[index]);
        EXPECT_TRUE(skip[index] != 0 ||
                    (rest[index].result.objective == finished.result.objective &&
                     rest[index].deviation == finished.deviation));
    }
}

TEST(Tune, FindsTheLargestKappaThatKeepsTheShare) {
    for (const int norm : {1, 2}) {
        Problem problem(40, norm);
        auto chosen = sized<gridlasso_result>(), baseline = chosen;
        const gridlasso_goal goal = {sizeof goal, 0.9, nullptr, nullptr, 0, 0};
        gridlasso_error error;
        ASSERT_OK(
            gridlasso_tune(problem.view(), &goal, nullptr, &chosen, &baseline, nullptr, &error));
        const auto kept = [&](double kappa) {
            problem.kappa = kappa;
            return (baseline.tracking_before -
                    solve(problem, on("cpu", 1e-10)).result.tracking_after) /
                   (baseline.tracking_before - baseline.tracking_after);
        };
        EXPECT_EQ(chosen.status, GRIDLASSO_OPTIMAL);
        EXPECT_NEAR(kept(0), 1, 1e-6);
        EXPECT_GE(kept(0.999 * chosen.kappa), 0.9);
        EXPECT_LT(kept(1.003 * chosen.kappa), 0.9);
        EXPECT_LT(chosen.throughput_kwh, baseline.throughput_kwh);
    }
}

TEST(Tune, EndsWhenWeightlessBatteriesAloneKeepTheShare) {
    Problem problem(10, 1);
    std::fill_n(problem.fleet[GL_WEIGHT].begin(), 9, 0);
    auto chosen = sized<gridlasso_result>();
    const gridlasso_goal goal = {sizeof goal, 0.5, nullptr, nullptr, 0, 0};
    gridlasso_error error;
    ASSERT_OK(gridlasso_tune(problem.view(), &goal, nullptr, &chosen, nullptr, nullptr, &error));
    EXPECT_EQ(chosen.status, GRIDLASSO_OPTIMAL);
    EXPECT_EQ(chosen.active_households, 9U);
}

} // namespace
