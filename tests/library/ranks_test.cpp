// Ranks as threads of this process, with sums that tests can tamper with.
#include <cmath>

#include "support/files.h"
#include "support/ranks.h"

namespace {

// As a rank with another build of LAPACK would have it.
TEST(Ranks, AgreeOnThePriceThoughTheirOwnDiffer) {
    const Problem problem(60, 1);
    gridlasso_result results[2];
    Ranks(2).run([&](int rank, const gridlasso_group &group) {
        gridlasso_solver *own = nullptr;
        gridlasso_settings settings = on("cpu");
        settings.group = &group;
        settings.context = static_cast<void *>(&own);
        if (rank == 1)
            settings.progress = [](const gridlasso_progress *, void *solver) {
                (*static_cast<gridlasso_solver **>(solver))->batch->pools->matrix[0] *= 1.001;
                return 0;
            };
        const Solver solver = create(problem.share(rank, 2), settings);
        own = solver.get();
        results[rank] = solve(solver).result;
    });
    EXPECT_EQ(results[0].status, GRIDLASSO_OPTIMAL);
    EXPECT_EQ(results[0].lower_bound, results[1].lower_bound);
    EXPECT_EQ(results[0].passes, results[1].passes);
    expect_same_optimum(results[0], solve(problem, on("cpu")).result);
}

TEST(Ranks, ThatDisagreeFailTogetherAndDoNotHang) {
    for (const bool by_sums : {true, false}) {
        Ranks ranks(2);
        if (by_sums)
            ranks.tamper = [](int rank, double *values, size_t count) {
                for (size_t k = 0; rank == 1 && count > 100 && k < count; k++)
                    values[k] = values[k] == std::round(values[k]) ? values[k]
                                                                   : std::nextafter(values[k], 0);
            };
        ranks.run([&](int rank, const gridlasso_group &group) {
            Problem problem = Problem(60, 1).share(rank, 2);
            problem.net_kw[problem.start] += by_sums ? 0 : 1e-9 * rank;
            gridlasso_settings settings = on("cpu");
            settings.group = &group;
            EXPECT_THAT(
                [&] { solve(problem, settings); },
                testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("ranks disagree")));
        });
    }
}

} // namespace
