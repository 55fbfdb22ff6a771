/* The batched Cholesky factorisation of each problem's Newton system. */
#include "backends/cuda/state.cuh"

namespace gridlasso {

/* The factorisation overwrites the other triangle, so the matrices are unpacked anew each time. A
 * matrix that fails shows only in its info. */
void queue_systems(const State &state, size_t active) {
    const Batch &batch = state.batch;
    const int n = static_cast<int>(batch.horizon), count = static_cast<int>(active);
    check(unpack_systems(batch, active, state.stream), "unpacking the Newton systems");
    check(cusolverDnDpotrfBatched(state.shared->solver.get(), CUBLAS_FILL_MODE_LOWER, n,
                                  state.factor_pointers, n, batch.infos, count),
          "factorising the Newton systems");
    check(cusolverDnDpotrsBatched(state.shared->solver.get(), CUBLAS_FILL_MODE_LOWER, n, 1,
                                  state.factor_pointers, n, state.move_pointers, n,
                                  batch.infos + batch.section_count, count),
          "solving the Newton systems");
}

void check_verdicts(const double *verdict) {
    if (!(verdict[factorisation_info] >= 0) || verdict[solve_info] != 0)
        fail(GRIDLASSO_DEVICE_FAILED,
             "cuSOLVER rejected a Newton system (info %g and %g); use the cpu backend",
             verdict[factorisation_info], verdict[solve_info]);
}

} // namespace gridlasso
