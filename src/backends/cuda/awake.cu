/* Lists the positions that are awake. */
#include "backends/cuda/state.cuh"

#include <thrust/iterator/counting_iterator.h>
#include <thrust/scan.h>
#include <thrust/scatter.h>
#include <thrust/system/cuda/execution_policy.h>

namespace gridlasso {

/* Unlike copy_if, this leaves the counts on the device, and so does not wait. The flags have a
 * spare 0 at their end, for the last count. */
void list_awake(const State &state) {
    const Batch &batch = state.batch;
    ThrustScratch &allocator = state.shared->thrust_scratch;
    const thrust::counting_iterator<uint32_t> numbers(0);
    const auto length = static_cast<std::ptrdiff_t>(batch.positions + 1);
    thrust::exclusive_scan(thrust::cuda::par_nosync(allocator).on(state.stream), batch.awake,
                           batch.awake + length, batch.awake_before, uint32_t{0});
    thrust::scatter_if(thrust::cuda::par_nosync(allocator).on(state.stream), numbers,
                       numbers + length, batch.awake_before, batch.awake, batch.awake_list);
}

} // namespace gridlasso
