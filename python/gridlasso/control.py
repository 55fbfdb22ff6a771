"""Closed-loop control."""

import ctypes
from ctypes import byref
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as c
from ._call import Caller, Settings
from ._changes import given_changes, series_in
from ._convert import (
    Array,
    choice,
    copied,
    flag,
    from_struct,
    real,
    to_struct,
    whole,
)
from ._homes import figures_from_c
from ._labels import Labels
from ._network import SERIES, empty_series, feeder_fields, step_from_c
from ._times import pandas
from .problem import Problem, given_reference, to_c
from .results import homes_table, no_values, recall, remember, remember_problem
from .solver import (
    BY_HOUSEHOLD,
    BY_STEP,
    Changes,
    Handle,
    Result,
    Solution,
    count_feeders,
    count_limits,
    empty_arrays,
    has_floors,
    result_of,
    what_was_asked,
)

Weights = Literal["fixed", "random", "wear"]
_MOVED, _MISSING = 1, 2  # gridlasso_state_repair


@dataclass(frozen=True, repr=False)
class Control:
    """One applied step: a value per household, or per feeder, in each array but two.

    `battery_kw` has the set-points to send: what each battery draws from its home.
    `moved_states` lists the households whose measured state `repair_states` moved onto its bound,
    and `missing_states` those that it idled because theirs was missing.
    """

    step: int
    charge_kw: Array
    discharge_kw: Array
    soc_kwh: Array
    cycles: Array
    net_kw: float
    reference_kw: float
    demand_kw: float
    plan: Result
    _: KW_ONLY
    price: float = 0
    floor_kwh: Array = field(default_factory=no_values)
    shortfalls_kwh: Array = field(default_factory=no_values)
    moved_states: NDArray[np.intp] = field(default_factory=no_values)
    missing_states: NDArray[np.intp] = field(default_factory=no_values)
    feeder_before_kw: Array = field(default_factory=no_values)
    feeder_after_kw: Array = field(default_factory=no_values)
    feeder_price: Array = field(default_factory=no_values)
    unholdable: NDArray[np.bool_] = field(default_factory=no_values)
    battery_kw: Array = field(default_factory=no_values)
    called: NDArray[np.bool_] = field(default_factory=no_values)  # where this is not the baseline
    baseline_kw: float = 0
    home_figures: dict[str, Array] = field(default_factory=dict)
    network: dict[str, Any] = field(default_factory=dict)  # as a Solution's, for this step

    def __repr__(self) -> str:
        demand = f"demand {self.net_kw:.3g} to {self.demand_kw:.3g} kW"
        return f"Control(step {self.step}, {demand}, {self.plan.status})"

    def homes(self) -> Any:
        """Return a DataFrame with homes.csv's columns, for all steps so far."""
        return homes_table(
            self.home_figures, recall(self, "labels").households(), self.plan.tariffs > 0
        )

    def table(self) -> Any:
        """Return a DataFrame of the set-points, their powers and the states that follow, by id."""
        columns = {name: getattr(self, name) for name in (*BY_HOUSEHOLD, "cycles", "battery_kw")}
        ids = recall(self, "labels").households()
        return pandas("a table").DataFrame(columns, index=ids).rename_axis("household")


@dataclass(frozen=True, repr=False)
class Simulation(Solution):
    """The applied controls. `cycles` has each battery's equivalent full cycles."""

    steps: int
    cycles: Array
    cycles_mean: float
    cycles_std: float
    cycles_min: float
    cycles_max: float
    ramping_before_kw: float
    ramping_after_kw: float
    load_factor_before: float
    load_factor_after: float
    _: KW_ONLY
    weights: Weights = "fixed"
    forecast_noise_kw: float = 0

    def _highlights(self) -> str:
        return f"steps {self.steps}, "

    def _study(self) -> dict[str, Any]:
        return {"loop": ctypes.pointer(to_struct(c.LoopResult, self))}


def _loop(weights: Weights, reweight_hours: float, threshold_kw: float, seed: int) -> Any:
    return c.Loop(
        weights=choice("weights", weights, ("fixed", "random", "wear")),
        reweight_hours=real("reweight_hours", reweight_hours),
        threshold_kw=real("threshold_kw", threshold_kw) or 1e-300,  # in C, 0 selects the default
        seed=whole("seed", seed, 64),
    )


