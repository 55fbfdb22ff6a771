// Running out of memory is an error, never a crash or, under LeakSanitizer, a leak. The linker
// routes the library's three allocation calls through the wrappers here.
#include <cerrno>

#include "support/files.h"

namespace {
long allocations = 0, failing = -1;
bool exhausted() { return allocations++ == failing; }
} // namespace

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" {
void *__real_calloc(size_t count, size_t size);
void *__real_reallocarray(void *memory, size_t count, size_t size);
int __real_posix_memalign(void **memory, size_t alignment, size_t size);

void *__wrap_calloc(size_t count, size_t size) {
    return exhausted() ? nullptr : __real_calloc(count, size);
}
void *__wrap_reallocarray(void *memory, size_t count, size_t size) {
    return exhausted() ? nullptr : __real_reallocarray(memory, count, size);
}
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size) {
    return exhausted() ? ENOMEM : __real_posix_memalign(memory, alignment, size);
}
}
// NOLINTEND(bugprone-reserved-identifier)

namespace {

template <typename Action> void fail_each_allocation(Action action) {
    gridlasso_error error;
    allocations = 0;
    failing = -1;
    ASSERT_OK(action(&error));
    const long total = allocations;
    long refused = 0;
    for (failing = 0; failing < total; failing++) {
        allocations = 0;
        const gridlasso_code code = action(&error);
        if (code == GRIDLASSO_OK)
            continue; // a sweep halves its batch and goes on
        EXPECT_EQ(code, GRIDLASSO_NO_MEMORY) << error.message;
        EXPECT_THAT(error.message, testing::HasSubstr("memory"));
        refused++;
    }
    failing = -1;
    EXPECT_GT(refused, 5);
}

TEST(OutOfMemory, InEveryStudyAndBackend) {
    const Problem problem(160, 2, 4);
    for (const gridlasso_settings &settings :
         {on("cpu"), admm_on("cpu", GRIDLASSO_PROJECTION_EXACT, 0.1), on("reference", 0.5)}) {
        auto loop = sized<gridlasso_loop>();
        auto grid = sized<gridlasso_grid>();
        loop.steps = 2;
        grid.seeds = 2;
        fail_each_allocation([&](gridlasso_error *error) {
            return gridlasso_simulate(problem.view(), &loop, &settings, nullptr, nullptr, error);
        });
        fail_each_allocation([&](gridlasso_error *error) {
            return gridlasso_sweep(problem.view(), &grid, &settings, nullptr, error);
        });
    }
    const gridlasso_goal goal = {sizeof goal, 0.9, nullptr, nullptr, 2, 0};
    fail_each_allocation([&](gridlasso_error *error) {
        return gridlasso_fewest(problem.view(), &goal, nullptr, nullptr, nullptr, nullptr, error);
    });
    fail_each_allocation([&](gridlasso_error *error) {
        return gridlasso_tune(problem.view(), &goal, nullptr, nullptr, nullptr, nullptr, error);
    });
}

TEST(OutOfMemory, WithLimitsAndOneWaySteps) {
    Dice dice(1);
    Problem problem(160, 2, 4);
    problem.with_limits(dice, 5).one_way = true;
    problem.band_max = {0.1};
    for (gridlasso_settings settings : {on("cpu"), on("reference", 0.5)}) {
        auto loop = sized<gridlasso_loop>();
        auto measured = sized<gridlasso_changes>();
        const gridlasso_problem *view = problem.view();
        loop.repair_states = 1;
        measured.net_kw = problem.net_kw.data();
        measured.limits = view->limits;
        settings.threads = 1;
        settings.progress = [](const gridlasso_progress *, void *) { return 0; };
        fail_each_allocation([&](gridlasso_error *error) {
            gridlasso_controller *controller = nullptr;
            const gridlasso_control *control = nullptr;
            gridlasso_code code =
                gridlasso_controller_create(view, &loop, &settings, &controller, error);
            if (code == GRIDLASSO_OK)
                code = gridlasso_controller_step(controller, &measured, &control, error);
            gridlasso_controller_free(controller);
            return code;
        });
    }
}

TEST(OutOfMemory, InHoldingTheFeeders) {
    Dice dice(2);
    Problem problem(12, 1, 4);
    problem.with_limits(dice, 3).with_feeders(dice, 2);
    auto goal = sized<gridlasso_goal>();
    goal.hold_feeders = 1;
    fail_each_allocation([&](gridlasso_error *error) {
        return gridlasso_fewest(problem.view(), &goal, nullptr, nullptr, nullptr, nullptr, error);
    });
}

TEST(OutOfMemory, OnANestedNetworkWithFewBatteries) {
    Dice dice(3);
    Problem problem(8, 1, 3);
    problem.with_feeders(dice, 3).with_network(dice, 1).max_active = 2;
    const gridlasso_settings settings = on("cpu", 1e-2);
    fail_each_allocation([&](gridlasso_error *error) {
        gridlasso_solver *solver = nullptr;
        gridlasso_code code = gridlasso_create(problem.view(), &settings, &solver, error);
        code = code != GRIDLASSO_OK ? code : gridlasso_solve(solver, nullptr, error);
        gridlasso_free(solver);
        return code;
    });
    fail_each_allocation([&](gridlasso_error *error) {
        gridlasso_scenario *scenario = nullptr;
        const gridlasso_code code = gridlasso_scenario_read(
            TEST_FOLDER "/networks/everything-l1/scenario.json", 1, &scenario, error);
        gridlasso_scenario_free(scenario);
        return code;
    });
}

TEST(OutOfMemory, InEveryReader) {
    const Folder folder;
    folder.write("f.csv", "id,capacity_kwh,max_charge_kw,max_discharge_kw\n\"a\",1,1,1\n");
    folder.write(
        "d.csv",
        "meter,time,kW\na,2024-03-31 00:00,1\na,2024-03-31 01:00,2\na,2024-03-31 03:00,3\n");
    folder.write("l.csv", "household,from,to,min_soc_kwh\na,0,1,1\n");
    const std::string path = folder.write(
        "s.json",
        R"({"fleet": {"file": "f.csv"}, "demand": {"file": "d.csv", "columns": ["a"]}, "limits": {"file": "l.csv"}, "horizon": 2, "reference": [1, 1], "kappa": 0})");
    fail_each_allocation([&](gridlasso_error *error) {
        gridlasso_scenario *scenario = nullptr;
        const gridlasso_code code = gridlasso_scenario_read(path.c_str(), 1, &scenario, error);
        gridlasso_scenario_free(scenario);
        return code;
    });
}

} // namespace
