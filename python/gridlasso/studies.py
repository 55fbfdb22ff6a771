"""Closed-loop control, sweeps and tuning."""

import ctypes
import dataclasses
import math
import warnings
from ctypes import byref
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as c
from ._call import Caller, Settings
from ._convert import (
    Array,
    as_array,
    choice,
    copied,
    flag,
    from_struct,
    listed,
    pointer,
    real,
    sizes,
    whole,
)
from .problem import Problem, given_reference, to_c
from .solver import (
    BY_HOUSEHOLD,
    BY_STEP,
    Changes,
    Handle,
    Result,
    Solution,
    empty_arrays,
    fetch_arrays,
    has_floors,
    no_values,
    result_of,
)

Weights = Literal["fixed", "random", "wear"]
_MOVED, _MISSING = 1, 2  # gridlasso_state_repair


@dataclass(frozen=True)
class Control:
    """One applied step: a value per household in each array but the last two.

    Those list the households whose measured state `repair_states` moved onto its bound, and those
    that it idled because theirs was missing.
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


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Case(Result):
    """`deviation` is the paper's, by step; `kept` the share of kappa = 0's improvement.

    From `fewest`, `kept` is the share of the benefit, and `kept_at_most` its proven bound.
    """

    seed: int
    deviation: Array
    deviation_max: float
    deviation_mean: float
    kept: float
    _: KW_ONLY
    max_active: int | None = None
    start: int = 0
    kept_at_most: float = 0


class Sweep(list[Case]):
    """The finished cases. There are fewer than `total` if `status` says that it was cut short."""

    status: str
    total: int


@dataclass(frozen=True)
class Tuning(Solution):
    """The solution at the chosen `kappa`, beside that at 0 and every case tried."""

    kept: float
    baseline: Result
    cases: list[Case]


@dataclass(frozen=True)
class Fewest(Solution):
    """`active_households` keep `kept` of the benefit. Fewer than `no_fewer_than` fall short."""

    no_fewer_than: int
    kept: float
    objective_none: float
    objective_all: float
    cases: list[Case]


def _loop(weights: Weights, reweight_hours: float, threshold_kw: float, seed: int) -> Any:
    return c.Loop(
        weights=choice("weights", weights, ("fixed", "random", "wear")),
        reweight_hours=real("reweight_hours", reweight_hours),
        threshold_kw=real("threshold_kw", threshold_kw) or 1e-300,  # in C, 0 selects the default
        seed=whole("seed", seed, 64),
    )


def _outlasting(problem: Problem, steps: int) -> Problem:
    """In C a problem's series end together. A controller reads the demand's first horizon alone."""
    posed, net = to_c(problem), as_array("net_kw", problem.net_kw)
    if len(net) < posed.start + posed.horizon:
        return problem
    return dataclasses.replace(problem, net_kw=np.pad(net, (0, steps)))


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
        elif reference is not None:
            problem = _outlasting(problem, len(as_array("reference_kw", reference)))
        loop = _loop(weights, reweight_hours, threshold_kw, seed)
        loop.repair_states = flag("repair_states", repair_states)
        super().__init__(problem, settings, "controller_", byref(loop))

    def step(self, net_kw: ArrayLike, **measured: Unpack[Changes]) -> Control:
        """Plan on the forecast `net_kw`. Without `soc_kwh` the predicted states are used."""
        answer = ctypes.POINTER(c.Control)()
        with self._lock:
            banded = measured.get("band") is not None
            if measured.get("reference_kw") is None and not banded:
                measured["reference_kw"] = self._constant_kw
            control = self._caller.call(
                "controller_step",
                self._open(),
                self._changes(net_kw, measured),
                byref(answer),
                then=lambda: self._control(answer.contents),
            )
            if banded and control.plan.status != "interrupted":
                self._constant_kw = None
            return control

    def _control(self, control: Any) -> Control:
        arrays = {
            name: copied(getattr(control, name), self._households)
            for name in (*BY_HOUSEHOLD, "cycles", "floor_kwh")
        }
        repairs = np.ctypeslib.as_array(control.state_repairs, (self._households,))
        return from_struct(
            Control,
            control,
            plan=result_of(Result, control.plan.contents),
            shortfalls_kwh=copied(control.shortfall_kwh, self._households),
            moved_states=np.flatnonzero(repairs == _MOVED),
            missing_states=np.flatnonzero(repairs == _MISSING),
            **arrays,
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
    arrays = empty_arrays(
        households if keep_schedule else 0, min(whole("steps", steps), posed.steps)
    )
    del arrays["shortfalls_kwh"]
    cycles, shortfalls = np.zeros(households), np.zeros(households)
    by_household = (*BY_HOUSEHOLD, "floor_kwh") if has_floors(posed) else BY_HOUSEHOLD

    def on_step(control: Any) -> None:
        for name in by_household if keep_schedule else ():
            arrays[name][:, control.step] = copied(getattr(control, name), households)
        for name in (*BY_STEP, "price"):
            arrays[name][control.step] = getattr(control, name)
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
        return result_of(
            Simulation, result, figures, cycles=cycles, shortfalls_kwh=shortfalls, **applied
        )

    arguments = map(byref, (posed, loop, caller.settings, result, figures))
    return caller.call("simulate", *arguments, then=simulation)


def _collector(caller: Caller, horizon: int) -> tuple[dict[int, Case], Any]:
    cases: dict[int, Case] = {}

    def on_case(case: Any) -> None:
        cases[case.index] = result_of(
            Case,
            case.result.contents,
            case,
            deviation=copied(case.deviation, horizon),
            max_active=None if case.max_active == c.ANY_NUMBER else case.max_active,
        )

    return cases, caller.callback(c.CaseCallback, on_case)


def _kappa_path(caller: Caller, posed: Any, grid: Any) -> Array:
    values, count = (ctypes.c_double * c.MAX_PATH)(), ctypes.c_size_t()
    arguments = *map(byref, (posed, grid, caller.settings)), values, byref(count)
    return caller.call("kappa_path", *arguments, then=lambda: np.array(values[: count.value]))


def sweep(
    problem: Problem,
    *,
    kappa: ArrayLike | Literal["auto"] | None = None,
    kappa_times_households: ArrayLike | None = None,
    households: ArrayLike = (),
    norm: ArrayLike = (),
    seeds: int = 0,
    first_seed: int = 1,
    max_active: ArrayLike = (),
    starts: ArrayLike = (),
    **settings: Unpack[Settings],
) -> Sweep:
    """Return the finished cases in the order norm, households, max_active, kappa, start, seed.

    With `kappa="auto"` the values run down from the smallest that leaves every case idle.
    Fleets are prefixes of the problem's or, with `seeds`, generated from `first_seed` on. A sweep
    that `time_limit` or `progress` cuts short gives a RuntimeWarning.
    """
    if kappa is not None and kappa_times_households is not None:
        raise c.InputError("kappa and kappa_times_households were both given; choose one")
    automatic = isinstance(kappa, str) and kappa == "auto"
    given = kappa_times_households if kappa is None else kappa
    kappas = listed("kappa", None if automatic else given)
    fleets, counts, steps = (
        sizes("households", households),
        sizes("max_active", max_active),
        sizes("starts", starts),
    )
    norms = [whole("norm", p) for p in listed("norm", norm)]
    caller, posed = Caller(settings), to_c(problem)
    cases, on_case = _collector(caller, posed.horizon)
    grid = c.Grid(
        households=fleets,
        households_count=len(fleets),
        norms=(ctypes.c_int * len(norms))(*norms),
        norm_count=len(norms),
        first_seed=whole("first_seed", first_seed, 64) if seeds else 0,
        seeds=whole("seeds", seeds),
        on_case=on_case,
        max_actives=counts,
        max_active_count=len(counts),
        starts=steps,
        start_count=len(steps),
    )
    if automatic:
        kappas = _kappa_path(caller, posed, grid)
    grid.kappas, grid.kappa_count = pointer("kappa", kappas), len(kappas)
    grid.kappa_times_households = (automatic or kappa is None) and len(kappas) > 0
    status = ctypes.c_int()

    def finished() -> Sweep:
        found = Sweep(cases[index] for index in sorted(cases))
        found.status = c.status_name(status.value)
        found.total = math.prod(
            max(n, 1) for n in (*map(len, (kappas, fleets, norms, counts, steps)), grid.seeds)
        )
        return found

    found = caller.call("sweep", *map(byref, (posed, grid, caller.settings, status)), then=finished)
    if len(found) < found.total:
        message = f"the sweep ended ({found.status}) after {len(found)} of {found.total} cases"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return found


def tune(problem: Problem, keep: float = 0.95, **settings: Unpack[Settings]) -> Tuning:
    """Find the largest kappa that keeps that share of the tracking improvement at kappa = 0."""
    caller, posed, solver = Caller(settings), to_c(problem), ctypes.c_void_p()
    cases, on_case = _collector(caller, posed.horizon)
    goal, chosen, baseline = (
        c.Goal(keep=real("keep", keep), on_case=on_case),
        c.Result(),
        c.Result(),
    )

    def tuning() -> Tuning:
        by_kappa = {case.kappa: case for case in cases.values()}
        return result_of(
            Tuning,
            chosen,
            kept=by_kappa[chosen.kappa].kept if chosen.kappa in by_kappa else np.nan,
            baseline=result_of(Result, baseline),
            cases=[by_kappa[kappa] for kappa in sorted(by_kappa)],
            **fetch_arrays(solver, len(problem.fleet), posed.horizon, has_floors(posed)),
        )

    try:
        arguments = map(byref, (posed, goal, caller.settings, chosen, baseline, solver))
        return caller.call("tune", *arguments, then=tuning)
    finally:
        c.library.gridlasso_free(solver)


def fewest(
    problem: Problem, keep: float = 0.95, *, curve_points: int = 0, **settings: Unpack[Settings]
) -> Fewest:
    """Find few batteries that keep that share of the benefit, with a proven least number.

    `cases` has the counts that were tried, and about `curve_points` more.
    """
    caller, posed, solver = Caller(settings), to_c(problem), ctypes.c_void_p()
    cases, on_case = _collector(caller, posed.horizon)
    goal = c.Goal(
        keep=real("keep", keep), on_case=on_case, curve_points=whole("curve_points", curve_points)
    )
    chosen, benefit = c.Result(), c.Benefit()

    def found() -> Fewest:
        by_count = {case.max_active: case for case in cases.values()}
        tried = [by_count[count] for count in sorted(k for k in by_count if k is not None)]
        arrays = fetch_arrays(solver, len(problem.fleet), posed.horizon, has_floors(posed))
        return result_of(Fewest, chosen, benefit, cases=tried, **arrays)

    try:
        arguments = map(byref, (posed, goal, caller.settings, chosen, benefit, solver))
        return caller.call("fewest", *arguments, then=found)
    finally:
        c.library.gridlasso_free(solver)
