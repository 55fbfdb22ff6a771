// Feeders, through the C interface.
#include <algorithm>
#include <bitset>

#include "support/controller.h"
#include "support/files.h"
#include "support/ranks.h"

namespace {

Problem network(size_t households, size_t feeders, int norm, size_t horizon, uint64_t seed) {
    Dice dice(seed);
    return Problem(households, norm, horizon, seed).with_feeders(dice, feeders);
}

Problem random_network(uint64_t seed, size_t most_households) {
    Dice dice(seed);
    const auto households =
        static_cast<size_t>(dice.scale(1, static_cast<double>(most_households)));
    Problem problem(households, 1 + static_cast<int>(seed % 2),
                    static_cast<size_t>(dice.between(2, 11)), seed);
    problem.start += static_cast<size_t>(dice.between(0, 48));
    problem.kappa *= dice.chance(0.1) ? 0 : dice.scale(0.01, 3);
    problem.overload_weight = dice.chance(0.7) ? 1000 : dice.scale(0.1, 1e4);
    if (dice.chance(0.3))
        problem.with_odd_batteries(dice);
    else if (dice.chance(0.4))
        problem.with_products(dice);
    if (dice.chance(0.3))
        problem.with_limits(dice, problem.horizon);
    if (dice.chance(0.3))
        problem.band_max = {dice.between(0, 1)};
    return problem.with_feeders(dice, static_cast<size_t>(dice.between(1, 8)), dice.chance(0.7));
}

Values window_of(const Problem &problem, size_t start) {
    Values rows;
    for (size_t at = start; at < problem.feeder_kw.size(); at += problem.net_kw.size())
        rows.insert(rows.end(), &problem.feeder_kw[at], &problem.feeder_kw[at] + problem.horizon);
    return rows;
}

class Feeders : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
    gridlasso_error error = {};
};

TEST_P(Feeders, RandomNetworksMeetTheReference) {
    for (uint64_t seed = 0; seed < 40; seed++) {
        SCOPED_TRACE(seed);
        const Problem problem = random_network(seed, 40);
        const Answer answer = solve(problem, on(GetParam())),
                     reference = solve(problem, on("reference"));
        expect_optimal(problem, answer);
        expect_optimal(problem, reference);
        expect_same_optimum(answer.result, reference.result);
    }
}

TEST_P(Feeders, LimitsThatNeverBindChangeNothing) {
    for (const int norm : {1, 2}) {
        Problem problem = network(170, 9, norm, 10, 3);
        problem.max_import_kw.assign(9, 1e4);
        problem.max_export_kw.assign(9, NAN);
        const Solver solver = create(problem, on(GetParam(), 1e-9));
        const Answer answer = solve(solver);
        expect_optimal(problem, answer, 1e-9);
        Values price(9 * problem.horizon, 1);
        ASSERT_OK(gridlasso_get_feeders(solver.get(), nullptr, nullptr, price.data(), &error));
        EXPECT_EQ(price, Values(price.size()));
        problem.networked = false;
        const Answer plain = solve(problem, on(GetParam(), 1e-9));
        expect_same_optimum(answer.result, plain.result, 1e-9);
        expect_near(answer.demand, plain.demand, 1e-4);
    }
}

TEST_P(Feeders, AnUpdateEqualsAFreshSetUp) {
    Problem problem = network(30, 4, 2, 8, 5);
    const Solver solver = create(problem, on(GetParam()));
    solve(solver);
    problem.start += 9;
    problem.reference_kw = Values(problem.horizon, 0.3);
    problem.max_import_kw = {NAN, 3, 2, 1};
    problem.max_export_kw = {1, NAN, 0.5, NAN};
    const Values rows = window_of(problem, problem.start);
    auto changes = sized<gridlasso_changes>();
    changes.feeder_kw = rows.data(); // the mean demand follows
    changes.reference_kw = problem.reference_kw.data();
    changes.max_import_kw = problem.max_import_kw.data();
    changes.max_export_kw = problem.max_export_kw.data();
    ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
    const Answer answer = solve(solver);
    expect_optimal(problem, answer);
    expect_same_optimum(answer.result, solve(problem, on(GetParam())).result);
    Values before(rows.size()), after(rows.size());
    ASSERT_OK(gridlasso_get_feeders(solver.get(), before.data(), after.data(), nullptr, &error));
    EXPECT_EQ(before, rows);
    expect_near(after, problem.feeder_loads(answer.charge, answer.discharge, problem.horizon),
                1e-10);
}

