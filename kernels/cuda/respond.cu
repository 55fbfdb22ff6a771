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

GL_KERNEL const gl_power *input(const Batch &batch, int slot, size_t position) {
    return slot != GL_IDLE && batch.acting(slot, position) != 0
               ? reinterpret_cast<const gl_power *>(batch.cell(slot, position, 0))
               : nullptr;
}

template <Variant variant>
GL_KERNEL void respond_at(const Batch &batch, size_t section, size_t position, double *tally) {
    const gl_terms *terms = &batch.requests[section].terms;
    const double *price = batch.prices + section * batch.horizon;
    gl_household h;
    h.at = own_scratch<gl_scratch>(batch.scratch, batch);
    h.limited = variant == Variant::limited;
    h.step_hours = batch.step_hours;
    h.steps = static_cast<int>(batch.horizon);
    h.bounded_steps = static_cast<int>(batch.bounded_steps);
    gl_household_memory memory;
    memory.battery = batch.battery(position);
    memory.centre = input(batch, terms->centre, position);
    memory.guess = input(batch, terms->guess, position);
    memory.out = reinterpret_cast<gl_power *>(batch.cell(terms->out, position, 0));
    const bool priced_out = gl_priced_out(terms, batch.incentives[section], memory.battery);
    const double bound = tally[GL_BOUND];
    bool acts = false, obliged = false;
    if (terms->kind == GL_PASS_WORTH)
        tally[GL_BOUND] = 0;
    if constexpr (variant == Variant::limited) {
        const gl_limits_memory limits = batch.limits_of(batch.sections[section].pool, position);
        h.limits = own_scratch<gl_step_limits>(batch.step_limits, batch);
        obliged = gl_known_obliged(&limits);
        acts = gl_respond_limited(&h, terms, price, &memory, &limits, priced_out, tally);
    } else if constexpr (variant == Variant::admm) {
        const gl_admm_memory more = {
            reinterpret_cast<gl_power *>(batch.multipliers +
                                         gl_tiled(position, 0, batch.cells(), GL_TILE)),
            own_scratch<gl_iterate>(batch.iterates, batch)};
        acts = gl_respond_in_admm(&h, terms, price, &memory, more, priced_out, tally);
    } else {
        acts = gl_respond(&h, terms, price, &memory, priced_out, tally);
    }
    if (terms->kind == GL_PASS_WORTH) {
        batch.worths[position] = gl_worth(memory.battery, tally[GL_BOUND], obliged);
        tally[GL_BOUND] = bound + only(obliged, tally[GL_BOUND]);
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

/* Adds the warp's values(k) to sums[k], for every k below `count`. */
template <typename Values> GL_KERNEL void add_series(Values value, unsigned count, double *sums) {
    const unsigned lane = threadIdx.x % GL_TILE;
    for (unsigned first = 0; first < count; first += table_rows) {
        double values[table_rows];
#pragma unroll
        for (unsigned row = 0; row < table_rows; row++)
            values[row] = first + row < count ? value(first + row) : 0;
        const double sum = add_rows(values);
        if (lane < table_rows && first + lane < count)
            sums[first + lane] += sum;
    }
}

/* A square's entries share their factors, which are so loaded once. Steps beyond the horizon repeat
 * its last, and are dropped. */
template <bool radial>
GL_KERNEL void add_curvature(const gl_scratch *at, unsigned steps, bool present, double *sums) {
    const unsigned lane = threadIdx.x % GL_TILE;
    for (unsigned top = 0; top < steps; top += side) {
        for (unsigned left = 0; left <= top; left += side) {
            double values[table_rows] = {};
#pragma unroll
            for (unsigned k = 0; present && k < table_rows; k++) {
                const unsigned n = top + k / side, j = left + k % side;
                const gl_scratch *later = &at[n < steps ? n : steps - 1],
                                 *earlier = &at[j < steps ? j : steps - 1];
                values[k] =
                    radial ? gl_curvature_entry(later, earlier) : -gl_stretch_entry(later, earlier);
                if (k / side == k % side && left == top)
                    values[k] += later->diagonal;
            }
            const double sum = add_rows(values);
            const unsigned n = top + lane / side, j = left + lane % side;
            if (lane < table_rows && n < steps && j <= n)
                sums[gl_packed_index(n, j)] += sum;
        }
    }
}

/* Adds the households in the warp's scratch to its sums. `present` says that this lane has one. */
template <Variant variant>
GL_KERNEL void add_up(const Batch &batch, const gl_terms *terms, bool present, double *sums) {
    const gl_scratch *at = own_scratch<gl_scratch>(batch.scratch, batch);
    const auto steps = static_cast<unsigned>(batch.horizon);
    double *rest = sums + GL_TALLIES + steps;
    add_series([&](unsigned n) { return present ? at[n].flow : 0; }, steps, sums + GL_TALLIES);
    if (gl_sums_flow_alone(terms))
        return;
    if constexpr (variant == Variant::admm) {
        add_series([&](unsigned n) { return present ? at[n].copy_flow : 0; }, steps, rest);
        add_series([&](unsigned n) { return present ? at[n].drift_flow : 0; }, steps, rest + steps);
    } else if (terms->norm == 1) {
        add_curvature<false>(at, steps, present, rest);
    } else {
        add_curvature<true>(at, steps, present, rest);
    }
}

template <Variant variant> GL_KERNEL void run_item(const Batch &batch, size_t place, size_t item) {
    const unsigned lane = threadIdx.x % GL_TILE;
    const Place own = batch.places[place];
    const gl_terms *terms = &batch.requests[own.section].terms;
    if (terms->limited != (variant == Variant::limited))
        return;
    const size_t stride = size_t{batch.places[place + 1].first_item - own.first_item} * GL_TILE;
    const size_t end = batch.awake_before[batch.sections[own.section].end];
    double *sums = batch.item_sums + item * batch.sums_size;
    double tally[table_rows] = {};
    static_assert(GL_TALLIES <= table_rows, "the tallies are added up in one go");
    for (size_t k = lane; k < batch.sums_size; k += GL_TILE)
        sums[k] = 0;
    __syncwarp();
    for (size_t first = batch.awake_before[batch.sections[own.section].first] +
                        (item - own.first_item) * GL_TILE;
         first < end; first += stride) {
        if (first + lane < end)
            respond_at<variant>(batch, own.section, batch.awake_list[first + lane], tally);
        add_up<variant>(batch, terms, first + lane < end, sums);
    }
    const double sum = add_rows(tally);
    if (lane < GL_TALLIES)
        sums[lane] = sum;
}

/* Two blocks to a multiprocessor leave a thread all 255 registers, which it needs not to spill. */
template <Variant variant>
__global__ void __launch_bounds__(block_threads, 2) response_kernel(Batch batch, size_t active) {
    const size_t warps = size_t{gridDim.x} * block_tiles;
    for (size_t item = thread_number() / GL_TILE; item < batch.places[active].first_item;
         item += warps)
        run_item<variant>(
            batch,
            first_that(active, [&](size_t p) { return item < batch.places[p + 1].first_item; }),
            item);
}

/* A thread per place and sum. */
__global__ void add_kernel(Batch batch, size_t active) {
    const size_t place = thread_number() / batch.sums_size, k = thread_number() % batch.sums_size;
    if (place >= active)
        return;
    double sum = 0;
    for (size_t item = batch.places[place].first_item; item < batch.places[place + 1].first_item;
         item++)
        sum += batch.item_sums[item * batch.sums_size + k];
    batch.results[place * batch.result_size() + k] = sum;
}

} // namespace

cudaError_t find_kernels() {
    cudaFuncAttributes attributes = {};
    return cudaFuncGetAttributes(&attributes,
                                 reinterpret_cast<const void *>(&response_kernel<Variant::plain>));
}

cudaError_t respond(const Batch &batch, size_t active, size_t items, Variant variant,
                    cudaStream_t stream) {
    void (*const kernels[])(Batch, size_t) = {response_kernel<Variant::plain>,
                                              response_kernel<Variant::limited>,
                                              response_kernel<Variant::admm>};
    const size_t wanted = blocks_for(items * GL_TILE);
    return launch(kernels[static_cast<int>(variant)], wanted < batch.blocks ? wanted : batch.blocks,
                  shared_bytes, stream, batch, active);
}

cudaError_t add_items(const Batch &batch, size_t active, cudaStream_t stream) {
    return launch(add_kernel, blocks_for(active * batch.sums_size), 0, stream, batch, active);
}

} // namespace gridlasso
