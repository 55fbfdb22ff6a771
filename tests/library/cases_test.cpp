// Problems whose optima come from independent solvers. tests/cases and tests/wider hold the
// synthetic ones.
#include "support/files.h"

namespace {

namespace fs = std::filesystem;

double expected(const fs::path &folder, const std::string &key, double otherwise = NAN) {
    const std::string text = contents(folder / "expected.json");
    const size_t at = text.find('"' + key + "\":");
    return at == std::string::npos ? otherwise : std::stod(text.substr(at + key.size() + 3));
}

// The shared folder has every bundled case and those on real data.
std::vector<fs::path> cases_in(const std::string &name) {
    std::vector<fs::path> folders;
    for (const auto &entry : fs::directory_iterator(
             fs::path(shared_folder().empty() ? TEST_FOLDER : shared_folder()) / name))
        if (entry.is_directory())
            folders.push_back(entry.path());
    return folders;
}

Problem problem_in(const fs::path &folder) {
    return Problem(*gridlasso_scenario_problem(read_scenario(folder / "scenario.json").get()));
}

gridlasso_result expect_meets_optimum(const fs::path &folder, const gridlasso_settings &settings,
                                      double tol) {
    SCOPED_TRACE(folder);
    const double optimum = expected(folder, "objective");
    const double their_accuracy = 1e-8 * optimum + 5e-11;
    const Problem problem = problem_in(folder);
    const Answer answer = solve(problem, settings);
    expect_optimal(problem, answer, tol);
    EXPECT_NEAR(answer.result.objective, optimum, tol * answer.result.objective + their_accuracy);
    EXPECT_LE(answer.result.lower_bound, optimum + their_accuracy);
    if (settings.method == GRIDLASSO_METHOD_NEWTON) {
        Problem first_found = problem;
        first_found.ties = GRIDLASSO_TIES_ANY;
        const double passes = answer.result.passes;
        EXPECT_TRUE(passes <= 120 ||
                    (passes <= 240 && solve(first_found, settings).result.passes <= 120))
            << passes;
    }
    return answer.result;
}

class Cases : public testing::TestWithParam<std::string> {};

TEST_P(Cases, MeetTheirOptima) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const fs::path &folder : cases_in("cases"))
        expect_meets_optimum(folder, on(GetParam()), 1e-6);
    EXPECT_GE(cases_in("cases").size(), 24U);
}

TEST_P(Cases, WithLimitsAndTargetsMeetTheirOptima) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const fs::path &folder : cases_in("wider/limits"))
        expect_meets_optimum(folder, on(GetParam()), 1e-6);
    EXPECT_GE(cases_in("wider/limits").size(), 22U);
}

TEST_P(Cases, WithFeedersMeetTheirOptima) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const fs::path &folder : cases_in("wider/feeders"))
        EXPECT_GT(expect_meets_optimum(folder, on(GetParam()), 1e-6).feeders_overloaded_before, 0U);
    EXPECT_GE(cases_in("wider/feeders").size(), 12U);
}

TEST_P(Cases, OneWayOnesMatchTheBestKnownUnderTheConvexBound) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const fs::path &folder : cases_in("wider/one-way")) {
        SCOPED_TRACE(folder);
        const Problem problem = problem_in(folder);
        const Answer answer = solve(problem, on(GetParam()));
        const double relaxed = expected(folder, "relaxed");
        expect_sound(problem, answer);
        EXPECT_TRUE(problem.one_way && answer.result.status == GRIDLASSO_BEST_FOUND);
        EXPECT_LE(answer.result.objective, expected(folder, "best_known") * (1 + 1e-3));
        EXPECT_LE(answer.result.lower_bound, relaxed * (1 + 5e-8));
        EXPECT_GE(answer.result.lower_bound, relaxed * (1 - 2e-6));
    }
    EXPECT_GE(cases_in("wider/one-way").size(), 4U);
}

TEST_P(Cases, WithFewBatteriesMatchTheBestKnown) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const fs::path &folder : cases_in("wider/fewest")) {
        SCOPED_TRACE(folder);
        const Problem problem = problem_in(folder);
        if (GetParam() == "reference" && problem.households() > 100)
            continue;
        const Answer answer = solve(problem, on(GetParam()));
        const double known = expected(folder, "objective", expected(folder, "best_known"));
        expect_sound(problem, answer);
        EXPECT_TRUE(gl_finished(answer.result.status) && problem.max_active < problem.households());
        EXPECT_LE(answer.result.objective, known * (1 + expected(folder, "within")));
        EXPECT_LE(answer.result.lower_bound, known * (1 + 5e-8));
        EXPECT_LE(answer.result.gap, expected(folder, "gap_at_most", 1));
    }
    EXPECT_GE(cases_in("wider/fewest").size(), 8U);
}

TEST_P(Cases, WithTiesUseFewBatteries) {
    SKIP_UNLESS_USABLE(GetParam());
    for (const fs::path &folder : cases_in("wider/ties")) {
        if (GetParam() == "reference" && folder.filename() != "identical-l1")
            continue;
        EXPECT_LE(expect_meets_optimum(folder, on(GetParam()), 1e-6).active_households,
                  expected(folder, "active_at_most"))
            << folder;
    }
    EXPECT_GE(cases_in("wider/ties").size(), 6U);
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
