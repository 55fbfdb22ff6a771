// Feeders for tests, and their loads straight from the model's definition.
#include <algorithm>
#include <cmath>

#include "support/problems.h"

Problem &Problem::with_feeders(Dice &dice, size_t count, bool own_demand) {
    const size_t steps = net_kw.size();
    networked = true;
    feeder.resize(households());
    for (size_t &number : feeder)
        number = static_cast<size_t>(static_cast<double>(count) * std::pow(dice.between(0, 1), 2));
    for (size_t f = 0; own_demand && f < count; f++) {
        const double size = static_cast<double>(std::count(feeder.begin(), feeder.end(), f));
        const double scale = dice.between(0.5, 1.5) * std::max(size, 0.5);
        const auto delay = static_cast<size_t>(dice.between(0, 6));
        for (size_t n = 0; n < steps; n++)
            feeder_kw.push_back(scale * net_kw[(n + delay) % steps]);
    }
    for (size_t n = 0; own_demand && n < steps; n++) {
        net_kw[n] = 0;
        for (size_t f = 0; f < count; f++)
            net_kw[n] += feeder_kw[f * steps + n] / static_cast<double>(households());
    }
    max_import_kw = max_export_kw = Values(count, NAN);
    const Values loads = feeder_loads({}, {}, horizon);
    for (size_t f = 0; f < count; f++) {
        double peak = 0.1;
        for (size_t n = 0; n < horizon; n++)
            peak = std::max(peak, std::fabs(loads[f * horizon + n]));
        max_import_kw[f] = dice.chance(0.15) ? NAN : peak * dice.between(0.4, 1.3);
        max_export_kw[f] = dice.chance(0.4) ? NAN : peak * dice.between(0.2, 1);
    }
    return *this;
}

Values Problem::feeder_loads(const Values &charge, const Values &discharge, size_t steps) const {
    Values loads(max_import_kw.size() * steps);
    for (size_t at = 0; !feeder_kw.empty() && at < loads.size(); at++)
        loads[at] = feeder_kw[at / steps * net_kw.size() + start + at % steps];
    for (size_t at = 0; at < feeder.size() * steps; at++) {
        const size_t i = at / steps, n = at % steps;
        loads[feeder[i] * steps + n] +=
            (feeder_kw.empty() ? net_kw[start + n] : 0) +
            (charge.empty() ? 0 : charge[at] - fleet[GL_DISCHARGE_EFFICIENCY][i] * discharge[at]);
    }
    return loads;
}

static double excess(const Problem &p, size_t f, double load, double margin = 0) {
    const auto homes = static_cast<double>(std::count(p.feeder.begin(), p.feeder.end(), f));
    const auto widened = [&](double limit) {
        return limit + margin * (limit == 0 ? std::max(homes, 1.0) : limit);
    };
    return std::fmax(
        0, std::fmax(load - widened(p.max_import_kw[f]), -load - widened(p.max_export_kw[f])));
}

double overload_cost(const Problem &p, const Values &charge, const Values &discharge) {
    const Values loads = p.feeder_loads(charge, discharge, p.horizon);
    Values sizes(p.max_import_kw.size());
    for (const size_t f : p.feeder)
        sizes[f]++;
    double cost = 0;
    for (size_t at = 0; at < loads.size(); at++)
        if (const size_t f = at / p.horizon; sizes[f] > 0)
            cost += std::pow(excess(p, f, loads[at]), 2) / sizes[f];
    return p.overload_weight * cost / static_cast<double>(p.horizon * p.households());
}

static void expect_overload(const Problem &p, const Values &loads, size_t steps, size_t overloaded,
                            double worst_kw) {
    std::vector<bool> over(p.max_import_kw.size());
    double worst = 0;
    for (size_t at = 0; at < loads.size(); at++) {
        worst = std::max(worst, excess(p, at / steps, loads[at]));
        if (excess(p, at / steps, loads[at], 0.005) > 0)
            over[at / steps] = true;
    }
    EXPECT_EQ(overloaded, static_cast<size_t>(std::count(over.begin(), over.end(), true)));
    EXPECT_NEAR(worst_kw, worst, 1e-9);
}

void expect_overloads(const Problem &p, const Values &charge, const Values &discharge, size_t steps,
                      const gridlasso_result &result) {
    EXPECT_EQ(result.feeders, p.max_import_kw.size());
    expect_overload(p, p.feeder_loads({}, {}, steps), steps, result.feeders_overloaded_before,
                    result.overload_before_kw);
    expect_overload(p, p.feeder_loads(charge, discharge, steps), steps,
                    result.feeders_overloaded_after, result.overload_after_kw);
}

Problem share_by_feeders(const Problem &p, int rank, int ranks) {
    const size_t count = p.max_import_kw.size(), first = count * rank / ranks,
                 end = count * (rank + 1) / ranks, row = p.feeder_kw.size() / count;
    Problem own = p;
    own.fleet = {};
    own.feeder = {};
    own.max_import_kw.assign(p.max_import_kw.data() + first, p.max_import_kw.data() + end);
    own.max_export_kw.assign(p.max_export_kw.data() + first, p.max_export_kw.data() + end);
    own.feeder_kw.assign(p.feeder_kw.data() + first * row, p.feeder_kw.data() + end * row);
    for (size_t i = 0; i < p.households(); i++) {
        if (p.feeder[i] < first || p.feeder[i] >= end)
            continue;
        own.feeder.push_back(p.feeder[i] - first);
        for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
            own.fleet[field].push_back(p.fleet[field][i]);
    }
    return own;
}
