/* Sizes and allocates everything but limits up front; nothing is allocated while solving. */
#include "backends/cuda/state.cuh"

#include <algorithm>

namespace gridlasso {
namespace {

constexpr size_t blocks_per_multiprocessor = 2;
constexpr size_t most_staged_values = size_t{1} << 21;

/* Goes over the state's arrays twice: to add up their sizes, then to allocate them. */
class Allocator {
  public:
    Allocator(State &state, bool for_real) : state(state), for_real(for_real) {}

    template <typename T> T *device(size_t count) {
        const size_t size = std::max<size_t>(count, 1) * sizeof(T);
        void *memory = nullptr;
        bytes += size;
        if (!for_real)
            return nullptr;
        state.device_memory.emplace_back();
        check(cudaMalloc(&memory, size), "allocating the batch");
        state.device_memory.back().reset(memory);
        return static_cast<T *>(memory);
    }

    template <typename T> Mirrored<T> mirrored(size_t count) {
        void *memory = nullptr;
        if (for_real) {
            state.pinned_memory.emplace_back();
            check(cudaMallocHost(&memory, std::max<size_t>(count, 1) * sizeof(T)),
                  "allocating pinned host memory");
            state.pinned_memory.back().reset(memory);
        }
        return {static_cast<T *>(memory), device<T>(count)};
    }

    size_t bytes = 0;

