/* The hot kernel. Warps take turns at one list of items, and each item has sums of its own. Every
 * sum has a fixed order, so a section gets the same bits whichever warps serve it, and in any
 * batch. */
#include "cuda/device.cuh"

extern __shared__ double block_memory[];

namespace gridlasso {
namespace {

/* A warp adds up a square of the curvature at a time, through a table in shared memory whose odd
 * width keeps its rows on different banks. */
constexpr unsigned side = 4, table_rows = side * side, table_width = GL_TILE + 1;
constexpr unsigned every_lane = 0xffffffffU;
constexpr size_t shared_bytes = sizeof(double) * block_tiles * table_rows * table_width;

template <typename Cells> __device__ Cells *own_scratch(double *memory, const Batch &batch) {
    constexpr size_t cells = sizeof(Cells) / sizeof(double) / GL_TILE;
    return reinterpret_cast<Cells *>(memory +
                                     gl_tiled(thread_number(), 0, cells * batch.horizon, GL_TILE));
}

template <Variant variant>
GL_KERNEL void respond_at(const Batch &batch, size_t section, size_t position, double *tally) {
    const gl_terms *terms = &batch.requests[section].terms;
    const double *price = batch.prices + section * batch.horizon;
    gl_household h;
    h.at = own_scratch<gl_scratch>(batch.scratch, batch);
    h.flags = batch.flags + gl_tiled(thread_number(), 0, batch.horizon, GL_TILE);
    h.usual_radius = 0; /* this thread's last household lay far away */
    h.billed = variant == Variant::billed;
    h.limited = variant == Variant::limited || h.billed;
    h.step_hours = batch.step_hours;
    h.steps = static_cast<int>(batch.horizon);
    h.bounded_steps = static_cast<int>(batch.bounded_steps);
    gl_household_memory memory;
    memory.battery = batch.battery(position);
    memory.centre = batch.schedule_of(terms->centre, position);
    memory.guess = batch.schedule_of(terms->guess, position);
    memory.out = batch.cells_of(terms->out, position);
    const bool priced_out = gl_priced_out(terms, batch.incentives[section], memory.battery);
    bool acts = false, obliged = false;
    if constexpr (variant == Variant::limited || variant == Variant::billed) {
        const gl_limits_memory limits = batch.limits_of(batch.sections[section].pool, position);
        h.limits = own_scratch<gl_step_limits>(batch.step_limits, batch);
        obliged = gl_known_obliged(&limits);
        h.meter = h.billed ? own_scratch<gl_step_meter>(batch.step_meters, batch) : nullptr;
        acts = h.billed ? gl_respond_billed(&h, terms, price, &memory, &limits, tally)
                        : gl_respond_limited(&h, terms, price, &memory, &limits, priced_out, tally);
    } else if constexpr (variant == Variant::admm) {
        const gl_admm_memory more = {
            reinterpret_cast<gl_multiplier *>(batch.multipliers +
                                              gl_tiled(position, 0, batch.cells(), GL_TILE)),
            own_scratch<gl_iterate>(batch.iterates, batch)};
        acts = gl_respond_in_admm(&h, terms, price, &memory, more, priced_out, tally);
    } else {
        acts = gl_respond(&h, terms, price, &memory, priced_out, tally);
    }
    if (terms->kind == GL_PASS_WORTH) {
        batch.worths[position] = gl_worth(memory.battery, tally[GL_BOUND], obliged);
        tally[GL_BOUND] = only(obliged, tally[GL_BOUND]);
    }
    batch.acting(terms->out, position) = acts ? 1 : 0;
}

/* Each lane brings a value for every row. Returns to lane r the sum of row r over the warp. */
GL_KERNEL double add_rows(const double (&values)[table_rows]) {
    const unsigned lane = threadIdx.x % GL_TILE;
    double *table = block_memory + threadIdx.x / GL_TILE * (size_t{table_rows} * table_width);
#pragma unroll
    for (unsigned row = 0; row < table_rows; row++)
        table[row * table_width + lane] = values[row];
    __syncwarp();
    const double *half = table + (lane % table_rows * table_width + lane / table_rows * table_rows);
    double sum = half[0];
#pragma unroll
    for (unsigned column = 1; column < table_rows; column++)
        sum += half[column];
    __syncwarp();
    return sum + __shfl_down_sync(every_lane, sum, table_rows);
}

/* Adds the warp's value(k) to sum_at(k), for every k below `count`. */
template <typename Values, typename Sums>
GL_KERNEL void add_series(Values value, unsigned count, Sums sum_at) {
    const unsigned lane = threadIdx.x % GL_TILE;
    for (unsigned first = 0; first < count; first += table_rows) {
        double values[table_rows];
#pragma unroll
        for (unsigned row = 0; row < table_rows; row++)
            values[row] = first + row < count ? value(first + row) : 0;
        const double sum = add_rows(values);
        if (lane < table_rows && first + lane < count)
            sum_at(first + lane) += sum;
    }
}

/* Steps beyond the horizon repeat its last, and their sums are dropped. */
GL_KERNEL const gl_scratch &step_or_last(const gl_scratch *at, unsigned n, unsigned steps) {
    return at[n < steps ? n : steps - 1];
}

/* The squares of the rows from `top` on, leftwards from the diagonal. Their entries share their
 * factors, which are so loaded once. A household has stretch terms only while it `reaches`. */
template <bool radial>
GL_KERNEL void add_squares(const gl_scratch *at, unsigned top, unsigned steps, bool present,
                           double *sums) {
    const unsigned lane = threadIdx.x % GL_TILE;
    gl_factors later[side] = {};
    bool reaches = false;
#pragma unroll
    for (unsigned i = 0; present && i < side; i++) {
        later[i].right = step_or_last(at, top + i, steps).right;
        later[i].radial = radial ? step_or_last(at, top + i, steps).radial : 0;
        reaches = reaches || later[i].right != 0;
    }
#pragma unroll
    for (unsigned i = 0; reaches && i < side; i++)
        later[i].stretch = step_or_last(at, top + i, steps).stretch;
    for (unsigned left = top + side; left > 0;) {
        left -= side;
        reaches = reaches && step_or_last(at, left + side - 1, steps).stretch <= later[0].stretch;
        if (!radial && __any_sync(every_lane, reaches) == 0)
            return;
        double values[table_rows] = {};
#pragma unroll
        for (unsigned j = 0; radial && present && j < side; j++) {
            const gl_factors earlier = {0, 0, 0, step_or_last(at, left + j, steps).radial};
#pragma unroll
            for (unsigned i = 0; i < side; i++)
                values[i * side + j] = gl_add_radial_term(0, later[i], earlier);
        }
#pragma unroll
        for (unsigned j = 0; reaches && j < side; j++) {
            const gl_scratch &step = step_or_last(at, left + j, steps);
            const gl_factors earlier = {step.left, 0, step.stretch, 0};
#pragma unroll
            for (unsigned i = 0; i < side; i++)
                values[i * side + j] = gl_add_stretch_term(values[i * side + j], later[i], earlier);
        }
        const double sum = add_rows(values);
        const unsigned n = top + lane / side, j = left + lane % side;
        if (lane < table_rows && n < steps && j <= n)
            sums[gl_packed_index(n, j)] += sum;
    }
}

template <bool radial>
GL_KERNEL void add_curvature(const gl_scratch *at, unsigned steps, bool present, double *sums) {
    add_series([&](unsigned n) { return present ? at[n].diagonal : 0; }, steps,
               [&](unsigned n) -> double & { return sums[gl_packed_diagonal(n)]; });
    __syncwarp();
    for (unsigned top = 0; top < steps; top += side)
        add_squares<radial>(at, top, steps, present, sums);
    __syncwarp();
}

/* Adds the households in the warp's scratch to its sums. `present` says that this lane has one. */
template <Variant variant>
GL_KERNEL void add_up(const Batch &batch, const gl_terms *terms, bool present, double *sums) {
    const gl_scratch *at = own_scratch<gl_scratch>(batch.scratch, batch);
    const auto steps = static_cast<unsigned>(batch.horizon);
    double *rest = sums + GL_TALLIES + steps;
    const auto in = [](double *series) {
        return [=](unsigned n) -> double & { return series[n]; };
    };
    add_series([&](unsigned n) { return present ? at[n].flow : 0; }, steps, in(sums + GL_TALLIES));
    if (gl_sums_flow_alone(terms))
        return;
    if constexpr (variant == Variant::admm) {
        add_series([&](unsigned n) { return present ? at[n].copy_flow : 0; }, steps, in(rest));
        add_series([&](unsigned n) { return present ? at[n].drift_flow : 0; }, steps,
                   in(rest + steps));
    } else if (variant == Variant::billed || terms->norm == 1) {
        add_curvature<false>(at, steps, present, rest);
    } else {
        add_curvature<true>(at, steps, present, rest);
    }
}

template <Variant variant>
GL_KERNEL void run_item(const Batch &batch, size_t place, uint32_t item, Stint stint) {
    const unsigned lane = threadIdx.x % GL_TILE;
    const Place own = batch.places[place];
    const gl_terms *terms = &batch.requests[own.section].terms;
    if (!serves(variant, terms))
        return;
    const uint32_t items = batch.places[place + 1].first_item - own.first_item;
    double *sums = batch.item_sums + item * batch.sums_size;
    for (uint32_t turn = stint.first_turn; turn < stint.end_turn; turn++) {
        const uint32_t first = (turn * items + item - own.first_item) * GL_TILE,
                       awake = batch.awake_in(own.section);
        if (first >= awake)
            return;
        for (size_t k = lane; turn == 0 && k < batch.sums_filled(terms); k += GL_TILE)
            sums[k] = 0;
        __syncwarp();
        const uint32_t *list =
            batch.awake_list + batch.awake_before[batch.sections[own.section].first];
        double tally[table_rows] = {};
        static_assert(GL_TALLIES <= table_rows, "the tallies are added up in one go");
        if (first + lane < awake)
            respond_at<variant>(batch, own.section, list[first + lane], tally);
        const double sum = add_rows(tally);
        if (lane < GL_TALLIES)
            sums[lane] += sum;
        add_up<variant>(batch, terms, first + lane < awake, sums);
    }
}

} // namespace

/* A variant that would spill gets more registers, and so fewer blocks at a time. */
template <Variant variant>
constexpr unsigned blocks_of = variant == Variant::admm || variant == Variant::billed ||
                                       (variant == Variant::limited && GL_SLOW_FP64)
                                   ? 2
                                   : resident_blocks;

/* Items in a row go to different blocks, so that a short list still reaches every multiprocessor.
 * The emulator finds this kernel by its name. */
template <Variant variant>
__global__ void __launch_bounds__(block_threads, blocks_of<variant>)
    response_kernel(Batch batch, size_t active, Stint stint) {
    for (uint32_t item = stint.first_item + threadIdx.x / GL_TILE * gridDim.x + blockIdx.x;
         item < stint.end_item; item += gridDim.x * block_tiles)
        run_item<variant>(
            batch,
            first_that(active, [&](size_t p) { return item < batch.places[p + 1].first_item; }),
            item, stint);
}

cudaError_t find_kernels() {
    cudaFuncAttributes attributes = {};
    return cudaFuncGetAttributes(&attributes,
                                 reinterpret_cast<const void *>(&response_kernel<Variant::plain>));
}

cudaError_t respond(const Batch &batch, size_t active, Stint stint, Variant variant,
                    cudaStream_t stream) {
    void (*const kernels[])(Batch, size_t, Stint) = {
        response_kernel<Variant::plain>, response_kernel<Variant::limited>,
        response_kernel<Variant::admm>, response_kernel<Variant::billed>};
    return launch(kernels[static_cast<int>(variant)],
                  gl_min_size(stint.end_item - stint.first_item, batch.blocks), shared_bytes,
                  stream, batch, active, stint);
}

} // namespace gridlasso
