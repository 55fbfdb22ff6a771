// Every backend and instruction set, against the reference.
#include "support/pass.h"

namespace {

class Conformance : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

// The sizes fill no register, warp or block, and the largest gives an emulated worker two turns.
TEST_P(Conformance, APassEqualsTheReferences) {
    Dice dice(1);
    for (const size_t households : {1, 7, 33, 131, 613}) {
        for (const int norm : {1, 2}) {
            Problem problem(households, norm, households > 100 ? 6 : households == 7 ? 50 : 13);
            problem.with_odd_batteries(dice).terminal =
                dice.chance(0.5) ? GRIDLASSO_TERMINAL_FREE : GRIDLASSO_TERMINAL_BOUNDED;
            const Solver ours = create(problem, on(GetParam())),
                         reference = create(problem, on("reference"));
            PassInput input;
            for (int round = 0; round < 3; round++, input.warm = true) {
                SCOPED_TRACE(testing::Message()
                             << households << " households, norm " << norm << ", round " << round);
                input.price = random_values(dice, problem.horizon, -0.4, 0.4);
                input.rho = dice.scale(1e-3, 1);
                input.penalty = dice.scale(0.03, 0.5);
                const Pass a = run_pass(ours, input), b = run_pass(reference, input);
                expect_near(a.charge, b.charge, 1e-7);
                expect_near(a.discharge, b.discharge, 1e-7);
                for (const int tally : {GL_PENALTY, GL_PROXIMAL, GL_BOUND, GL_THROUGHPUT})
                    EXPECT_NEAR(a.sums[tally], b.sums[tally], 1e-6 * (1 + std::fabs(b.sums[tally])))
                        << "tally " << tally;
                EXPECT_EQ(a.sums[GL_ACTIVE], b.sums[GL_ACTIVE]);
                expect_near({&a.sums[GL_TALLIES], &a.sums.back() + 1},
                            {&b.sums[GL_TALLIES], &b.sums.back() + 1}, 1e-6 / input.rho);
                input.centre_charge = b.charge;
                input.centre_discharge = b.discharge;
            }
        }
    }
}

TEST_P(Conformance, SolvesToTheReferencesOptimum) {
    Dice dice(2);
    for (const size_t households : {1, 5, 37, 163}) {
        for (const int norm : {1, 2}) {
            const Problem problem =
                Problem(households, norm, households == 5 ? 31 : 9).with_odd_batteries(dice);
            const Answer ours = solve(problem, on(GetParam())),
                         reference = solve(problem, on("reference"));
            expect_optimal(problem, ours);
            expect_optimal(problem, reference);
            expect_same_optimum(ours.result, reference.result);
            EXPECT_EQ(ours.result.backend, GetParam());
        }
    }
}

// The tuned backends store neither v nor a second copy of u, yet every iterate must match.
TEST_P(Conformance, AdmmFollowsThePapersIterates) {
    for (const int norm : {1, 2}) {
        for (const auto projection : {GRIDLASSO_PROJECTION_EXACT, GRIDLASSO_PROJECTION_DYKSTRA,
                                      GRIDLASSO_PROJECTION_ADMM}) {
            Problem problem(11, norm, 8);
            problem.fleet[GL_CAPACITY][3] = problem.fleet[GL_SOC][3] = 0;
            const auto trace = [&](const std::string &backend) {
                Values seen;
                gridlasso_settings settings = admm_on(backend, projection, 1e-12);
                settings.max_passes = 40;
                settings.context = &seen;
                settings.progress = [](const gridlasso_progress *p, void *context) {
                    static_cast<Values *>(context)->insert(static_cast<Values *>(context)->end(),
                                                           {p->objective, p->lower_bound, p->rho,
                                                            p->primal_residual, p->dual_residual});
                    return 0;
                };
                expect_sound(problem, solve(problem, settings));
                return seen;
            };
            expect_near(trace(GetParam()), trace("reference"), 1e-7);
        }
    }
}

TEST_P(Conformance, AdmmAdaptsRhoAsTheReferenceDoes) {
    Problem problem(6, 1, 8);
    for (double &kw : problem.net_kw)
        kw *= 30;
    const auto last_rho = [&](const std::string &backend) {
        gridlasso_settings settings = admm_on(backend, GRIDLASSO_PROJECTION_EXACT, 1e-14);
        settings.max_passes = 60;
        const Solver solver = create(problem, settings);
        solve(solver);
        gridlasso_progress residuals = {};
        gl_admm_report(solver->batch->pools, &residuals);
        return std::pair(solver->batch->requests->terms.rho, residuals.dual_residual);
    };
    const auto ours = last_rho(GetParam()), reference = last_rho("reference");
    EXPECT_NE(reference.first, 0.05);
    EXPECT_EQ(ours.first, reference.first);
    EXPECT_NEAR(ours.second, reference.second, 1e-7);
}

TEST_P(Conformance, IdenticalHouseholdsStartFromTheirSample) {
    Problem problem(301, 1, 10);
    for (Values &column : problem.fleet)
        column.assign(column.size(), column[0]);
    const Answer ours = solve(problem, on(GetParam()));
    expect_optimal(problem, ours);
    expect_same_optimum(ours.result, solve(problem, on("reference")).result);
}

// Fleets of different sizes and norms, which finish at different times, share one batch.
TEST_P(Conformance, AMixedBatchEqualsSingleSolves) {
    const size_t sizes[] = {3, 170, 1, 40};
    const int norms[] = {1, 2};
    const double kappas[] = {0.002, 0.05, 50};
    std::vector<gridlasso_result> results(24);
    auto grid = sized<gridlasso_grid>();
    grid = {sizeof grid, kappas,  3,       1,        sizes,   4, norms,   2, 0,
            0,           nullptr, nullptr, &results, nullptr, 0, nullptr, 0};
    grid.on_case = [](const gridlasso_case *c, void *context) {
        return static_cast<std::vector<gridlasso_result> *>(context)->at(c->index) = *c->result, 0;
    };
    const gridlasso_settings settings = on(GetParam());
    gridlasso_error error;
    ASSERT_OK(gridlasso_sweep(Problem(170, 1, 7).view(), &grid, &settings, nullptr, &error));
    for (size_t k = 0; k < results.size(); k++) {
        Problem single(sizes[k / 3 % 4], norms[k / 12], 7);
        single.kappa = kappas[k % 3] / static_cast<double>(single.households());
        EXPECT_EQ(results[k].status, GRIDLASSO_OPTIMAL);
        expect_same_optimum(results[k], solve(single, on("reference")).result);
    }
}

// Each plan of the closed loop must be the optimum from the state that the last one led to.
TEST_P(Conformance, AClosedLoopPlansOptimally) {
    Problem problem(153, 2, 8);
    const gridlasso_settings settings = on(GetParam());
    gridlasso_controller *controller = nullptr;
    gridlasso_error error;
    ASSERT_OK(gridlasso_controller_create(problem.view(), nullptr, &settings, &controller, &error));
    for (int step = 0; step < 3; step++, problem.start++) {
        auto measured = sized<gridlasso_changes>();
        const gridlasso_control *control = nullptr;
        measured.net_kw = &problem.net_kw[problem.start];
        ASSERT_OK(gridlasso_controller_step(controller, &measured, &control, &error));
        expect_same_optimum(*control->plan, solve(problem, on("reference")).result);
        problem.fleet[GL_SOC].assign(control->soc_kwh, control->soc_kwh + problem.households());
    }
    gridlasso_controller_free(controller);
}

TEST_P(Conformance, RepeatsBitForBitAtAnyThreadCount) {
    const Problem problem(GetParam() == "cuda-emulated" ? 400 : 5003, 2, 12);
    gridlasso_settings settings = on(GetParam());
    settings.threads = 1;
    const Answer first = solve(problem, settings);
    for (const int threads : {2, 5}) {
        settings.threads = threads;
        const Answer again = solve(problem, settings);
        EXPECT_EQ(again.result.objective, first.result.objective);
        EXPECT_EQ(again.result.lower_bound, first.result.lower_bound);
        EXPECT_TRUE(again.charge == first.charge && again.discharge == first.discharge);
    }
}

TEST_P(Conformance, TakesALongHorizonWithLowRetention) {
    Problem problem(3, 2, 150);
    problem.fleet[GL_RETENTION] = {0.5, 0.9, 1};
    const Answer ours = solve(problem, on(GetParam(), 1e-3));
    expect_optimal(problem, ours, 1e-3);
    expect_same_optimum(ours.result, solve(problem, on("cpu")).result, 1e-3);
}

TEST_P(Conformance, ANanPriceGivesNoBound) {
    const Problem problem(9, 1, 5);
    for (const std::string &backend : {GetParam(), std::string("reference")})
        EXPECT_TRUE(std::isnan(
            run_pass(create(problem, on(backend)), {{0.3, NAN, -0.3, 0, 0}, 1, 0, {}, {}, false})
                .sums[GL_BOUND]))
            << backend;
}

INSTANTIATE_TEST_SUITE_P(On, Conformance, testing::ValuesIn(tuned_backends), name_of);

} // namespace
