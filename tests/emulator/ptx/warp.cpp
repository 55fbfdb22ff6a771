#include "ptx/warp.h"

#include <algorithm>
#include <cstring>

namespace ptx {
namespace {

constexpr uint32_t every_lane = 0xffffffffU;
constexpr size_t sector_bytes = 32;
constexpr unsigned fp64_of_a_division = 8;

struct Block {
    const Kernel &kernel;
    const Launch &launch;
    std::vector<char> shared, parameters;
    std::vector<Counts> &counts;
};

// A change of sign is free on a GPU, and moves and selections are not done by the FP64 units.
unsigned fp64_in(const Instruction &i) {
    if (i.type.kind != Kind::real)
        return 0;
    if (i.op == Op::div || i.op == Op::rcp || i.op == Op::sqrt)
        return fp64_of_a_division;
    return i.op <= Op::max || i.op == Op::setp || i.op == Op::cvt ? 1 : 0;
}

class Warp {
  public:
    void begin(const Block &block, unsigned block_number, unsigned number) {
        registers.resize(block.kernel.registers.size());
        for (size_t r = 0; r < registers.size(); r++)
            registers[r].fill(block.kernel.registers[r]);
        for (unsigned lane = 0; lane < warp_size; lane++)
            registers[thread_index][lane] = number * warp_size + lane;
        registers[block_index].fill(block_number);
        registers[block_size].fill(block.launch.threads);
        registers[grid_size].fill(block.launch.blocks);
        paths = {{0, block.kernel.code.size(), every_lane}};
    }

    // Returns true at a barrier of the block, and false at the end.
    bool run(Block &block) {
        while (!paths.empty()) {
            Path &path = paths.back();
            if (path.at == path.end) {
                paths.pop_back();
                continue;
            }
            const Instruction &i = block.kernel.code[path.at++];
            Counts &counts = block.counts[i.origin];
            const uint32_t mask = i.guard == always ? path.mask : guarded(i, path.mask);
            counts.instructions++;
            counts.lanes += static_cast<unsigned>(__builtin_popcount(path.mask));
            counts.fp64 += fp64_in(i);
            if (i.op == Op::branch || i.op == Op::ret)
                branch(i.op == Op::ret ? block.kernel.code.size() : i.target, i.rejoins_at, mask);
            else if (i.op == Op::load || i.op == Op::store)
                counts.sectors += access(block, i, mask);
            else if (i.op < Op::shuffle_down)
                compute(i, mask, registers);
            else if (exchange(i, mask); i.op == Op::block_barrier)
                return true;
        }
        return false;
    }

  private:
    // Some lanes, and where they wait for the others.
    struct Path {
        size_t at, end;
        uint32_t mask;
    };

    uint32_t guarded(const Instruction &i, uint32_t mask) const {
        uint32_t set = 0;
        for (unsigned lane = 0; lane < warp_size; lane++)
            set |= static_cast<uint32_t>(registers[i.guard][lane] & 1) << lane;
        return mask & (i.guard_negated ? ~set : set);
    }

    void branch(size_t target, size_t rejoins_at, uint32_t taking) {
        const Path path = paths.back();
        if (taking == path.mask)
            paths.back().at = target;
        if (taking == path.mask || taking == 0)
            return;
        paths.back().at = rejoins_at;
        paths.push_back({path.at, rejoins_at, path.mask & ~taking});
        paths.push_back({target, rejoins_at, taking});
    }

    static char *locate(Block &block, Space space, uint64_t address, size_t bytes) {
        if (address % bytes != 0)
            throw Error("a misaligned address");
        if (space == Space::global) {
            char *place = reinterpret_cast<char *>(address); // NOLINT(performance-no-int-to-ptr)
            if (!block.launch.is_global(place, bytes))
                throw Error("an address outside the device's memory");
            return place;
        }
        std::vector<char> &memory = space == Space::shared ? block.shared : block.parameters;
        address = static_cast<uint32_t>(address);
        if (address + bytes > memory.size())
            throw Error("an address outside the shared memory or the parameters");
        return &memory[address];
    }

    // Returns the sectors that it touches.
    size_t access(Block &block, const Instruction &i, uint32_t mask) {
        const size_t bytes = i.type.width / 8;
        Lanes sectors;
        auto *end = sectors.begin();
        for_lanes(mask, [&](unsigned lane) {
            const uint64_t address =
                registers[i.operands[i.values]][lane] + static_cast<uint64_t>(i.offset);
            char *place = locate(block, i.space, address, bytes * i.values);
            for (unsigned k = 0; k < i.values; k++, place += bytes) {
                uint64_t &value = registers[i.operands[k]][lane];
                if (i.op == Op::store)
                    std::memcpy(place, &value, bytes);
                else
                    value = (std::memcpy(&value, place, bytes), extend(value, i.type));
            }
            if (i.space == Space::global &&
                std::find(sectors.begin(), end, address / sector_bytes) == end)
                *end++ = address / sector_bytes;
        });
        return static_cast<size_t>(end - sectors.begin());
    }

    // Only whole warps are known to exchange anything.
    void exchange(const Instruction &i, uint32_t mask) {
        if (mask != every_lane)
            throw Error("part of a warp has reached a barrier, a vote or a shuffle");
        const Lanes given = registers[i.operands[i.op == Op::vote_any ? 1 : 2]];
        if (i.op == Op::vote_any)
            registers[i.operands[0]].fill(
                std::any_of(given.begin(), given.end(), [](uint64_t p) { return (p & 1) != 0; })
                    ? 1
                    : 0);
        for (unsigned lane = 0; i.op == Op::shuffle_down && lane < warp_size; lane++) {
            const uint64_t from = lane + registers[i.operands[3]][lane] % warp_size;
            const bool valid = from <= registers[i.operands[4]][lane] % warp_size;
            registers[i.operands[0]][lane] = given[valid ? from : lane];
            registers[i.operands[1]][lane] = valid ? 1 : 0;
        }
    }

    std::vector<Lanes> registers;
    std::vector<Path> paths;
};

std::vector<char> lay_out(const Kernel &kernel, const Launch &launch) {
    const std::vector<size_t> &offsets = kernel.parameter_offsets;
    std::vector<char> parameters(offsets.back());
    if (launch.arguments.size() + 1 != offsets.size())
        throw Error("the kernel has another number of parameters");
    for (size_t k = 0; k < launch.arguments.size(); k++) {
        if (offsets[k] + launch.arguments[k].size() > offsets[k + 1])
            throw Error("an argument is larger than its parameter");
        std::copy(launch.arguments[k].begin(), launch.arguments[k].end(), &parameters[offsets[k]]);
    }
    return parameters;
}

} // namespace

void run_block(const Kernel &kernel, const Launch &launch, unsigned block_number,
               std::vector<Counts> &counts) {
    static std::vector<Warp> warps; // kept, since their registers take megabytes
    if (launch.threads % warp_size != 0)
        throw Error("a block must consist of whole warps");
    Block block = {kernel, launch, std::vector<char>(launch.shared_bytes, '\xff'),
                   lay_out(kernel, launch), counts};
    warps.resize(launch.threads / warp_size);
    for (unsigned number = 0; number < warps.size(); number++)
        warps[number].begin(block, block_number, number);
    for (size_t waiting = 1; waiting > 0;) {
        waiting = 0;
        for (Warp &warp : warps)
            waiting += warp.run(block) ? 1 : 0;
        if (waiting > 0 && waiting < warps.size())
            throw Error("some warps never reach a barrier");
    }
}

} // namespace ptx
