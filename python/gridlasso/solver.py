"""One horizon."""

import ctypes
import dataclasses
import threading
import weakref
from typing import Any, Self, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._call import Caller, Settings
from ._changes import TIMED_LIMITS, changes_to_c, given_changes, in_order, network_of, series_in
from ._changes import Changes as Changes
from ._convert import count_pointer, from_struct, pointer
from ._homes import FIGURES, figures_to_c, has_demand
from ._labels import Labels, times_of
from ._network import empty_series, feeder_fields, series_to_c
from .problem import Problem, labels_of, pose, series_of
from .results import Result as Result
from .results import Solution as Solution
from .results import remember_problem

RETURN = 2  # GRIDLASSO_TERMINAL_RETURN
R = TypeVar("R", bound=Result)
BY_HOUSEHOLD = ("charge_kw", "discharge_kw", "soc_kwh")
BY_STEP = ("net_kw", "reference_kw", "demand_kw")


def result_of(kind: type[R], result: Any, *more: Any, **given: Any) -> R:
    return from_struct(kind, result, *more, status=c.status_name(result.status), **given)


def count_of(max_active: Any) -> int | None:
    """`max_active` is a pointer, which may be NULL."""
    return max_active[0] if max_active and max_active[0] != c.ANY_NUMBER else None


def what_was_asked(caller: Caller, posed: Any) -> dict[str, Any]:
    """Return the figures of a Result that C's has no need to repeat."""
    max_active = count_of(posed.max_active)
    return {"method": caller.method, "horizon": posed.horizon, "max_active": max_active}


def empty_arrays(households: int, steps: int) -> dict[str, Any]:
    """Return a Solution's arrays, less the network's. Floors take no memory until written."""
    return (
        {name: np.empty((households, steps)) for name in BY_HOUSEHOLD}
        | {name: np.empty(steps) for name in (*BY_STEP, "price", "baseline_kw")}
        | {"floor_kwh": np.zeros((households, steps)), "shortfalls_kwh": np.zeros(households)}
    )


def has_floors(given: Any) -> bool:
    """Whether a C problem can give any state a floor above 0."""
    fleet = given.fleet.contents
    return bool(
        given.limits or fleet.reserve_kwh or fleet.final_soc_kwh or given.terminal == RETURN
    )


def count_feeders(given: Any) -> int:
    return int(given.feeders.contents.count) if given.feeders else 0


def count_limits(given: Any) -> int:
    """Return the number of feeders and constraints."""
    weighted = given.feeders.contents.constraints if given.feeders else None
    return count_feeders(given) + (int(weighted.contents.count) if weighted else 0)


def fetch_arrays(solver: ctypes.c_void_p, given: Any, floored: bool = False) -> dict[str, Any]:
    """`given` is the C problem; `floored` says that it has gained floors since."""
    households = given.fleet.contents.households
    arrays = empty_arrays(households, given.horizon)
    places = {name: array.ctypes.data_as(c.Doubles) for name, array in arrays.items()}
    span = ctypes.c_size_t(0), ctypes.c_size_t(households)
    c.checked("get_schedule", solver, *span, *(places[name] for name in BY_HOUSEHOLD))
    c.checked("get_aggregate", solver, *(places[name] for name in BY_STEP))
    c.checked("get_baseline", solver, places["baseline_kw"])
    if has_demand(given):
        arrays["home_figures"] = {name: np.empty(households) for name in FIGURES}
        c.checked("get_homes", solver, *span, figures_to_c(arrays["home_figures"]))
    c.checked("get_price", solver, places["price"])
    series = empty_series(count_limits(given), given.horizon)
    c.checked("get_network", solver, series_to_c(series))
    arrays |= feeder_fields(series, count_feeders(given))
    if floored or has_floors(given):
        c.checked("get_floors", solver, *span, places["floor_kwh"], places["shortfalls_kwh"])
    return arrays


class Handle:
    """A C object that is freed on `close`, at the end of a `with` block, or when collected."""

    def __init__(self, problem: Problem, settings: Settings, *loop: Any) -> None:
        """With a `loop` it is a controller."""
        prefix = "controller_" if loop else ""
        self._caller, self._lock = Caller(settings), threading.Lock()
        posed, self._labels = pose(problem, live=bool(loop))
        self._problem, self._now = problem, posed.start
        self._households, self._horizon = len(problem.fleet), posed.horizon
        self._posed, self._floored = posed, False
        self._asked = what_was_asked(self._caller, posed)
        self._network = network_of(problem, posed, self._labels)
        self._handle = ctypes.c_void_p()
        self._free = weakref.finalize(
            self, getattr(c.library, f"gridlasso_{prefix}free"), self._handle
        )
        # Not at exit, when another thread may still be solving.
        self._free.atexit = False  # type: ignore[misc]
        self._caller.call(
            f"{prefix}create",
            ctypes.byref(posed),
            *loop,
            ctypes.byref(self._caller.settings),
            ctypes.byref(self._handle),
            then=lambda: None,
        )

    def _open(self) -> ctypes.c_void_p:
        if not self._free.alive:
            raise c.InputError(f"this {type(self).__name__} is closed; create a new one")
        return self._handle

    def _changes(self, given: dict[str, Any], labels: Labels, now: int) -> tuple[Any, Any]:
        """Return the changes without their labels, and as C takes them."""
        ordered = in_order(
            given, labels, self._network, list(self._problem.tariffs or ()), now, self._horizon
        )
        changes = changes_to_c(ordered, labels, self._network, self._horizon)
        self._floored |= bool(changes.limits or changes.reserve_kwh or changes.final_soc_kwh)
        return ordered, ctypes.byref(changes)

    def _asked_after(self, given: dict[str, Any]) -> dict[str, Any]:
        count = count_pointer("max_active", given.get("max_active"))
        return self._asked | ({"max_active": count_of(count)} if count else {})

    def close(self) -> None:
        """Release the memory now."""
        with self._lock:
            self._free()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _as_reported(problem: Problem, changes: dict[str, Any]) -> Problem:
    """A report draws the band, which is in no array of a solution."""
    band = changes.get("band")
    if band is None and (changes.get("reference_kw") is None or problem.band is None):
        return problem
    return dataclasses.replace(
        problem, band=band, reference=None if band else "flat", reference_kw=None
    )


