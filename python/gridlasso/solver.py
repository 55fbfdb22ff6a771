"""One horizon."""

import ctypes
import dataclasses
import threading
import weakref
from typing import Any, Self, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._band import Band, band_to_c
from ._call import Caller, Settings
from ._convert import count_pointer, from_struct, pointer
from ._labels import require_step
from ._limits import Limits, limits_to_c
from .feeders import demand_rows, feeder_ids, limit_pointer
from .problem import Problem, labels_of, to_c
from .results import Result as Result
from .results import Solution as Solution
from .results import remember_problem

RETURN = 2  # GRIDLASSO_TERMINAL_RETURN
R = TypeVar("R", bound=Result)
BY_HOUSEHOLD = ("charge_kw", "discharge_kw", "soc_kwh")
BY_STEP = ("net_kw", "reference_kw", "demand_kw")
BY_FEEDER = ("feeder_before_kw", "feeder_after_kw", "feeder_price")


def result_of(kind: type[R], result: Any, *more: Any, **given: Any) -> R:
    return from_struct(kind, result, *more, status=c.status_name(result.status), **given)


def empty_arrays(households: int, steps: int, feeders: int) -> dict[str, Any]:
    """Return the arrays of a Solution. Floors take no memory until one is written."""
    return (
        {name: np.empty((households, steps)) for name in BY_HOUSEHOLD}
        | {name: np.empty(steps) for name in (*BY_STEP, "price")}
        | {"floor_kwh": np.zeros((households, steps)), "shortfalls_kwh": np.zeros(households)}
        | {name: np.empty((feeders, steps)) for name in BY_FEEDER}
        | {"unholdable": np.zeros(feeders, bool)}
    )


def has_floors(given: Any) -> bool:
    """Whether a C problem can give any state a floor above 0."""
    fleet = given.fleet.contents
    return bool(
        given.limits or fleet.reserve_kwh or fleet.final_soc_kwh or given.terminal == RETURN
    )


def count_feeders(given: Any) -> int:
    return int(given.feeders.contents.count) if given.feeders else 0


def fetch_arrays(solver: ctypes.c_void_p, given: Any, floored: bool = False) -> dict[str, Any]:
    """`given` is the C problem; `floored` says that it has gained floors since."""
    households = given.fleet.contents.households
    arrays = empty_arrays(households, given.horizon, count_feeders(given))
    places = {name: array.ctypes.data_as(c.Doubles) for name, array in arrays.items()}
    span = ctypes.c_size_t(0), ctypes.c_size_t(households)
    c.checked("get_schedule", solver, *span, *(places[name] for name in BY_HOUSEHOLD))
    c.checked("get_aggregate", solver, *(places[name] for name in BY_STEP))
    c.checked("get_price", solver, places["price"])
    c.checked("get_feeders", solver, *(places[name] for name in BY_FEEDER))
    c.checked("find_unholdable", solver, places["unholdable"])
    if floored or has_floors(given):
        c.checked("get_floors", solver, *span, places["floor_kwh"], places["shortfalls_kwh"])
    return arrays


class Changes(TypedDict, total=False):
    """What can change between solves or steps, beside the demand. None leaves a part as it is."""

    reference_kw: ArrayLike | None
    soc_kwh: ArrayLike | None
    weight: ArrayLike | None
    kappa: float | None
    band: Band | None
    limits: Limits | None
    reserve_kwh: ArrayLike | None
    final_soc_kwh: ArrayLike | None
    max_active: float | None  # math.inf for any number
    feeder_kw: ArrayLike | None  # a row per feeder; without net_kw, that follows their sum
    max_import_kw: ArrayLike | None
    max_export_kw: ArrayLike | None


