/* The Newton systems on their way to and from the batched Cholesky factorisation. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

/* A block per place. A step that is not free gets the identity's row, and a move of 0. The coupling
 * starts as the root of the weight times M(., A): see systems.h. */
__global__ void unpack_kernel(Batch batch, Systems kind) {
    const size_t place = blockIdx.x, section = batch.places[place].section, n = batch.horizon;
    const Request &request = batch.requests[section];
    const double *packed = batch.matrices + section * gl_packed_size(n);
    const auto is_free = [&](size_t step) {
        return request.has_system != 0 &&
               (kind == Systems::of_prices || batch.prices[section * n + step] != 0);
    };
    for (size_t entry = threadIdx.x; entry < n * n; entry += blockDim.x) {
        const size_t row = entry % n, column = entry / n;
        const double value = is_free(column) ? packed[gl_packed_index(row, column)] : 0;
        if (row == column)
            batch.factors[place * n * n + entry] = is_free(row) ? value + request.shift : 1;
        else
            batch.factors[place * n * n + entry] = is_free(row) ? value : 0;
        if (kind == Systems::for_coupling)
            batch.couplings[place * n * n + entry] = sqrt(request.weight) * value;
    }
    for (size_t k = threadIdx.x; k < n; k += blockDim.x)
        batch.moves[place * n + k] =
            is_free(k) && kind != Systems::for_coupling ? batch.gradients[section * n + k] : 0;
}

/* A block per place. */
__global__ void report_kernel(Batch batch, Systems kind) {
    const size_t place = blockIdx.x, n = batch.horizon;
    double *result = batch.results + place * (n + verdicts);
    for (size_t k = threadIdx.x; k < n; k += blockDim.x)
        result[k] = batch.moves[place * n + k];
    if (threadIdx.x == 0) {
        result[n + factorisation_info] = batch.infos[place];
        result[n + solve_info] = batch.infos[batch.section_count];
    }
    for (size_t entry = threadIdx.x;
         kind == Systems::for_coupling && batch.infos[place] != 0 && entry < n * n;
         entry += blockDim.x)
        batch.couplings[place * n * n + entry] = 0;
}

} // namespace

cudaError_t unpack_systems(const Batch &batch, size_t active, Systems kind, cudaStream_t stream) {
    return launch(unpack_kernel, active, 0, stream, batch, kind);
}

cudaError_t report_systems(const Batch &batch, size_t active, Systems kind, cudaStream_t stream) {
    return launch(report_kernel, active, 0, stream, batch, kind);
}

} // namespace gridlasso