def _replaced_by(given: dict[str, Any]) -> set[str]:
    """Return the names of what no longer holds once these changes do."""
    target = {"reference_kw", "band.min_kw", "band.max_kw"}
    replaced = set(given) | (target if given.keys() & {"reference_kw", "band"} else set())
    replaced |= {"feeder_kw"} if "home_kw" in given else set()
    return replaced | ({"net_kw"} if given.keys() & {"feeder_kw", "home_kw"} else set())


class Solver(Handle):
    """Keeps its set-up and its last answer, from which the next solve starts."""

    def __init__(self, problem: Problem, **settings: Unpack[Settings]) -> None:
        super().__init__(problem, settings)
        self._result = c.Result()
        self._dated = labels_of(problem).times is not None
        tables = {"limits": problem.limits} | {k: t.of for k, t in self._network.timed.items()}
        self._timed = self._tied_to_times(series_of(problem), tables)

    def _tied_to_times(self, series: dict[str, Any], tables: dict[str, Any]) -> set[str]:
        """Return the names of those that would not fit a horizon at another time."""
        tied = {
            k
            for k, v in series.items()
            if (np.ndim(v) or isinstance(v, dict)) and (self._dated or times_of(k, v))
        }
        limited = {name for name, rows in tables.items() if rows is not None and len(rows) > 0}
        return tied | (limited if self._labels.times is not None else set())

    def _labels_for(self, given: dict[str, Any]) -> Labels:
        """Return the labels, moved to the time of the new data if that misses the horizon."""
        labels, now = self._labels, self._now
        for name, values in series_in(given).items():
            if not times_of(name, values):
                continue
            first = labels.first_step_of(name, values)
            if first is not None and first <= now <= first + len(values) - self._horizon:
                return labels
            left = self._timed - _replaced_by(given)
            if left and first != now:
                raise c.InputError(
                    f"{name} does not cover the horizon from {labels.time_at(now)}, which the "
                    f"solver's {' and '.join(sorted(left))} are for; give them anew with it, or "
                    "use a Controller to move through time"
                )
            return labels.timed_by(name, values, now)
        return labels

    def update(self, *, net_kw: ArrayLike | None = None, **changes: Unpack[Changes]) -> None:
        """Change what is given. Series cover the horizon; `limits` replaces all rows.

        Series for another time move the horizon there, if all else that has a time is given too.
        """
        given = given_changes(net_kw, changes)
        with self._lock:
            handle, labels = self._open(), self._labels_for(given)
            ordered, for_c = self._changes(given, labels, self._now)
            c.checked("update", handle, for_c)
            self._problem, self._labels = _as_reported(self._problem, ordered), labels
            self._asked, self._network = self._asked_after(given), self._network.after(ordered)
            self._timed -= _replaced_by(given)
            self._timed |= self._tied_to_times(
                series_in(given), {name: given.get(name) for name in ("limits", *TIMED_LIMITS)}
            )

    def _powers(self, name: str, values: Any) -> Any:
        """A DataFrame has a row for each household, and a column for each step or time."""
        values = self._labels.by_household(name, values)
        if hasattr(values, "columns"):
            values = self._labels.from_step(name, values.T, self._now, self._horizon).T
        return pointer(name, values, (self._households, self._horizon))

    def warm_start(self, charge_kw: ArrayLike | None, discharge_kw: ArrayLike | None) -> None:
        """Start the next solve from these powers, or afresh if both are None."""
        with self._lock:
            powers = (
                self._powers("charge_kw", charge_kw),
                self._powers("discharge_kw", discharge_kw),
            )
            c.checked("warm_start", self._open(), *powers)

    def solve(self) -> Solution:
        """Solve the problem as it now stands."""
        with self._lock:
            return self._caller.call(
                "solve", self._open(), ctypes.byref(self._result), then=self._solution
            )

    def solution(self) -> Solution:
        """Return the last solve's answer again, also if Ctrl-C or a callback's error ended it."""
        with self._lock:
            return self._solution()

    def idle_kappa(self) -> float:
        """Return the smallest kappa, to 0.1%, at which no battery acts that is free not to."""
        kappa = ctypes.c_double()
        with self._lock:
            c.checked("idle_kappa", self._open(), ctypes.byref(kappa))
        return kappa.value

    def _solution(self) -> Solution:
        arrays = fetch_arrays(self._open(), self._posed, self._floored)
        labels = self._labels if self._dated else dataclasses.replace(self._labels, times=None)
        solution = result_of(Solution, self._result, **arrays, **self._asked)
        return remember_problem(solution, self._problem, self._posed, labels=labels)


def solve(problem: Problem, **settings: Unpack[Settings]) -> Solution:
    """Schedule the fleet over one horizon. The keywords are those of `Settings`."""
    with Solver(problem, **settings) as solver:
        solution = solver.solve()
        idle = solution.active_households == 0 and solution.status == "optimal"
        if idle and solution.kappa > 0 and solution.max_active != 0:
            object.__setattr__(solution, "idle_kappa", solver.idle_kappa() or None)
        return solution
