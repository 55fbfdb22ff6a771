// The stand-in is only worth something if it catches what a GPU would punish.
#include <algorithm>
#include <cmath>
#include <numeric>

#include <cusolverDn.h>
#include <gtest/gtest.h>

#include <cuda_runtime.h>

extern __shared__ double block_memory[];

namespace {

constexpr unsigned threads = 64;

__global__ void reverse(double *values, int with_barrier) {
    block_memory[threadIdx.x] = values[threadIdx.x];
    if (with_barrier != 0)
        __syncthreads();
    values[threadIdx.x] = block_memory[threads - 1 - threadIdx.x];
}

__global__ void fill(double *values, size_t offset) { values[offset + threadIdx.x] = threadIdx.x; }

__global__ void count_off(double *values) {
    values[1 + static_cast<size_t>(values[0]++)] = blockIdx.x * blockDim.x + threadIdx.x;
}

__global__ void shuffle(double *values, unsigned lanes) {
    if (threadIdx.x % 32 < lanes)
        values[threadIdx.x] = __shfl_down_sync(0xffffffffU, values[threadIdx.x], 3);
}

__global__ void half_barrier(double * /*values*/) {
    if (threadIdx.x % 2 == 0)
        __syncthreads();
}

class Emulator : public testing::Test {
  protected:
    void SetUp() override {
        std::iota(counting.begin(), counting.end(), 0);
        ASSERT_EQ(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), cudaSuccess);
        ASSERT_EQ(cudaMalloc(reinterpret_cast<void **>(&device), bytes), cudaSuccess);
    }
    void TearDown() override {
        cudaFree(device);
        cudaStreamDestroy(stream);
    }
    template <typename Kernel, typename... Arguments>
    cudaError_t launch(Kernel kernel, unsigned blocks, unsigned width, size_t shared,
                       Arguments... arguments) {
        const cudaLaunchConfig_t config = {dim3(blocks), dim3(width), shared, stream, nullptr, 0};
        return cudaLaunchKernelEx(&config, kernel, arguments...);
    }
    std::vector<double> fetch() {
        std::vector<double> host(threads);
        EXPECT_EQ(cudaMemcpyAsync(host.data(), device, bytes, cudaMemcpyDeviceToHost, stream),
                  cudaSuccess);
        EXPECT_EQ(cudaStreamSynchronize(stream), cudaSuccess);
        return host;
    }

    static constexpr size_t bytes = threads * sizeof(double);
    std::vector<double> counting = std::vector<double>(threads);
    cudaStream_t stream = nullptr;
    double *device = nullptr;
};

TEST_F(Emulator, CatchesAMissingBarrier) {
    for (const int with_barrier : {1, 0}) {
        launch(fill, 1, threads, 0, device, 0);
        launch(reverse, 1, threads, bytes, device, with_barrier);
        EXPECT_EQ(fetch() == std::vector<double>(counting.rbegin(), counting.rend()),
                  with_barrier == 1);
    }
}

TEST_F(Emulator, CatchesAMissingSynchronisation) {
    std::vector<double> host(threads, -1);
    launch(fill, 1, threads, 0, device, 0);
    cudaMemcpyAsync(host.data(), device, bytes, cudaMemcpyDeviceToHost, stream);
    EXPECT_EQ(host[5], -1);
    cudaStreamSynchronize(stream);
    EXPECT_EQ(host, counting);
}

TEST_F(Emulator, CatchesPinnedMemoryReusedTooEarly) {
    double *pinned = nullptr;
    cudaMallocHost(reinterpret_cast<void **>(&pinned), bytes);
    std::fill_n(pinned, threads, 1);
    cudaMemcpyAsync(device, pinned, bytes, cudaMemcpyHostToDevice, stream);
    pinned[0] = 2;
    EXPECT_EQ(fetch()[0], 2);
    cudaFreeHost(pinned);
}

TEST_F(Emulator, CatchesPageableMemoryReusedTooEarly) {
    std::vector<double> pageable(threads, 1);
    cudaMemcpyAsync(device, pageable.data(), bytes, cudaMemcpyHostToDevice, stream);
    pageable[0] = 2;
    EXPECT_EQ(fetch()[0], 2);
}