class Handle:
    """A C object that is freed on `close`, at the end of a `with` block, or when collected."""

    def __init__(self, problem: Problem, settings: Settings, prefix: str, *extra: Any) -> None:
        self._caller, self._lock = Caller(settings), threading.Lock()
        posed = to_c(problem)
        self._problem, self._labels = problem, labels_of(problem)
        self._households, self._horizon = len(problem.fleet), posed.horizon
        self._posed, self._floored = posed, False
        self._feeders = feeder_ids(problem.feeders, problem.fleet.feeder) if problem.feeders else []
        self._handle = ctypes.c_void_p()
        self._free = weakref.finalize(
            self, getattr(c.library, f"gridlasso_{prefix}free"), self._handle
        )
        # Not at exit, when another thread may still be solving.
        self._free.atexit = False  # type: ignore[misc]
        self._caller.call(
            f"{prefix}create",
            ctypes.byref(posed),
            *extra,
            ctypes.byref(self._caller.settings),
            ctypes.byref(self._handle),
            then=lambda: None,
        )

    def _open(self) -> ctypes.c_void_p:
        if not self._free.alive:
            raise c.InputError(f"this {type(self).__name__} is closed; create a new one")
        return self._handle

    def _changes(self, net_kw: ArrayLike | None, given: Changes) -> Any:
        for name in given.keys() - Changes.__annotations__.keys():
            raise TypeError(f"{name!r} is not one of net_kw, {', '.join(Changes.__annotations__)}")

        def by_step(name: str, values: Any) -> Any:
            require_step(name, values, self._labels.step_hours)
            return values

        def by_household(name: str) -> Any:
            return pointer(
                name, self._labels.by_household(name, given.get(name)), (self._households,)
            )

        changes = c.Changes(
            net_kw=pointer("net_kw", by_step("net_kw", net_kw), (self._horizon,)),
            reference_kw=pointer(
                "reference_kw", by_step("reference_kw", given.get("reference_kw")), (self._horizon,)
            ),
            soc_kwh=by_household("soc_kwh"),
            weight=by_household("weight"),
            kappa=pointer("kappa", given.get("kappa"), (1,)),
            band=band_to_c(given.get("band"), by_step),
            limits=limits_to_c(given.get("limits"), self._labels),
            reserve_kwh=by_household("reserve_kwh"),
            final_soc_kwh=by_household("final_soc_kwh"),
            max_active=count_pointer("max_active", given.get("max_active")),
        )
        for name in ("max_import_kw", "max_export_kw", "feeder_kw"):
            values = given.get(name)
            if values is None:
                continue
            if not self._feeders:
                raise c.InputError(f"{name} is given, but the problem has no feeders")
            if name == "feeder_kw":
                rows = demand_rows(name, by_step(name, values), self._feeders, self._horizon)
                changes.feeder_kw = rows.ctypes.data_as(c.Doubles)
            else:
                setattr(changes, name, limit_pointer(name, values, self._feeders))
        self._floored |= bool(changes.limits or changes.reserve_kwh or changes.final_soc_kwh)
        return ctypes.byref(changes)

    def close(self) -> None:
        """Release the memory now."""
        with self._lock:
            self._free()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _as_reported(problem: Problem, changes: Changes) -> Problem:
    """A report draws the band and the feeders' limits, which are in no array of a solution."""
    limits: dict[str, Any] = {
        k: v for k in ("max_import_kw", "max_export_kw") if (v := changes.get(k)) is not None
    }
    if limits and problem.feeders:
        ids = feeder_ids(problem.feeders, problem.fleet.feeder)
        problem = dataclasses.replace(
            problem, feeders=dataclasses.replace(problem.feeders, ids=ids, **limits)
        )
    band = changes.get("band")
    if band is None and (changes.get("reference_kw") is None or problem.band is None):
        return problem
    sides = band and {name: None if kw is None else np.asarray(kw) for name, kw in band.items()}
    return dataclasses.replace(
        problem, band=sides, reference=None if sides else "flat", reference_kw=None
    )


class Solver(Handle):
    """Keeps its set-up and its last answer, from which the next solve starts."""

    def __init__(self, problem: Problem, **settings: Unpack[Settings]) -> None:
        super().__init__(problem, settings, "")
        self._result = c.Result()

    def update(self, *, net_kw: ArrayLike | None = None, **changes: Unpack[Changes]) -> None:
        """Change what is given. Series cover the horizon alone; `limits` replaces all rows."""
        with self._lock:
            c.checked("update", self._open(), self._changes(net_kw, changes))
            self._problem = _as_reported(self._problem, changes)

    def warm_start(self, charge_kw: ArrayLike | None, discharge_kw: ArrayLike | None) -> None:
        """Start the next solve from these powers, or afresh if both are None."""
        shape = self._households, self._horizon
        with self._lock:
            c.checked(
                "warm_start",
                self._open(),
                pointer("charge_kw", charge_kw, shape),
                pointer("discharge_kw", discharge_kw, shape),
            )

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
        return remember_problem(
            result_of(Solution, self._result, **arrays), self._problem, self._posed
        )


def solve(problem: Problem, **settings: Unpack[Settings]) -> Solution:
    """Schedule the fleet over one horizon. The keywords are those of `Settings`."""
    with Solver(problem, **settings) as solver:
        return solver.solve()
