// The module as nvcc compiles it, with Thrust's and CUB's real dispatch, on a stub runtime. The
// scratch that they want grows with the card, which the emulator cannot show.
#include <gtest/gtest.h>

#include "backends/backend.h"
#include "cuda/stub_runtime.h"

extern "C" const gl_backend gridlasso_module_backend_6;

namespace {

constexpr size_t horizon = 4;
const gl_backend &backend = gridlasso_module_backend_6;

// One pool, or the sample of a larger one.
struct Instance {
    size_t households;
    gl_section section;
    void *state = nullptr;
    gridlasso_error error = {};
    gridlasso_code created;

    Instance(int device, size_t households, void *larger = nullptr)
        : households(households), section{0, 0, households} {
        gl_backend_config config = {};
        config.horizon = horizon;
        config.step_hours = 1;
        config.slots = 3;
        config.threads = 1;
        config.device = device;
        config.pools = config.section_count = 1;
        config.households = config.totals = &this->households;
        config.sections = &section;
        config.larger = larger;
        created = backend.create(&config, &state, &error);
    }
    ~Instance() {
        if (state != nullptr)
            backend.destroy(state);
    }
    Instance(const Instance &) = delete;
    Instance &operator=(const Instance &) = delete;

    // Every call that goes through Thrust.
    void work() {
        ASSERT_EQ(created, GRIDLASSO_OK) << error.message;
        std::vector<double> price(horizon), sums(gl_sums_size(horizon, GRIDLASSO_METHOD_NEWTON));
        gl_request request = {};
        request.active = true;
        request.price = price.data();
        request.sums = sums.data();
        const gl_choice choice = {};
        gl_total total;
        EXPECT_EQ(backend.pass(state, &request, &error), GRIDLASSO_OK) << error.message;
        EXPECT_EQ(backend.weigh(state, 0, &choice, &total, &error), GRIDLASSO_OK) << error.message;
        EXPECT_EQ(backend.enrol(state, 0, &choice, 1, &error), GRIDLASSO_OK) << error.message;
    }
};

class RealDispatch : public testing::TestWithParam<int> {
    void SetUp() override { stub::counts = {}; }
    void TearDown() override { EXPECT_EQ(stub::counts.live_allocations, 0); }
};

TEST_P(RealDispatch, GetsItsScratchAtEverySize) {
    for (const size_t households : {1, 200, 5000, 30000, 100000, 300000, 1000000, 20000000}) {
        SCOPED_TRACE(households);
        Instance(GetParam(), households).work();
    }
    const stub::Card &card = stub::cards.at(GetParam());
    EXPECT_GT(stub::counts.widest_grid, 5 * card.multiprocessors);
}

TEST_P(RealDispatch, HasItAllBeforeTheFirstPass) {
    Instance fleet(GetParam(), 300000);
    Instance sample(GetParam(), gl_sample_size(fleet.households, fleet.households), fleet.state);
    const long launches = stub::counts.launches;
    stub::counts.refuses_allocations = true;
    sample.work();
    fleet.work();
    EXPECT_GT(stub::counts.launches, launches + 10);
}

INSTANTIATE_TEST_SUITE_P(Cards, RealDispatch, testing::Range<int>(0, stub::cards.size()),
                         [](const auto &info) { return stub::cards.at(info.param).name; });

} // namespace
