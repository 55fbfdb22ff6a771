// Runs a kernel's PTX, a warp at a time and its lanes in lockstep, and counts what that takes.
#ifndef PTX_WARP_H
#define PTX_WARP_H

#include <functional>

#include "ptx/program.h"

namespace ptx {

constexpr unsigned warp_size = 32;
using Lanes = std::array<uint64_t, warp_size>;

struct Counts {
    uint64_t instructions = 0, lanes = 0; // the second adds up the active ones
    uint64_t fp64 = 0;                    // a division or a root counts as 8
    uint64_t sectors = 0;                 // of 32 bytes, in global memory
};

struct Launch {
    unsigned blocks = 1, threads = warp_size;
    size_t shared_bytes = 0;
    std::vector<std::vector<char>> arguments;
    std::function<bool(const void *, size_t)> is_global;
};

// Adds to `counts`, which has an entry for each of the kernel's origins.
void run_block(const Kernel &kernel, const Launch &launch, unsigned block,
               std::vector<Counts> &counts);

// arithmetic.cpp: an instruction that involves nothing but each lane's own registers.
void compute(const Instruction &i, uint32_t mask, std::vector<Lanes> &registers);
// The low bits of a value, extended by zeros or by the sign as the type asks.
inline uint64_t extend(uint64_t value, Type type) {
    const unsigned spare = 64 - type.width;
    return type.kind == Kind::sign
               ? static_cast<uint64_t>(static_cast<int64_t>(value << spare) >> spare)
               : value << spare >> spare;
}

template <typename Action> void for_lanes(uint32_t mask, Action action) {
    for (; mask != 0; mask &= mask - 1)
        action(static_cast<unsigned>(__builtin_ctz(mask)));
}

} // namespace ptx

#endif
