// Takes the place of the toolkit's header of this name when the CUDA backend is compiled for the
// host. The runtime's functions keep NVIDIA's own declarations; this adds what nvcc would provide.
#ifndef EMULATOR_CUDA_RUNTIME_H
#define EMULATOR_CUDA_RUNTIME_H

#include <cstring>
#include <functional>
#include <tuple>
#include <vector>

#include <cuda_runtime_api.h>

// NOLINTBEGIN(bugprone-reserved-identifier)
#undef __global__
#undef __shared__
#undef __launch_bounds__
#define __global__ __attribute__((visibility("default"))) // so that its name can be found
#define __shared__
#define __launch_bounds__(...)

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

void __syncthreads();
void __syncwarp(unsigned mask = 0xffffffffU);
int __any_sync(unsigned mask, int predicate);
double __shfl_down_sync(unsigned mask, double value, unsigned distance);
// NOLINTEND(bugprone-reserved-identifier)

// In place of the driver's own.
#define GL_DRIVER_FUNCTION(name) reinterpret_cast<void *>(emulator::name)

namespace emulator {

int cuCtxGetCurrent(void **context);
int cuCtxSetCurrent(void *context);

using Arguments = std::vector<std::vector<char>>; // the bytes of each

cudaError_t launch(const cudaLaunchConfig_t &config, const void *kernel, Arguments arguments,
                   std::function<void()> thread);

template <typename T> std::vector<char> bytes_of(T argument) {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(&argument);
#endif
    const char *first = reinterpret_cast<const char *>(&argument);
    return {first, first + sizeof(T)}; // NOLINT(bugprone-sizeof-expression): T may be a pointer
}

} // namespace emulator

template <typename... Parameters, typename... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t *config, void (*kernel)(Parameters...),
                               Arguments &&...arguments) {
    return emulator::launch(
        *config, reinterpret_cast<const void *>(kernel),
        {emulator::bytes_of<Parameters>(arguments)...},
        [kernel, copies = std::tuple<Parameters...>(arguments...)] { std::apply(kernel, copies); });
}

#endif
