// Problems whose optima come from independent solvers. tests/cases holds the synthetic ones.
#include "support/files.h"

namespace {

namespace fs = std::filesystem;

void expect_meets_optimum(const fs::path &folder, const gridlasso_settings &settings, double tol) {
    SCOPED_TRACE(folder);
    const std::string expected = contents(folder / "expected.json");
    const double optimum = std::stod(expected.substr(expected.find(':') + 1));
    const double their_accuracy = 1e-8 * optimum + 5e-11;
    const Problem problem(
        *gridlasso_scenario_problem(read_scenario(folder / "scenario.json").get()));
    const Answer answer = solve(problem, settings);
    expect_optimal(problem, answer, tol);
    EXPECT_NEAR(answer.result.objective, optimum, tol * answer.result.objective + their_accuracy);
    EXPECT_LE(answer.result.lower_bound, optimum + their_accuracy);
    if (settings.method == GRIDLASSO_METHOD_NEWTON) {
        EXPECT_LE(answer.result.passes, 120);
    }
}

class Cases : public testing::TestWithParam<std::string> {};

// The shared folder has every bundled case and those on real data.
TEST_P(Cases, MeetTheirOptima) {
    SKIP_UNLESS_USABLE(GetParam());
    size_t count = 0;
    for (const auto &entry : fs::directory_iterator(
             shared_folder().empty() ? TEST_FOLDER "/cases" : shared_folder() + "/cases")) {
        if (!entry.is_directory())
            continue;
        expect_meets_optimum(entry.path(), on(GetParam()), 1e-6);
        count++;
    }
    EXPECT_GE(count, 24U);
}

TEST_P(Cases, SmallOnesMeetThemByAdmmWithEachProjection) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const char *name : {"small-l1", "small-l2"})
        for (const auto projection :
             {GRIDLASSO_PROJECTION_EXACT, GRIDLASSO_PROJECTION_DYKSTRA, GRIDLASSO_PROJECTION_ADMM})
            expect_meets_optimum(fs::path(TEST_FOLDER "/cases") / name,
                                 admm_on(GetParam(), projection, 1e-4), 1e-4);
}

INSTANTIATE_TEST_SUITE_P(On, Cases, testing::Values("cpu", "reference", "cuda-emulated", "cuda"),
                         name_of);

TEST(DefaultPath, MeetsTheCasesOnRealData) {
    SKIP_WITHOUT_SHARED();
    for (const char *name : {"paper-l1", "paper-l2", "heatwave-l1", "heatwave-l2"})
        expect_meets_optimum(shared_folder() + "/cases/ausgrid-" + name,
                             sized<gridlasso_settings>(), 1e-6);
}

} // namespace
