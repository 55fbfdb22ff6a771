// Gives thrust::cuda::par_nosync a meaning under Thrust's CPP system.
#ifndef EMULATOR_THRUST_POLICY_H
#define EMULATOR_THRUST_POLICY_H

#include <thrust/system/cpp/execution_policy.h>

#include <cuda_runtime.h>

namespace emulator {

// While one lives, the stream's earlier work is done and device memory is open. Results on their
// way to the host stay undelivered. It throws, as Thrust does, if the device has failed.
class InStreamOrder {
  public:
    explicit InStreamOrder(cudaStream_t stream);
    ~InStreamOrder();
    InStreamOrder(const InStreamOrder &) = delete;
    InStreamOrder &operator=(const InStreamOrder &) = delete;
};

// A temporary, so it lasts exactly as long as the algorithm's call.
struct StreamPolicy : thrust::cpp::execution_policy<StreamPolicy> {
    explicit StreamPolicy(cudaStream_t stream) : order(stream) {}
    InStreamOrder order;
};

struct PolicyWithAllocator {
    static StreamPolicy on(cudaStream_t stream) { return StreamPolicy(stream); }
};

} // namespace emulator

THRUST_NAMESPACE_BEGIN
namespace cuda {
template <typename Allocator> emulator::PolicyWithAllocator par_nosync(Allocator & /*unused*/) {
    return {};
}
} // namespace cuda
THRUST_NAMESPACE_END

#endif