// Each of the 2^8 sets is solved for, by taking the others' power away.
TEST_P(Feeders, TheBoundWithFewBatteriesHoldsAgainstEverySubset) {
    for (uint64_t seed = 0; seed < 4; seed++) {
        Problem problem = network(8, 3, 1 + static_cast<int>(seed % 2), 6, 20 + seed);
        Values best(9, INFINITY);
        for (unsigned set = 0; set < 256; set++) {
            Problem part = problem;
            for (size_t i = 0; i < 8; i++)
                for (const int field : {GL_MAX_CHARGE, GL_MAX_DISCHARGE})
                    part.fleet[field][i] *= set >> i & 1;
            double &least = best[std::bitset<8>(set).count()];
            least = std::min(least, solve(part, on("cpu")).result.objective);
        }
        for (problem.max_active = 0; problem.max_active < 8; problem.max_active++) {
            SCOPED_TRACE(testing::Message() << seed << " " << problem.max_active);
            const Answer answer = solve(problem, on(GetParam()));
            expect_sound(problem, answer);
            EXPECT_LE(answer.result.lower_bound, best[problem.max_active] * (1 + 1e-12));
            EXPECT_LE(answer.result.objective - best[problem.max_active],
                      0.05 * (best[0] - best[8]));
        }
    }
}

TEST_P(Feeders, OneWayStepsHoldAnExportLimitThatBurningWould) {
    Problem problem(24, 1, 10);
    problem.fleet[GL_SOC] = problem.fleet[GL_CAPACITY];
    problem.start -= 4;
    Dice dice(2);
    problem.with_feeders(dice, 3);
    problem.max_export_kw.assign(3, 0.5);
    problem.feeder_kw.assign(problem.feeder_kw.size(), -1);
    const Answer burning = solve(problem, on(GetParam()));
    ASSERT_GT(burning.result.simultaneous_steps, 0U);
    problem.one_way = true;
    const Answer answer = solve(problem, on(GetParam()));
    expect_sound(problem, answer);
    EXPECT_TRUE(gl_finished(answer.result.status));
    EXPECT_NEAR(answer.result.lower_bound, burning.result.objective,
                2e-6 * burning.result.objective);
    EXPECT_LT(answer.result.overload_after_kw, answer.result.overload_before_kw + 1e-9);
}

// Three feeders of two batteries, each of 1 kW and 1 kWh to spare, face 3 kW over their limit for a
// step, 1.5 kW for four steps, and 1.5 kW for one step.
TEST_P(Feeders, ThoseBeyondAllTheirBatteriesAreProvenSo) {
    Problem problem(6, 2, 6);
    problem.fleet.fill(Values(6, 1));
    problem.networked = true;
    problem.feeder = {0, 1, 2, 0, 1, 2};
    problem.max_import_kw = {5, 5, 5, 5};
    problem.max_export_kw = Values(4, NAN);
    problem.feeder_kw = Values(4 * problem.net_kw.size(), 5);
    const auto row = [&](size_t f) {
        return &problem.feeder_kw[f * problem.net_kw.size() + problem.start];
    };
    row(0)[1] = row(3)[0] = 8; // the last has no households
    std::fill_n(row(1), 4, 6.5);
    row(2)[3] = 6.5;
    for (const size_t most : {size_t{0}, size_t{2}, SIZE_MAX}) {
        problem.max_active = most;
        const Solver solver = create(problem, on(GetParam()));
        const Answer answer = solve(solver);
        std::vector<unsigned char> flags(4, 9);
        ASSERT_OK(gridlasso_find_unholdable(solver.get(), flags.data(), &error));
        EXPECT_EQ(flags, (std::vector<unsigned char>{1, 1, 0, 1})) << most;
        EXPECT_EQ(answer.result.feeders_overloaded_after, most == SIZE_MAX ? 3U : 4U);
        Values discharge(answer.discharge.size());
        ASSERT_OK(
            gridlasso_get_schedule(solver.get(), 0, 6, nullptr, discharge.data(), nullptr, &error));
        EXPECT_EQ(discharge, answer.discharge);
    }
}

