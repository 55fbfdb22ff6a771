// The bound holds where its terms cancel, and one that does not hold is a failure.
#include "support/files.h"

namespace {

class Certificate : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override { SKIP_UNLESS_USABLE(GetParam()); }
};

// Two batteries with this much stored and this much room.
Problem with_store(double stored_kwh, double room_kwh, double retention, int norm) {
    Problem problem(2, norm);
    problem.kappa = 1e-3;
    problem.fleet[GL_SOC] = {stored_kwh, stored_kwh};
    problem.fleet[GL_CAPACITY] = {stored_kwh + room_kwh, stored_kwh + room_kwh};
    problem.fleet[GL_RETENTION] = {retention, retention};
    return problem;
}

// A schedule that is feasible for the modest battery is so for the vast one too.
TEST_P(Certificate, HoldsForABatteryThatDwarfsItsPower) {
    gridlasso_settings settings = on(GetParam());
    settings.max_passes = GetParam() == "reference" ? 12 : 60;
    for (const int norm : {1, 2}) {
        for (const double vast : {1e6, 1e9, 1e11, 4.7e11}) {
            SCOPED_TRACE(testing::Message() << "norm " << norm << ", " << vast << " kWh");
            const std::pair<Problem, Problem> pairs[] = {
                {with_store(vast, 0, 1, norm), with_store(100, 0, 1, norm)},
                {with_store(vast, 1, 1, norm), with_store(100, 1, 1, norm)},
                {with_store(0.25, vast, 0.99, norm), with_store(0.25, 100, 0.99, norm)},
                {with_store(vast, vast, 0.99, norm), with_store(100, 100, 0.99, norm)}};
            for (const auto &[problem, modest] : pairs) {
                const double attained = solve(modest, on("cpu", 1e-10)).result.objective;
                const gridlasso_result result = solve(problem, settings).result;
                EXPECT_LE(result.lower_bound, attained);
                // What leaks from a vast store is itself only known to the store's rounding.
                const bool blurred =
                    problem.fleet[GL_RETENTION][0] < 1 && problem.fleet[GL_SOC][0] > 1e6;
                EXPECT_TRUE(result.status == GRIDLASSO_OPTIMAL || blurred ||
                            GetParam() == "reference");
                if (result.status == GRIDLASSO_OPTIMAL) {
                    EXPECT_NEAR(result.objective, attained, 1e-6 * attained);
                }
            }
        }
    }
}

const gl_backend *honest = nullptr;
double overstatement = 0;

gridlasso_code overstating_pass(void *backend, const gl_request *requests, gridlasso_error *error) {
    const gridlasso_code code = honest->pass(backend, requests, error);
    requests->sums[GL_BOUND] += overstatement * std::fabs(requests->sums[GL_BOUND]);
    return code;
}

TEST_P(Certificate, AnOverstatedBoundIsAFailureAndNeverOptimal) {
    for (const double planted : {1e-6, 1e-3, 1e3}) {
        const Solver solver = create(Problem(5, 2, 8), on(GetParam(), 1e-12));
        honest = solver->batch->engine.backend;
        gl_backend dishonest = *honest;
        dishonest.pass = overstating_pass;
        overstatement = planted;
        solver->batch->engine.backend = &dishonest;
        gridlasso_error error;
        EXPECT_EQ(gridlasso_solve(solver.get(), nullptr, &error), GRIDLASSO_PROOF_FAILED)
            << planted;
        EXPECT_THAT(error.message, testing::HasSubstr("above the objective"));
        EXPECT_EQ(gridlasso_get_aggregate(solver.get(), nullptr, nullptr, nullptr, nullptr),
                  GRIDLASSO_BAD_INPUT);
        solver->batch->engine.backend = honest;
    }
}

INSTANTIATE_TEST_SUITE_P(On, Certificate,
                         testing::Values("cpu", "reference", "cuda-emulated", "cuda"), name_of);

} // namespace
