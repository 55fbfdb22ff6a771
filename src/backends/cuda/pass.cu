/* One pass over a batch: everything is queued on one stream, and the host waits once. */
#include "backends/cuda/state.cuh"

#include <algorithm>

#include <thrust/iterator/counting_iterator.h>
#include <thrust/scan.h>
#include <thrust/scatter.h>
#include <thrust/system/cuda/execution_policy.h>

namespace gridlasso {
namespace {

/* Lists the positions that are awake. Unlike copy_if, this leaves the counts on the device, and so
 * does not wait. The flags have a spare 0 at their end, for the last count. */
void list_awake(const State &state) {
    const Batch &batch = state.batch;
    ScanAllocator allocator = {state.scan_memory, state.scan_bytes, 0};
    const thrust::counting_iterator<uint32_t> numbers(0);
    const auto length = static_cast<std::ptrdiff_t>(batch.positions + 1);
    thrust::exclusive_scan(thrust::cuda::par_nosync(allocator).on(state.stream.get()), batch.awake,
                           batch.awake + length, batch.awake_before, uint32_t{0});
    thrust::scatter_if(thrust::cuda::par_nosync(allocator).on(state.stream.get()), numbers,
                       numbers + length, batch.awake_before, batch.awake, batch.awake_list);
}

struct Work {
    size_t active, limited;
    uint32_t items;
    bool systems, copies;
};

Work send_requests(const State &state, const gl_request *requests) {
    const size_t n = state.batch.horizon, sections = state.batch.section_count,
                 packed = gl_packed_size(n);
    Work work = {};
    for (size_t s = 0; s < sections; s++) {
        const gl_request &request = requests[s];
        const bool has_system = request.active && request.matrix != nullptr;
        state.requests.host[s] = {request.terms,
                                  request.safe_length,
                                  0,
                                  0,
                                  request.active ? 1 : 0,
                                  has_system ? 1 : 0,
                                  request.copy_from,
                                  request.copy_to};
        work.copies |= request.copy_from != request.copy_to;
        if (!request.active)
            continue;
        state.places.host[work.active++] = {static_cast<uint32_t>(s), work.items};
        work.items += state.items[s];
        work.limited += request.terms.limited ? 1 : 0;
        work.systems |= has_system;
        std::copy_n(request.price, n, state.inputs.host + s * n);
        if (!has_system)
            continue;
        std::copy_n(request.gradient, n, state.inputs.host + (sections + s) * n);
        std::copy_n(request.matrix, packed, state.inputs.host + 2 * sections * n + s * packed);
    }
    state.places.host[work.active] = {0, work.items};
    state.upload(state.places, work.active + 1);
    state.upload(state.requests, sections);
    state.upload(state.inputs, sections * (work.systems ? 2 * n + packed : n));
    return work;
}

void take_results(const State &state, const gl_request *requests) {
    const Batch &batch = state.batch;
    const double *result = state.results.host;
    for (const gl_request *request = requests; request < requests + batch.section_count;
         request++) {
        if (!request->active)
            continue;
        check_verdicts(result + batch.sums_size + batch.horizon);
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
    if (work.systems)
        queue_systems(state, work.active, Systems::of_prices);
    check(move_prices(batch, work.active, work.systems, stream), "moving the prices");
    if (work.active > 0 || work.copies)
        check(mark_awake(batch, stream), "finding the awake households");
    if (work.active > 0) {
        list_awake(state);
        const bool admm = state.config.method == GRIDLASSO_METHOD_ADMM;
        if (work.limited < work.active)
            check(respond(batch, work.active, work.items, admm ? Variant::admm : Variant::plain,
                          stream),
                  "finding the households' responses");
        if (work.limited > 0)
            check(respond(batch, work.active, work.items, Variant::limited, stream),
                  "finding the households' responses");
        check(add_items(batch, work.active, stream), "adding up the sums");
        state.download(state.results, work.active * batch.result_size());
    }
    state.finish("running a pass");
    take_results(state, requests);
}

} // namespace gridlasso