TEST_P(Feeders, AnEarlyStopLeavesASoundAnswer) {
    const Problem problem = network(40, 5, 1, 8, 7);
    const double optimum = solve(problem, on("cpu")).result.objective;
    gridlasso_settings settings = on(GetParam());
    for (settings.max_passes = 1; settings.max_passes < 6; settings.max_passes++) {
        const Solver solver = create(problem, settings);
        for (int again = 0; again < 2; again++) {
            const Answer answer = solve(solver);
            expect_sound(problem, answer);
            EXPECT_LE(answer.result.lower_bound, optimum);
            EXPECT_LE(answer.result.passes, static_cast<double>(settings.max_passes));
        }
    }
}

INSTANTIATE_TEST_SUITE_P(On, Feeders, testing::ValuesIn(tuned_backends), name_of);

TEST(Network, RandomOnesAllReachTheirGap) {
    for (uint64_t seed = 100; seed < 250; seed++) {
        SCOPED_TRACE(seed);
        const Problem problem = random_network(seed, 400);
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        EXPECT_LE(answer.result.passes, 600);
    }
}

TEST(Network, FeedersOfAnySizeGiveTheSameBitsAtAnyThreadCount) {
    Problem problem(3000, 1, 12);
    Dice dice(4);
    problem.with_feeders(dice, 400);
    std::fill_n(problem.feeder.begin(), 1500, 17);
    problem.feeder_kw = {};
    gridlasso_settings settings = on("cpu");
    for (const size_t most : {SIZE_MAX, size_t{1800}}) {
        problem.max_active = most;
        settings.threads = 1;
        const Answer one = solve(problem, settings);
        settings.threads = 3;
        const Answer three = solve(problem, settings);
        expect_sound(problem, one);
        EXPECT_TRUE(most != SIZE_MAX || one.result.status == GRIDLASSO_OPTIMAL);
        EXPECT_EQ(one.result.lower_bound, three.result.lower_bound);
        EXPECT_EQ(one.charge, three.charge);
        EXPECT_EQ(one.discharge, three.discharge);
    }
}

TEST(Network, TiesGoToFewBatteriesThatStillHoldTheFeeders) {
    Dice dice(6);
    Problem problem(600, 1);
    problem.with_products(dice).with_feeders(dice, 6);
    problem.kappa /= 10;
    const Answer few = solve(problem, on("cpu"));
    problem.ties = GRIDLASSO_TIES_ANY;
    const Answer any = solve(problem, on("cpu"));
    expect_optimal(problem, few);
    expect_same_optimum(few.result, any.result);
    EXPECT_GT(any.result.feeders_overloaded_before, any.result.feeders_overloaded_after);
    EXPECT_EQ(few.result.feeders_overloaded_after, any.result.feeders_overloaded_after);
    EXPECT_LT(few.result.active_households, any.result.active_households * 3 / 4);
}

