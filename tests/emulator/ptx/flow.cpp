// The lanes that a branch divides meet again at its immediate post-dominator: the first instruction
// that every path from it must reach. This is the iteration of Cooper, Harvey and Kennedy.
#include "ptx/program.h"

namespace ptx {
namespace {

constexpr size_t unknown = SIZE_MAX;

// The end of the code stands for the exit.
std::vector<size_t> successors(const std::vector<Instruction> &code, size_t at) {
    const Instruction &i = code[at];
    if (i.op != Op::branch && i.op != Op::ret)
        return {at + 1};
    const size_t target = i.op == Op::ret ? code.size() : i.target;
    return i.guard == always ? std::vector{target} : std::vector{target, at + 1};
}

// Every instruction comes before one of its successors, and the exit last.
std::vector<size_t> postorder_from_exit(const std::vector<Instruction> &code) {
    std::vector<std::vector<size_t>> unvisited(code.size() + 1);
    for (size_t at = 0; at < code.size(); at++)
        for (const size_t next : successors(code, at))
            unvisited[next].push_back(at);
    std::vector<bool> seen(code.size() + 1);
    std::vector<size_t> order, path = {code.size()};
    while (!path.empty()) {
        std::vector<size_t> &earlier = unvisited[path.back()];
        if (earlier.empty()) {
            order.push_back(path.back());
            path.pop_back();
            continue;
        }
        const size_t at = earlier.back();
        earlier.pop_back();
        if (!seen[at])
            path.push_back(at);
        seen[at] = true;
    }
    return order;
}

} // namespace

void find_rejoining_points(std::vector<Instruction> &code) {
    const std::vector<size_t> order = postorder_from_exit(code);
    std::vector<size_t> rank(code.size() + 1), dominator(code.size() + 1, unknown);
    for (size_t k = 0; k < order.size(); k++)
        rank[order[k]] = k;
    dominator[code.size()] = code.size();
    const auto meet = [&](size_t a, size_t b) {
        while (a != b) {
            size_t &lower = rank[a] < rank[b] ? a : b;
            lower = dominator[lower];
        }
        return a;
    };
    for (bool changed = true; changed;) {
        changed = false;
        for (auto at = order.rbegin() + 1; at != order.rend(); ++at) {
            size_t found = unknown;
            for (const size_t next : successors(code, *at))
                if (dominator[next] != unknown)
                    found = found == unknown ? next : meet(found, next);
            changed |= found != dominator[*at];
            code[*at].rejoins_at = dominator[*at] = found;
        }
    }
}

} // namespace ptx
