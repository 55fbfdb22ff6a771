/* Adds up the sums of each section's items, in a fixed order. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

/* One of a place's sums, in the items that had any households. */
struct Column {
    double *values;
    size_t stride;
    uint32_t items;

    __device__ Column(const Batch &batch, size_t place, size_t k)
        : values(batch.item_sums + batch.places[place].first_item * batch.sums_size + k),
          stride(batch.sums_size),
          items(batch.places[place + 1].first_item - batch.places[place].first_item) {
        const size_t section = batch.places[place].section;
        const uint32_t tiles = (batch.awake_in(section) + GL_TILE - 1) / GL_TILE;
        items = k >= batch.sums_filled(&batch.requests[section].terms) ? 0
                : tiles < items                                        ? tiles
                                                                       : items;
    }

    __device__ double sum(uint32_t first, uint32_t end, uint32_t step) const {
        double total = 0;
        for (uint32_t item = first; item < end && item < items; item += step)
            total += values[item * stride];
        return total;
    }
};

/* A thread per place, run and sum. It leaves the run's total in its first item. */
__global__ void fold_kernel(Batch batch, size_t active, size_t runs) {
    const size_t run = thread_number() / batch.sums_size;
    if (run >= active * runs)
        return;
    const Column column(batch, run / runs, thread_number() % batch.sums_size);
    const auto first = static_cast<uint32_t>(run % runs * fold_items);
    if (first < column.items)
        column.values[first * column.stride] = column.sum(first, first + fold_items, 1);
}

/* A thread per place and sum. */
__global__ void add_kernel(Batch batch, size_t active, uint32_t step) {
    const size_t place = thread_number() / batch.sums_size, k = thread_number() % batch.sums_size;
    if (place < active)
        batch.results[place * batch.result_size() + k] =
            Column(batch, place, k).sum(0, UINT32_MAX, step);
}

} // namespace

/* A section of one run gets the same bits whether it is folded or not. */
cudaError_t add_items(const Batch &batch, size_t active, size_t most_items, cudaStream_t stream) {
    const size_t runs = gl_divide_up(most_items, fold_items), sums = active * batch.sums_size;
    const cudaError_t status =
        launch(fold_kernel, runs > 1 ? blocks_for(sums * runs) : 0, 0, stream, batch, active, runs);
    return status != cudaSuccess ? status
                                 : launch(add_kernel, blocks_for(sums), 0, stream, batch, active,
                                          runs > 1 ? fold_items : 1);
}

} // namespace gridlasso
