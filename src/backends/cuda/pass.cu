/* One pass over a batch: everything is queued on one stream, and the host waits once. */
#include "backends/cuda/state.cuh"

#include <algorithm>

namespace gridlasso {
namespace {

struct Work {
    size_t active, limited, billed;         /* sections; the billed are limited too */
    uint32_t items, most_items, most_turns; /* the last two of any section */
    bool systems, copies;
};

Work send_requests(const State &state, const gl_request *requests) {
    const size_t n = state.batch.horizon, sections = state.batch.section_count,
                 packed = gl_packed_size(n);
    Work work = {};
    for (size_t s = 0; s < sections; s++) {
        const gl_request &request = requests[s];
        const bool has_system = request.active && request.matrix != nullptr;
        state.requests.host[s] = {request.terms,      request.safe_length, request.active ? 1 : 0,
                                  has_system ? 1 : 0, request.copy_from,   request.copy_to};
        work.copies |= request.copy_from != request.copy_to;
        if (!request.active)
            continue;
        state.places.host[work.active++] = {static_cast<uint32_t>(s), work.items};
        work.items += state.items[s];
        work.most_items = std::max(work.most_items, state.items[s]);
        const size_t tiles = gl_divide_up(state.sections[s].end - state.sections[s].first, GL_TILE);
        work.most_turns =
            std::max(work.most_turns,
                     static_cast<uint32_t>(gl_divide_up(tiles, std::max(state.items[s], 1U))));
        work.limited += request.terms.limited ? 1 : 0;
        work.billed += request.terms.billed ? 1 : 0;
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

/* A warp takes about so many steps of the horizon in one launch, or a single tile. That keeps a
 * launch far below the seconds after which a display's watchdog ends it. */
constexpr size_t steps_per_launch = 1024;

void queue_responses(const State &state, const Work &work, Variant variant) {
    const size_t tiles_per_warp = std::max<size_t>(steps_per_launch / state.batch.horizon, 1);
    const size_t most_tiles = tiles_per_warp * state.batch.blocks * block_tiles;
    const auto items = static_cast<uint32_t>(std::clamp<size_t>(work.items, 1, most_tiles));
    const auto turns = static_cast<uint32_t>(most_tiles / items);
    for (uint32_t turn = 0; turn < work.most_turns; turn += turns)
        for (uint32_t item = 0; item < work.items; item += items)
            check(respond(state.batch, work.active,
                          {item, std::min(item + items, work.items), turn,
                           std::min(turn + turns, work.most_turns)},
                          variant, state.stream),
                  "finding the households' responses");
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
    cudaStream_t stream = state.stream;
    const Work work = send_requests(state, requests);
    if (work.systems)
        queue_systems(state, work.active);
    check(move_prices(batch, work.active, work.systems, stream), "moving the prices");
    if (work.active > 0 || work.copies)
        check(mark_awake(batch, stream), "finding the awake households");
    if (work.active > 0) {
        list_awake(state);
        const bool admm = state.config.method == GRIDLASSO_METHOD_ADMM;
        if (work.limited < work.active)
            queue_responses(state, work, admm ? Variant::admm : Variant::plain);
        if (work.billed > 0)
            queue_responses(state, work, Variant::billed);
        if (work.limited > work.billed)
            queue_responses(state, work, Variant::limited);
        check(add_items(batch, work.active, work.most_items, stream), "adding up the sums");
        state.download(state.results, work.active * batch.result_size());
    }
    state.finish("running a pass");
    take_results(state, requests);
}

} // namespace gridlasso
