/* Adds up stored schedules by step: first the charging powers, then the discharging ones. A
 * section's slot is its request's `copy_from`. The order of the sums is fixed. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

GL_KERNEL double warp_sum(double value) {
    for (unsigned distance = GL_TILE / 2; distance > 0; distance /= 2)
        value += __shfl_down_sync(UINT32_MAX, value, distance);
    return value;
}

/* A warp per item, which takes a tile's worth of its section at each turn. */
__global__ void item_powers_kernel(Batch batch, size_t active) {
    const size_t item = thread_number() / GL_TILE, lane = thread_number() % GL_TILE;
    const size_t place =
        first_that(active, [&](size_t k) { return item < batch.places[k + 1].first_item; });
    if (place == active)
        return;
    const Place own = batch.places[place];
    const gl_section section = batch.sections[own.section];
    const int slot = batch.requests[own.section].copy_from;
    const size_t first = section.first + (item - own.first_item) * GL_TILE + lane,
                 stride = size_t{batch.places[place + 1].first_item - own.first_item} * GL_TILE;
    for (size_t n = 0; n < batch.horizon; n++) {
        gl_pair sum = {0, 0};
        for (size_t position = first; position < section.end; position += stride) {
            const gl_pair power = gl_read(batch.schedule_of(slot, position), static_cast<int>(n));
            sum = {sum.c + power.c, sum.d + power.d};
        }
        sum = {warp_sum(sum.c), warp_sum(sum.d)};
        if (lane != 0)
            continue;
        batch.item_sums[item * batch.cells() + n] = sum.c;
        batch.item_sums[item * batch.cells() + batch.horizon + n] = sum.d;
    }
}

/* A thread per place and sum. */
__global__ void place_powers_kernel(Batch batch, size_t active) {
    const size_t place = thread_number() / batch.cells(), k = thread_number() % batch.cells();
    if (place >= active)
        return;
    double total = 0;
    for (size_t item = batch.places[place].first_item; item < batch.places[place + 1].first_item;
         item++)
        total += batch.item_sums[item * batch.cells() + k];
    batch.results[thread_number()] = total;
}

} // namespace

cudaError_t add_stored_powers(const Batch &batch, size_t active, size_t items,
                              cudaStream_t stream) {
    const cudaError_t status =
        launch(item_powers_kernel, blocks_for(items * GL_TILE), 0, stream, batch, active);
    return status != cudaSuccess ? status
                                 : launch(place_powers_kernel, blocks_for(active * batch.cells()),
                                          0, stream, batch, active);
}

} // namespace gridlasso
