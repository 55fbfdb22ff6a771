// Single passes at the seam, for testing what a backend does without a method on top.
#ifndef TEST_PASS_H
#define TEST_PASS_H

#include "support/problems.h"

struct Pass {
    Values sums, charge, discharge;
    Values flow(size_t horizon) const { return {&sums[GL_TALLIES], &sums[GL_TALLIES] + horizon}; }
};

struct PassInput {
    Values price;
    double rho = 1, penalty = 0;
    Values centre_charge, centre_discharge; // empty for idle
    bool warm = false;                      // with the last pass's answer as the guess
    double friction = 0;
    bool curvature = true;
};

inline Pass run_pass(const Solver &solver, PassInput input) {
    const gl_engine &engine = solver->batch->engine;
    const size_t horizon = engine.config.horizon, households = solver->fleet.households;
    Pass pass = {Values(gl_sums_size(horizon, engine.config.method)), Values(households * horizon),
                 Values(households * horizon)};
    gridlasso_error error;
    const gl_rows centre = {solver->fleet.position, households, horizon, input.centre_charge.data(),
                            input.centre_discharge.data()};
    const gl_rows out = {solver->fleet.position, households, horizon, pass.charge.data(),
                         pass.discharge.data()};
    constexpr int centre_slot = 0, out_slot = 1;
    gl_request request = {};
    request.active = true;
    request.households = static_cast<double>(households);
    request.price = input.price.data();
    request.sums = pass.sums.data();
    request.terms.penalty = input.penalty;
    request.terms.friction = input.friction;
    request.terms.rho = input.rho;
    request.terms.norm = solver->aim.norm;
    request.terms.kind = engine.config.method == GRIDLASSO_METHOD_NEWTON && input.curvature
                             ? GL_PASS_CURVATURE
                             : GL_PASS_PLAIN;
    request.terms.limited =
        engine.config.method == GRIDLASSO_METHOD_NEWTON && gl_fleet_limited(&solver->fleet);
    request.terms.projection = engine.config.projection;
    request.terms.centre = input.centre_charge.empty() ? GL_IDLE : centre_slot;
    request.terms.guess = input.warm ? out_slot : GL_IDLE;
    request.terms.out = out_slot;
    require(
        gl_prepare_fleet(solver->batch, 0, &solver->fleet, &solver->window, solver->now, &error),
        error);
    if (!input.centre_charge.empty())
        require(engine.backend->store(engine.instance, 0, centre_slot, &centre, &error), error);
    require(engine.backend->pass(engine.instance, &request, &error), error);
    require(engine.backend->fetch(engine.instance, 0, out_slot, &out, &error), error);
    return pass;
}

// The projection of a point: a pass with no price and no penalty. A centre is never negative, so
// the point is raised, and friction lowers it again.
inline Pass project(const Solver &solver, Values charge, Values discharge) {
    const double raised = -std::min({0.0, *std::min_element(charge.begin(), charge.end()),
                                     *std::min_element(discharge.begin(), discharge.end())});
    for (size_t k = 0; k < charge.size(); k++) {
        charge[k] += raised;
        discharge[k] += raised;
    }
    return run_pass(solver,
                    {Values(solver->window.horizon), 1, 0, charge, discharge, false, raised});
}

#endif
