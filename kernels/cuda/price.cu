/* From the uploaded requests to each pool's price and its awake households. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

/* A block per active pool. One without a system gets the identity, and a move of 0. */
__global__ void unpack_kernel(Batch batch) {
    const size_t place = blockIdx.x, pool = batch.active[place], n = batch.horizon;
    const bool has_system = batch.requests[pool].has_system != 0;
    const double *packed = batch.matrices + pool * gl_packed_size(n);
    for (size_t entry = threadIdx.x; entry < n * n; entry += blockDim.x) {
        const size_t row = entry % n, column = entry / n;
        double value = row == column ? 1 : 0;
        if (has_system && row >= column)
            value = packed[gl_packed_size(row) + column];
        batch.factors[place * n * n + entry] = value;
    }
    for (size_t k = threadIdx.x; k < n; k += blockDim.x)
        batch.moves[place * n + k] = has_system ? batch.gradients[pool * n + k] : 0;
}

/* A block per active pool. */
__global__ void move_kernel(Batch batch, int solved) {
    const size_t place = blockIdx.x, pool = batch.active[place], n = batch.horizon;
    const Request &request = batch.requests[pool];
    const int info = solved != 0 ? batch.infos[place] : 0;
    double *price = batch.prices + pool * n,
           *result = batch.results + place * batch.result_size() + batch.sums_size;
    bool usable = request.has_system != 0 && info == 0;
    for (size_t k = 0; usable && k < n; k++)
        usable = fabs(batch.moves[place * n + k]) < INFINITY;
    for (size_t k = threadIdx.x; k < n; k += blockDim.x) {
        if (request.has_system != 0)
            price[k] += usable ? batch.moves[place * n + k]
                               : request.safe_length * batch.gradients[pool * n + k];
        result[k] = price[k];
    }
    __syncthreads();
    if (threadIdx.x != 0)
        return;
    batch.incentives[pool] = gl_measure_price(price, static_cast<int>(n), request.terms.norm);
    result[n + factorisation_info] = info;
    result[n + solve_info] = solved != 0 ? batch.infos[batch.pools] : 0;
}

/* A thread per position. */
__global__ void mark_kernel(Batch batch) {
    const size_t position = thread_number(), pool = batch.block_pool[blockIdx.x];
    const Request &request = batch.requests[pool];
    const gl_terms &terms = request.terms;
    const Extent extent = batch.extents[pool];
    bool awake = false;
    if (request.active != 0 && position < extent.first + extent.households) {
        const bool centred = terms.centre != GL_IDLE && batch.acting(terms.centre, position) != 0;
        const gl_limits_memory limits = batch.limits_of(pool, position);
        awake =
            gl_known_obliged(&limits) ||
            !gl_can_skip(&terms, centred,
                         gl_priced_out(&terms, batch.incentives[pool], batch.battery(position)));
        awake = awake && (terms.members == 0 || (batch.sets[position] & terms.members) != 0);
        if (terms.kind == GL_PASS_WORTH)
            batch.worths[position] = gl_worth(batch.battery(position), 0, false);
        if (!awake)
            batch.acting(terms.out, position) = 0;
    }
    batch.awake[position] = awake ? 1 : 0;
}

} // namespace

cudaError_t unpack_systems(const Batch &batch, size_t active, cudaStream_t stream) {
    return launch(unpack_kernel, active, 0, stream, batch);
}

cudaError_t move_prices(const Batch &batch, size_t active, bool solved, cudaStream_t stream) {
    return launch(move_kernel, active, 0, stream, batch, solved ? 1 : 0);
}

cudaError_t mark_awake(const Batch &batch, cudaStream_t stream) {
    return launch(mark_kernel, blocks_for(batch.positions), 0, stream, batch);
}

} // namespace gridlasso
