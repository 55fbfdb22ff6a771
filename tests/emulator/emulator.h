// The inside of the stand-in for a GPU. Work is queued and runs only when something waits for it.
// Device memory is mapped without access except while it runs.
#ifndef EMULATOR_H
#define EMULATOR_H

#include <mutex>
#include <optional>

#include <cuda_runtime.h>

#include "controls.h"

extern "C" __attribute__((visibility("default"))) EmulatorControls gridlasso_emulator_controls;

namespace emulator {

inline EmulatorControls &controls = gridlasso_emulator_controls;

// Held by every entry point. It also counts the call and decides whether it is to fail.
struct Call {
    explicit Call(bool allocates = false);
    std::lock_guard<std::recursive_mutex> lock;
    bool fails;
};

// memory.cpp
bool is_device(const void *pointer, size_t bytes);
bool is_host_address(uintptr_t word);
void open_device_memory(bool open);

// stream.cpp. A failure of queued work shows at the next wait.
cudaError_t enqueue(cudaStream_t stream, std::function<cudaError_t()> work);
void drain_all();

// interpreted.cpp. Nothing, if this kernel is not to be interpreted.
std::optional<cudaError_t> interpret(const cudaLaunchConfig_t &config, const void *kernel,
                                     const Arguments &arguments);

} // namespace emulator

#endif
