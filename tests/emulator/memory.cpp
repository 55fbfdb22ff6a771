// Allocations end at a guard page, start out as NaN, and are closed to the host.
#include <map>

#include <sys/mman.h>
#include <unistd.h>

#include "emulator.h"

namespace emulator {
namespace {

struct Region {
    char *pages;
    size_t page_bytes, bytes;
};

using Regions = std::map<uintptr_t, Region>;
Regions device_regions, pinned_regions;
size_t bytes_in_use = 0;
const auto page = static_cast<size_t>(sysconf(_SC_PAGESIZE));

bool within(const Regions &regions, uintptr_t address, size_t bytes) {
    auto after = regions.upper_bound(address);
    return after != regions.begin() &&
           (--after, address + bytes <= after->first + after->second.bytes);
}

cudaError_t allocate(Regions &regions, void **pointer, size_t bytes, int access) {
    const Call call(true);
    const bool on_device = &regions == &device_regions;
    if (call.fails || (on_device && bytes_in_use + bytes > controls.memory_bytes))
        return cudaErrorMemoryAllocation;
    const size_t page_bytes = (bytes + page - 1) / page * page;
    void *mapping =
        mmap(nullptr, page_bytes + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return cudaErrorMemoryAllocation;
    char *pages = static_cast<char *>(mapping) + page;
    mprotect(pages, page_bytes, PROT_READ | PROT_WRITE);
    std::memset(pages, 0xff, page_bytes);
    mprotect(pages, page_bytes, access);
    *pointer = pages + page_bytes - bytes;
    regions[reinterpret_cast<uintptr_t>(*pointer)] = {pages, page_bytes, bytes};
    bytes_in_use += on_device ? bytes : 0;
    controls.live_allocations++;
    return cudaSuccess;
}

cudaError_t release(Regions &regions, void *pointer) {
    const Call call;
    const auto found = regions.find(reinterpret_cast<uintptr_t>(pointer));
    if (found == regions.end())
        return pointer == nullptr ? cudaSuccess : cudaErrorInvalidValue;
    drain_all(); // as the real calls do
    munmap(found->second.pages - page, found->second.page_bytes + 2 * page);
    bytes_in_use -= &regions == &device_regions ? found->second.bytes : 0;
    regions.erase(found);
    controls.live_allocations--;
    return cudaSuccess;
}

} // namespace

bool is_device(const void *pointer, size_t bytes) {
    return within(device_regions, reinterpret_cast<uintptr_t>(pointer), bytes);
}

// Sizes and counts are far below the addresses of stack, heap and libraries, and doubles far above.
// Heaps and stacks lie this high. Below them is the sanitizer's shadow, which two counts can look
// like.
bool is_host_address(uintptr_t word) {
    unsigned char resident = 0;
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    void *start = reinterpret_cast<void *>(word / page * page);
    return word >= uintptr_t{1} << 46 && word < uintptr_t{1} << 48 &&
           !within(device_regions, word, 0) && mincore(start, 1, &resident) == 0;
}

void open_device_memory(bool open) {
    for (const auto &entry : device_regions)
        mprotect(entry.second.pages, entry.second.page_bytes,
                 open ? PROT_READ | PROT_WRITE : PROT_NONE);
}

} // namespace emulator

using namespace emulator;

cudaError_t cudaMalloc(void **devPtr, size_t size) {
    return allocate(device_regions, devPtr, size, PROT_NONE);
}
cudaError_t cudaMallocHost(void **ptr, size_t size) {
    return allocate(pinned_regions, ptr, size, PROT_READ | PROT_WRITE);
}
cudaError_t cudaFree(void *devPtr) { return release(device_regions, devPtr); }
cudaError_t cudaFreeHost(void *ptr) { return release(pinned_regions, ptr); }

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    const Call call;
    *total = controls.memory_bytes;
    *free = controls.memory_bytes - std::min(bytes_in_use, controls.memory_bytes);
    return call.fails ? cudaErrorUnknown : cudaSuccess;
}
