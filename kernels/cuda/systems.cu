/* The Newton systems on their way to the batched Cholesky factorisation. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

/* A block per place. One without a system gets the identity, and a move of 0. */
__global__ void unpack_kernel(Batch batch) {
    const size_t place = blockIdx.x, section = batch.places[place].section, n = batch.horizon;
    const bool has_system = batch.requests[section].has_system != 0;
    const double *packed = batch.matrices + section * gl_packed_size(n);
    for (size_t entry = threadIdx.x; entry < n * n; entry += blockDim.x) {
        const size_t row = entry % n, column = entry / n;
        const double identity = row == column ? 1 : 0;
        batch.factors[place * n * n + entry] =
            has_system ? packed[gl_packed_index(row, column)] : identity;
    }
    for (size_t k = threadIdx.x; k < n; k += blockDim.x)
        batch.moves[place * n + k] = has_system ? batch.gradients[section * n + k] : 0;
}

} // namespace

cudaError_t unpack_systems(const Batch &batch, size_t active, cudaStream_t stream) {
    return launch(unpack_kernel, active, 0, stream, batch);
}

} // namespace gridlasso
