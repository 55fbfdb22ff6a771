/* Sizes everything but limits up front, and takes it in one piece for a batch and all its samples.
 */
#include "backends/cuda/state.cuh"

#include <algorithm>
#include <numeric>

namespace gridlasso {
namespace {

constexpr size_t most_staged_values = size_t{1} << 21, alignment = 256;
/* A section has an item for each tile, up to so many for each resident warp, or to what these bytes
 * of sums allow. */
constexpr size_t items_per_warp = 3, item_sums_bytes = size_t{512} << 20, affordable_items = 8;

/* Deals out memory in order. Without any, it only adds up the sizes. */
struct Dealer {
    char *memory = nullptr;
    size_t used = 0;

    template <typename T> T *take(size_t count) {
        const size_t first = used;
        used += gl_divide_up(std::max<size_t>(count, 1) * sizeof(T), alignment) * alignment;
        return memory != nullptr ? reinterpret_cast<T *>(memory + first) : nullptr;
    }
};

struct Dealers {
    Dealer own, passing, pinned; /* the last two are needed only within a call */

    template <typename T> Mirrored<T> mirrored(size_t count) {
        return {pinned.take<T>(count), passing.take<T>(count)};
    }
};

size_t scratch_values(const Layout &layout, size_t step_bytes) {
    return layout.batch.scratch_bytes(step_bytes) / sizeof(double);
}

size_t count_items(const Layout &layout) {
    return std::accumulate(layout.items.begin(), layout.items.end(), size_t{0});
}

/* With feeders the host moves the prices. */
size_t count_systems(const Layout &layout) {
    const bool moves = layout.config.method == GRIDLASSO_METHOD_NEWTON && !layout.config.feeders;
    return moves ? layout.batch.section_count : 0;
}

void deal_out(Layout &layout, Dealers &memory) {
    Batch &batch = layout.batch;
    const bool newton = layout.config.method == GRIDLASSO_METHOD_NEWTON,
               iterative = layout.config.projection != GRIDLASSO_PROJECTION_EXACT;
    const size_t n = batch.horizon, pools = layout.config.pools, sections = batch.section_count,
                 positions = batch.positions, blocks = batch.blocks;
    const size_t systems = count_systems(layout);
    batch.extents = memory.own.take<Extent>(pools);
    batch.sections = memory.own.take<gl_section>(sections);
    batch.batteries = memory.own.take<double>(positions * GL_BATTERY_FIELDS);
    batch.schedules = memory.own.take<double>(layout.config.slots * positions * batch.cells());
    batch.multipliers = memory.own.take<double>(newton ? 0 : positions * batch.cells());
    batch.directions = memory.own.take<double>(layout.config.one_way ? positions * n : 0);
    batch.limits = memory.own.take<gl_owners>(pools);
    batch.acts = memory.own.take<uint8_t>(layout.config.slots * positions);
    batch.worths = memory.own.take<double>(positions);
    batch.sets = memory.own.take<unsigned char>(positions);
    batch.awake = memory.own.take<uint32_t>(positions + 1);
    batch.awake_before = memory.passing.take<uint32_t>(positions + 1);
    batch.awake_list = memory.passing.take<uint32_t>(positions);
    batch.factors = memory.passing.take<double>(systems * n * n);
    batch.moves = memory.passing.take<double>(systems * n);
    batch.infos = memory.own.take<int>(sections + 1);
    batch.incentives = memory.passing.take<gl_incentive>(sections);
    batch.scratch =
        memory.passing.take<double>(blocks * scratch_values(layout, sizeof(gl_scratch)));
    batch.flags = memory.passing.take<gl_flags>(blocks * block_threads * n);
    batch.iterates = memory.passing.take<double>(
        iterative ? blocks * scratch_values(layout, sizeof(gl_iterate)) : 0);
    batch.item_sums = memory.passing.take<double>(count_items(layout) * batch.sums_size);
    layout.requests = memory.mirrored<Request>(sections);
    layout.places = memory.mirrored<Place>(sections + 1);
    layout.inputs = memory.mirrored<double>(sections * n + systems * (n + gl_packed_size(n)));
    layout.results = memory.mirrored<double>(sections * batch.result_size());
    layout.staging = memory.mirrored<double>(2 * layout.staging_size);
    layout.positions = memory.mirrored<uint32_t>(2 * layout.positions_size);
    layout.factor_pointers = memory.own.take<double *>(systems);
    layout.move_pointers = memory.own.take<double *>(systems);
}

Layout plan(const gl_backend_config &config, const cudaDeviceProp &properties) {
    Layout layout;
    layout.config = config;
    Batch &batch = layout.batch;
    batch.horizon = config.horizon;
    batch.bounded_steps = config.horizon - (config.terminal == GRIDLASSO_TERMINAL_FREE ? 1 : 0);
    batch.terminal = config.terminal;
    batch.step_hours = config.step_hours;
    batch.section_count = config.section_count;
    batch.sums_size = gl_sums_size(config.horizon, config.method);
    size_t largest = 1;
    for (size_t p = 0; p < config.pools; p++) {
        layout.extents.push_back({batch.positions, config.households[p]});
        batch.positions += gl_divide_up(config.households[p], GL_TILE) * GL_TILE;
        largest = std::max(largest, config.households[p]);
    }
    const size_t block_bytes = batch.scratch_bytes(sizeof(gl_scratch) + sizeof(gl_iterate));
    const size_t resident =
        std::clamp<size_t>(properties.totalGlobalMem / 8 / block_bytes, 1,
                           resident_blocks * static_cast<size_t>(properties.multiProcessorCount));
    const size_t items =
        std::min(std::max(item_sums_bytes / (batch.sums_size * sizeof(double)), affordable_items),
                 items_per_warp * block_tiles * resident);
    for (size_t s = 0; s < config.section_count; s++) {
        const gl_section given = config.sections[s];
        const size_t first = layout.extents[given.pool].first;
        layout.sections.push_back({given.pool, first + given.first, first + given.end});
        layout.items.push_back(
            static_cast<uint32_t>(std::min(items, gl_divide_up(given.end - given.first, GL_TILE))));
    }
    batch.blocks = std::clamp<size_t>(count_items(layout), 1, resident);
    layout.staging_size =
        std::min(most_staged_values, largest * std::max<size_t>(batch.cells(), GL_BATTERY_FIELDS));
    layout.positions_size = std::min(largest, layout.staging_size / 2);
    return layout;
}

struct Sizes {
    size_t own, passing, pinned;
};

/* For a batch and its samples. Those are taken to have all that the batch has, but for feeders. */
Sizes measure(gl_backend_config config, const cudaDeviceProp &properties) {
    Layout layout = plan(config, properties);
    Dealers memory;
    deal_out(layout, memory);
    std::vector<size_t> households, totals;
    std::vector<gl_section> sections;
    for (size_t p = 0; p < config.pools; p++) {
        households.push_back(gl_sample_size(config.households[p], config.totals[p]));
        totals.push_back(gl_sample_size(config.totals[p], config.totals[p]));
        sections.push_back({p, 0, households[p]});
    }
    config.households = households.data();
    config.totals = totals.data();
    config.sections = sections.data();
    config.section_count = config.pools;
    config.feeders = false;
    const bool sampled = config.method == GRIDLASSO_METHOD_NEWTON &&
                         std::accumulate(totals.begin(), totals.end(), size_t{0}) > 0;
    const Sizes sample = sampled ? measure(config, properties) : Sizes{};
    return {memory.own.used + sample.own, std::max(memory.passing.used, sample.passing),
            std::max(memory.pinned.used, sample.pinned)};
}

void start_libraries(Resources &shared) {
    cudaStream_t stream = nullptr;
    cusolverDnHandle_t solver = nullptr;
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
    shared.stream.reset(stream);
    check_start(cusolverDnCreate(&solver), "starting cuSOLVER");
    shared.solver.reset(solver);
    check(cusolverDnSetStream(solver, stream), "starting cuSOLVER");
}

void take_memory(Resources &shared, const gl_backend_config &config) {
    const Sizes sizes = measure(config, shared.properties);
    shared.bytes_taken = sizes.passing;
    shared.bytes_held = shared.arena_bytes = sizes.passing + sizes.own;
    size_t free_bytes = 0, total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "asking for the free memory");
    const size_t positions = std::accumulate(config.households, config.households + config.pools,
                                             config.pools * GL_TILE);
    if (shared.arena_bytes > free_bytes || positions >= INT32_MAX)
        fail(GRIDLASSO_NO_MEMORY,
             "%zu problem%s of %zu households and %zu steps need%s %.0f MB, but device %d (%s) has "
             "%.0f MB free; use fewer households or steps, share them between GPUs with --mpi, or "
             "use the cpu backend",
             config.pools, config.pools == 1 ? "" : "s", config.households[0], config.horizon,
             config.pools == 1 ? "s" : "", 1e-6 * static_cast<double>(shared.arena_bytes),
             config.device, shared.properties.name, 1e-6 * static_cast<double>(free_bytes));
    void *memory = nullptr;
    check(cudaMalloc(&memory, shared.arena_bytes), "allocating the batch");
    shared.arena.reset(memory);
    check(cudaMallocHost(&memory, sizes.pinned), "allocating pinned host memory");
    shared.pinned.reset(memory);
}

std::shared_ptr<Resources> resources_for(const gl_backend_config &config) {
    if (config.larger != nullptr)
        return static_cast<State *>(config.larger)->shared;
    auto shared = std::make_shared<Resources>();
    shared->properties = usable_device(config.device);
    start_libraries(*shared);
    take_memory(*shared, config);
    return shared;
}

void initialise(State &state) {
    Batch &batch = state.batch;
    const size_t n = batch.horizon;
    batch.requests = state.requests.device;
    batch.prices = state.inputs.device;
    batch.results = state.results.device;
    batch.places = state.places.device;
    std::vector<double *> factors, moves;
    if (count_systems(state) > 0) {
        batch.gradients = batch.prices + batch.section_count * n;
        batch.matrices = batch.gradients + batch.section_count * n;
        for (size_t s = 0; s < batch.section_count; s++) {
            factors.push_back(batch.factors + s * n * n);
            moves.push_back(batch.moves + s * n);
        }
    }
    const std::vector<gl_owners> no_limits(state.config.pools);
    Sender sender(state);
    sender.send(batch.extents, state.extents);
    sender.send(batch.sections, state.sections);
    sender.send(batch.limits, no_limits);
    sender.send(state.factor_pointers, factors);
    sender.send(state.move_pointers, moves);
    check(cudaMemsetAsync(batch.acts, 0, state.config.slots * batch.positions, state.stream),
          "clearing the schedules");
    check(cudaMemsetAsync(batch.sets, 0, batch.positions, state.stream), "clearing the sets");
    check(cudaMemsetAsync(batch.awake, 0, (batch.positions + 1) * sizeof(uint32_t), state.stream),
          "clearing the flags");
    /* cuSOLVER's solve writes its info only on an error. */
    check(cudaMemsetAsync(batch.infos, 0, (batch.section_count + 1) * sizeof(int), state.stream),
          "clearing the flags");
    sender.finish("setting up the batch");
}

/* Runs what Thrust will run at its largest, so that it asks for its scratch now, when the CPU can
 * still take over. What that computes is not used. */
void rehearse_thrust(State &state) {
    const size_t *sizes = state.config.households;
    list_awake(state);
    weigh_choice(state, std::max_element(sizes, sizes + state.config.pools) - sizes, gl_choice{});
}

} // namespace

State::State(const gl_backend_config &config)
    : shared(resources_for(config)), stream(shared->stream.get()) {
    static_cast<Layout &>(*this) = plan(config, shared->properties);
    char *arena = static_cast<char *>(shared->arena.get());
    Dealers memory = {
        {arena, shared->bytes_taken}, {arena, 0}, {static_cast<char *>(shared->pinned.get()), 0}};
    deal_out(*this, memory);
    shared->bytes_taken = memory.own.used;
    if (shared->bytes_taken > shared->arena_bytes)
        fail(GRIDLASSO_DEVICE_FAILED, "%s",
             "a sample is larger than foreseen; this is a fault of gridlasso. Use the cpu backend, "
             "and please report the input");
    initialise(*this);
    if (config.larger == nullptr)
        rehearse_thrust(*this);
}

} // namespace gridlasso
