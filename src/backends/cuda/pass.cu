/* One pass over a batch: everything is queued on one stream, and the host waits once. */
#include "backends/cuda/state.cuh"

#include <algorithm>

#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/scan.h>
#include <thrust/scatter.h>
#include <thrust/system/cuda/execution_policy.h>

namespace gridlasso {
namespace {

/* Lists the numbers whose flag is set. Unlike copy_if, this leaves the count on the device, as the
 * last of `before` if the flags have a spare 0 at their end, and so does not wait. */
template <typename Flags>
void compact(const State &state, Flags flags, size_t count, uint32_t *before, uint32_t *list) {
    ScanAllocator allocator = {state.scan_memory, state.scan_bytes, 0};
    const thrust::counting_iterator<uint32_t> numbers(0);
    const auto length = static_cast<std::ptrdiff_t>(count);
    thrust::exclusive_scan(thrust::cuda::par_nosync(allocator).on(state.stream.get()), flags,
                           flags + length, before, uint32_t{0});
    thrust::scatter_if(thrust::cuda::par_nosync(allocator).on(state.stream.get()), numbers,
                       numbers + length, before, flags, list);
}

struct IsActive {
    __host__ __device__ uint32_t operator()(const Request &request) const {
        return request.active != 0 ? 1 : 0;
    }
};

struct Work {
    size_t active, limited;
    bool systems;
};

Work send_requests(const State &state, const gl_request *requests) {
    const size_t n = state.batch.horizon, pools = state.batch.pools, packed = gl_packed_size(n);
    Work work = {0, 0, false};
    for (size_t p = 0; p < pools; p++) {
        const gl_request &request = requests[p];
        const bool has_system = request.active && request.matrix != nullptr;
        state.requests.host[p] = {request.terms, request.safe_length, request.active ? 1 : 0,
                                  has_system ? 1 : 0};
        if (!request.active)
            continue;
        work = {work.active + 1, work.limited + (request.terms.limited ? 1 : 0),
                work.systems || has_system};
        std::copy_n(request.price, n, state.inputs.host + p * n);
        if (!has_system)
            continue;
        std::copy_n(request.gradient, n, state.inputs.host + (pools + p) * n);
        std::copy_n(request.matrix, packed, state.inputs.host + 2 * pools * n + p * packed);
    }
    state.upload(state.requests, pools);
    state.upload(state.inputs, pools * (work.systems ? 2 * n + packed : n));
    return work;
}

/* The factorisation overwrites the other packed, so the matrices are unpacked anew each time. A
 * matrix that fails shows only in its info, which move_prices reads. */
void solve_systems(const State &state, size_t active) {
    const Batch &batch = state.batch;
    const int n = static_cast<int>(batch.horizon), count = static_cast<int>(active);
    check(unpack_systems(batch, active, state.stream.get()), "unpacking the Newton systems");
    check(cusolverDnDpotrfBatched(state.solver.get(), CUBLAS_FILL_MODE_LOWER, n,
                                  state.factor_pointers, n, batch.infos, count),
          "factorising the Newton systems");
    check(cusolverDnDpotrsBatched(state.solver.get(), CUBLAS_FILL_MODE_LOWER, n, 1,
                                  state.factor_pointers, n, state.move_pointers, n,
                                  batch.infos + batch.pools, count),
          "solving the Newton systems");
}

/* Each pool's partial sums, a column per worker, times a column of ones. */
void add_workers(const State &state, size_t active) {
    const Batch &batch = state.batch;
    const int sums = static_cast<int>(batch.sums_size), workers = static_cast<int>(batch.workers);
    const double one = 1, zero = 0;
    check(cublasDgemmStridedBatched(
              state.blas.get(), CUBLAS_OP_N, CUBLAS_OP_N, sums, 1, workers, &one,
              batch.partial_sums, sums, static_cast<long long>(sums) * workers, state.ones, workers,
              0, &zero, batch.results, sums, static_cast<long long>(batch.result_size()),
              static_cast<int>(active)),
          "adding up the sums");
}

void take_results(const State &state, const gl_request *requests) {
    const Batch &batch = state.batch;
    const double *result = state.results.host;
    for (const gl_request *request = requests; request < requests + batch.pools; request++) {
        if (!request->active)
            continue;
        const double *verdict = result + batch.sums_size + batch.horizon;
        /* A positive info is a matrix that is not positive definite, which took the safe move. */
        if (!(verdict[factorisation_info] >= 0) || verdict[solve_info] != 0)
            fail(GRIDLASSO_DEVICE_FAILED,
                 "cuSOLVER rejected a Newton system (info %g and %g); use the cpu backend",
                 verdict[factorisation_info], verdict[solve_info]);
        std::copy_n(result, batch.sums_size, request->sums);
        std::copy_n(result + batch.sums_size, batch.horizon, request->price);
        result += batch.result_size();
    }
}

} // namespace

void run_pass(State &state, const gl_request *requests) {
    const Batch &batch = state.batch;
    cudaStream_t stream = state.stream.get();
    const Work work = send_requests(state, requests);
    if (work.active > 0) {
        compact(state, thrust::make_transform_iterator(batch.requests, IsActive()), batch.pools,
                state.places, batch.active);
        if (work.systems)
            solve_systems(state, work.active);
        check(move_prices(batch, work.active, work.systems, stream), "moving the prices");
        check(mark_awake(batch, stream), "finding the awake households");
        compact(state, batch.awake, batch.positions + 1, batch.awake_before, batch.awake_list);
        const bool admm = state.config.method == GRIDLASSO_METHOD_ADMM;
        if (work.limited < work.active)
            check(respond(batch, work.active, admm ? Variant::admm : Variant::plain, stream),
                  "finding the households' responses");
        if (work.limited > 0)
            check(respond(batch, work.active, Variant::limited, stream),
                  "finding the households' responses");
        add_workers(state, work.active);
        state.download(state.results, work.active * batch.result_size());
    }
    state.finish("running a pass");
    take_results(state, requests);
}

} // namespace gridlasso
