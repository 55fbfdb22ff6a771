// Runs a kernel. Blocks go one after another in shuffled order. A block's threads are coroutines:
// a random one of those that can go on runs until it next has to wait.
#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

#include <sys/mman.h>
#include <ucontext.h>

#include "emulator.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/common_interface_defs.h>
#else
// NOLINTBEGIN(bugprone-reserved-identifier)
#define __sanitizer_start_switch_fiber(save, bottom, size)                                         \
    ((void)(save), (void)(bottom), (void)(size))
#define __sanitizer_finish_switch_fiber(saved, bottom, size) ((void)(saved))
// NOLINTEND(bugprone-reserved-identifier)
#endif

uint3 threadIdx, blockIdx;
dim3 blockDim, gridDim;

namespace {
constexpr size_t shared_limit = size_t{48} << 10, stack_bytes = size_t{128} << 10;
constexpr unsigned most_threads = 1024, warp_size = 32;
} // namespace

// The dynamic shared memory, under the name the kernels declare it by. Beyond what a launch asks
// for it must stay untouched.
double block_memory[2 * shared_limit / sizeof(double)];

namespace emulator {
namespace {

enum class Wait { nothing, block, warp, finished };

// Where a coroutine goes on. swapcontext would make a system call at every switch.
using Place = void *[5];

[[gnu::noinline, gnu::no_sanitize_address]] void jump(Place to) { __builtin_longjmp(to, 1); }

[[gnu::noinline, gnu::no_sanitize_address]] void switch_to(Place to, Place from,
                                                           ucontext_t *start) {
    if (__builtin_setjmp(from) != 0)
        return;
    if (start != nullptr)
        setcontext(start);
    jump(to);
}

struct Thread {
    Place place;
    bool started;
    void *stack;
    Wait wait;
    unsigned mask;
    double offered, shown; // in a shuffle
};

Thread threads[most_threads];
Place scheduler;
const void *scheduler_stack = nullptr;
size_t scheduler_stack_bytes = 0;
const std::function<void()> *body = nullptr;
std::mt19937 dice; // NOLINT(cert-msc32-c,cert-msc51-cpp): the same orders in every run

void wait_for(Wait wait) {
    Thread &self = threads[threadIdx.x];
    void *saved = nullptr;
    self.wait = wait;
    __sanitizer_start_switch_fiber(&saved, scheduler_stack, scheduler_stack_bytes);
    switch_to(scheduler, self.place, nullptr);
    __sanitizer_finish_switch_fiber(saved, &scheduler_stack, &scheduler_stack_bytes);
}

void thread_main() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_bytes);
    for (;;) {
        (*body)();
        wait_for(Wait::finished);
    }
}

void resume(unsigned number) {
    static ucontext_t start;
    Thread &thread = threads[number];
    const bool fresh = !std::exchange(thread.started, true);
    void *saved = nullptr;
    threadIdx = {number, 0, 0};
    if (fresh) {
        getcontext(&start);
        start.uc_stack = {thread.stack, 0, stack_bytes};
        makecontext(&start, thread_main, 0);
    }
    __sanitizer_start_switch_fiber(&saved, thread.stack, stack_bytes);
    switch_to(thread.place, scheduler, fresh ? &start : nullptr);
    __sanitizer_finish_switch_fiber(saved, nullptr, nullptr);
}

