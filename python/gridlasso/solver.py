"""One horizon."""

import ctypes
import threading
import weakref
from dataclasses import dataclass
from typing import Any, Self, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._call import Caller, Settings
from ._convert import Array, from_struct, pointer
from .problem import Problem, to_c


@dataclass(frozen=True)
class Result:
    """The figures of summary.json. Whatever the status, they describe a feasible schedule."""

    status: str
    objective: float
    lower_bound: float
    gap: float
    passes: float
    backend: str
    norm: int
    kappa: float
    households: int
    active_households: int
    nonzero_percent: float
    simultaneous_steps: int
    peak_before_kw: float
    peak_after_kw: float
    tracking_before: float
    tracking_after: float
    throughput_kwh: float
    solve_seconds: float


@dataclass(frozen=True)
class Solution(Result):
    """A row per household and a column per step; `soc_kwh` is the state after the step."""

    charge_kw: Array
    discharge_kw: Array
    soc_kwh: Array
    net_kw: Array
    reference_kw: Array
    demand_kw: Array


R = TypeVar("R", bound=Result)
BY_HOUSEHOLD = ("charge_kw", "discharge_kw", "soc_kwh")
BY_STEP = ("net_kw", "reference_kw", "demand_kw")


def result_of(kind: type[R], result: Any, *more: Any, **given: Any) -> R:
    return from_struct(kind, result, *more, status=c.status_name(result.status), **given)


def empty_arrays(households: int, steps: int) -> dict[str, Array]:
    """Return the arrays of a Solution."""
    return {name: np.empty((households, steps)) for name in BY_HOUSEHOLD} | {
        name: np.empty(steps) for name in BY_STEP
    }


def fetch_arrays(solver: ctypes.c_void_p, households: int, steps: int) -> dict[str, Array]:
    arrays = empty_arrays(households, steps)
    places = {name: array.ctypes.data_as(c.Doubles) for name, array in arrays.items()}
    span = ctypes.c_size_t(0), ctypes.c_size_t(households)
    c.checked("get_schedule", solver, *span, *(places[name] for name in BY_HOUSEHOLD))
    c.checked("get_aggregate", solver, *(places[name] for name in BY_STEP))
    return arrays


class Handle:
    """A C object that is freed on `close`, at the end of a `with` block, or when collected."""

    def __init__(self, problem: Problem, settings: Settings, prefix: str, *extra: Any) -> None:
        self._caller, self._lock = Caller(settings), threading.Lock()
        posed = to_c(problem)
        self._households, self._horizon = len(problem.fleet), posed.horizon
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

    def _changes(
        self,
        net_kw: ArrayLike | None,
        reference_kw: ArrayLike | None,
        soc_kwh: ArrayLike | None,
        weight: ArrayLike | None,
        kappa: float | None,
    ) -> Any:
        changes = c.Changes(
            net_kw=pointer("net_kw", net_kw, (self._horizon,)),
            reference_kw=pointer("reference_kw", reference_kw, (self._horizon,)),
            soc_kwh=pointer("soc_kwh", soc_kwh, (self._households,)),
            weight=pointer("weight", weight, (self._households,)),
            kappa=pointer("kappa", kappa, (1,)),
        )
        return ctypes.byref(changes)

    def close(self) -> None:
        with self._lock:
            self._free()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


class Solver(Handle):
    """Keeps its set-up and its last answer, from which the next solve starts."""

    def __init__(self, problem: Problem, **settings: Unpack[Settings]) -> None:
        super().__init__(problem, settings, "")
        self._result = c.Result()

    def update(
        self,
        *,
        net_kw: ArrayLike | None = None,
        reference_kw: ArrayLike | None = None,
        soc_kwh: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        kappa: float | None = None,
    ) -> None:
        """Change what is given. `net_kw` and `reference_kw` cover the horizon alone."""
        with self._lock:
            c.checked(
                "update", self._open(), self._changes(net_kw, reference_kw, soc_kwh, weight, kappa)
            )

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
        with self._lock:
            return self._caller.call(
                "solve", self._open(), ctypes.byref(self._result), then=self._solution
            )

    def solution(self) -> Solution:
        """Return the last solve's answer again, also if Ctrl-C or a callback's error ended it."""
        with self._lock:
            return self._solution()

    def _solution(self) -> Solution:
        arrays = fetch_arrays(self._open(), self._households, self._horizon)
        return result_of(Solution, self._result, **arrays)


def solve(problem: Problem, **settings: Unpack[Settings]) -> Solution:
    with Solver(problem, **settings) as solver:
        return solver.solve()