  private:
    State &state;
    bool for_real;
};

size_t scratch_values(const State &state, size_t step_bytes) {
    return state.batch.scratch_bytes(step_bytes) / sizeof(double);
}

size_t allocate(State &state, bool for_real) {
    Allocator memory(state, for_real);
    Batch &batch = state.batch;
    const bool newton = state.config.method == GRIDLASSO_METHOD_NEWTON,
               iterative = state.config.projection != GRIDLASSO_PROJECTION_EXACT;
    const size_t n = batch.horizon, pools = batch.pools, positions = batch.positions,
                 blocks = pools * batch.workers;
    const size_t systems = newton ? pools : 0;
    batch.extents = memory.device<Extent>(pools);
    batch.block_pool = memory.device<uint32_t>(positions / block_threads);
    batch.batteries = memory.device<double>(positions * GL_BATTERY_FIELDS);
    batch.schedules = memory.device<double>(state.config.slots * positions * batch.cells());
    batch.multipliers = memory.device<double>(newton ? 0 : positions * batch.cells());
    batch.directions = memory.device<double>(state.config.one_way ? positions * n : 0);
    batch.limits = memory.device<gl_owners>(pools);
    batch.acts = memory.device<uint8_t>(state.config.slots * positions);
    batch.worths = memory.device<double>(positions);
    batch.sets = memory.device<unsigned char>(positions);
    batch.active = memory.device<uint32_t>(pools);
    batch.awake = memory.device<uint32_t>(positions + 1);
    batch.awake_before = memory.device<uint32_t>(positions + 1);
    batch.awake_list = memory.device<uint32_t>(positions);
    batch.factors = memory.device<double>(systems * n * n);
    batch.moves = memory.device<double>(systems * n);
    batch.infos = memory.device<int>(pools + 1);
    batch.incentives = memory.device<gl_incentive>(pools);
    batch.scratch = memory.device<double>(blocks * scratch_values(state, sizeof(gl_scratch)));
    batch.iterates =
        memory.device<double>(iterative ? blocks * scratch_values(state, sizeof(gl_iterate)) : 0);
    batch.partial_sums = memory.device<double>(blocks * batch.sums_size);
    state.requests = memory.mirrored<Request>(pools);
    state.inputs = memory.mirrored<double>(pools * n + systems * (n + gl_packed_size(n)));
    state.results = memory.mirrored<double>(pools * batch.result_size());
    state.staging = memory.mirrored<double>(state.staging_size);
    state.positions = memory.mirrored<uint32_t>(state.positions_size);
    state.places = memory.device<uint32_t>(pools);
    state.ones = memory.device<double>(batch.workers);
    state.factor_pointers = memory.device<double *>(systems);
    state.move_pointers = memory.device<double *>(systems);
    state.scan_memory = memory.device<char>(state.scan_bytes);
    return memory.bytes;
}

/* The number of workers depends on the device but not on its load, so results repeat. */
void plan(State &state, const cudaDeviceProp &properties) {
    const gl_backend_config &config = state.config;
    Batch &batch = state.batch;
    batch.horizon = config.horizon;
    batch.bounded_steps = config.horizon - (config.terminal == GRIDLASSO_TERMINAL_FREE ? 1 : 0);
    batch.terminal = config.terminal;
    batch.step_hours = config.step_hours;
    batch.pools = config.pools;
    batch.sums_size = gl_sums_size(config.horizon, config.method);
    size_t largest = 1;
    for (size_t p = 0; p < config.pools; p++) {
        const size_t end = batch.positions + blocks_for(config.households[p]) * block_threads;
        state.extents.push_back({batch.positions, config.households[p], end});
        batch.positions = end;
        largest = std::max(largest, config.households[p]);
    }
    const size_t block_bytes =
        sizeof(double) *
        (scratch_values(state, sizeof(gl_scratch) + sizeof(gl_iterate)) + batch.sums_size);
    const size_t blocks =
        std::min(blocks_per_multiprocessor * static_cast<size_t>(properties.multiProcessorCount),
                 properties.totalGlobalMem / 8 / block_bytes);
    batch.workers = std::clamp<size_t>(gl_divide_up(blocks, config.pools), 1, blocks_for(largest));
    state.staging_size =
        std::min(most_staged_values, largest * std::max<size_t>(batch.cells(), GL_BATTERY_FIELDS));
    state.positions_size = std::min(largest, state.staging_size / 2);
    /* A scan keeps a few words for each thousand or so items; this is a wide margin. */
    state.scan_bytes = (size_t{1} << 16) + (batch.positions + batch.pools) / 4;
}

void initialise(State &state) {
    Batch &batch = state.batch;
    const size_t n = batch.horizon;
    batch.requests = state.requests.device;
    batch.prices = state.inputs.device;
    batch.results = state.results.device;
    std::vector<uint32_t> block_pool;
    std::vector<double *> factors, moves;
    for (size_t p = 0; p < batch.pools; p++)
        block_pool.resize(state.extents[p].end / block_threads, static_cast<uint32_t>(p));
    if (state.config.method == GRIDLASSO_METHOD_NEWTON) {
        batch.gradients = batch.prices + batch.pools * n;
        batch.matrices = batch.gradients + batch.pools * n;
        for (size_t p = 0; p < batch.pools; p++) {
            factors.push_back(batch.factors + p * n * n);
            moves.push_back(batch.moves + p * n);
        }
    }
    state.send(batch.extents, state.extents);
    state.send(batch.limits, std::vector<gl_owners>(batch.pools));
    state.send(batch.block_pool, block_pool);
    state.send(state.factor_pointers, factors);
    state.send(state.move_pointers, moves);
    state.send(state.ones, std::vector<double>(batch.workers, 1));
    check(cudaMemsetAsync(batch.acts, 0, state.config.slots * batch.positions, state.stream.get()),
          "clearing the schedules");
    check(cudaMemsetAsync(batch.sets, 0, batch.positions, state.stream.get()), "clearing the sets");
    check(cudaMemsetAsync(batch.awake, 0, (batch.positions + 1) * sizeof(uint32_t),
                          state.stream.get()),
          "clearing the flags");
    /* cuSOLVER's solve writes its info only on an error. */
    check(cudaMemsetAsync(batch.infos, 0, (batch.pools + 1) * sizeof(int), state.stream.get()),
          "clearing the flags");
    state.finish("setting up the batch");
}

} // namespace

State::State(const gl_backend_config &config) : config(config) {
    const cudaDeviceProp properties = usable_device(config.device);
    const OnDevice on(config.device);
    cudaStream_t new_stream = nullptr;
    cublasHandle_t new_blas = nullptr;
    cusolverDnHandle_t new_solver = nullptr;
    check(cudaStreamCreateWithFlags(&new_stream, cudaStreamNonBlocking), "creating a stream");
    stream.reset(new_stream);
    check_start(cublasCreate(&new_blas), "starting cuBLAS");
    blas.reset(new_blas);
    check(cublasSetStream(new_blas, new_stream), "starting cuBLAS");
    check_start(cusolverDnCreate(&new_solver), "starting cuSOLVER");
    solver.reset(new_solver);
    check(cusolverDnSetStream(new_solver, new_stream), "starting cuSOLVER");

    plan(*this, properties);
    size_t free_bytes = 0, total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "asking for the free memory");
    bytes_held = allocate(*this, false);
    if (bytes_held > free_bytes || batch.positions >= INT32_MAX)
        fail(GRIDLASSO_NO_MEMORY,
             "%zu problem%s of %zu households and %zu steps need%s %.0f MB, but device %d (%s) has "
             "%.0f MB free; "
             "use fewer households or steps, share them between GPUs with --mpi, or use the cpu "
             "backend",
             config.pools, config.pools == 1 ? "" : "s", config.households[0], config.horizon,
             config.pools == 1 ? "s" : "", 1e-6 * static_cast<double>(bytes_held), config.device,
             properties.name, 1e-6 * static_cast<double>(free_bytes));
    allocate(*this, true);
    initialise(*this);
}

} // namespace gridlasso
