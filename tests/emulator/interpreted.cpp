// With GRIDLASSO_PTX set to a file of nvcc's, the kernels in it are interpreted in place of their
// host-compiled source. GRIDLASSO_PTX_COUNTS names a file that gets a line of JSON for each launch.
#include <cstdlib>
#include <fstream>
#include <iostream>

#include <dlfcn.h>

#include "emulator.h"
#include "ptx/warp.h"

namespace emulator {
namespace {

const std::map<std::string, ptx::Kernel> &kernels_in(const std::string &path) {
    static std::map<std::string, std::map<std::string, ptx::Kernel>> files;
    if (files.count(path) == 0) {
        std::ifstream text(path);
        files[path] = ptx::parse(text);
    }
    if (files[path].empty())
        throw ptx::Error("there is no kernel in " + path);
    return files[path];
}

void record(const std::string &name, const ptx::Kernel &kernel,
            const std::vector<ptx::Counts> &counts, const std::vector<uint64_t> &by_block) {
    const char *path = std::getenv("GRIDLASSO_PTX_COUNTS");
    if (path == nullptr)
        return;
    std::ofstream file(path, std::ios::app);
    file << R"({"kernel": ")" << name << R"(", "blocks": [)";
    for (size_t block = 0; block < by_block.size(); block++)
        file << (block > 0 ? "," : "") << by_block[block];
    file << R"(], "origins": [["", 0, 0, 0, 0])";
    for (size_t k = 0; k < counts.size(); k++)
        if (counts[k].instructions > 0)
            file << ",[\"" << kernel.origins[k] << "\"," << counts[k].instructions << ','
                 << counts[k].fp64 << ',' << counts[k].lanes << ',' << counts[k].sectors << ']';
    file << "]}\n";
}

void run(const std::string &name, const ptx::Kernel &kernel, const ptx::Launch &launch) {
    std::vector<ptx::Counts> counts(kernel.origins.size());
    std::vector<uint64_t> by_block;
    uint64_t before = 0;
    for (unsigned block = 0; block < launch.blocks; block++) {
        ptx::run_block(kernel, launch, block, counts);
        uint64_t total = 0;
        for (const ptx::Counts &own : counts)
            total += own.instructions;
        by_block.push_back(total - before);
        before = total;
    }
    controls.interpreted_launches++;
    record(name, kernel, counts, by_block);
}

} // namespace

// A kernel that the module exports must be in the file. The others are not looked for.
std::optional<cudaError_t> interpret(const cudaLaunchConfig_t &config, const void *kernel,
                                     const Arguments &arguments) {
    const char *path = std::getenv("GRIDLASSO_PTX");
    Dl_info symbol = {};
    if (path == nullptr || dladdr(kernel, &symbol) == 0 || symbol.dli_saddr != kernel)
        return std::nullopt;
    try {
        const auto &kernels = kernels_in(path);
        if (kernels.count(symbol.dli_sname) == 0)
            throw ptx::Error(std::string("there is no kernel ") + symbol.dli_sname);
        run(symbol.dli_sname, kernels.at(symbol.dli_sname),
            {config.gridDim.x, config.blockDim.x, config.dynamicSmemBytes, arguments, is_device});
        return cudaSuccess;
    } catch (const ptx::Error &error) {
        std::cerr << "The PTX interpreter stops: " << error.what() << '\n';
        return cudaErrorLaunchFailure;
    }
}

} // namespace emulator
