// A group whose ranks are threads. A rank that waits in vain fails its sum instead of hanging.
#ifndef TEST_RANKS_H
#define TEST_RANKS_H

#include <condition_variable>
#include <functional>
#include <thread>

#include "support/problems.h"

class Ranks {
  public:
    explicit Ranks(int count) : parts(count) {}

    void run(const std::function<void(int, const gridlasso_group &)> &work) {
        std::vector<std::thread> threads;
        threads.reserve(parts.size());
        for (size_t rank = 0; rank < parts.size(); rank++)
            threads.emplace_back([&, rank] {
                Member member = {this, static_cast<int>(rank)};
                const gridlasso_group group = {sizeof group, member.rank,
                                               static_cast<int>(parts.size()), sum, &member};
                EXPECT_NO_THROW(work(member.rank, group));
            });
        for (std::thread &thread : threads)
            thread.join();
    }

    std::function<void(int rank, double *values, size_t count)> tamper;

  private:
    struct Member {
        Ranks *all;
        int rank;
    };

    static int sum(double *values, size_t count, void *context) {
        const Member &member = *static_cast<Member *>(context);
        Ranks &all = *member.all;
        std::unique_lock lock(all.mutex);
        const size_t round = all.round;
        all.parts[member.rank].assign(values, values + count);
        if (++all.arrived == all.parts.size())
            all.add_up();
        if (!all.changed.wait_for(lock, std::chrono::seconds(120),
                                  [&] { return all.round != round; }) ||
            all.total.size() != count)
            return 1;
        std::copy(all.total.begin(), all.total.end(), values);
        if (all.tamper)
            all.tamper(member.rank, values, count);
        return 0;
    }

    void add_up() {
        total.assign(parts[0].size(), 0);
        for (const Values &part : parts) {
            total.resize(part.size() == total.size() ? total.size() : 0);
            for (size_t k = 0; k < total.size(); k++)
                total[k] += part[k];
        }
        arrived = 0;
        round++;
        changed.notify_all();
    }

    std::mutex mutex;
    std::condition_variable changed;
    std::vector<Values> parts;
    Values total;
    size_t arrived = 0, round = 0;
};

#endif