// Returns the most values that one sum carried.
size_t expect_ranks_agree(const Problem &problem, int count, double tol) {
    const gridlasso_result whole = solve(problem, on("cpu")).result;
    size_t largest = 0;
    Ranks ranks(count);
    ranks.tamper = [&](int /*rank*/, double * /*values*/, size_t size) {
        largest = std::max(largest, size);
    };
    ranks.run([&](int rank, const gridlasso_group &group) {
        gridlasso_settings settings = on("cpu");
        settings.group = &group;
        const gridlasso_result result = solve(problem.share(rank, count), settings).result;
        expect_same_optimum(result, whole, tol);
        EXPECT_EQ(result.feeders, whole.feeders);
        EXPECT_EQ(result.feeders_overloaded_before, whole.feeders_overloaded_before);
        EXPECT_EQ(result.overload_before_kw, whole.overload_before_kw);
        EXPECT_LE(result.active_households, problem.max_active);
    });
    return largest;
}

TEST(Network, RanksHoldWholeFeedersAndTheirTrafficDoesNotGrowWithThem) {
    EXPECT_EQ(expect_ranks_agree(network(400, 6, 1, 24, 1), 2, 1e-6),
              expect_ranks_agree(network(400, 90, 1, 24, 1), 2, 1e-6));
    Problem few = network(60, 2, 2, 8, 2); // one rank has no feeder
    expect_ranks_agree(few, 3, 1e-6);
    few.max_active = 20;
    expect_ranks_agree(few, 3, 0.02);
}

TEST(Network, ALoopCountsTheLoadsThatItApplied) {
    const Problem problem = network(50, 5, 2, 12, 9);
    struct Applied {
        Values charge = Values(size_t{50} * 30), discharge = charge, loads = Values(size_t{5} * 30);
    } applied;
    auto loop = sized<gridlasso_loop>();
    loop.steps = 30;
    loop.forecast_noise_kw = 0.02;
    loop.context = &applied;
    loop.on_step = [](const gridlasso_control *control, void *context) {
        auto *own = static_cast<Applied *>(context);
        for (size_t i = 0; i < 50; i++) {
            own->charge[i * 30 + control->step] = control->charge_kw[i];
            own->discharge[i * 30 + control->step] = control->discharge_kw[i];
        }
        for (size_t f = 0; f < 5; f++)
            own->loads[f * 30 + control->step] = control->feeder_after_kw[f];
        return 0;
    };
    auto result = sized<gridlasso_result>();
    const gridlasso_settings settings = on("cpu");
    gridlasso_error error;
    ASSERT_OK(gridlasso_simulate(problem.view(), &loop, &settings, &result, nullptr, &error));
    EXPECT_EQ(result.status, GRIDLASSO_OPTIMAL);
    EXPECT_LE(violation(problem, applied.charge, applied.discharge, 30), 1e-9);
    expect_near(applied.loads, problem.feeder_loads(applied.charge, applied.discharge, 30), 1e-10);
    expect_overloads(problem, applied.charge, applied.discharge, 30, result);
    EXPECT_LT(result.overload_after_kw, result.overload_before_kw);
}

TEST(Network, ACancelledStepTakesItsLimitsBack) {
    const Problem problem = network(30, 4, 2, 8, 5);
    bool cancel = false;
    gridlasso_settings settings = on("cpu");
    settings.context = &cancel;
    settings.progress = [](const gridlasso_progress *, void *flag) {
        return *static_cast<bool *>(flag) ? 1 : 0;
    };
    Controller disturbed(problem, settings), steady(problem, settings);
    const Values tight(4, 0.1);
    for (size_t step = 0; step < 3; step++) {
        const Values rows = window_of(problem, problem.start + step);
        auto measured = sized<gridlasso_changes>();
        measured.feeder_kw = rows.data();
        measured.max_import_kw = tight.data();
        cancel = true;
        EXPECT_EQ(disturbed.step(measured).plan.status, GRIDLASSO_INTERRUPTED);
        cancel = false;
        measured.max_import_kw = nullptr;
        EXPECT_EQ(disturbed.step(measured).discharge, steady.step(measured).discharge);
    }
    expect_refusal([&] { steady.step(problem.net_kw.data()); }, {"feeder_kw"});
}

