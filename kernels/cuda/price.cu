/* From the uploaded requests to each section's price and its awake households. */
#include "cuda/device.cuh"

namespace gridlasso {
namespace {

/* A block per place. */
__global__ void move_kernel(Batch batch, int solved) {
    const size_t place = blockIdx.x, section = batch.places[place].section, n = batch.horizon;
    const Request &request = batch.requests[section];
    const int info = solved != 0 ? batch.infos[place] : 0;
    double *price = batch.prices + section * n,
           *result = batch.results + place * batch.result_size() + batch.sums_size;
    bool usable = request.has_system != 0 && info == 0;
    for (size_t k = 0; usable && k < n; k++)
        usable = fabs(batch.moves[place * n + k]) < INFINITY;
    for (size_t k = threadIdx.x; k < n; k += blockDim.x) {
        if (request.has_system != 0)
            price[k] += usable ? batch.moves[place * n + k]
                               : request.safe_length * batch.gradients[section * n + k];
        result[k] = price[k];
    }
    __syncthreads();
    if (threadIdx.x != 0)
        return;
    batch.incentives[section] = gl_measure_price(price, static_cast<int>(n), request.terms.norm);
    result[n + factorisation_info] = info;
    result[n + solve_info] = solved != 0 ? batch.infos[batch.section_count] : 0;
}

/* A thread per position. One that is in no section stays asleep, as it was set up. */
__global__ void mark_kernel(Batch batch) {
    const size_t position = thread_number();
    const size_t section =
        first_that(batch.section_count, [&](size_t s) { return position < batch.sections[s].end; });
    if (section == batch.section_count || position < batch.sections[section].first)
        return;
    const Request &request = batch.requests[section];
    const gl_terms &terms = request.terms;
    if (request.copy_from != request.copy_to)
        batch.assign(request.copy_to, position, batch.schedule_of(request.copy_from, position), 0);
    bool awake = false;
    if (request.active != 0) {
        const bool centred = terms.centre != GL_IDLE && batch.acting(terms.centre, position) != 0;
        const gl_limits_memory limits = batch.limits_of(batch.sections[section].pool, position);
        awake =
            gl_known_obliged(&limits) ||
            !gl_can_skip(&terms, centred,
                         gl_priced_out(&terms, batch.incentives[section], batch.battery(position)));
        awake = awake && (terms.members == 0 || (batch.sets[position] & terms.members) != 0);
        if (terms.kind == GL_PASS_WORTH)
            batch.worths[position] = gl_worth(batch.battery(position), 0, false);
        if (!awake)
            batch.acting(terms.out, position) = 0;
    }
    batch.awake[position] = awake ? 1 : 0;
}

} // namespace

cudaError_t move_prices(const Batch &batch, size_t active, bool solved, cudaStream_t stream) {
    return launch(move_kernel, active, 0, stream, batch, solved ? 1 : 0);
}

cudaError_t mark_awake(const Batch &batch, cudaStream_t stream) {
    return launch(mark_kernel, blocks_for(batch.positions), 0, stream, batch);
}

} // namespace gridlasso
