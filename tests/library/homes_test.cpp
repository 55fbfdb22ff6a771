// Homes through the C interface, with answers that can be worked out by hand.
#include "support/problems.h"

namespace {

constexpr size_t HOMES = 37, STEPS = 4;
constexpr double IMPORT = 0.3, EXPORT = 0.1, ACCURACY = 1e-5;

// Alike homes with a lossless battery of 2 kWh. Each has a surplus of 2 kW for two hours, and then
// lacks as much.
struct Street {
    Street() {
        for (size_t i = 0; i < HOMES; i++)
            home_kw.insert(home_kw.end(), net_kw.begin(), net_kw.end());
        fleet.households = HOMES;
        fleet.capacity_kwh = fleet.max_charge_kw = fleet.max_discharge_kw = two.data();
        homes.demand_kw = home_kw.data();
        homes.steps = STEPS;
        tariffs.count = tariffs.steps = 1;
        tariffs.import_price = &IMPORT;
        tariffs.export_price = &EXPORT;
        problem.fleet = &fleet;
        problem.horizon = STEPS;
        problem.step_hours = 1;
        problem.net_kw = net_kw.data();
        problem.reference = GRIDLASSO_REFERENCE_FLAT;
        problem.homes = &homes;
        problem.tariffs = &tariffs;
        problem.baseline = GRIDLASSO_BASELINE_OWN_USE;
        problem.kappa = 1e-3;
    }

    Solver solver(const std::string &backend) const {
        gridlasso_error error;
        gridlasso_solver *made = nullptr;
        const gridlasso_settings settings = on(backend, 1e-10);
        require(gridlasso_create(&problem, &settings, &made, &error), error);
        return {made, gridlasso_free};
    }

    Values net_kw = {-2, -2, 2, 2}, home_kw, two = Values(HOMES, 2);
    gridlasso_fleet fleet = sized<gridlasso_fleet>();
    gridlasso_homes homes = sized<gridlasso_homes>();
    gridlasso_tariffs tariffs = sized<gridlasso_tariffs>();
    gridlasso_problem problem = sized<gridlasso_problem>();
};

class Homes : public testing::TestWithParam<std::string> {};

TEST_P(Homes, SpreadTheirOwnUseAtNoCostToTheOwners) {
    SKIP_UNLESS_USABLE(GetParam());
    const Solver solver = Street().solver(GetParam());
    const Answer answer = solve(solver);
    Values baseline(STEPS), before(HOMES), after(HOMES);
    auto figures = sized<gridlasso_home_figures>();
    figures.bill_before = before.data();
    figures.bill_after = after.data();
    gridlasso_error error;
    ASSERT_OK(gridlasso_get_baseline(solver.get(), baseline.data(), &error));
    ASSERT_OK(gridlasso_get_homes(solver.get(), 0, HOMES, &figures, &error));
    EXPECT_EQ(answer.result.status, GRIDLASSO_OPTIMAL);
    expect_near(baseline, {0, -2, 0, 2}, 1e-12);
    expect_near(answer.demand, {-1, -1, 1, 1}, ACCURACY);
    expect_near(before, Values(HOMES, 2 * (IMPORT - EXPORT)), 1e-12);
    expect_near(after, before, ACCURACY);
}

TEST_P(Homes, KeepTheirBaselineExactlyUnlessCalled) {
    SKIP_UNLESS_USABLE(GetParam());
    Street street;
    const size_t most = 5;
    street.problem.max_active = &most;
    const Answer answer = solve(street.solver(GetParam()));
    size_t kept = 0;
    for (size_t at = 0; at < HOMES * STEPS; at += STEPS)
        kept += answer.charge[at] == 2 && answer.discharge[at + 2] == 2;
    EXPECT_EQ(answer.result.active_households, most);
    EXPECT_EQ(kept, HOMES - most);
}

TEST_P(Homes, FollowAnUpdateOfTheirDemand) {
    SKIP_UNLESS_USABLE(GetParam());
    Street street;
    const Solver solver = street.solver(GetParam());
    solve(solver);
    for (double &kw : street.home_kw)
        kw *= 2;
    auto changes = sized<gridlasso_changes>();
    changes.home_kw = street.home_kw.data();
    gridlasso_error error;
    ASSERT_OK(gridlasso_update(solver.get(), &changes, &error));
    expect_near(solve(solver).demand, {-3, -3, 3, 3}, ACCURACY);
}

INSTANTIATE_TEST_SUITE_P(On, Homes, testing::Values("cpu", "reference", "cuda-emulated", "cuda"),
                         name_of);

} // namespace
