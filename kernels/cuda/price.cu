/* From the uploaded requests to each problem's price and its awake households. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

/* A block per active problem. One without a system gets the identity, and a step of 0. */
__global__ void unpack_kernel(Batch batch) {
    const size_t rank = blockIdx.x, problem = batch.active[rank], n = batch.horizon;
    const bool has_system = batch.requests[problem].has_system != 0;
    const double *packed = batch.matrices + problem * gl_packed_size(n);
    for (size_t entry = threadIdx.x; entry < n * n; entry += blockDim.x) {
        const size_t row = entry % n, column = entry / n;
        double value = row == column ? 1 : 0;
        if (has_system && row >= column)
            value = packed[gl_packed_size(row) + column];
        batch.factors[rank * n * n + entry] = value;
    }
    for (size_t k = threadIdx.x; k < n; k += blockDim.x)
        batch.steps[rank * n + k] = has_system ? batch.gradients[problem * n + k] : 0;
}

/* A block per active problem. */
__global__ void settle_kernel(Batch batch, int solved) {
    const size_t rank = blockIdx.x, problem = batch.active[rank], n = batch.horizon;
    const Request &request = batch.requests[problem];
    const int info = solved != 0 ? batch.infos[rank] : 0;
    double *price = batch.prices + problem * n,
           *result = batch.results + rank * batch.result_size() + batch.sums_size;
    for (size_t k = threadIdx.x; k < n; k += blockDim.x) {
        if (request.has_system != 0)
            price[k] += info == 0 ? batch.steps[rank * n + k]
                                  : request.safe_length * batch.gradients[problem * n + k];
        result[k] = price[k];
    }
    __syncthreads();
    if (threadIdx.x != 0)
        return;
    batch.incentives[problem] = gl_measure_price(price, static_cast<int>(n), request.terms.norm);
    result[n + factorisation_info] = info;
    result[n + solve_info] = solved != 0 ? batch.infos[batch.problems] : 0;
}

/* A thread per position. */
__global__ void mark_kernel(Batch batch) {
    const size_t position = thread_number(), problem = batch.block_problem[blockIdx.x];
    const Request &request = batch.requests[problem];
    const gl_terms &terms = request.terms;
    const Extent extent = batch.extents[problem];
    bool awake = false;
    if (request.active != 0 && position < extent.first + extent.households) {
        const bool centred = terms.centre != GL_IDLE && batch.acting(terms.centre, position) != 0;
        awake =
            !gl_can_skip(&terms, centred,
                         gl_priced_out(&terms, batch.incentives[problem], batch.battery(position)));
        if (!awake)
            batch.acting(terms.out, position) = 0;
    }
    batch.awake[position] = awake ? 1 : 0;
}

} // namespace

cudaError_t unpack_systems(const Batch &batch, size_t active, cudaStream_t stream) {
    return launch(unpack_kernel, active, 0, stream, batch);
}

cudaError_t settle_prices(const Batch &batch, size_t active, bool solved, cudaStream_t stream) {
    return launch(settle_kernel, active, 0, stream, batch, solved ? 1 : 0);
}

cudaError_t mark_awake(const Batch &batch, cudaStream_t stream) {
    return launch(mark_kernel, blocks_for(batch.positions), 0, stream, batch);
}

} // namespace gridlasso
