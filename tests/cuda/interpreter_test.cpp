// The PTX interpreter, on kernels small enough to count by hand.
#include <sstream>

#include <gmock/gmock.h>

#include "ptx/warp.h"

namespace {

using Memory = std::array<double, ptx::warp_size>;

// `body` runs with %rd1 at its lane's double, and that in %fd1.
ptx::Counts run(const std::string &body, Memory &memory) {
    std::istringstream text(
        ".entry k(\n.param .u64 k_param_0\n)\n{\n"
        "ld.param.u64 %rd2, [k_param_0];\nmov.u32 %r1, %tid.x;\nmul.wide.u32 %rd3, %r1, 8;\n"
        "add.s64 %rd1, %rd2, %rd3;\nld.global.f64 %fd1, [%rd1];\n" +
        body + "\nst.global.f64 [%rd1], %fd1;\nret;\n}\n");
    const ptx::Kernel kernel = ptx::parse(text).at("k");
    const double *first = memory.data();
    const char *bytes = reinterpret_cast<const char *>(&first);
    ptx::Launch launch;
    launch.arguments = {{bytes, bytes + sizeof(uintptr_t)}};
    launch.is_global = [&](const void *place, size_t) {
        return place >= first && place < first + memory.size();
    };
    std::vector<ptx::Counts> counts(1);
    ptx::run_block(kernel, launch, 0, counts);
    return counts[0];
}

std::string failure_of(const std::string &body) {
    Memory memory = {};
    try {
        run(body, memory);
    } catch (const ptx::Error &error) {
        return error.what();
    }
    return "";
}

// The branch's far side lies after the end, where nvcc puts what it expects to be rare.
TEST(Interpreter, RunsBothSidesOfABranchAndJoinsThemAgain) {
    alignas(32) Memory memory = {};
    memory.fill(9);
    const ptx::Counts counts =
        run("setp.lt.u32 %p1, %r1, 8;\n@%p1 bra $rare;\nneg.f64 %fd1, %fd1;\n"
            "$join:\nbar.warp.sync -1;\nst.global.f64 [%rd1], %fd1;\nret;\n"
            "$rare:\nsqrt.rn.f64 %fd1, %fd1;\nbra.uni $join;",
            memory);
    EXPECT_EQ(memory[7], 3);
    EXPECT_EQ(memory[8], -9);
    EXPECT_EQ(counts.instructions, 13);
    EXPECT_EQ(counts.lanes, 10 * 32 + 24 + 2 * 8);
    EXPECT_EQ(counts.fp64, 8);
    EXPECT_EQ(counts.sectors, 16);
}

TEST(Interpreter, FailsOnWhatItDoesNotKnowOrAGpuWouldNotAllow) {
    using testing::HasSubstr;
    EXPECT_EQ(failure_of("add.f64 %fd1, %fd1, 0d3FF0000000000000;"), "");
    EXPECT_THAT(failure_of("atom.global.add.f64 %fd2, [%rd1], %fd1;"),
                HasSubstr("unknown instruction atom"));
    EXPECT_THAT(failure_of("add.rz.f64 %fd1, %fd1, %fd1;"),
                HasSubstr("unknown instruction add.rz"));
    EXPECT_THAT(failure_of("add.f32 %f1, %f1, %f1;"), HasSubstr("unknown instruction"));
    EXPECT_THAT(failure_of("mov.u32 %r2, %laneid;"), HasSubstr("unknown operand"));
    EXPECT_THAT(failure_of("ld.global.f64 %fd1, [%rd1+8];"), HasSubstr("outside"));
    EXPECT_THAT(failure_of("ld.global.f64 %fd1, [%rd1+4];"), HasSubstr("misaligned"));
    EXPECT_THAT(failure_of("setp.lt.u32 %p1, %r1, 8;\n@%p1 bra $on;\nbar.warp.sync -1;\n$on:"),
                HasSubstr("part of a warp"));
}

} // namespace
