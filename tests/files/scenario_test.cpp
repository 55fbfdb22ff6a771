#include "support/files.h"

namespace {

const std::string clean = R"({
  "format": 1,
  "step_hours": 1,
  "horizon": 3,
  "fleet": {"households": 4, "seed": 2},
  "demand": {"values": [1, 2, 3, 4, 5, 6]},
  "norm": 1,
  "kappa_times_households": 2
})";

Problem read(const std::string &text) {
    const Folder folder;
    return Problem(
        *gridlasso_scenario_problem(read_scenario(folder.write("scenario.json", text)).get()));
}

TEST(Scenario, FillsInDefaults) {
    for (const std::string &form : {clean, "\xef\xbb\xbf" + replaced(clean, "\n", "\r\n")}) {
        const Problem problem = read(form);
        EXPECT_EQ(problem.start, 2U);
        EXPECT_EQ(problem.kappa, 0.5);
        EXPECT_EQ(problem.terminal, GRIDLASSO_TERMINAL_BOUNDED);
        EXPECT_EQ(problem.fleet, Problem(4, 1, 3, 2).fleet);
    }
    EXPECT_EQ(read(replaced(clean, "\"norm\"", "\"reference\": [7, 8, 9], \"norm\"")).start, 0U);
}

TEST(Scenario, NamesThePlaceValueAndCureOfAFault) {
    const auto refuses = [](const std::string &from, const std::string &to,
                            const std::vector<std::string> &parts) {
        expect_refusal([&] { read(replaced(clean, from, to)); }, parts);
    };
    refuses("\"horizon\"", "\"horizen\"",
            {"scenario.json, line 4, column 3", "\"horizen\"", "did you mean \"horizon\""});
    refuses("\"seed\"", "\"Seed\"", {"line 5, column 30", "did you mean \"seed\""});
    refuses("\"norm\": 1", "\"norm\": 1, \"norm\": 2", {"line 7, column 14", "duplicate"});
    refuses("\"norm\": 1", "\"norm\": 1.5", {"\"norm\" is 1.5"});
    refuses("\"norm\": 1", "\"kappa\": 1", {"does not go with \"kappa\""});
    refuses("\"norm\": 1", "\"start\": 1", {"\"start\" is 1", "history"});
    refuses("\"norm\": 1", "\"start\": 4", {"6 steps", "7 are needed"});
    refuses("\"norm\": 1", "\"reference\": [1]", {"1 values", "needs 3"});
    refuses("\"norm\": 1", "\"terminal\": \"open\"",
            {"\"open\"", "\"bounded\", \"free\" or \"return\""});
    refuses("\"norm\": 1,", "\"norm\": 1", {"line 8, column 3", "not valid JSON"});
    refuses("4, 5", "4, 1e999", {"line 6, column 37", "\"values\" is inf"});
    refuses("4, 5", "4, NaN", {"line 6", "NaN"});
    refuses("\"format\": 1", "\"format\": 2, \"new\": 0", {"\"format\" is 2", "upgrade"});
    refuses("\"households\": 4", "\"households\": 1e15", {"limit of 200000000"});
    refuses("\"horizon\": 3", "\"horizon\": 100000", {"limit of 4096"});
    refuses("\"households\": 4, \"seed\": 2", "\"file\": \"none.csv\"",
            {"none.csv", "No such file"});
    refuses("[1, 2", std::string(100000, '['), {"line 6", "nesting"});
    refuses(",\n  \"kappa_times_households\": 2", "", {"\"kappa\" is missing"});
}

} // namespace
