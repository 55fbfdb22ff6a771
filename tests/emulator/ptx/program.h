// A kernel's PTX, decoded. Anything that is not known here is an error, never skipped.
#ifndef PTX_PROGRAM_H
#define PTX_PROGRAM_H

#include <array>
#include <cstdint>
#include <istream>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace ptx {

struct Error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// clang-format off
enum class Op {
    add, sub, mul, fma, mad, div, rem, rcp, sqrt, min, max, abs, neg,
    bit_and, bit_or, bit_xor, bit_not, shl, shr, bfi,
    mov, pack, unpack, cvt, selp, setp, load, store,
    shuffle_down, vote_any, warp_barrier, block_barrier, branch, ret
};
// clang-format on

enum class Kind { bits, sign, real, predicate };
struct Type {
    Kind kind = Kind::bits;
    unsigned width = 64;
};

enum class Space { global, shared, parameter };

// The outcomes of a comparison, of which a `setp` accepts some.
enum Outcome : unsigned { less = 1, equal = 2, greater = 4, unordered = 8 };

// Registers that the launch fills in. Constants are registers too.
enum Special : unsigned { thread_index, block_index, block_size, grid_size, always, specials };

struct Instruction {
    Op op = Op::ret;
    Type type, source_type; // the second is a conversion's
    Space space = Space::global;
    bool wide = false;
    unsigned accepted = 0; // outcomes
    unsigned guard = always;
    bool guard_negated = false;
    std::array<unsigned, 6> operands = {};
    unsigned values = 1;   // of a load or store, which come before its address
    int64_t offset = 0;    // of that address
    size_t target = 0;     // of a branch
    size_t rejoins_at = 0; // where its two sides meet again
    unsigned origin = 0;   // in Kernel::origins
};

struct Kernel {
    std::vector<Instruction> code;
    std::vector<uint64_t> registers;       // their first values
    std::vector<size_t> parameter_offsets; // and their end
    std::vector<std::string> origins;      // inlined functions, from the innermost, between spaces
};

// By their mangled names.
std::map<std::string, Kernel> parse(std::istream &text);

// flow.cpp
void find_rejoining_points(std::vector<Instruction> &code);

} // namespace ptx

#endif
