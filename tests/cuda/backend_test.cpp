// What the CUDA backend does with failures, memory and transfers, seen through the emulator.
#include <map>

#include "emulator/controls.h"
#include "support/files.h"
#include "support/pass.h"

extern "C" {
#include "base/module.h"
}

namespace {

class CudaBackend : public testing::Test {
  protected:
    void SetUp() override {
        SKIP_UNLESS_USABLE("cuda-emulated");
        char path[GL_MODULE_PATH];
        const void *address = nullptr;
        ASSERT_TRUE(gl_module_find("cuda-emulated", path));
        ASSERT_OK(
            gl_module_symbol(path, EMULATOR_CONTROLS, "nothing else", false, &address, &error));
        gpu = static_cast<EmulatorControls *>(const_cast<void *>(address));
        *gpu = {};
    }
    void TearDown() override {
        if (gpu == nullptr)
            return;
        EXPECT_EQ(gpu->live_allocations, 0);
        *gpu = {};
    }
    gridlasso_code simulate(const Problem &problem) {
        auto loop = sized<gridlasso_loop>();
        loop.steps = 2;
        return gridlasso_simulate(problem.view(), &loop, &settings, nullptr, nullptr, &error);
    }

    EmulatorControls *gpu = nullptr;
    gridlasso_settings settings = on("cuda-emulated");
    gridlasso_error error = {};
};

TEST_F(CudaBackend, AFailureOfEachAllocationIsACleanError) {
    const Problem problem(150, 2, 3); // large enough to have a sample
    ASSERT_OK(simulate(problem));
    const long total = gpu->allocations;
    EXPECT_EQ(total, 4); // a stream, a handle, the arena and pinned memory, for both levels
    for (long k = 0; k < total; k++) {
        *gpu = {};
        gpu->failing_allocation = k;
        EXPECT_EQ(simulate(problem), GRIDLASSO_NO_MEMORY) << k;
        ASSERT_EQ(gpu->live_allocations, 0) << k;
    }
}

// Only releasing can fail unnoticed, and nothing can be done about that.
TEST_F(CudaBackend, AFailureOfEachCallIsAnErrorWithNothingLeaked) {
    const Problem problem(3, 1, 2);
    settings.max_passes = 2;
    gridlasso_solver *solver = nullptr;
    Values charge(6);
    const auto work = [&] {
        gridlasso_code code = gridlasso_create(problem.view(), &settings, &solver, &error);
        if (code == GRIDLASSO_OK)
            code = gridlasso_solve(solver, nullptr, &error);
        if (code == GRIDLASSO_OK)
            code = gridlasso_get_schedule(solver, 0, 3, charge.data(), nullptr, nullptr, &error);
        const long calls = gpu->calls;
        gridlasso_free(solver);
        return std::pair(code, calls);
    };
    const long total = work().second;
    for (long k = 0; k < total; k++) {
        *gpu = {};
        gpu->failing_call = k;
        EXPECT_NE(work().first, GRIDLASSO_OK) << k;
        ASSERT_EQ(gpu->live_allocations, 0) << k;
    }
}

TEST_F(CudaBackend, APassWaitsOnceAndCopiesNothingThatGrowsWithTheFleet) {
    std::vector<size_t> copied;
    for (const gridlasso_method method : {GRIDLASSO_METHOD_NEWTON, GRIDLASSO_METHOD_ADMM}) {
        for (const size_t households : {5, 140}) {
            settings.method = method;
            settings.max_passes = 4;
            Problem problem(households, 1);
            problem.kappa = 1e-6; // so that idle batteries are not the best found
            const Solver solver = create(problem, settings);
            const EmulatorControls before = *gpu;
            ASSERT_OK(gridlasso_solve(solver.get(), nullptr, &error));
            EXPECT_EQ(gpu->synchronisations - before.synchronisations, 4 + 1); // and for the powers
            EXPECT_EQ(gpu->allocations, before.allocations);
            copied.push_back(gpu->bytes_copied - before.bytes_copied);
        }
    }
    EXPECT_EQ(copied[0], copied[1]);
    EXPECT_EQ(copied[2], copied[3]);
}

TEST_F(CudaBackend, InterpretsTheResponsesIfGivenPtx) {
    if (std::getenv("GRIDLASSO_PTX") == nullptr)
        GTEST_SKIP() << "GRIDLASSO_PTX is not set";
    const Problem problem(40, 2, 6);
    const Answer answer = solve(problem, settings);
    expect_optimal(problem, answer);
    EXPECT_EQ(gpu->interpreted_launches, answer.result.passes);
}

TEST_F(CudaBackend, ASolveWithSamplesAllocatesNothingAndWaitsOnceAPass) {
    long passes = 0;
    settings.context = &passes;
    settings.progress = [](const gridlasso_progress *, void *count) {
        return ++*static_cast<long *>(count), 0;
    };
    const Solver solver = create(Problem(1600, 2, 4), settings);
    const EmulatorControls before = *gpu;
    EXPECT_EQ(before.allocations, 4);
    EXPECT_EQ(before.synchronisations, 2 * 3); // to set each level up, and to load it
    ASSERT_OK(gridlasso_solve(solver.get(), nullptr, &error));
    EXPECT_EQ(gpu->allocations, before.allocations);
    EXPECT_EQ(gpu->synchronisations - before.synchronisations, passes + 1);
    EXPECT_LE(gpu->launches - before.launches, 5 * passes);
    EXPECT_LE(gpu->calls - before.calls, 40 * passes);
}

// 2^21 values travel at a time.
TEST_F(CudaBackend, LargeSchedulesTravelInFewPiecesAndArriveWhole) {
    Problem problem(45000, 1, 48);
    problem.kappa = 1e-3; // only the few cheapest work
    settings.max_passes = 1;
    const Solver solver = create(problem, settings);
    const size_t size = problem.households() * problem.horizon;
    Dice dice(1);
    Values charge = random_values(dice, size, 0, 1), discharge = random_values(dice, size, 0, 1);
    Values charge_back(size), discharge_back(size);
    const gl_engine &engine = solver->batch->engine;
    const EmulatorControls before = *gpu;
    gl_rows rows = {solver->fleet.position, problem.households(), problem.horizon, charge.data(),
                    discharge.data()};
    ASSERT_OK(engine.backend->store(engine.instance, 0, 1, &rows, &error));
    rows.charge_kw = charge_back.data();
    rows.discharge_kw = discharge_back.data();
    ASSERT_OK(engine.backend->fetch(engine.instance, 0, 1, &rows, &error));
    EXPECT_TRUE(charge_back == charge && discharge_back == discharge);
    EXPECT_EQ(gpu->synchronisations - before.synchronisations, 2 * 3);
    EXPECT_EQ(gpu->bytes_copied - before.bytes_copied,
              2 * (2 * size * sizeof(double) + problem.households() * sizeof(uint32_t)));
}

// What grows with the fleet is the first controls, and the positions that they are asked for by.
TEST_F(CudaBackend, ASimulationKeepsItsStatesOnTheDevice) {
    settings.max_passes = 4;
    settings.tol = 1e-12;
    const auto bytes = [&](size_t households, size_t steps) {
        auto loop = sized<gridlasso_loop>();
        loop.steps = steps;
        gpu->bytes_copied = 0;
        Problem problem(households, 2, 12);
        problem.kappa = 1e-6;
        require(gridlasso_simulate(problem.view(), &loop, &settings, nullptr, nullptr, &error),
                error);
        return gpu->bytes_copied;
    };
    EXPECT_EQ((bytes(140, 3) - bytes(140, 2)) - (bytes(40, 3) - bytes(40, 2)),
              100 * (2 * sizeof(double) + sizeof(uint32_t)));
}

// With one multiprocessor and a long horizon, these households take several launches and turns.
TEST_F(CudaBackend, APassIsCutIntoBoundedLaunches) {
    gpu->multiprocessors = 1;
    Problem problem(1300, 1, 520);
    problem.kappa = 1e-7;
    settings.max_passes = 1;
    const Solver solver = create(problem, settings);
    PassInput input = {Values(problem.horizon, 0.1), 1, 0, {}, {}, false};
    input.curvature = false;
    const long before = gpu->launches;
    const Pass pass = run_pass(solver, input);
    EXPECT_GE(gpu->launches - before, 6);
    expect_near(pass.flow(problem.horizon),
                run_pass(create(problem, on("cpu")), input).flow(problem.horizon), 1e-9);
}

TEST_F(CudaBackend, ABatchTooLargeIsSplitAndAProblemTooLargeRefused) {
    gpu->memory_bytes = 700000; // for three of these problems or so
    int finished = 0;
    auto grid = sized<gridlasso_grid>();
    grid.seeds = 9;
    grid.context = &finished;
    grid.on_case = [](const gridlasso_case *c, void *count) {
        return *static_cast<int *>(count) += c->result->status == GRIDLASSO_OPTIMAL ? 1 : 0, 0;
    };
    ASSERT_OK(gridlasso_sweep(Problem(20, 2, 8).view(), &grid, &settings, nullptr, &error));
    EXPECT_EQ(finished, 9);
    expect_refusal([&] { create(Problem(5000, 2), settings); },
                   {"5000 households", "MB free", "cpu backend"});
}

// "auto-emulated" is "auto" with the emulator for a GPU, which starts in 0.1 ms.
class Auto : public CudaBackend {
  protected:
    void SetUp() override {
        CudaBackend::SetUp();
        automatic.threads = 1;
        automatic.context = &reasons;
        automatic.on_choice = [](const gridlasso_device *choice, void *said) {
            static_cast<std::vector<std::string> *>(said)->emplace_back(choice->description);
        };
    }
    std::string backend_for(const Problem &problem) {
        const Answer answer = solve(problem, automatic);
        expect_optimal(problem, answer);
        return answer.result.backend;
    }
    std::map<std::string, int> backends_of_sweep(const std::vector<size_t> &sizes, size_t seeds) {
        std::map<std::string, int> used;
        auto grid = sized<gridlasso_grid>();
        grid.households = sizes.data();
        grid.households_count = sizes.size();
        grid.seeds = seeds;
        grid.context = &used;
        grid.on_case = [](const gridlasso_case *c, void *counts) {
            return (*static_cast<decltype(used) *>(counts))[c->result->backend]++, 0;
        };
        require(gridlasso_sweep(Problem(1, 2, 8).view(), &grid, &automatic, nullptr, &error),
                error);
        return used;
    }
    using Counts = std::map<std::string, int>;
    gridlasso_settings automatic = on("auto-emulated");
    std::vector<std::string> reasons;
};

TEST_F(Auto, TakesTheGpuForALargeProblemIfItCan) {
    const Problem small(20, 2, 8), large(400, 2, 8);
    EXPECT_EQ(backend_for(small), "cpu");
    EXPECT_EQ(gpu->calls, 0);
    EXPECT_EQ(backend_for(large), "cuda-emulated");
    gpu->memory_bytes = 100000;
    EXPECT_EQ(backend_for(large), "cpu");
    EXPECT_THAT(reasons, testing::ElementsAre(testing::HasSubstr("GPU's start"),
                                              testing::HasSubstr("TFLOPS"),
                                              testing::HasSubstr("needs about")));
    *gpu = {};
    gpu->has_kernel_image = false;
    EXPECT_EQ(backend_for(large), "cpu");
    EXPECT_THAT(why_unusable("cuda-emulated"), testing::HasSubstr("built for"));
    expect_refusal([&] { create(large, settings); }, {"8.0", "CMAKE_CUDA_ARCHITECTURES=80"});
}

TEST_F(Auto, WeighsTheCardsFp64AgainstTheThreadsAndTheLengthOfALoop) {
    const Problem large(1000, 2, 8);
    EXPECT_EQ(backend_for(large), "cuda-emulated");
    gpu->fp32_per_fp64 = 64;
    EXPECT_EQ(backend_for(large), "cpu");
    gpu->multiprocessors = 80;
    EXPECT_EQ(backend_for(large), "cuda-emulated");
    automatic.threads = 64;
    EXPECT_EQ(backend_for(large), "cpu");

    automatic.threads = 1;
    reasons.clear();
    const Problem small(100, 2, 4);
    auto loop = sized<gridlasso_loop>();
    auto result = sized<gridlasso_result>();
    loop.steps = 16;
    ASSERT_OK(gridlasso_simulate(small.view(), &loop, &automatic, &result, nullptr, &error));
    EXPECT_STREQ(result.backend, "cuda-emulated");
    EXPECT_EQ(reasons.size(), 1);
    EXPECT_EQ(backend_for(small), "cpu");
}

// No wave of these is worth the GPU by itself.
TEST_F(Auto, ChoosesOnceForAWholeSweepAndSplitsWhatDoesNotFit) {
    EXPECT_EQ(backends_of_sweep({5}, 5), (Counts{{"cpu", 5}}));
    EXPECT_EQ(reasons.size(), 1);
    gpu->memory_bytes = 700000;
    EXPECT_EQ(backends_of_sweep({20}, 20), (Counts{{"cuda-emulated", 20}}));
    EXPECT_EQ(backends_of_sweep({20, 5000}, 2), (Counts{{"cuda-emulated", 2}, {"cpu", 2}}));
    gpu->has_kernel_image = false;
    EXPECT_EQ(backends_of_sweep({20}, 20), (Counts{{"cpu", 20}}));
}

TEST_F(CudaBackend, AMoveThatIsNotANumberGivesWayToTheSafeOne) {
    const Problem problem(4, 2, 4);
    settings.max_passes = 20;
    gpu->solves_to_nan = true;
    const Answer answer = solve(problem, settings);
    expect_sound(problem, answer);
    EXPECT_GT(answer.result.lower_bound, 0);
}

TEST_F(CudaBackend, EveryInfoIsChecked) {
    const Problem problem(4, 2, 4);
    settings.max_passes = 20;
    gpu->factorisation_info = 2; // not positive definite: the safe move still makes progress
    const Answer answer = solve(problem, settings);
    expect_sound(problem, answer);
    EXPECT_GT(answer.result.lower_bound, 0);
    gpu->factorisation_info = -3;
    expect_refusal([&] { solve(problem, settings); }, {"cuSOLVER", "-3"});
}

// Under MPI each rank has a device, and a context on device 0 would cost every one of them memory.
TEST_F(CudaBackend, OpensNoContextButOnItsOwnDevice) {
    const Problem problem(40, 1, 4);
    settings.device = 1;
    ASSERT_OK(simulate(problem));
    for (long call = 0, calls = gpu->calls; call < calls; call += 7) {
        gpu->failing_call = gpu->calls + call;
        simulate(problem);
    }
    EXPECT_EQ(gpu->contexts, 1U << 1);
}

TEST_F(CudaBackend, ADeviceCanBeChosenAndWhatIsMissingIsNamed) {
    const Problem problem(2, 1, 2);
    settings.device = 1;
    solve(problem, settings);
    EXPECT_EQ(gpu->last_device, 1);
    EXPECT_EQ(gpu->current_device, 0); // where the caller was
    const auto attempt = [&] { create(problem, settings); };
    gpu->architecture = 70;
    expect_refusal(attempt, {"7.0", "7.5 is needed"});
    gpu->devices = 1;
    expect_refusal(attempt, {"no CUDA device 1"});
    gpu->devices = 0;
    expect_refusal(attempt, {"there is no CUDA device"});
    gpu->has_driver = false;
    expect_refusal(attempt, {"driver"});
}

// The real module, with the real libraries. Without a driver it must say so by itself.
TEST(CudaModule, LoadsAndDescribesItself) {
    char path[GL_MODULE_PATH];
    if (!gl_module_find("cuda", path))
        GTEST_SKIP() << "this build has no CUDA module";
    const void *backend = nullptr;
    gridlasso_error error;
    ASSERT_OK(gl_module_symbol(path, GL_MODULE_BACKEND, "nothing else", false, &backend, &error));
    std::string description;
    static_cast<const gl_backend *>(backend)->describe(
        [](const gridlasso_device *device, void *text) {
            *static_cast<std::string *>(text) = device->description;
        },
        &description);
    EXPECT_THAT(description, testing::ContainsRegex("driver|device"));
}

} // namespace