class Controller(Handle):
    """The paper's Algorithm 2, a step at a time, for measured states and live forecasts."""

    def __init__(
        self,
        problem: Problem,
        *,
        weights: Weights = "fixed",
        reweight_hours: float = 3,
        threshold_kw: float = 1e-4,
        seed: int = 1,
        repair_states: bool = False,
        **settings: Unpack[Settings],
    ) -> None:
        self._constant_kw, reference = None, given_reference(problem)
        if reference is not None and np.ndim(reference) == 0:
            self._constant_kw = real("reference_kw", reference)
        loop = _loop(weights, reweight_hours, threshold_kw, seed)
        loop.repair_states = flag("repair_states", repair_states)
        super().__init__(problem, settings, byref(loop))

    def _time_of(self, given: dict[str, Any]) -> tuple[Labels, int]:
        """Return the labels, and the step that the forecast is for."""
        labels, given = self._labels, series_in(given)
        for name in ("net_kw", "feeder_kw", "home_kw"):
            if labels.times is None:
                labels = labels.timed_by(name, given.get(name), self._now)
            first = labels.first_step_of(name, given.get(name))
            if first is not None and first < self._now:
                raise c.InputError(
                    f"{name} begins at {labels.time_at(first)}, but the next step begins at "
                    f"{labels.time_at(self._now)}; give the forecast from then on, or the problem "
                    "an earlier start"
                )
            if first is not None:
                return labels, first
        return labels, self._now

    def _skip(self, steps: int) -> None:
        c.checked("controller_skip", self._open(), ctypes.c_size_t(whole("steps", steps)))
        self._now += steps

    def skip(self, steps: int = 1) -> None:
        """Let steps pass with idle batteries. A forecast with times does so by itself."""
        with self._lock:
            self._skip(whole("steps", steps))

    def step(self, net_kw: ArrayLike | None = None, **measured: Unpack[Changes]) -> Control:
        """Plan on the forecast `net_kw`, `feeder_kw` or `home_kw`, and `soc_kwh` if it is given.

        A forecast with times says which step this is: any before it were missed.
        """
        answer, given = ctypes.POINTER(c.Control)(), given_changes(net_kw, measured)

        def taken() -> Control:
            control = remember(self._control(answer.contents, asked), labels=labels)
            if control.plan.status != "interrupted":
                self._now, self._labels, self._asked = now + 1, labels, asked
                self._network = self._network.after(ordered)
                self._constant_kw = None if "band" in given else self._constant_kw
            return control

        with self._lock:
            if self._constant_kw is not None and "band" not in given:
                given.setdefault("reference_kw", self._constant_kw)
            labels, now = self._time_of(given)
            (ordered, changes), asked = self._changes(given, labels, now), self._asked_after(given)
            self._skip(now - self._now)
            return self._caller.call(
                "controller_step", self._open(), changes, byref(answer), then=taken
            )

    def _control(self, control: Any, asked: dict[str, Any]) -> Control:
        arrays = {
            name: copied(getattr(control, name), self._households)
            for name in (*BY_HOUSEHOLD, "cycles", "floor_kwh", "battery_kw")
        }
        repairs = np.ctypeslib.as_array(control.state_repairs, (self._households,))
        return from_struct(
            Control,
            control,
            plan=result_of(Result, control.plan.contents, **asked),
            shortfalls_kwh=copied(control.shortfall_kwh, self._households),
            called=copied(control.called, self._households) > 0,
            home_figures=figures_from_c(control.homes, self._households),
            moved_states=np.flatnonzero(repairs == _MOVED),
            missing_states=np.flatnonzero(repairs == _MISSING),
            **arrays,
            **feeder_fields(
                step_from_c(control.network, count_limits(self._posed)), len(self._network.feeders)
            ),
        )


def simulate(
    problem: Problem,
    steps: int,
    *,
    weights: Weights = "fixed",
    reweight_hours: float = 3,
    threshold_kw: float = 1e-4,
    forecast_noise_kw: float = 0,
    seed: int = 1,
    keep_schedule: bool = True,
    **settings: Unpack[Settings],
) -> Simulation:
    """Run the closed loop. Without `keep_schedule`, the arrays by household and step are empty."""
    caller, posed, households = Caller(settings), to_c(problem), len(problem.fleet)
    # More steps than the demand has are refused by the library, and need no memory here.
    room, limits = min(whole("steps", steps), posed.steps), count_limits(posed)
    arrays, network = (
        empty_arrays(households if keep_schedule else 0, room),
        empty_series(limits, room),
    )
    del arrays["shortfalls_kwh"]
    cycles, shortfalls = np.zeros(households), np.zeros(households)
    homes: dict[str, Array] = {}
    by_household = (*BY_HOUSEHOLD, "floor_kwh") if has_floors(posed) else BY_HOUSEHOLD

    def on_step(control: Any) -> None:
        for name in by_household if keep_schedule else ():
            arrays[name][:, control.step] = copied(getattr(control, name), households)
        for name in (*BY_STEP, "price", "baseline_kw"):
            arrays[name][control.step] = getattr(control, name)
        values = step_from_c(control.network, limits)
        network["unholdable"] |= values["unholdable"]
        for name in SERIES:
            network[name][:, control.step] = values[name]
        homes.update(figures_from_c(control.homes, households))
        cycles[:] = copied(control.cycles, households)
        if control.plan.contents.short_households:
            np.maximum(shortfalls, copied(control.shortfall_kwh, households), out=shortfalls)

    loop = _loop(weights, reweight_hours, threshold_kw, seed)
    loop.steps = whole("steps", steps)
    loop.forecast_noise_kw = real("forecast_noise_kw", forecast_noise_kw)
    loop.on_step = caller.callback(c.StepCallback, on_step)
    result, figures = c.Result(), c.LoopResult()

    def simulation() -> Simulation:
        applied = {name: array[..., : figures.steps] for name, array in arrays.items()}
        own = {
            "cycles": cycles,
            "shortfalls_kwh": shortfalls,
            **feeder_fields(
                network | {k: network[k][:, : figures.steps] for k in SERIES}, count_feeders(posed)
            ),
            "home_figures": homes,
        }
        asked = {"weights": weights, "forecast_noise_kw": loop.forecast_noise_kw}
        asked |= what_was_asked(caller, posed)
        return remember_problem(
            result_of(Simulation, result, figures, **own, **applied, **asked), problem, posed
        )

    arguments = map(byref, (posed, loop, caller.settings, result, figures))
    return caller.call("simulate", *arguments, then=simulation)
