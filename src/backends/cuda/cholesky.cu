/* The batched Cholesky factorisation: of each problem's Newton system, and of each feeder's. */
#include "backends/cuda/state.cuh"

#include <algorithm>
#include <cmath>

namespace gridlasso {
namespace {

/* With K = L L', a coupling is X X' where X L' is what it starts as. All the X side by side are one
 * wide matrix, so one product adds the couplings up. */
void queue_couplings(const State &state, size_t active) {
    const Batch &batch = state.batch;
    const int n = static_cast<int>(batch.horizon), count = static_cast<int>(active);
    const double one = 1, zero = 0;
    check(cublasDtrsmBatched(state.shared->blas.get(), CUBLAS_SIDE_RIGHT, CUBLAS_FILL_MODE_LOWER,
                             CUBLAS_OP_T, CUBLAS_DIAG_NON_UNIT, n, n, &one, state.factor_pointers,
                             n, state.coupling_pointers, n, count),
          "eliminating the feeders");
    check(report_systems(batch, active, Systems::for_coupling, state.stream),
          "eliminating the feeders");
    check(cublasDsyrk(state.shared->blas.get(), CUBLAS_FILL_MODE_UPPER, CUBLAS_OP_N, n, n * count,
                      &one, batch.couplings, n, &zero, state.coupling.device, n),
          "adding up the feeders' couplings");
}

void send_systems(const State &state, const gl_system *systems, size_t count) {
    const size_t n = state.batch.horizon, packed = gl_packed_size(n),
                 sections = state.batch.section_count;
    for (size_t k = 0; k < count; k++) {
        const gl_system &system = systems[k];
        state.places.host[k] = {static_cast<uint32_t>(k), 0};
        state.requests.host[k] = {{}, 0, system.shift, system.weight, 1, 1, 0, 0};
        std::copy_n(system.price, n, state.inputs.host + k * n);
        if (system.right_side != nullptr)
            std::copy_n(system.right_side, n, state.inputs.host + (sections + k) * n);
        std::copy_n(system.matrix, packed, state.inputs.host + 2 * sections * n + k * packed);
    }
    state.upload(state.places, count);
    state.upload(state.requests, count);
    state.upload(state.inputs, 2 * sections * n + count * packed);
}

} // namespace

/* The factorisation overwrites the other triangle, so the matrices are unpacked anew each time. A
 * matrix that fails shows only in its info. */
void queue_systems(const State &state, size_t active, Systems kind) {
    const Batch &batch = state.batch;
    const int n = static_cast<int>(batch.horizon), count = static_cast<int>(active);
    check(unpack_systems(batch, active, kind, state.stream), "unpacking the Newton systems");
    check(cusolverDnDpotrfBatched(state.shared->solver.get(), CUBLAS_FILL_MODE_LOWER, n,
                                  state.factor_pointers, n, batch.infos, count),
          "factorising the Newton systems");
    if (kind == Systems::for_coupling)
        return queue_couplings(state, active);
    check(cusolverDnDpotrsBatched(state.shared->solver.get(), CUBLAS_FILL_MODE_LOWER, n, 1,
                                  state.factor_pointers, n, state.move_pointers, n,
                                  batch.infos + batch.section_count, count),
          "solving the Newton systems");
    if (kind == Systems::of_feeders)
        check(report_systems(batch, active, kind, state.stream), "solving the Newton systems");
}

void check_verdicts(const double *verdict) {
    if (!(verdict[factorisation_info] >= 0) || verdict[solve_info] != 0)
        fail(GRIDLASSO_DEVICE_FAILED,
             "cuSOLVER rejected a Newton system (info %g and %g); use the cpu backend",
             verdict[factorisation_info], verdict[solve_info]);
}

void solve_feeder_systems(State &state, gl_system *systems, size_t count, double *coupling) {
    const size_t n = state.batch.horizon;
    send_systems(state, systems, count);
    queue_systems(state, count, coupling != nullptr ? Systems::for_coupling : Systems::of_feeders);
    state.download(state.results, count * (n + verdicts));
    if (coupling != nullptr)
        state.download(state.coupling, n * n);
    state.finish("solving the feeders' systems");
    for (size_t k = 0; k < count; k++) {
        const double *result = state.results.host + k * (n + verdicts);
        check_verdicts(result + n);
        systems[k].solved =
            result[n + factorisation_info] == 0 &&
            std::all_of(result, result + n, [](double x) { return std::isfinite(x); });
        if (coupling == nullptr)
            std::copy_n(result, n, systems[k].right_side);
    }
    for (size_t row = 0; coupling != nullptr && row < n; row++)
        std::copy_n(state.coupling.host + row * n, row + 1, coupling + gl_packed_size(row));
}

} // namespace gridlasso
