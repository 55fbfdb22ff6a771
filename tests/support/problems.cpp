#include "support/problems.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <stdexcept>

std::string why_unusable(const std::string &backend) {
    struct Search {
        std::string backend, reason;
    } search = {backend, backend + " is not built: it needs the CUDA toolkit"};
    gridlasso_list_devices(
        [](const gridlasso_device *device, void *context) {
            auto *s = static_cast<Search *>(context);
            if (s->backend == device->backend && device->device == 0)
                s->reason = device->usable != 0 ? "" : device->description;
        },
        &search);
    return search.reason;
}

std::string test_name(const std::string &text) {
    std::string name = text;
    std::replace(name.begin(), name.end(), '-', '_');
    return name;
}

Problem::Problem(size_t households, int norm, size_t horizon, uint64_t seed)
    : horizon(horizon), start(48 * (horizon / 48 + 1) + 24),
      kappa(0.02 / static_cast<double>(households)), norm(norm) {
    Values columns(GL_BATTERY_FIELDS * households);
    gridlasso_generate_fleet(seed, 0, households, columns.data());
    for (size_t field = 0; field < fleet.size(); field++)
        fleet[field].assign(&columns[field * households],
                            columns.data() + (field + 1) * households);
    net_kw.resize(start + horizon + 400);
    gridlasso_generate_demand(seed, step_hours, net_kw.size(), net_kw.data());
}

Problem::Problem(const gridlasso_problem &problem)
    : net_kw(problem.net_kw, problem.net_kw + problem.steps), horizon(problem.horizon),
      start(problem.start), step_hours(problem.step_hours), kappa(problem.kappa),
      norm(problem.norm), terminal(problem.terminal) {
    const gridlasso_fleet &f = *problem.fleet;
    const double *columns[] = {
        f.capacity_kwh,      f.max_charge_kw,        f.max_discharge_kw, f.retention,
        f.charge_efficiency, f.discharge_efficiency, f.soc_kwh,          f.weight};
    for (size_t field = 0; field < fleet.size(); field++)
        fleet[field].assign(columns[field], columns[field] + f.households);
    if (problem.reference_kw != nullptr)
        reference_kw.assign(problem.reference_kw, problem.reference_kw + horizon);
    reference_rule = problem.reference;
    if (problem.band != nullptr && problem.band->min_kw != nullptr)
        band_min.assign(problem.band->min_kw, problem.band->min_kw + problem.band->steps);
    if (problem.band != nullptr && problem.band->max_kw != nullptr)
        band_max.assign(problem.band->max_kw, problem.band->max_kw + problem.band->steps);
    if (f.reserve_kwh != nullptr)
        reserve_kwh.assign(f.reserve_kwh, f.reserve_kwh + f.households);
    if (f.final_soc_kwh != nullptr)
        final_soc_kwh.assign(f.final_soc_kwh, f.final_soc_kwh + f.households);
    const gridlasso_limits *l = problem.limits;
    for (size_t k = 0; l != nullptr && k < l->rows; k++)
        limits.push_back({l->household[k], l->from[k], l->to[k], l->max_charge_kw[k],
                          l->max_discharge_kw[k], l->min_soc_kwh[k]});
    if (const gridlasso_feeders *given = problem.feeders; given != nullptr) {
        networked = true;
        take_network(*given);
        feeder.assign(given->feeder, given->feeder + f.households);
        max_import_kw.assign(given->max_import_kw, given->max_import_kw + given->count);
        max_export_kw.assign(given->max_export_kw, given->max_export_kw + given->count);
        overload_weight = given->overload_weight > 0 ? given->overload_weight : overload_weight;
        feeder_kw.resize(given->demand_kw != nullptr ? given->count * net_kw.size() : 0);
        for (size_t k = 0; !feeder_kw.empty() && k < given->count; k++)
            std::copy_n(given->demand_kw + k * given->steps, given->steps,
                        &feeder_kw[k * net_kw.size() + given->first_step]);
    }
    one_way = problem.one_way != 0;
    ties = problem.ties;
    max_active = problem.max_active != nullptr ? *problem.max_active : SIZE_MAX;
}

Problem &Problem::with_odd_batteries(Dice &dice) {
    for (size_t i = 0; i < households(); i++) {
        const double size = dice.scale(0.1, 10);
        for (const int field : {GL_CAPACITY, GL_MAX_CHARGE, GL_MAX_DISCHARGE})
            fleet[field][i] *= dice.chance(0.08) ? 0 : size;
        for (const int field : {GL_RETENTION, GL_CHARGE_EFFICIENCY, GL_DISCHARGE_EFFICIENCY})
            if (dice.chance(0.3))
                fleet[field][i] = dice.chance(0.6) ? 1 : dice.between(0.5, 1);
        fleet[GL_SOC][i] = fleet[GL_CAPACITY][i] * std::clamp(dice.between(-0.3, 1.3), 0.0, 1.0);
        if (dice.chance(0.1))
            fleet[GL_WEIGHT][i] = 0;
    }
    return *this;
}

