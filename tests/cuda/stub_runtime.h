// A CUDA runtime that runs no kernel. It answers as four cards would, and checks what is asked of
// it, so that Thrust's and CUB's own host code can size and launch their work.
#ifndef STUB_RUNTIME_H
#define STUB_RUNTIME_H

#include <array>
#include <cstddef>

namespace stub {

struct Card {
    const char *name;
    int architecture, multiprocessors, threads_per_multiprocessor;
    size_t gigabytes;
};

// By their data sheets. A card's place is its device number.
constexpr std::array<Card, 4> cards = {{{"T4", 75, 40, 1024, 16},
                                        {"A100", 80, 108, 2048, 40},
                                        {"H100", 90, 132, 2048, 80},
                                        {"RTX5090", 120, 170, 1536, 32}}};

struct Counts {
    long launches, allocations, live_allocations;
    size_t widest_grid;
    bool refuses_allocations;
};

extern Counts counts;

} // namespace stub

#endif
