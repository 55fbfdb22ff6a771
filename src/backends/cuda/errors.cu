/* CUDA's statuses as errors, and which devices can be used. */
#include "backends/cuda/state.cuh"

#include <algorithm>
#include <cstdio>

#include <dlfcn.h>

namespace gridlasso {
namespace {

constexpr int oldest_architecture = 75;

[[noreturn]] void fail_while(bool out_of_memory, const char *library, const char *reason,
                             int status, const char *doing) {
    if (out_of_memory)
        fail(GRIDLASSO_NO_MEMORY,
             "the GPU ran out of memory while %s; free some, use fewer households or steps, or use "
             "the cpu backend",
             doing);
    fail(GRIDLASSO_DEVICE_FAILED,
         "%s failed while %s (%s, status %d); check nvidia-smi, or use the cpu backend", library,
         doing, reason, status);
}

/* There is neither machine code for the card, nor PTX that the driver can compile. */
bool lacks_kernels(cudaError_t status) {
    return status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction ||
           status == cudaErrorUnsupportedPtxVersion || status == cudaErrorJitCompilerNotFound;
}

/* The module is not linked against the driver, so that it loads and explains itself without one. */
#ifndef GL_DRIVER_FUNCTION
void *driver_function(const char *name) {
    void *library = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
    return library != nullptr ? dlsym(library, name) : nullptr;
}
#define GL_DRIVER_FUNCTION(name) driver_function(#name)
#endif

struct Driver {
    int (*get_context)(void **context);
    int (*set_context)(void *context);
};

/* Asked for only once the runtime has found a device, and so has loaded the driver. */
const Driver &driver() {
    static const Driver found = {
        reinterpret_cast<decltype(Driver::get_context)>(GL_DRIVER_FUNCTION(cuCtxGetCurrent)),
        reinterpret_cast<decltype(Driver::set_context)>(GL_DRIVER_FUNCTION(cuCtxSetCurrent))};
    return found;
}

} // namespace

void check(cudaError_t status, const char *doing) {
    if (status == cudaSuccess)
        return;
    cudaGetLastError(); /* or a later Thrust call would report it again */
    fail_while(status == cudaErrorMemoryAllocation, "CUDA", cudaGetErrorString(status), status,
               doing);
}

void check(cusolverStatus_t status, const char *doing) {
    if (status != CUSOLVER_STATUS_SUCCESS)
        fail_while(status == CUSOLVER_STATUS_ALLOC_FAILED, "cuSOLVER", "see cusolverStatus_t",
                   status, doing);
}

/* With a working device, that is how a handle reports that it got no memory. */
void check_start(cusolverStatus_t status, const char *doing) {
    check(status == CUSOLVER_STATUS_NOT_INITIALIZED ? CUSOLVER_STATUS_ALLOC_FAILED : status, doing);
}

int count_devices() {
    int count = 0;
    const cudaError_t status = cudaGetDeviceCount(&count);
    cudaGetLastError();
    if (status == cudaErrorInsufficientDriver)
        fail(GRIDLASSO_UNAVAILABLE,
             "the NVIDIA driver is missing or too old for CUDA %d; install a newer one, or use the "
             "cpu backend",
             CUDART_VERSION / 1000);
    if (status != cudaSuccess || count == 0)
        fail(GRIDLASSO_UNAVAILABLE,
             "there is no CUDA device (%s); check nvidia-smi and CUDA_VISIBLE_DEVICES, or use the "
             "cpu backend",
             cudaGetErrorString(status));
    return count;
}

cudaDeviceProp usable_device(int device) {
    const int count = count_devices();
    if (device >= count)
        fail(GRIDLASSO_UNAVAILABLE, "there is no CUDA device %d; choose one from 0 to %d", device,
             count - 1);
    cudaDeviceProp properties = {};
    check(cudaGetDeviceProperties(&properties, device), "asking for the device's properties");
    if (10 * properties.major + properties.minor < oldest_architecture)
        fail(GRIDLASSO_UNAVAILABLE,
             "device %d, %s, has compute capability %d.%d and 7.5 is needed; choose another, or "
             "use the cpu backend",
             device, properties.name, properties.major, properties.minor);
    const OnDevice on(device);
    const cudaError_t status = find_kernels();
    if (lacks_kernels(status)) {
        cudaGetLastError();
        fail(GRIDLASSO_UNAVAILABLE,
             "device %d, %s, has compute capability %d.%d, which this module was not built for "
             "(%s); "
             "build it again with -DCMAKE_CUDA_ARCHITECTURES=%d%d, or use the cpu backend",
             device, properties.name, properties.major, properties.minor,
             cudaGetErrorString(status), properties.major, properties.minor);
    }
    check(status, "loading the kernels");
    return properties;
}

gl_device_rates rates_of(int device) {
    const cudaDeviceProp properties = usable_device(device);
    const auto attribute = [&](cudaDeviceAttr which) {
        int value = 0;
        check(cudaDeviceGetAttribute(&value, which, device), "asking for the device's properties");
        return static_cast<double>(std::max(value, 1));
    };
    constexpr double hertz_per_unit = 1e3, transfers_per_cycle = 2, bits_per_byte = 8;
    const double fp32_lanes = 10 * properties.major + properties.minor <= 80 ? 64 : 128;
    gl_device_rates rates = {};
    snprintf(rates.name, sizeof rates.name, "%.60s", properties.name);
    rates.fp64_per_second = properties.multiProcessorCount * fp32_lanes /
                            attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio) *
                            hertz_per_unit * attribute(cudaDevAttrClockRate);
    rates.bytes_per_second = transfers_per_cycle * hertz_per_unit *
                             attribute(cudaDevAttrMemoryClockRate) *
                             attribute(cudaDevAttrGlobalMemoryBusWidth) / bits_per_byte;
    rates.memory_bytes = static_cast<double>(properties.totalGlobalMem);
    return rates;
}

/* The runtime cannot give a thread back its lack of a context: it would open one on device 0, in
 * every process of a machine. The driver can. */
OnDevice::OnDevice(int device) {
    if (driver().get_context != nullptr && driver().get_context(&earlier) != 0)
        earlier = nullptr;
    check(cudaSetDevice(device), "choosing the device");
}

OnDevice::~OnDevice() {
    if (driver().set_context != nullptr)
        driver().set_context(earlier);
}

} // namespace gridlasso