Problem &Problem::with_products(Dice &dice) {
    const double products[][2] = {{13.5, 5}, {10, 3.3}, {9.8, 5}, {5, 2.5}, {6.5, 3}, {16, 7}};
    for (size_t i = 0; i < households(); i++) {
        const double *product = products[static_cast<size_t>(dice.between(0, 6))];
        const double fields[] = {
            product[0], product[1], product[1], 1, 0.95, 0.95, product[0] * dice.between(0.2, 0.8),
            1};
        for (size_t field = 0; field < GL_BATTERY_FIELDS; field++)
            fleet[field][i] = fields[field];
    }
    return *this;
}

Problem Problem::share(int rank, int ranks) const {
    if (networked)
        return share_by_feeders(*this, rank, ranks);
    Problem own = *this;
    const size_t first = households() * rank / ranks, end = households() * (rank + 1) / ranks;
    for (Values &column : own.fleet)
        column = Values(column.data() + first, column.data() + end);
    for (Values *column : {&own.reserve_kwh, &own.final_soc_kwh})
        if (!column->empty())
            *column = Values(column->data() + first, column->data() + end);
    own.limits.clear();
    for (LimitRow row : limits) {
        const bool common = row.household == GRIDLASSO_EVERY_HOUSEHOLD;
        row.household -= common ? 0 : first;
        if (common || row.household < end - first)
            own.limits.push_back(row);
    }
    return own;
}

Values Problem::reference(const Values &demand) const {
    const auto mean_up_to = [&](size_t n) {
        return std::accumulate(&net_kw[n + 1 - horizon], &net_kw[n] + 1, 0.0) /
               static_cast<double>(horizon);
    };
    const auto side = [](const Values &kw, size_t n, double open) {
        return kw.empty() ? open : kw[std::min(n, kw.size() - 1)];
    };
    Values zeta = reference_kw;
    for (size_t n = 0; reference_kw.empty() && n < horizon; n++) {
        if (!band_min.empty() || !band_max.empty())
            zeta.push_back(
                std::clamp(demand[n], side(band_min, n, -INFINITY), side(band_max, n, INFINITY)));
        else
            zeta.push_back(
                mean_up_to(start + (reference_rule == GRIDLASSO_REFERENCE_FLAT ? horizon - 1 : n)));
    }
    return zeta;
}

const gridlasso_problem *Problem::view() const {
    fleet_view = {sizeof fleet_view,
                  households(),
                  fleet[0].data(),
                  fleet[1].data(),
                  fleet[2].data(),
                  fleet[3].data(),
                  fleet[4].data(),
                  fleet[5].data(),
                  fleet[6].data(),
                  fleet[7].data(),
                  or_null(reserve_kwh),
                  or_null(final_soc_kwh),
                  nullptr,
                  nullptr,
                  nullptr,
                  nullptr,
                  nullptr,
                  nullptr,
                  nullptr};
    limit_places = {};
    limit_values = {};
    for (const LimitRow &row : limits) {
        limit_places[0].push_back(row.household);
        limit_places[1].push_back(row.from);
        limit_places[2].push_back(row.to);
        limit_values[0].push_back(row.max_charge_kw);
        limit_values[1].push_back(row.max_discharge_kw);
        limit_values[2].push_back(row.min_soc_kwh);
    }
    limits_view = {sizeof limits_view,     limits.size(),          limit_places[0].data(),
                   limit_places[1].data(), limit_places[2].data(), limit_values[0].data(),
                   limit_values[1].data(), limit_values[2].data()};
    band_view = {sizeof band_view, std::max(band_min.size(), band_max.size()), or_null(band_min),
                 or_null(band_max)};
    view_network();
    problem_view = {sizeof problem_view,
                    &fleet_view,
                    horizon,
                    step_hours,
                    net_kw.data(),
                    reference_kw.empty() ? net_kw.size()
                                         : std::min(net_kw.size(), start + reference_kw.size()),
                    start,
                    or_null(reference_kw),
                    kappa,
                    norm,
                    terminal,
                    reference_rule,
                    band_min.empty() && band_max.empty() ? nullptr : &band_view,
                    &limits_view,
                    one_way ? 1 : 0,
                    ties,
                    max_active == SIZE_MAX ? nullptr : &max_active,
                    networked ? &feeders_view : nullptr,
                    nullptr,
                    nullptr,
                    GRIDLASSO_BASELINE_IDLE,
                    0};
    return &problem_view;
}

