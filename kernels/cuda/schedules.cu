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
    const size_t position = rows.first + rows.positions[at / rows.steps];
    const int n = static_cast<int>(at % rows.steps);
    double *charge = &rows.values[at], *discharge = charge + size;
    if (rows.inward != 0) {
        gl_write(batch.cells_of(rows.slot, position), n,
                 {positive_part(*charge), positive_part(*discharge)});
        if (n == 0)
            batch.acting(rows.slot, position) = 1;
        return;
    }
    const gl_pair power = gl_read(batch.schedule_of(rows.slot, position), n);
    *charge = power.c;
    *discharge = power.d;
}

__global__ void advance_kernel(Batch batch, Extent extent, int slot, double threshold_kw) {
    if (thread_number() >= extent.households)
        return;
    const size_t position = extent.first + thread_number();
    double *cells = batch.batteries + gl_tiled(position, 0, GL_BATTERY_FIELDS, GL_TILE);
    gl_battery battery;
    for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
        battery.field[field] = cells[field * GL_TILE];
    gl_pair power = gl_read(batch.schedule_of(slot, position), 0);
    if (gl_is_negligible(power.c, power.d, threshold_kw))
        power = {0, 0};
    cells[size_t{GL_SOC} * GL_TILE] =
        gl_battery_advance(&battery, batch.step_hours, battery.soc_kwh, power.c, power.d, true);
}

__global__ void shift_kernel(Batch batch, Extent extent, int slot) {
    const size_t position = extent.first + thread_number();
    if (thread_number() < extent.households)
        batch.assign(slot, position, batch.schedule_of(slot, position), 1);
}

__global__ void sample_kernel(Batch batch, Extent extent, int slot, Batch sample, Extent sampled,
                              int sample_slot) {
    if (thread_number() >= extent.households)
        return;
    const size_t position = extent.first + thread_number();
    const size_t from =
        sampled.first + gl_stratum(thread_number(), extent.households, sampled.households);
    batch.assign(slot, position,
                 sample.schedule_of(sampled.households > 0 ? sample_slot : GL_IDLE, from), 0);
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

cudaError_t advance_states(const Batch &batch, Extent extent, int slot, double threshold_kw,
                           cudaStream_t stream) {
    return launch(advance_kernel, blocks_for(extent.households), 0, stream, batch, extent, slot,
                  threshold_kw);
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
