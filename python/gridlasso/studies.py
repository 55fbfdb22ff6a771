"""Sweeps, tuning and the fewest batteries."""

import ctypes
import math
import warnings
from ctypes import byref
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._call import Caller, Settings
from ._convert import (
    Array,
    copied,
    flag,
    listed,
    pointer,
    real,
    sizes,
    to_struct,
    whole,
)

# Release 0.1.0 had these here.
from .control import Control as Control
from .control import Controller as Controller
from .control import Simulation as Simulation
from .control import Weights as Weights
from .control import simulate as simulate
from .problem import Problem, labels_of, to_c
from .report import Destination, Report, make_report, result_to_c
from .results import recall, remember, remember_problem, table_of
from .solver import (
    Result,
    Solution,
    fetch_arrays,
    result_of,
    what_was_asked,
)

_USUAL_SHARE = 0.95


@dataclass(frozen=True, repr=False)
class Case(Result):
    """`deviation` is the paper's, by step; `kept` the share of kappa = 0's improvement.

    With feeders that is the lesser of `kept_tracking` and `kept_overload`.
    From `fewest`, `kept` is the share of the benefit, and `kept_at_most` its proven bound.
    """

    seed: int
    deviation: Array
    deviation_max: float
    deviation_mean: float
    kept: float
    _: KW_ONLY
    start: int = 0
    kept_at_most: float = 0
    index: int = 0
    kept_tracking: float = math.nan
    kept_overload: float = math.nan

    def _highlights(self) -> str:
        return f"kappa {self.kappa:.3g}, kept {self.kept:.1%}, "


class Sweep(list[Case]):
    """The finished cases. There are fewer than `total` if `status` says that it was cut short."""

    status: str
    total: int

    def __repr__(self) -> str:
        return f"Sweep(cases {len(self)} of {self.total}, {self.status})"

    def summary(self) -> dict[str, Any]:
        """Return the figures of the whole sweep by name."""
        return {
            "status": self.status,
            "backend": self[-1].backend if self else None,
            "method": recall(self, "method"),
            "horizon": recall(self, "horizon"),
            "cases": self.total,
            "cases_done": len(self),
            "gap": max((case.gap for case in self), default=0.0),
            "passes": sum(case.passes for case in self),
            "solve_seconds": sum(case.solve_seconds for case in self),
        }

    def table(self) -> Any:
        """Return a DataFrame with a row for each case, and the columns of sweep.csv."""
        return _cases_table(self)

    def report(self, path: Destination = None) -> Report:
        """Return the command's report, which a notebook shows. With a path, also save it there."""
        return make_report(path, self, grid=ctypes.pointer(c.Grid(**recall(self, "counts"))))


def _cases_table(cases: list[Case]) -> Any:
    return table_of(cases).rename(columns={"deviation_max": "deviation", "index": "case"})


@dataclass(frozen=True, repr=False)
class Tuning(Solution):
    """The solution at the chosen `kappa`, beside that at 0 and every case tried."""

    _DERIVED: ClassVar[tuple[str, ...]] = (
        "baseline_tracking_after",
        "baseline_active_households",
        "baseline_throughput_kwh",
        "batteries_saved",
        "throughput_saved_kwh",
    )

    kept: float
    baseline: Result
    cases: list[Case]
    _: KW_ONLY
    keep: float = math.nan
    kept_tracking: float = math.nan
    kept_overload: float = math.nan

    @property
    def baseline_tracking_after(self) -> float:
        """The tracking error at kappa = 0."""
        return self.baseline.tracking_after

    @property
    def baseline_active_households(self) -> int:
        """The batteries at work at kappa = 0."""
        return self.baseline.active_households

    @property
    def baseline_throughput_kwh(self) -> float:
        """The throughput at kappa = 0."""
        return self.baseline.throughput_kwh

    @property
    def batteries_saved(self) -> int:
        """How many fewer work than at kappa = 0."""
        return self.baseline.active_households - self.active_households

    @property
    def throughput_saved_kwh(self) -> float:
        """How much less that is than at kappa = 0."""
        return self.baseline.throughput_kwh - self.throughput_kwh

    def _highlights(self) -> str:
        return f"kappa {self.kappa:.4g}, kept {self.kept:.1%}, "

    def _study(self) -> dict[str, Any]:
        return {
            "cases": self.cases,
            "keep": self.keep,
            "baseline": result_to_c(self.baseline),
        }

    def table(self) -> Any:
        """Return a DataFrame with a row for each kappa that was tried."""
        return _cases_table(self.cases)


@dataclass(frozen=True, repr=False)
class Fewest(Solution):
    """`active_households` keep `kept` of the benefit. Fewer than `no_fewer_than` fall short."""

    no_fewer_than: int
    kept: float
    objective_none: float
    objective_all: float
    cases: list[Case]
    _: KW_ONLY
    keep: float | None = None  # None with hold_feeders
    kept_tracking: float = math.nan
    kept_overload: float = math.nan
    feeders_overloaded_all: int = 0
    overload_weight: float = 0  # of the schedule, with hold_feeders

    def _highlights(self) -> str:
        return f"kept {self.kept:.1%}, no fewer than {self.no_fewer_than}, "

    def _study(self) -> dict[str, Any]:
        benefit = ctypes.pointer(to_struct(c.Benefit, self))
        return {"cases": self.cases, "keep": self.keep or 0, "benefit": benefit}

    def table(self) -> Any:
        """Return a DataFrame with a row for each count that was tried."""
        return _cases_table(self.cases)