gridlasso_settings on(const std::string &backend, double tol) {
    static thread_local std::set<std::string> names; // keeps the pointers valid
    auto settings = sized<gridlasso_settings>();
    settings.backend = names.insert(backend).first->c_str();
    settings.tol = tol;
    return settings;
}

gridlasso_settings admm_on(const std::string &backend, gridlasso_projection projection,
                           double tol) {
    gridlasso_settings settings = on(backend, tol);
    settings.method = GRIDLASSO_METHOD_ADMM;
    settings.projection = projection;
    return settings;
}

void require(gridlasso_code code, const gridlasso_error &error) {
    if (code != GRIDLASSO_OK)
        throw std::runtime_error(error.message);
}

Solver create(const Problem &problem, const gridlasso_settings &settings) {
    gridlasso_solver *solver = nullptr;
    gridlasso_error error;
    require(gridlasso_create(problem.view(), &settings, &solver, &error), error);
    return {solver, gridlasso_free};
}

Answer solve(const Solver &solver) {
    Answer answer;
    gridlasso_error error;
    const size_t households = solver->fleet.households;
    answer.demand.resize(solver->window.horizon);
    answer.charge = answer.discharge = answer.soc = Values(households * answer.demand.size());
    require(gridlasso_solve(solver.get(), &answer.result, &error), error);
    require(gridlasso_get_schedule(solver.get(), 0, households, answer.charge.data(),
                                   answer.discharge.data(), answer.soc.data(), &error),
            error);
    require(gridlasso_get_aggregate(solver.get(), nullptr, nullptr, answer.demand.data(), &error),
            error);
    answer.floor.resize(answer.soc.size());
    answer.shortfall.resize(households);
    require(gridlasso_get_floors(solver.get(), 0, households, answer.floor.data(),
                                 answer.shortfall.data(), &error),
            error);
    return answer;
}

namespace {

Values states(const Problem &p, const Values &charge, const Values &discharge, size_t steps) {
    Values x(charge.size());
    for (size_t at = 0; at < x.size(); at++) {
        const size_t i = at / steps;
        x[at] = p.fleet[GL_RETENTION][i] * (at % steps == 0 ? p.fleet[GL_SOC][i] : x[at - 1]) +
                p.step_hours * (p.fleet[GL_CHARGE_EFFICIENCY][i] * charge[at] - discharge[at]);
    }
    return x;
}

// A power that must be exactly 0 counts as infinitely far off.
double share(double power, double limit) {
    return power == 0 ? 0 : power > 0 && limit > 0 ? power / limit : INFINITY;
}

} // namespace

double violation(const Problem &p, const Values &charge, const Values &discharge, size_t steps) {
    const Values x = states(p, charge, discharge, steps);
    double worst = 0;
    for (size_t i = 0; i < p.households(); i++) {
        const Bounds b = p.bounds(i, steps);
        for (size_t n = 0, at = i * steps; n < steps; n++, at++) {
            worst = std::max({worst, b.floor[n] - x[at],
                              share(charge[at], b.max_charge[n]) +
                                  share(discharge[at], b.max_discharge[n]) - 1});
            if (n + 1 < steps || p.terminal != GRIDLASSO_TERMINAL_FREE)
                worst = std::max(worst, x[at] - p.fleet[GL_CAPACITY][i]);
            if (p.one_way)
                worst = std::max(worst, share(std::min(charge[at], discharge[at]), 0));
        }
    }
    return worst;
}

static Values demand_of(const Problem &p, const Values &charge, const Values &discharge) {
    Values demand(&p.net_kw[p.start], &p.net_kw[p.start] + p.horizon);
    for (size_t at = 0; at < charge.size(); at++)
        demand[at % p.horizon] +=
            (charge[at] - p.fleet[GL_DISCHARGE_EFFICIENCY][at / p.horizon] * discharge[at]) /
            static_cast<double>(p.households());
    return demand;
}

double objective_of(const Problem &p, const Values &charge, const Values &discharge) {
    const Values demand = demand_of(p, charge, discharge), zeta = p.reference(demand);
    double objective = overload_cost(p, charge, discharge);
    for (size_t i = 0; i < p.households(); i++) {
        double sum = 0, squares = 0;
        for (size_t at = i * p.horizon; at < (i + 1) * p.horizon; at++) {
            sum += charge[at] + discharge[at];
            squares += charge[at] * charge[at] + discharge[at] * discharge[at];
        }
        objective += p.kappa * p.fleet[GL_WEIGHT][i] * (p.norm == 1 ? sum : std::sqrt(squares));
    }
    for (size_t n = 0; n < p.horizon; n++)
        objective += (demand[n] - zeta[n]) * (demand[n] - zeta[n]) / static_cast<double>(p.horizon);
    return objective;
}

