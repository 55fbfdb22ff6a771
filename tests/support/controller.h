// A controller that frees itself and copies what it answers.
#ifndef TEST_CONTROLLER_H
#define TEST_CONTROLLER_H

#include "support/problems.h"

struct Control {
    size_t step;
    Values charge, discharge, soc, cycles, floor, shortfall;
    double reference_kw;
    gridlasso_result plan;
};

class Controller {
  public:
    explicit Controller(const Problem &problem, const gridlasso_settings &settings = on("cpu"),
                        const gridlasso_loop &loop = sized<gridlasso_loop>())
        : households(problem.households()) {
        gridlasso_error error;
        require(gridlasso_controller_create(problem.view(), &loop, &settings, &handle, &error),
                error);
    }
    ~Controller() { gridlasso_controller_free(handle); }
    Controller(const Controller &) = delete;
    Controller &operator=(const Controller &) = delete;

    Control step(const gridlasso_changes &measured) {
        gridlasso_error error;
        require(gridlasso_controller_step(handle, &measured, &last, &error), error);
        const auto copy = [&](const double *values) { return Values(values, values + households); };
        return {last->step,
                copy(last->charge_kw),
                copy(last->discharge_kw),
                copy(last->soc_kwh),
                copy(last->cycles),
                copy(last->floor_kwh),
                copy(last->shortfall_kwh),
                last->reference_kw,
                *last->plan};
    }
    Control step(const double *forecast) {
        auto measured = sized<gridlasso_changes>();
        measured.net_kw = forecast;
        return step(measured);
    }

    const gridlasso_control *last = nullptr;

  private:
    size_t households;
    gridlasso_controller *handle = nullptr;
};

#endif
