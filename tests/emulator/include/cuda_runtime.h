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
#undef __shared__
#undef __launch_bounds__
#define __shared__
#define __launch_bounds__(...)

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

void __syncthreads();
void __syncwarp(unsigned mask = 0xffffffffU);
int __any_sync(unsigned mask, int predicate);
double __shfl_down_sync(unsigned mask, double value, unsigned distance);
// NOLINTEND(bugprone-reserved-identifier)

namespace emulator {

// `words` are the arguments' bytes, which are searched for host pointers.
cudaError_t launch(const cudaLaunchConfig_t &config, const std::vector<uintptr_t> &words,
                   std::function<void()> thread);

template <typename T> void append_words(std::vector<uintptr_t> &words, T argument) {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(&argument);
#endif
    const size_t first = words.size(), size = sizeof argument;
    words.resize(first + size / sizeof(uintptr_t));
    if (size >= sizeof(uintptr_t))
        std::memcpy(&words[first], &argument, (words.size() - first) * sizeof(uintptr_t));
}

} // namespace emulator

template <typename... Parameters, typename... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t *config, void (*kernel)(Parameters...),
                               Arguments &&...arguments) {
    std::vector<uintptr_t> words;
    (emulator::append_words<Parameters>(words, arguments), ...);
    return emulator::launch(
        *config, words,
        [kernel, copies = std::tuple<Parameters...>(arguments...)] { std::apply(kernel, copies); });
}

#endif
