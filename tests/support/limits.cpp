// Owners' limits for tests, and what they come to.
#include <algorithm>

#include "support/problems.h"

Problem &Problem::with_limits(Dice &dice, size_t steps) {
    const auto window = [&](size_t household) {
        const size_t from =
            start - 2 + static_cast<size_t>(dice.between(0, static_cast<double>(steps) + 3));
        return LimitRow{household, from,
                        from + static_cast<size_t>(dice.scale(1, 2 + static_cast<double>(steps)))};
    };
    const auto power = [&](double full) {
        return dice.chance(0.4) ? NAN : dice.chance(0.5) ? 0 : full * dice.between(0, 1.2);
    };
    reserve_kwh = final_soc_kwh = Values(households());
    limits.clear();
    for (size_t i = 0; i < households(); i++) {
        const double capacity = fleet[GL_CAPACITY][i];
        reserve_kwh[i] = dice.chance(0.6) ? capacity * dice.between(0, 1.1) : 0;
        final_soc_kwh[i] = dice.chance(0.2) ? capacity * std::min(1.0, dice.between(0, 1.3)) : 0;
        while (dice.chance(0.55)) {
            LimitRow row = window(i);
            row.max_charge_kw = power(fleet[GL_MAX_CHARGE][i]);
            row.max_discharge_kw = power(fleet[GL_MAX_DISCHARGE][i]);
            row.min_soc_kwh = dice.chance(0.3) ? capacity * dice.between(0, 1.1) : NAN;
            limits.push_back(row);
        }
    }
    if (dice.chance(0.4)) {
        limits.push_back(window(GRIDLASSO_EVERY_HOUSEHOLD));
        limits.back().max_discharge_kw = power(0.5);
        limits.back().min_soc_kwh = dice.chance(0.3) ? dice.between(0, 0.5) : NAN;
    }
    std::reverse(limits.begin(), limits.end());
    return *this;
}

Bounds Problem::bounds(size_t i, size_t steps) const {
    const double capacity = fleet[GL_CAPACITY][i], present = capacity > 0 ? 1 : 0;
    const double reserve = reserve_kwh.empty() ? 0 : reserve_kwh[i];
    Bounds b = {Values(steps, present * fleet[GL_MAX_CHARGE][i]),
                Values(steps, present * fleet[GL_MAX_DISCHARGE][i]), Values(steps)};
    Values asked(steps);
    asked.back() = final_soc_kwh.empty() ? 0 : final_soc_kwh[i];
    for (const LimitRow &row : limits) {
        if (row.household != i && row.household != GRIDLASSO_EVERY_HOUSEHOLD)
            continue;
        for (size_t n = std::max(row.from, start) - start; n < steps && start + n < row.to; n++) {
            b.max_charge[n] = std::fmin(b.max_charge[n], row.max_charge_kw);
            b.max_discharge[n] = std::fmin(b.max_discharge[n], row.max_discharge_kw);
            asked[n] = std::fmax(asked[n], row.min_soc_kwh);
        }
    }
    double idle = fleet[GL_SOC][i], most = idle;
    for (size_t n = 0; n < steps; n++) {
        idle *= fleet[GL_RETENTION][i];
        most =
            std::min(capacity, fleet[GL_RETENTION][i] * most +
                                   step_hours * fleet[GL_CHARGE_EFFICIENCY][i] * b.max_charge[n]);
        b.floor[n] = std::max(std::min(reserve, idle), std::min(asked[n], most));
        b.shortfall = std::max(b.shortfall, asked[n] - most);
    }
    if (terminal == GRIDLASSO_TERMINAL_RETURN)
        b.floor.back() = std::max(b.floor.back(), idle);
    if (terminal == GRIDLASSO_TERMINAL_FREE && reserve == 0 && asked.back() == 0)
        b.floor.back() = -INFINITY;
    return b;
}