static void expect_floors(const Problem &p, const Answer &answer) {
    double shortfall = 0;
    for (size_t i = 0; i < answer.shortfall.size(); i++) {
        const Bounds b = p.bounds(i, p.horizon);
        const double rounding = 1e-9 + 1e-15 * p.fleet[GL_CAPACITY][i];
        for (size_t n = 0; n < p.horizon; n++)
            ASSERT_NEAR(answer.floor[i * p.horizon + n], std::max(b.floor[n], 0.0), rounding);
        ASSERT_NEAR(answer.shortfall[i], b.shortfall, rounding);
        shortfall += b.shortfall;
    }
    EXPECT_NEAR(answer.result.shortfall_kwh, shortfall, 1e-9 * (1 + shortfall));
}

void expect_sound(const Problem &p, const Answer &answer) {
    expect_floors(p, answer);
    expect_overloads(p, answer.charge, answer.discharge, p.horizon, answer.result);
    EXPECT_LE(violation(p, answer.charge, answer.discharge, p.horizon), 1e-9);
    expect_near(answer.soc, states(p, answer.charge, answer.discharge, p.horizon), 1e-9);
    const Values zeta = p.reference(answer.demand);
    const double objective = objective_of(p, answer.charge, answer.discharge);
    const auto households = static_cast<double>(p.households()),
               steps = static_cast<double>(p.horizon);
    double throughput = 0, two_way = 0, nonzero = 0, scale = 0;
    size_t active = 0, simultaneous = 0;
    Values charging(p.horizon), discharging(p.horizon);
    for (size_t i = 0; i < p.households(); i++) {
        double sum = 0;
        for (size_t n = 0; n < p.horizon; n++) {
            const double c = answer.charge[i * p.horizon + n],
                         d = answer.discharge[i * p.horizon + n];
            sum += c + d;
            charging[n] += c;
            discharging[n] += d;
            nonzero += (c != 0 ? 1 : 0) + (d != 0 ? 1 : 0);
            simultaneous += c != 0 && d != 0 ? 1 : 0;
            two_way += c != 0 && d != 0 ? p.step_hours * (c + d) : 0;
            scale = std::max({scale, c, d, std::fabs(zeta[n])});
        }
        throughput += p.step_hours * sum;
        active += sum > 0 ? 1 : 0;
    }
    scale *= p.networked ? std::sqrt(p.overload_weight) : 1;
    const gridlasso_result &result = answer.result;
    expect_near(answer.demand, demand_of(p, answer.charge, answer.discharge), 1e-12 * scale);
    EXPECT_NEAR(result.objective, objective,
                1e-11 * objective + 1e-12 * scale * std::sqrt(objective) + 1e-24 * scale * scale);
    EXPECT_NEAR(result.throughput_kwh, throughput, 1e-11 * throughput);
    double opposed = 0;
    for (size_t n = 0; n < p.horizon; n++)
        opposed += 2 * p.step_hours * std::min(charging[n], discharging[n]);
    EXPECT_NEAR(result.opposed_kwh, opposed, 1e-11 * opposed);
    EXPECT_NEAR(result.two_way_kwh, two_way, 1e-11 * two_way);
    EXPECT_NEAR(result.nonzero_percent, 50 * nonzero / households / steps, 1e-9);
    EXPECT_EQ(result.active_households, active);
    EXPECT_LE(active, p.max_active);
    EXPECT_EQ(result.simultaneous_steps, simultaneous);
    EXPECT_EQ(result.peak_after_kw, *std::max_element(answer.demand.begin(), answer.demand.end()));
    EXPECT_EQ(result.export_peak_after_kw,
              std::max(0.0, -*std::min_element(answer.demand.begin(), answer.demand.end())));
    EXPECT_LE(result.lower_bound, result.objective);
}

void expect_optimal(const Problem &problem, const Answer &answer, double tol) {
    expect_sound(problem, answer);
    EXPECT_EQ(answer.result.status, GRIDLASSO_OPTIMAL);
    EXPECT_LE(answer.result.objective - answer.result.lower_bound,
              tol * answer.result.objective + 1e-12);
}

void expect_same_optimum(const gridlasso_result &a, const gridlasso_result &b, double tol) {
    EXPECT_LE(a.lower_bound, b.objective * (1 + 1e-13));
    EXPECT_LE(b.lower_bound, a.objective * (1 + 1e-13));
    EXPECT_NEAR(a.objective, b.objective, tol * std::max(a.objective, b.objective) + 1e-12);
}

void expect_near(const Values &a, const Values &b, double tolerance) {
    ASSERT_EQ(a.size(), b.size());
    for (size_t k = 0; k < a.size(); k++)
        ASSERT_NEAR(a[k], b[k], tolerance) << "at " << k;
}
