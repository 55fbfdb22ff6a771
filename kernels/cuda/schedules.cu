/* Kernels that move batteries and schedules into, out of and within the tiled layout. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

__global__ void place_kernel(Batch batch, size_t first, size_t count, const double *columns,
                             size_t first_field, size_t fields) {
    const size_t i = thread_number();
    for (size_t field = first_field; i < count && field < fields; field++)
        batch.batteries[gl_tiled(first + i, field, fields, GL_TILE)] =
            columns[(field - first_field) * count + i];
}

/* A thread per household and step. */
__global__ void rows_kernel(Batch batch, Rows rows) {
    const size_t at = thread_number(), size = rows.count * rows.steps;
    if (at >= size)
        return;
    const size_t position = rows.first + rows.positions[at / rows.steps], n = at % rows.steps;
    for (size_t part = 0; part < 2; part++) {
        double *cell = batch.cell(rows.slot, position, 2 * n + part),
               *value = &rows.values[part * size + at];
        if (rows.inward != 0)
            *cell = *value;
        else
            *value = batch.acting(rows.slot, position) != 0 ? *cell : 0;
    }
    if (rows.inward != 0 && n == 0)
        batch.acting(rows.slot, position) = 1;
}

__global__ void shift_kernel(Batch batch, Extent extent, int slot) {
    const size_t position = extent.first + thread_number();
    if (thread_number() >= extent.households || batch.acting(slot, position) == 0)
        return;
    for (size_t cell = 0; cell < batch.cells(); cell++)
        *batch.cell(slot, position, cell) =
            cell + 2 < batch.cells() ? *batch.cell(slot, position, cell + 2) : 0;
}

__global__ void sample_kernel(Batch batch, Extent extent, int slot, Batch sample, Extent sampled,
                              int sample_slot) {
    if (thread_number() >= extent.households)
        return;
    const size_t position = extent.first + thread_number();
    const size_t from =
        sampled.first + gl_stratum(thread_number(), extent.households, sampled.households);
    const bool acts = sampled.households > 0 && sample.acting(sample_slot, from) != 0;
    batch.acting(slot, position) = acts ? 1 : 0;
    for (size_t cell = 0; acts && cell < batch.cells(); cell++)
        *batch.cell(slot, position, cell) = *sample.cell(sample_slot, from, cell);
}

} // namespace

cudaError_t place_batteries(const Batch &batch, size_t first, size_t count, const double *columns,
                            size_t first_field, size_t fields, cudaStream_t stream) {
    return launch(place_kernel, blocks_for(count), 0, stream, batch, first, count, columns,
                  first_field, fields);
}

cudaError_t copy_rows(const Batch &batch, const Rows &rows, cudaStream_t stream) {
    return launch(rows_kernel, blocks_for(rows.count * rows.steps), 0, stream, batch, rows);
}

cudaError_t shift_schedule(const Batch &batch, Extent extent, int slot, cudaStream_t stream) {
    return launch(shift_kernel, blocks_for(extent.households), 0, stream, batch, extent, slot);
}

cudaError_t copy_from_sample(const Batch &batch, Extent extent, int slot, const Batch &sample,
                             Extent sampled, int sample_slot, cudaStream_t stream) {
    return launch(sample_kernel, blocks_for(extent.households), 0, stream, batch, extent, slot,
                  sample, sampled, sample_slot);
}

} // namespace gridlasso
