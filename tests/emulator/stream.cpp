// Devices, streams and copies.
#include <algorithm>
#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <map>
#include <stdexcept>

#include <thrust/system/cuda/execution_policy.h>

#include "emulator.h"

EmulatorControls gridlasso_emulator_controls;

struct CUstream_st {
    int device;
    std::vector<std::function<cudaError_t()>> work;
    std::vector<std::function<void()>> deliveries; // to the host, at the next synchronisation
    cudaError_t failure;
};

namespace emulator {
namespace {

std::recursive_mutex mutex;
std::list<CUstream_st> streams;
thread_local int current_device = 0;
// A context is the address of its device's entry. A thread has none until it chooses a device.
std::array<char, CHAR_BIT * sizeof controls.contexts> contexts;
thread_local bool has_context = false;

bool is_stream(cudaStream_t stream) {
    return std::any_of(streams.begin(), streams.end(),
                       [&](const CUstream_st &known) { return &known == stream; });
}

// Needs the device's memory open. After a failure, later work is dropped.
void run_work(CUstream_st &stream) {
    for (const auto &work : stream.work)
        if (stream.failure == cudaSuccess)
            stream.failure = work();
    stream.work.clear();
}

cudaError_t drain(CUstream_st &stream) {
    if (!stream.work.empty()) {
        open_device_memory(true);
        run_work(stream);
        open_device_memory(false);
    }
    for (const auto &deliver : stream.deliveries)
        deliver();
    stream.deliveries.clear();
    return stream.failure;
}

} // namespace

Call::Call(bool allocates) : lock(mutex), fails(controls.calls++ == controls.failing_call) {
    fails |= allocates && controls.allocations++ == controls.failing_allocation;
}

cudaError_t enqueue(cudaStream_t stream, std::function<cudaError_t()> work) {
    const Call call;
    if (!is_stream(stream) || stream->device != current_device)
        return cudaErrorInvalidResourceHandle;
    if (call.fails)
        return cudaErrorUnknown;
    controls.last_device = stream->device;
    stream->work.push_back(std::move(work));
    return cudaSuccess;
}

void drain_all() {
    for (CUstream_st &stream : streams)
        drain(stream);
}

InStreamOrder::InStreamOrder(cudaStream_t stream) {
    if (enqueue(stream, [] { return cudaSuccess; }) != cudaSuccess)
        throw std::runtime_error("a Thrust launch failed");
    mutex.lock();
    open_device_memory(true);
    run_work(*stream);
    if (stream->failure == cudaSuccess)
        return;
    open_device_memory(false);
    mutex.unlock();
    throw std::runtime_error(cudaGetErrorString(stream->failure));
}

InStreamOrder::~InStreamOrder() {
    open_device_memory(false);
    mutex.unlock();
}

} // namespace emulator

using namespace emulator;

cudaError_t cudaGetDeviceCount(int *count) {
    const Call call;
    *count = controls.has_driver ? controls.devices : 0;
    if (!controls.has_driver)
        return cudaErrorInsufficientDriver;
    return call.fails ? cudaErrorUnknown : *count == 0 ? cudaErrorNoDevice : cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *prop, int device) {
    const Call call;
    *prop = {};
    snprintf(prop->name, sizeof prop->name, "an emulation on the CPU, for tests");
    prop->major = controls.architecture / 10;
    prop->minor = controls.architecture % 10;
    const char *asked = std::getenv("GRIDLASSO_EMULATED_MULTIPROCESSORS");
    prop->multiProcessorCount = asked != nullptr ? std::stoi(asked) : controls.multiprocessors;
    prop->totalGlobalMem = controls.memory_bytes;
    return call.fails || device >= controls.devices ? cudaErrorInvalidDevice : cudaSuccess;
}

// Clocks and a bus like an A100's.
cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attr, int device) {
    const Call call;
    const std::map<cudaDeviceAttr, int> known = {
        {cudaDevAttrClockRate, 1410000},
        {cudaDevAttrMemoryClockRate, 1215000},
        {cudaDevAttrGlobalMemoryBusWidth, 5120},
        {cudaDevAttrSingleToDoublePrecisionPerfRatio, controls.fp32_per_fp64}};
    if (call.fails || device >= controls.devices || known.count(attr) == 0)
        return cudaErrorInvalidValue;
    *value = known.at(attr);
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int *device) {
    *device = current_device;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    const Call call;
    if (call.fails || device < 0 || device >= controls.devices)
        return cudaErrorInvalidDevice;
    controls.current_device = current_device = device;
    controls.contexts |= 1U << device;
    has_context = true;
    return cudaSuccess;
}

int emulator::cuCtxGetCurrent(void **context) {
    *context = has_context ? &contexts.at(current_device) : nullptr;
    return 0;
}

int emulator::cuCtxSetCurrent(void *context) {
    const std::lock_guard lock(mutex);
    has_context = context != nullptr;
    controls.current_device = current_device =
        has_context ? static_cast<int>(static_cast<char *>(context) - contexts.data()) : 0;
    return 0;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *attr, const void * /*func*/) {
    const Call call;
    *attr = {};
    if (!controls.has_kernel_image)
        return cudaErrorNoKernelImageForDevice;
    return call.fails ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

const char *cudaGetErrorString(cudaError_t error) {
    return error == cudaErrorIllegalAddress ? "illegal address"
           : error == cudaErrorNoDevice     ? "none is present"
                                            : "emulated failure";
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned /*flags*/) {
    const Call call(true);
    if (call.fails)
        return cudaErrorMemoryAllocation;
    *pStream = &streams.emplace_back(CUstream_st{current_device, {}, {}, cudaSuccess});
    controls.live_allocations++;
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    const Call call;
    if (!is_stream(stream))
        return cudaErrorInvalidResourceHandle;
    drain(*stream);
    streams.remove_if([&](const CUstream_st &known) { return &known == stream; });
    controls.live_allocations--;
    return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    const Call call;
    if (!is_stream(stream))
        return cudaErrorInvalidResourceHandle;
    controls.synchronisations++;
    controls.contexts |= 1U << current_device;
    const cudaError_t status = drain(*stream);
    return call.fails ? cudaErrorUnknown : status;
}

cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream) {
    const Call call;
    if (call.fails || !is_device(devPtr, count))
        return cudaErrorInvalidValue;
    return enqueue(stream, [=] { return std::memset(devPtr, value, count), cudaSuccess; });
}

// A source is read as late as possible, also a pageable one, for which CUDA promises no more.
// Nothing reaches the host before a synchronisation.
cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
    const Call call;
    const bool to_device = kind != cudaMemcpyDeviceToHost,
               from_device = kind != cudaMemcpyHostToDevice;
    if (call.fails || is_device(dst, count) != to_device || is_device(src, count) != from_device)
        return cudaErrorInvalidValue;
    controls.bytes_copied += to_device != from_device ? count : 0;
    const auto snapshot = [=] {
        return std::vector<char>(static_cast<const char *>(src),
                                 static_cast<const char *>(src) + count);
    };
    if (!to_device)
        return enqueue(stream, [=] {
            stream->deliveries.emplace_back([=, bytes = snapshot()] {
                std::copy(bytes.begin(), bytes.end(), static_cast<char *>(dst));
            });
            return cudaSuccess;
        });
    return enqueue(stream, [=] { return std::memcpy(dst, src, count), cudaSuccess; });
}
