/* The hot kernel. Each pool has a fixed number of worker blocks, which take turns at its awake
 * households. Every sum has a fixed order, so a device gives the same bits each time. */
#include "cuda/device.cuh"

extern __shared__ double block_memory[];

namespace gridlasso {
namespace {

/* A warp adds up this many entries at a time, through a table in shared memory whose odd width
 * keeps its rows on different banks. */
constexpr unsigned table_rows = 16, table_width = GL_TILE + 1;
constexpr size_t shared_bytes = sizeof(double) * block_tiles * table_rows * table_width;

/* The scratch of one of the block's threads. */
template <typename Cells>
__device__ Cells *scratch_of(double *memory, const Batch &batch, unsigned thread) {
    constexpr size_t cells = sizeof(Cells) / sizeof(double) / GL_TILE;
    return reinterpret_cast<Cells *>(
        memory + gl_tiled(static_cast<size_t>(blockIdx.x) * block_threads + thread, 0,
                          cells * batch.horizon, GL_TILE));
}

GL_KERNEL const gl_power *input(const Batch &batch, int slot, size_t position) {
    return slot != GL_IDLE && batch.acting(slot, position) != 0
               ? reinterpret_cast<const gl_power *>(batch.cell(slot, position, 0))
               : nullptr;
}

template <Variant variant>
GL_KERNEL void respond_at(const Batch &batch, size_t pool, size_t position, double *tally) {
    const gl_terms *terms = &batch.requests[pool].terms;
    const double *price = batch.prices + pool * batch.horizon;
    gl_household h;
    h.at = scratch_of<gl_scratch>(batch.scratch, batch, threadIdx.x);
    h.limited = variant == Variant::limited;
    h.step_hours = batch.step_hours;
    h.steps = static_cast<int>(batch.horizon);
    h.bounded_steps = static_cast<int>(batch.bounded_steps);
    gl_household_memory memory;
    memory.battery = batch.battery(position);
    memory.centre = input(batch, terms->centre, position);
    memory.guess = input(batch, terms->guess, position);
    memory.out = reinterpret_cast<gl_power *>(batch.cell(terms->out, position, 0));
    const bool priced_out = gl_priced_out(terms, batch.incentives[pool], memory.battery);
    const double bound = tally[GL_BOUND];
    bool acts = false, obliged = false;
    if (terms->kind == GL_PASS_WORTH)
        tally[GL_BOUND] = 0;
    if constexpr (variant == Variant::limited) {
        const gl_limits_memory limits = batch.limits_of(pool, position);
        h.limits = scratch_of<gl_step_limits>(batch.step_limits, batch, threadIdx.x);
        obliged = gl_known_obliged(&limits);
        acts = gl_respond_limited(&h, terms, price, &memory, &limits, priced_out, tally);
    } else if constexpr (variant == Variant::admm) {
        const gl_admm_memory more = {
            reinterpret_cast<gl_power *>(batch.multipliers +
                                         gl_tiled(position, 0, batch.cells(), GL_TILE)),
            scratch_of<gl_iterate>(batch.iterates, batch, threadIdx.x)};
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

/* One of the sums after the tallies, as the steps whose scratch it comes from. */
struct Entry {
    enum Kind { flow, copy_flow, drift_flow, curvature } kind;
    size_t step, earlier;
};

GL_KERNEL Entry entry_at(size_t number, size_t horizon, bool admm) {
    if (admm || number < horizon)
        return {static_cast<Entry::Kind>(number / horizon), number % horizon, 0};
    number -= horizon;
    const auto row = static_cast<size_t>((sqrt(8.0 * static_cast<double>(number) + 1.5) - 1) / 2);
    return {Entry::curvature, row, number - gl_packed_size(row)};
}

GL_KERNEL double value_of(Entry entry, const gl_scratch *steps) {
    const gl_scratch *s = &steps[entry.step];
    if (entry.kind != Entry::curvature)
        return entry.kind == Entry::flow        ? s->flow
               : entry.kind == Entry::copy_flow ? s->copy_flow
                                                : s->drift_flow;
    return gl_curvature_entry(s, &steps[entry.earlier]) +
           (entry.earlier == entry.step ? s->diagonal : 0);
}

/* Adds the `count` households in the block's scratch to its sums. A lane reads its own place in
 * every tile, so the loads coalesce; then lanes take a row of the table each. */
GL_KERNEL void add_up(const Batch &batch, const gl_terms *terms, bool admm, unsigned count,
                      double *sums) {
    const unsigned warp = threadIdx.x / GL_TILE, lane = threadIdx.x % GL_TILE;
    const size_t entries = gl_sums_flow_alone(terms) ? batch.horizon : batch.sums_size - GL_TALLIES;
    double *table = block_memory + static_cast<size_t>(warp) * table_rows * table_width;
    for (size_t first = static_cast<size_t>(warp) * table_rows; first < entries;
         first += static_cast<size_t>(block_tiles) * table_rows) {
        for (size_t row = 0; row < table_rows && first + row < entries; row++) {
            const Entry entry = entry_at(first + row, batch.horizon, admm);
            double sum = 0;
            for (unsigned thread = lane; thread < count; thread += GL_TILE)
                sum += value_of(entry, scratch_of<gl_scratch>(batch.scratch, batch, thread));
            table[row * table_width + lane] = sum;
        }
        __syncwarp();
        if (lane < table_rows && first + lane < entries) {
            double sum = 0;
            for (unsigned column = 0; column < GL_TILE; column++)
                sum += table[lane * table_width + column];
            sums[GL_TALLIES + first + lane] += sum;
        }
        __syncwarp();
    }
}

GL_KERNEL void add_up_tallies(const double *tally, double *sums) {
#pragma unroll
    for (unsigned k = 0; k < GL_TALLIES; k++) {
        double sum = tally[k];
        for (unsigned distance = GL_TILE / 2; distance > 0; distance /= 2)
            sum += __shfl_down_sync(0xffffffffU, sum, distance);
        if (threadIdx.x % GL_TILE == 0)
            block_memory[k * block_tiles + threadIdx.x / GL_TILE] = sum;
    }
    __syncthreads();
    for (unsigned warp = 0; threadIdx.x < GL_TALLIES && warp < block_tiles; warp++)
        sums[threadIdx.x] += block_memory[threadIdx.x * block_tiles + warp];
}

/* Two blocks to a multiprocessor leave a thread all 255 registers, which it needs not to spill. */
template <Variant variant>
__global__ void __launch_bounds__(block_threads, 2) response_kernel(Batch batch) {
    const size_t pool = batch.active[blockIdx.x / batch.workers];
    if (batch.requests[pool].terms.limited != (variant == Variant::limited))
        return;
    const size_t begin =
        batch.awake_before[batch.extents[pool].first] + blockIdx.x % batch.workers * block_threads;
    const size_t end = batch.awake_before[batch.extents[pool].end];
    double *sums = batch.partial_sums + blockIdx.x * batch.sums_size;
    double tally[GL_TALLIES] = {};
    for (size_t k = threadIdx.x; k < batch.sums_size; k += block_threads)
        sums[k] = 0;
    if (begin >= end)
        return;
    for (size_t first = begin; first < end; first += batch.workers * block_threads) {
        const unsigned count =
            end - first < block_threads ? static_cast<unsigned>(end - first) : block_threads;
        if (threadIdx.x < count)
            respond_at<variant>(batch, pool, batch.awake_list[first + threadIdx.x], tally);
        __syncthreads();
        add_up(batch, &batch.requests[pool].terms, variant == Variant::admm, count, sums);
        __syncthreads();
    }
    add_up_tallies(tally, sums);
}

} // namespace

cudaError_t find_kernels() {
    cudaFuncAttributes attributes = {};
    return cudaFuncGetAttributes(&attributes,
                                 reinterpret_cast<const void *>(&response_kernel<Variant::plain>));
}

cudaError_t respond(const Batch &batch, size_t active, Variant variant, cudaStream_t stream) {
    void (*const kernels[])(Batch) = {response_kernel<Variant::plain>,
                                      response_kernel<Variant::limited>,
                                      response_kernel<Variant::admm>};
    return launch(kernels[static_cast<int>(variant)], active * batch.workers, shared_bytes, stream,
                  batch);
}

} // namespace gridlasso