// A coroutine serves one block after another, unless a failed one has left it stuck.
void prepare(Thread &thread) {
    if (thread.wait != Wait::finished) {
        thread.started = false;
        thread.stack = mmap(nullptr, stack_bytes, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    }
    thread.wait = Wait::nothing;
}

// Lets the lanes of a mask go on once all of them wait with that same mask.
void release_warp(unsigned number, std::vector<unsigned> &ready) {
    const unsigned first = number / warp_size * warp_size, mask = threads[number].mask;
    for (unsigned turn = 0; turn < warp_size; turn++) {
        const unsigned lane = (number + 1 + turn) % warp_size;
        const bool named = (mask >> lane & 1) != 0;
        if (named && (first + lane >= blockDim.x || threads[first + lane].wait != Wait::warp ||
                      threads[first + lane].mask != mask))
            return;
    }
    for (unsigned lane = 0; lane < warp_size; lane++) {
        if ((mask >> lane & 1) == 0)
            continue;
        threads[first + lane].wait = Wait::nothing;
        threads[first + lane].shown = threads[first + lane].offered;
        ready.push_back(first + lane);
    }
}

// A barrier that some threads never reach is undefined on a GPU, and an error here.
cudaError_t run_block() {
    std::vector<unsigned> ready;
    for (unsigned number = 0; number < blockDim.x; number++)
        prepare(threads[number]);
    const auto all_wait = [](Wait wait) {
        return std::all_of(threads, threads + blockDim.x,
                           [=](const Thread &t) { return t.wait == wait; });
    };
    do {
        ready.resize(blockDim.x);
        std::iota(ready.begin(), ready.end(), 0);
        while (!ready.empty()) {
            std::swap(ready[dice() % ready.size()], ready.back());
            const unsigned number = ready.back();
            ready.pop_back();
            resume(number);
            if (threads[number].wait == Wait::warp)
                release_warp(number, ready);
        }
    } while (all_wait(Wait::block));
    return all_wait(Wait::finished) ? cudaSuccess : cudaErrorLaunchFailure;
}

cudaError_t run_grid(const cudaLaunchConfig_t &config, const std::function<void()> &thread) {
    auto *shared = reinterpret_cast<unsigned char *>(block_memory);
    std::vector<unsigned> blocks(config.gridDim.x);
    std::iota(blocks.begin(), blocks.end(), 0);
    std::shuffle(blocks.begin(), blocks.end(), dice);
    gridDim = config.gridDim;
    blockDim = config.blockDim;
    body = &thread;
    std::memset(shared, 0xff, sizeof block_memory);
    for (const unsigned block : blocks) {
        blockIdx = {block, 0, 0};
        std::memset(shared, 0xff, config.dynamicSmemBytes);
        if (run_block() != cudaSuccess)
            return cudaErrorLaunchFailure;
    }
    const unsigned char *spare = shared + config.dynamicSmemBytes;
    return *spare == 0xff && std::memcmp(spare, spare + 1,
                                         sizeof block_memory - config.dynamicSmemBytes - 1) == 0
               ? cudaSuccess
               : cudaErrorIllegalAddress;
}

std::vector<uintptr_t> words_of(const Arguments &arguments) {
    std::vector<uintptr_t> words;
    for (const std::vector<char> &bytes : arguments)
        for (size_t at = 0; at + sizeof(uintptr_t) <= bytes.size(); at += sizeof(uintptr_t))
            std::memcpy(&words.emplace_back(), &bytes[at], sizeof(uintptr_t));
    return words;
}

} // namespace

cudaError_t launch(const cudaLaunchConfig_t &config, const void *kernel, Arguments arguments,
                   std::function<void()> thread) {
    const Call call;
    const std::vector<uintptr_t> words = words_of(arguments);
    const dim3 grid = config.gridDim, block = config.blockDim;
    if (grid.x == 0 || grid.x > INT32_MAX || block.x == 0 || block.x > most_threads)
        return cudaErrorInvalidConfiguration;
    if (!controls.has_kernel_image)
        return cudaErrorNoKernelImageForDevice;
    if (grid.y * grid.z * block.y * block.z != 1)
        return cudaErrorNotSupported;
    if (call.fails || config.dynamicSmemBytes > shared_limit ||
        words.size() * sizeof(uintptr_t) > 4096)
        return cudaErrorInvalidValue;
    if (std::any_of(words.begin(), words.end(), is_host_address))
        return enqueue(config.stream, [] { return cudaErrorIllegalAddress; });
    controls.launches++;
    return enqueue(config.stream, [config, kernel, arguments = std::move(arguments),
                                   thread = std::move(thread)] {
        const std::optional<cudaError_t> interpreted = interpret(config, kernel, arguments);
        return interpreted ? *interpreted : run_grid(config, thread);
    });
}

} // namespace emulator

using namespace emulator;

void __syncthreads() { wait_for(Wait::block); }

void __syncwarp(unsigned mask) {
    threads[threadIdx.x].mask = mask;
    wait_for(Wait::warp);
}

// `shown` is safe to read afterwards: it changes only once this lane has joined the next exchange.
double __shfl_down_sync(unsigned mask, double value, unsigned distance) {
    const unsigned self = threadIdx.x, lane = self % warp_size + distance;
    threads[self].offered = value;
    __syncwarp(mask);
    if (lane >= warp_size)
        return value;
    return (mask >> lane & 1) != 0 ? threads[self + distance].shown
                                   : std::numeric_limits<double>::quiet_NaN();
}

int __any_sync(unsigned mask, int predicate) {
    const unsigned first = threadIdx.x / warp_size * warp_size;
    threads[threadIdx.x].offered = predicate;
    __syncwarp(mask);
    for (unsigned lane = 0; lane < warp_size; lane++)
        if ((mask >> lane & 1) != 0 && threads[first + lane].shown != 0)
            return 1;
    return 0;
}