TEST(Network, ASweepScalesTheDemandOfAShorterFleet) {
    const Problem problem = network(40, 3, 1, 8, 11);
    const size_t sizes[] = {40, 25}, starts[] = {problem.start, problem.start + 7};
    std::vector<gridlasso_result> results(4);
    auto grid = sized<gridlasso_grid>();
    grid.households = sizes;
    grid.households_count = grid.start_count = 2;
    grid.starts = starts;
    grid.context = &results;
    grid.on_case = [](const gridlasso_case *c, void *all) {
        return (*static_cast<decltype(results) *>(all))[c->index] = *c->result, 0;
    };
    gridlasso_error error;
    ASSERT_OK(gridlasso_sweep(problem.view(), &grid, nullptr, nullptr, &error));
    for (size_t index = 0; index < 4; index++) {
        Problem own = problem;
        own.start = starts[index % 2];
        own.feeder.resize(sizes[index / 2]);
        for (Values &column : own.fleet)
            column.resize(own.feeder.size());
        for (size_t at = 0; at < own.feeder_kw.size(); at++) {
            const size_t f = at / own.net_kw.size();
            own.feeder_kw[at] *=
                static_cast<double>(std::count(own.feeder.begin(), own.feeder.end(), f)) /
                static_cast<double>(std::count(problem.feeder.begin(), problem.feeder.end(), f));
        }
        expect_same_optimum(results[index], solve(own, on("cpu")).result);
    }
}

TEST(Network, BadInputIsNamed) {
    const Problem sound = network(10, 3, 1, 4, 1);
    const auto refuses = [&](const std::function<void(Problem &)> &spoil,
                             const std::vector<std::string> &words) {
        Problem problem = sound;
        spoil(problem);
        expect_refusal([&] { create(problem, on("cpu")); }, words);
    };
    refuses([](Problem &p) { p.feeder[4] = 3; }, {"feeder[4] is 3", "3 feeders"});
    refuses([](Problem &p) { p.max_import_kw[1] = -1; }, {"max_import_kw[1] is -1", "NaN"});
    refuses([](Problem &p) { p.max_export_kw[2] = -4; }, {"max_export_kw[2] is -4"});
    refuses([](Problem &p) { p.overload_weight = -1; }, {"overload_weight is -1"});
    refuses([](Problem &p) { p.feeder_kw[p.net_kw.size() + p.start] = NAN; },
            {"demand_kw[1]", "nan"});
    refuses([](Problem &p) { p.max_import_kw.resize(GRIDLASSO_MAX_FEEDERS + 1); },
            {"limit is 100000"});
    expect_refusal([&] { create(sound, admm_on("cpu", GRIDLASSO_PROJECTION_EXACT, 0)); },
                   {"no feeders"});
    auto changes = sized<gridlasso_changes>();
    changes.max_import_kw = sound.max_import_kw.data();
    gridlasso_error error;
    EXPECT_EQ(gridlasso_update(create(Problem(3, 1), on("cpu")).get(), &changes, &error),
              GRIDLASSO_BAD_INPUT);
    EXPECT_THAT(error.message, testing::HasSubstr("no feeders"));
}

} // namespace

TEST(ZeroLimits, AreCertifiedAndCountedLikeAnyOthers) {
    int held = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        SCOPED_TRACE(seed);
        Dice dice(seed);
        Problem problem(40, 1 + static_cast<int>(seed % 2), 12, seed);
        problem.with_products(dice).with_feeders(dice, 3);
        problem.max_export_kw = Values(3, 0);
        problem.max_import_kw[0] = seed % 5 == 0 ? 0 : problem.max_import_kw[0];
        const Answer answer = solve(problem, on("cpu"));
        expect_optimal(problem, answer);
        held += answer.result.feeders_overloaded_after < answer.result.feeders_overloaded_before;
    }
    EXPECT_GT(held, 100);
}
