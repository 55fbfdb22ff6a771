/* Device memory whose size is not known up front. */
#include "backends/cuda/state.cuh"

#include <algorithm>

namespace gridlasso {

size_t Growing::reserve(size_t wanted, const char *doing) {
    const size_t before = bytes;
    if (wanted > bytes) {
        void *larger = nullptr;
        check(cudaMalloc(&larger, wanted), doing);
        memory.reset(larger);
        bytes = wanted;
    }
    return bytes - before;
}

char *ThrustScratch::allocate(std::ptrdiff_t size) {
    auto block = std::find_if(blocks.begin(), blocks.end(), [](const Block &b) { return !b.lent; });
    if (block == blocks.end())
        block = blocks.emplace(block);
    block->held.reserve(std::max<size_t>(size, 1), "allocating Thrust's scratch");
    block->lent = true;
    return static_cast<char *>(block->held.memory.get());
}

void ThrustScratch::deallocate(const char *memory, size_t /*size*/) {
    for (Block &block : blocks)
        block.lent &= block.held.memory.get() != memory;
}

size_t ThrustScratch::bytes_held() const {
    size_t bytes = 0;
    for (const Block &block : blocks)
        bytes += block.held.bytes;
    return bytes;
}

} // namespace gridlasso
