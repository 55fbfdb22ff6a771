#include "cuda/stub_runtime.h"

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <map>

#include <cuda_runtime_api.h>
#include <sys/mman.h>

stub::Counts stub::counts;

namespace {

using stub::counts;

constexpr int most_block_threads = 1024, most_shared_bytes = 48 << 10;
// So that the most blocks fit a multiprocessor that any kernel could get.
constexpr int registers_per_thread = 32;

int current = 0;
std::map<const char *, size_t> regions;
dim3 next_grid, next_block;

const stub::Card &card() { return stub::cards.at(current); }

// Pages that are never touched take no memory.
cudaError_t allocate(void **pointer, size_t bytes) {
    if (counts.refuses_allocations)
        return cudaErrorMemoryAllocation;
    *pointer = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (*pointer == MAP_FAILED)
        return cudaErrorMemoryAllocation;
    regions[static_cast<char *>(*pointer)] = bytes;
    counts.allocations++;
    counts.live_allocations++;
    return cudaSuccess;
}

cudaError_t release(void *pointer) {
    const auto found = regions.find(static_cast<char *>(pointer));
    if (found == regions.end())
        return cudaErrorInvalidValue;
    munmap(pointer, found->second);
    regions.erase(found);
    counts.live_allocations--;
    return cudaSuccess;
}

cudaError_t check_allocated(const void *pointer, size_t bytes) {
    const char *first = static_cast<const char *>(pointer);
    auto after = regions.upper_bound(first);
    const bool within =
        after != regions.begin() && (--after, first + bytes <= after->first + after->second);
    return within ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t launch(dim3 grid, dim3 block) {
    counts.launches++;
    counts.widest_grid = std::max<size_t>(counts.widest_grid, grid.x);
    const bool sound = grid.x > 0 && block.x > 0 && block.x * block.y <= most_block_threads;
    return sound ? cudaSuccess : cudaErrorInvalidConfiguration;
}

} // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-named-parameter,readability-inconsistent-declaration-parameter-name)
extern "C" {

// What nvcc's generated code calls.
void **__cudaRegisterFatBinary(void *) { return nullptr; }
void __cudaRegisterFatBinaryEnd() {}
void __cudaUnregisterFatBinary() {}
void __cudaRegisterFunction() {}
void __cudaRegisterVar() {}
unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, size_t, void *) {
    next_grid = grid;
    next_block = block;
    return 0;
}
cudaError_t __cudaPopCallConfiguration(dim3 *grid, dim3 *block, size_t *, void *) {
    *grid = next_grid;
    *block = next_block;
    return cudaSuccess;
}
cudaError_t __cudaGetKernel(void **, const void *) { return cudaSuccess; }
cudaError_t __cudaLaunchKernel(void *, dim3 grid, dim3 block, void **, size_t, cudaStream_t) {
    return launch(grid, block);
}
cudaError_t cudaLaunchKernel(const void *, dim3 grid, dim3 block, void **, size_t, cudaStream_t) {
    return launch(grid, block);
}
cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t *config, const void *, void **) {
    return launch(config->gridDim, config->blockDim);
}

cudaError_t cudaGetDeviceCount(int *count) {
    *count = stub::cards.size();
    return cudaSuccess;
}
cudaError_t cudaGetDevice(int *device) {
    *device = current;
    return cudaSuccess;
}
cudaError_t cudaSetDevice(int device) {
    current = device;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
    const stub::Card &asked = stub::cards.at(device);
    *properties = {};
    snprintf(properties->name, sizeof properties->name, "%s", asked.name);
    properties->major = asked.architecture / 10;
    properties->minor = asked.architecture % 10;
    properties->multiProcessorCount = asked.multiprocessors;
    properties->totalGlobalMem = asked.gigabytes << 30;
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr which, int device) {
    const stub::Card &asked = stub::cards.at(device);
    const std::map<cudaDeviceAttr, int> known = {
        {cudaDevAttrMultiProcessorCount, asked.multiprocessors},
        {cudaDevAttrComputeCapabilityMajor, asked.architecture / 10},
        {cudaDevAttrComputeCapabilityMinor, asked.architecture % 10},
        {cudaDevAttrMaxGridDimX, 0x7fffffff},
        {cudaDevAttrMaxSharedMemoryPerBlock, most_shared_bytes},
        {cudaDevAttrUnifiedAddressing, 1}};
    if (known.count(which) == 0)
        return cudaErrorInvalidValue;
    *value = known.at(which);
    return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *attributes, const void *) {
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion = card().architecture;
    attributes->maxThreadsPerBlock = most_block_threads;
    attributes->numRegs = registers_per_thread;
    return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int *blocks, const void *,
                                                                   int threads, size_t, unsigned) {
    *blocks = card().threads_per_multiprocessor / threads;
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    *free = *total = card().gigabytes << 30;
    return cudaSuccess;
}
cudaError_t cudaMalloc(void **pointer, size_t bytes) { return allocate(pointer, bytes); }
cudaError_t cudaMallocHost(void **pointer, size_t bytes) { return allocate(pointer, bytes); }
cudaError_t cudaFree(void *pointer) { return release(pointer); }
cudaError_t cudaFreeHost(void *pointer) { return release(pointer); }
cudaError_t cudaMemsetAsync(void *pointer, int, size_t bytes, cudaStream_t) {
    return check_allocated(pointer, bytes);
}
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t) {
    if (kind != cudaMemcpyDeviceToHost)
        return check_allocated(to, bytes);
    std::memset(to, 0, bytes);
    return check_allocated(from, bytes);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *, unsigned) { return cudaSuccess; }
cudaError_t cudaStreamDestroy(cudaStream_t) { return cudaSuccess; }
cudaError_t cudaStreamSynchronize(cudaStream_t) { return cudaSuccess; }
cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaPeekAtLastError() { return cudaSuccess; }
const char *cudaGetErrorName(cudaError_t) { return "refused"; }
const char *cudaGetErrorString(cudaError_t) { return "the stub refused it"; }

// cuSOLVER, for which 0 is success.
int cusolverDnCreate() { return 0; }
int cusolverDnDestroy() { return 0; }
int cusolverDnSetStream() { return 0; }
int cusolverDnDpotrfBatched() { return 0; }
int cusolverDnDpotrsBatched() { return 0; }
}
// NOLINTEND(bugprone-reserved-identifier,readability-named-parameter,readability-inconsistent-declaration-parameter-name)