def _collector(caller: Caller, horizon: int) -> tuple[dict[int, Case], Any]:
    cases: dict[int, Case] = {}

    def on_case(case: Any) -> None:
        cases[case.index] = result_of(
            Case,
            case.result.contents,
            case,
            method=caller.method,
            horizon=horizon,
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
    if kappa is None and kappa_times_households is None and problem.kappa is None:
        kappa_times_households = problem.kappa_times_households
    automatic = isinstance(kappa, str) and kappa == "auto"
    given = kappa_times_households if kappa is None else kappa
    kappas = listed("kappa", None if automatic else given)
    labels = labels_of(problem)
    fleets, counts = sizes("households", households), sizes("max_active", max_active)
    each_start: Any = [starts] if np.ndim(starts) == 0 else starts
    steps = sizes("starts", [labels.start_at("starts", start) for start in each_start])
    norms = [whole("norm", p) for p in listed("norm", norm)]
    caller, posed = Caller(settings), to_c(problem, needs_kappa=given is None)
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
        names = (
            "kappa_count",
            "households_count",
            "norm_count",
            "max_active_count",
            "start_count",
            "seeds",
        )
        lists = {name: getattr(grid, name) for name in names}
        return remember(found, counts=lists, horizon=posed.horizon, method=caller.method)

    found = caller.call("sweep", *map(byref, (posed, grid, caller.settings, status)), then=finished)
    if len(found) < found.total:
        message = f"the sweep ended ({found.status}) after {len(found)} of {found.total} cases"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return found


def tune(problem: Problem, keep: float = _USUAL_SHARE, **settings: Unpack[Settings]) -> Tuning:
    """Find the largest kappa that keeps that share of the improvement at kappa = 0.

    It overloads no feeder that kappa = 0 holds.
    """
    caller, posed, solver = Caller(settings), to_c(problem, needs_kappa=False), ctypes.c_void_p()
    cases, on_case = _collector(caller, posed.horizon)
    goal, chosen, baseline = (
        c.Goal(keep=real("keep", keep), on_case=on_case),
        c.Result(),
        c.Result(),
    )

    def tuning() -> Tuning:
        by_kappa = {case.kappa: case for case in cases.values()}
        trial, asked = by_kappa.get(chosen.kappa), what_was_asked(caller, posed)
        tuned = result_of(
            Tuning,
            chosen,
            keep=goal.keep,
            baseline=result_of(Result, baseline, **asked),
            cases=[by_kappa[kappa] for kappa in sorted(by_kappa)],
            **{k: getattr(trial, k, math.nan) for k in ("kept", "kept_tracking", "kept_overload")},
            **asked,
            **fetch_arrays(solver, posed),
        )
        return remember_problem(tuned, problem, posed)

    try:
        arguments = map(byref, (posed, goal, caller.settings, chosen, baseline, solver))
        return caller.call("tune", *arguments, then=tuning)
    finally:
        c.library.gridlasso_free(solver)


def fewest(
    problem: Problem,
    keep: float = _USUAL_SHARE,
    *,
    curve_points: int = 0,
    hold_feeders: bool = False,
    **settings: Unpack[Settings],
) -> Fewest:
    """Find few batteries that keep that share of the benefit, with a proven least number.

    With `hold_feeders`, the goal is instead to hold every feeder that can be held.
    `cases` has the counts that were tried, and about `curve_points` more.
    """
    holds = flag("hold_feeders", hold_feeders)
    caller, posed, solver = Caller(settings), to_c(problem, needs_kappa=False), ctypes.c_void_p()
    cases, on_case = _collector(caller, posed.horizon)
    goal = c.Goal(
        keep=0 if holds and keep is _USUAL_SHARE else real("keep", keep),
        on_case=on_case,
        curve_points=whole("curve_points", curve_points),
        hold_feeders=holds,
    )
    chosen, benefit = c.Result(), c.Benefit()

    def found() -> Fewest:
        by_count = {case.max_active: case for case in cases.values()}
        tried = [by_count[count] for count in sorted(k for k in by_count if k is not None)]
        arrays = fetch_arrays(solver, posed)
        asked = what_was_asked(caller, posed) | {"max_active": None, "keep": goal.keep or None}
        few = result_of(Fewest, chosen, benefit, cases=tried, **arrays, **asked)
        return remember_problem(few, problem, posed)

    try:
        arguments = map(byref, (posed, goal, caller.settings, chosen, benefit, solver))
        return caller.call("fewest", *arguments, then=found)
    finally:
        c.library.gridlasso_free(solver)