TEST_F(Emulator, CatchesAnIndexPastTheEnd) {
    EXPECT_DEATH((launch(fill, 1, threads, 0, device, 1), cudaStreamSynchronize(stream)), "");
    launch(fill, 1, threads, 0, device, 0);
    launch(reverse, 1, threads, bytes - sizeof(double), device, 1); // of shared memory
    EXPECT_EQ(cudaStreamSynchronize(stream), cudaErrorIllegalAddress);
}

TEST_F(Emulator, CatchesAHostPointerForADeviceOne) {
    EXPECT_EQ(
        cudaMemcpyAsync(counting.data(), counting.data(), bytes, cudaMemcpyHostToDevice, stream),
        cudaErrorInvalidValue);
    launch(fill, 1, threads, 0, counting.data(), 0);
    EXPECT_EQ(cudaStreamSynchronize(stream), cudaErrorIllegalAddress);
}

TEST_F(Emulator, CatchesHostAccessToDeviceMemory) {
    EXPECT_DEATH(*static_cast<volatile double *>(device) = 1, "");
}

TEST_F(Emulator, FreshMemoryIsNan) { EXPECT_TRUE(std::isnan(fetch()[7])); }

TEST_F(Emulator, EnforcesLaunchLimits) {
    EXPECT_EQ(launch(fill, 0, threads, 0, device, 0), cudaErrorInvalidConfiguration);
    EXPECT_EQ(launch(fill, 1, 1025, 0, device, 0), cudaErrorInvalidConfiguration);
    EXPECT_EQ(launch(fill, 1, threads, 48 * 1024 + 1, device, 0), cudaErrorInvalidValue);
}

TEST_F(Emulator, ShufflesBlocksAndThreads) {
    for (const unsigned blocks : {1, 63}) {
        cudaMemsetAsync(device, 0, bytes, stream);
        launch(count_off, blocks, 63 / blocks, 0, device);
        const std::vector<double> order = fetch();
        EXPECT_TRUE(std::is_permutation(order.begin(), order.end(), counting.begin()));
        EXPECT_FALSE(std::is_sorted(order.begin() + 1, order.end()));
    }
}

TEST_F(Emulator, AShuffleStaysInItsWarpAndNeedsItsLanes) {
    launch(fill, 1, threads, 0, device, 0);
    launch(shuffle, 1, threads, 0, device, 32U);
    const std::vector<double> moved = fetch();
    for (unsigned k = 0; k < threads; k++)
        EXPECT_EQ(moved[k], k % 32 < 29 ? k + 3 : k);
    launch(shuffle, 1, threads, 0, device, 31U);
    EXPECT_EQ(cudaStreamSynchronize(stream), cudaErrorLaunchFailure);
}

TEST_F(Emulator, CatchesABarrierThatSomeThreadsSkip) {
    launch(half_barrier, 1, threads, 0, device);
    EXPECT_EQ(cudaStreamSynchronize(stream), cudaErrorLaunchFailure);
}

TEST_F(Emulator, CholeskyOverwritesTheOtherTriangleAndWantsDevicePointers) {
    const double matrix[] = {4, 2, 2, 5};
    auto **pointers = reinterpret_cast<double **>(device + 8);
    auto *info = reinterpret_cast<int *>(device + 9);
    cusolverDnHandle_t solver = nullptr;
    cusolverDnCreate(&solver);
    cusolverDnSetStream(solver, stream);
    cudaMemcpyAsync(device, matrix, sizeof matrix, cudaMemcpyHostToDevice, stream);
    cudaMemcpyAsync(static_cast<void *>(pointers), static_cast<void *>(&device), sizeof(double *),
                    cudaMemcpyHostToDevice, stream);
    cusolverDnDpotrfBatched(solver, CUBLAS_FILL_MODE_LOWER, 2, pointers, 2, info, 1);
    const std::vector<double> factor = fetch();
    EXPECT_TRUE(factor[0] == 2 && factor[1] == 1 && std::isnan(factor[2]) && factor[3] == 2);
    cusolverDnDpotrfBatched(solver, CUBLAS_FILL_MODE_LOWER, 2, &device, 2, info, 1);
    EXPECT_EQ(cudaStreamSynchronize(stream), cudaErrorIllegalAddress);
    cusolverDnDestroy(solver);
}

} // namespace
