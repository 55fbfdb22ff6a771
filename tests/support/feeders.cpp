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

Problem &Problem::with_network(Dice &dice, size_t weighted) {
    const size_t count = max_import_kw.size();
    const auto any = [&](size_t end) {
        return static_cast<size_t>(dice.between(0, static_cast<double>(end)));
    };
    parent.assign(count, GRIDLASSO_NO_PARENT);
    for (size_t f = 0; f + 1 < count; f++)
        parent[f] = dice.chance(0.2) ? GRIDLASSO_NO_PARENT : f + 1 + any(count - f - 1);
    factors.assign(weighted, Values(count));
    for (Values &row : factors)
        for (size_t f = count; f-- > 0;) {
            const double above = parent[f] == GRIDLASSO_NO_PARENT ? 0 : row[parent[f]];
            row[f] = dice.chance(0.2) ? 0 : dice.chance(0.5) ? above : dice.between(-2, 1);
        }
    const Values loads = feeder_loads({}, {}, horizon);
    for (size_t k = 0; k < count + weighted; k++) {
        const auto [low, high] =
            std::minmax_element(&loads[k * horizon], &loads[k * horizon] + horizon);
        const double peak = std::max({0.1, -*low, *high}), range = *high - *low;
        if (k < count) {
            max_import_kw[k] = dice.chance(0.15) ? NAN : peak * dice.between(0.4, 1.3);
            max_export_kw[k] = dice.chance(0.4) ? NAN : peak * dice.between(0.2, 1);
        } else {
            constraint_min.push_back(dice.chance(0.2) ? NAN
                                                      : *low + range * dice.between(-0.3, 0.5));
            constraint_max.push_back(dice.chance(0.2) ? NAN
                                                      : *high - range * dice.between(-0.3, 0.5));
        }
        if (const size_t from = start + any(horizon); k < count && dice.chance(0.3))
            timed.push_back({k, from, from + 1 + any(horizon), NAN, peak * dice.between(0, 0.8)});
    }
    return *this;
}

void Problem::take_network(const gridlasso_feeders &given) {
    if (given.parent != nullptr)
        parent.assign(given.parent, given.parent + given.count);
    if (const gridlasso_constraints *c = given.constraints; c != nullptr) {
        constraint_min.assign(c->min, c->min + c->count);
        constraint_max.assign(c->max, c->max + c->count);
        factors.assign(c->count, Values(given.count));
        for (size_t row = 0; row < c->rows; row++)
            factors[c->constraint[row]][c->feeder[row]] = c->factor[row];
    }
    const gridlasso_network_limits *t = given.limits;
    for (size_t row = 0; t != nullptr && row < t->rows; row++)
        timed.push_back({t->of[row], t->from[row], t->to[row], t->min[row], t->max[row]});
}

void Problem::view_network() const {
    auto &[constraint, of_feeder, of, from, to] = network_places = {};
    auto &[factor, min, max] = network_values = {};
    for (size_t c = 0; c < factors.size(); c++)
        for (size_t f = 0; f < factors[c].size(); f++) {
            if (factors[c][f] == 0)
                continue;
            constraint.push_back(c);
            of_feeder.push_back(f);
            factor.push_back(factors[c][f]);
        }
    for (const TimedLimit &row : timed) {
        of.push_back(row.of);
        from.push_back(row.from);
        to.push_back(row.to);
        min.push_back(row.min);
        max.push_back(row.max);
    }
    constraints_view = {sizeof constraints_view, factors.size(), constraint_min.data(),
                        constraint_max.data(),   factor.size(),  constraint.data(),
                        of_feeder.data(),        factor.data()};
    timed_view = {sizeof timed_view, timed.size(), of.data(), from.data(),
                  to.data(),         min.data(),   max.data()};
    feeders_view = {sizeof feeders_view,
                    max_import_kw.size(),
                    feeder.data(),
                    max_import_kw.data(),
                    max_export_kw.data(),
                    or_null(feeder_kw),
                    0,
                    net_kw.size(),
                    overload_weight,
                    parent.empty() ? nullptr : parent.data(),
                    factors.empty() ? nullptr : &constraints_view,
                    timed.empty() ? nullptr : &timed_view,
                    shared ? 1 : 0};
}

std::vector<Values> Problem::factor_rows() const {
    const size_t count = max_import_kw.size();
    std::vector<Values> rows(count, Values(count));
    for (size_t f = 0; f < count; f++)
        for (size_t above = f; above != GRIDLASSO_NO_PARENT;
             above = parent.empty() ? GRIDLASSO_NO_PARENT : parent[above])
            rows[above][f] = 1;
    rows.insert(rows.end(), factors.begin(), factors.end());
    return rows;
}

