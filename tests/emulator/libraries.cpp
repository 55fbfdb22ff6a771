// The cuSOLVER calls that the backend makes, on LAPACK and with their real quirks.
#include <cmath>

#include "emulator.h"

#include <cublas_v2.h>
#include <cusolverDn.h>

#include <lapack.h>

// Without a stream of ours, work is refused: on a GPU it would race with the kernels.
struct cusolverDnContext {
    cudaStream_t stream = nullptr;
};

using namespace emulator;

namespace {

template <typename Context> bool create(Context **handle) {
    const Call call(true);
    if (call.fails)
        return false;
    *handle = new Context;
    controls.live_allocations++;
    return true;
}

template <typename Context> void destroy(Context *handle) {
    const Call call;
    delete handle;
    controls.live_allocations--;
}

bool holds(const double *matrix, int stride, int columns) {
    return is_device(matrix,
                     sizeof(double) * static_cast<size_t>(stride) * static_cast<size_t>(columns));
}

// The array of pointers must itself be on the device.
bool holds_all(const double *const *matrices, int stride, int columns, int count) {
    if (!is_device(static_cast<const void *>(matrices),
                   sizeof(double *) * static_cast<size_t>(count)))
        return false;
    for (int k = 0; k < count; k++)
        if (!holds(matrices[k], stride, columns))
            return false;
    return true;
}

const char *triangle(cublasFillMode_t uplo) { return uplo == CUBLAS_FILL_MODE_LOWER ? "L" : "U"; }

cusolverStatus_t submit(cusolverDnHandle_t handle, std::function<cudaError_t()> work) {
    return enqueue(handle->stream, std::move(work)) == cudaSuccess
               ? CUSOLVER_STATUS_SUCCESS
               : CUSOLVER_STATUS_EXECUTION_FAILED;
}

} // namespace

// A handle that cannot get its memory reports this, and not ALLOC_FAILED.
cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *handle) {
    return create(handle) ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_NOT_INITIALIZED;
}
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
    return destroy(handle), CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t streamId) {
    return handle->stream = streamId, CUSOLVER_STATUS_SUCCESS;
}

// Succeeds even if a matrix fails, which shows only in its info, and uses the other triangle as
// workspace.
cusolverStatus_t cusolverDnDpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t uplo, int n,
                                         double *Aarray[], int lda, int *infoArray, int batchSize) {
    if (n < 1 || lda < n || batchSize < 1)
        return CUSOLVER_STATUS_INVALID_VALUE;
    return submit(handle, [=] {
        if (!holds_all(Aarray, lda, n, batchSize) ||
            !is_device(infoArray, sizeof(int) * static_cast<size_t>(batchSize)))
            return cudaErrorIllegalAddress;
        for (int k = 0; k < batchSize; k++) {
            LAPACK_dpotrf(triangle(uplo), &n, Aarray[k], &lda, &infoArray[k]);
            if (controls.factorisation_info != 0)
                infoArray[k] = controls.factorisation_info;
            for (int entry = 0; entry < lda * n; entry++) {
                const int row = entry % lda, column = entry / lda;
                if (infoArray[k] != 0 ||
                    (uplo == CUBLAS_FILL_MODE_LOWER ? row < column : row > column))
                    Aarray[k][entry] = NAN;
            }
        }
        return cudaSuccess;
    });
}

// One right-hand side only, and one info for the whole batch, which is written only on an error.
cusolverStatus_t cusolverDnDpotrsBatched(cusolverDnHandle_t handle, cublasFillMode_t uplo, int n,
                                         int nrhs, double *A[], int lda, double *B[], int ldb,
                                         int *d_info, int batchSize) {
    if (n < 1 || nrhs != 1 || lda < n || ldb < n || batchSize < 1)
        return CUSOLVER_STATUS_INVALID_VALUE;
    return submit(handle, [=] {
        if (!holds_all(A, lda, n, batchSize) || !holds_all(B, ldb, 1, batchSize) ||
            !is_device(d_info, sizeof(int)))
            return cudaErrorIllegalAddress;
        for (int k = 0; k < batchSize; k++) {
            int info = 0;
            LAPACK_dpotrs(triangle(uplo), &n, &nrhs, A[k], &lda, B[k], &ldb, &info);
            if (info != 0)
                *d_info = info;
            if (controls.solves_to_nan)
                B[k][n - 1] = NAN;
        }
        return cudaSuccess;
    });
}
