/* Sizes and allocates everything but limits up front; nothing is allocated while solving. */
#include "backends/cuda/state.cuh"

#include <algorithm>
#include <numeric>

namespace gridlasso {
namespace {

constexpr size_t blocks_per_multiprocessor = 2;
constexpr size_t most_staged_values = size_t{1} << 21;
/* A section has an item for each tile, up to the most, or to what these bytes of sums allow. */
constexpr size_t most_items = 4096, item_sums_bytes = size_t{256} << 20, affordable_items = 8;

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

size_t count_items(const State &state) {
    return std::accumulate(state.items.begin(), state.items.end(), size_t{0});
}

size_t allocate(State &state, bool for_real) {
    Allocator memory(state, for_real);
    Batch &batch = state.batch;
    const bool newton = state.config.method == GRIDLASSO_METHOD_NEWTON,
               iterative = state.config.projection != GRIDLASSO_PROJECTION_EXACT;
    const size_t n = batch.horizon, pools = state.config.pools, sections = batch.section_count,
                 positions = batch.positions, blocks = batch.blocks;
    const size_t systems = newton ? sections : 0, couplings = state.config.feeders ? sections : 0;
    batch.extents = memory.device<Extent>(pools);
    batch.sections = memory.device<gl_section>(sections);
    batch.batteries = memory.device<double>(positions * GL_BATTERY_FIELDS);
    batch.schedules = memory.device<double>(state.config.slots * positions * batch.cells());
    batch.multipliers = memory.device<double>(newton ? 0 : positions * batch.cells());
    batch.directions = memory.device<double>(state.config.one_way ? positions * n : 0);
    batch.limits = memory.device<gl_owners>(pools);
    batch.acts = memory.device<uint8_t>(state.config.slots * positions);
    batch.worths = memory.device<double>(positions);
    batch.sets = memory.device<unsigned char>(positions);
    batch.awake = memory.device<uint32_t>(positions + 1);
    batch.awake_before = memory.device<uint32_t>(positions + 1);
    batch.awake_list = memory.device<uint32_t>(positions);
    batch.factors = memory.device<double>(systems * n * n);
    batch.moves = memory.device<double>(systems * n);
    batch.couplings = memory.device<double>(couplings * n * n);
    batch.infos = memory.device<int>(sections + 1);
    batch.incentives = memory.device<gl_incentive>(sections);
    batch.scratch = memory.device<double>(blocks * scratch_values(state, sizeof(gl_scratch)));
    batch.flags = memory.device<gl_flags>(blocks * block_threads * n);
    batch.iterates =
        memory.device<double>(iterative ? blocks * scratch_values(state, sizeof(gl_iterate)) : 0);
    batch.item_sums = memory.device<double>(count_items(state) * batch.sums_size);
    state.requests = memory.mirrored<Request>(sections);
    state.places = memory.mirrored<Place>(sections + 1);
    state.inputs = memory.mirrored<double>(sections * n + systems * (n + gl_packed_size(n)));
    state.results = memory.mirrored<double>(sections * batch.result_size());
    state.coupling = memory.mirrored<double>(state.config.feeders ? n * n : 0);
    state.staging = memory.mirrored<double>(state.staging_size);
    state.positions = memory.mirrored<uint32_t>(state.positions_size);
    state.coupling_pointers = memory.device<double *>(couplings);
    state.factor_pointers = memory.device<double *>(systems);
    state.move_pointers = memory.device<double *>(systems);
    state.scan_memory = memory.device<char>(state.scan_bytes);
    return memory.bytes;
}

void plan(State &state, const cudaDeviceProp &properties) {
    const gl_backend_config &config = state.config;
    Batch &batch = state.batch;
    batch.horizon = config.horizon;
    batch.bounded_steps = config.horizon - (config.terminal == GRIDLASSO_TERMINAL_FREE ? 1 : 0);
    batch.terminal = config.terminal;
    batch.step_hours = config.step_hours;
    batch.section_count = config.section_count;
    batch.sums_size = gl_sums_size(config.horizon, config.method);
    size_t largest = 1;
    for (size_t p = 0; p < config.pools; p++) {
        state.extents.push_back({batch.positions, config.households[p]});
        batch.positions += gl_divide_up(config.households[p], GL_TILE) * GL_TILE;
        largest = std::max(largest, config.households[p]);
    }
    const size_t items = std::clamp(item_sums_bytes / (batch.sums_size * sizeof(double)),
                                    affordable_items, most_items);
    for (size_t s = 0; s < config.section_count; s++) {
        const gl_section given = config.sections[s];
        const size_t first = state.extents[given.pool].first;
        state.sections.push_back({given.pool, first + given.first, first + given.end});
        state.items.push_back(
            static_cast<uint32_t>(std::min(items, gl_divide_up(given.end - given.first, GL_TILE))));
    }
    const size_t block_bytes = batch.scratch_bytes(sizeof(gl_scratch) + sizeof(gl_iterate));
    const size_t resident =
        std::min(blocks_per_multiprocessor * static_cast<size_t>(properties.multiProcessorCount),
                 properties.totalGlobalMem / 8 / block_bytes);
    batch.blocks =
        std::max<size_t>(1, std::min(resident, blocks_for(count_items(state) * GL_TILE)));
    state.staging_size =
        std::min(most_staged_values, largest * std::max<size_t>(batch.cells(), GL_BATTERY_FIELDS));
    state.positions_size = std::min(largest, state.staging_size / 2);
    /* A scan keeps a few words for each thousand or so items; this is a wide margin. */
    state.scan_bytes = (size_t{1} << 16) + batch.positions / 4;
}

void initialise(State &state) {
    Batch &batch = state.batch;
    const size_t n = batch.horizon;
    batch.requests = state.requests.device;
    batch.prices = state.inputs.device;
    batch.results = state.results.device;
    batch.places = state.places.device;
    std::vector<double *> factors, moves, couplings;
    if (state.config.method == GRIDLASSO_METHOD_NEWTON) {
        batch.gradients = batch.prices + batch.section_count * n;
        batch.matrices = batch.gradients + batch.section_count * n;
        for (size_t s = 0; s < batch.section_count; s++) {
            factors.push_back(batch.factors + s * n * n);
            moves.push_back(batch.moves + s * n);
            if (state.config.feeders)
                couplings.push_back(batch.couplings + s * n * n);
        }
    }
    state.send(batch.extents, state.extents);
    state.send(batch.sections, state.sections);
    state.send(batch.limits, std::vector<gl_owners>(state.config.pools));
    state.send(state.factor_pointers, factors);
    state.send(state.move_pointers, moves);
    state.send(state.coupling_pointers, couplings);
    check(cudaMemsetAsync(batch.acts, 0, state.config.slots * batch.positions, state.stream.get()),
          "clearing the schedules");
    check(cudaMemsetAsync(batch.sets, 0, batch.positions, state.stream.get()), "clearing the sets");
    check(cudaMemsetAsync(batch.awake, 0, (batch.positions + 1) * sizeof(uint32_t),
                          state.stream.get()),
          "clearing the flags");
    /* cuSOLVER's solve writes its info only on an error. */
    check(cudaMemsetAsync(batch.infos, 0, (batch.section_count + 1) * sizeof(int),
                          state.stream.get()),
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