Values Problem::feeder_loads(const Values &charge, const Values &discharge, size_t steps) const {
    Values own(max_import_kw.size() * steps);
    for (size_t at = 0; !feeder_kw.empty() && at < own.size(); at++)
        own[at] = feeder_kw[at / steps * net_kw.size() + start + at % steps];
    for (size_t at = 0; at < feeder.size() * steps; at++) {
        const size_t i = at / steps, n = at % steps;
        own[feeder[i] * steps + n] +=
            (feeder_kw.empty() ? net_kw[start + n] : 0) +
            (charge.empty() ? 0 : charge[at] - fleet[GL_DISCHARGE_EFFICIENCY][i] * discharge[at]);
    }
    const std::vector<Values> rows = factor_rows();
    Values loads(rows.size() * steps);
    for (size_t k = 0; k < rows.size(); k++)
        for (size_t f = 0; f < rows[k].size(); f++)
            for (size_t n = 0; rows[k][f] != 0 && n < steps; n++)
                loads[k * steps + n] += rows[k][f] * own[f * steps + n];
    return loads;
}

// For each constraint, the sum over the households of that power of its factor's size.
static Values sizes_of(const Problem &p, double power) {
    Values sizes;
    for (const Values &row : p.factor_rows()) {
        sizes.push_back(0);
        for (const size_t f : p.feeder)
            sizes.back() += row[f] == 0 ? 0 : std::pow(std::fabs(row[f]), power);
    }
    return sizes;
}

// Beyond the limits of constraint k in step n, when they are wider by `margin`.
static double excess(const Problem &p, size_t k, size_t n, double value, double reach = 0,
                     double margin = 0) {
    const size_t count = p.max_import_kw.size();
    double min = k < count ? -p.max_export_kw[k] : p.constraint_min[k - count],
           max = k < count ? p.max_import_kw[k] : p.constraint_max[k - count];
    for (const TimedLimit &row : p.timed)
        if (row.of == k && row.from <= p.start + n && p.start + n < row.to) {
            min = std::fmax(min, row.min);
            max = std::fmin(max, row.max);
        }
    const auto slack = [&](double limit) {
        const double scale = k >= count ? std::max(std::fabs(limit), reach) : std::fabs(limit);
        return margin == 0 ? 0 : margin * (scale > 0 ? scale : std::max(reach, 1.0));
    };
    return std::fmax(0, std::fmax(value - max - slack(max), min - slack(min) - value));
}

double overload_cost(const Problem &p, const Values &charge, const Values &discharge) {
    const Values loads = p.feeder_loads(charge, discharge, p.horizon), sizes = sizes_of(p, 2);
    double cost = 0;
    for (size_t at = 0; at < loads.size(); at++)
        if (const size_t k = at / p.horizon; sizes[k] > 0)
            cost += std::pow(excess(p, k, at % p.horizon, loads[at]), 2) / sizes[k];
    return p.overload_weight * cost / static_cast<double>(p.horizon * p.households());
}

static void expect_overload(const Problem &p, const Values &loads, size_t steps, size_t overloaded,
                            size_t violated, double worst_kw) {
    const Values reach = sizes_of(p, 1);
    const size_t count = p.max_import_kw.size();
    std::vector<bool> over(reach.size());
    double worst = 0;
    for (size_t at = 0; at < loads.size(); at++) {
        const size_t k = at / steps;
        worst = std::max(worst, k < count ? excess(p, k, at % steps, loads[at]) : 0);
        if (excess(p, k, at % steps, loads[at], reach[k], 0.005) > 0)
            over[k] = true;
    }
    const auto weighted = over.begin() + static_cast<ptrdiff_t>(count);
    EXPECT_EQ(overloaded, static_cast<size_t>(std::count(over.begin(), weighted, true)));
    EXPECT_EQ(violated, static_cast<size_t>(std::count(weighted, over.end(), true)));
    EXPECT_NEAR(worst_kw, worst, 1e-9);
}

void expect_overloads(const Problem &p, const Values &charge, const Values &discharge, size_t steps,
                      const gridlasso_result &result) {
    EXPECT_EQ(result.feeders, p.max_import_kw.size());
    EXPECT_EQ(result.constraints, p.factors.size());
    expect_overload(p, p.feeder_loads({}, {}, steps), steps, result.feeders_overloaded_before,
                    result.constraints_violated_before, result.overload_before_kw);
    expect_overload(p, p.feeder_loads(charge, discharge, steps), steps,
                    result.feeders_overloaded_after, result.constraints_violated_after,
                    result.overload_after_kw);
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
